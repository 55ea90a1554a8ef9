"""The kernels that list stimuli and take epochs. Only compiling imports this."""

import numpy as np
from numba import from_dtype, types

from hpcghca.engines.events.records import CHAIN_RECORD, FLIGHT, STIMULUS, WAVE
from hpcghca.engines.events.sweep import images, sweep_epoch
from hpcghca.engines.simd.course import column_of, is_kept, level_at
from hpcghca.engines.simd.fields import NEVER
from hpcghca.engines.simd.stream import due_events, first_event, note_draw_flips
from hpcghca.engines.simd.vector import Record, entry_kernel, inline_kernel, kernel

FEW = 12  # so few are sorted without buckets


@inline_kernel
def _scan_patches(chain: Record, found: np.ndarray, count: int, shift: int) -> int:
    """Add the stimuli of the chain's image that begins at `shift`. Returns the new count."""
    first, end = max(chain.low - shift, 0), min(chain.high - shift, chain.length)
    if first >= end:
        return count
    start, stop = chain.listed_from, chain.listed_to
    cell_bits, step_bits = chain.patch_cell_bits, chain.patch_step_bits
    for row in range(start >> step_bits, ((stop - 1) >> step_bits) + 1):
        for column in range(first >> cell_bits, ((end - 1) >> cell_bits) + 1):
            due = due_events(chain, chain.patch, column, row, start, stop)
            while due:
                cell, time, due = first_event(chain, chain.patch, column, row, due)
                slot = found[np.uint64(min(count, len(found) - 1))]
                slot.cell, slot.time = cell + shift, time
                is_own = (first <= cell) & (cell < end)
                if chain.kept and is_own:
                    is_own = is_kept(chain, level_at(chain, time), 0, cell, time) > 0
                count += is_own
    return count


@kernel
def _into_buckets(
    source: np.ndarray, target: np.ndarray, starts: np.ndarray, slope: int, low: int, bits: int
) -> None:
    """Keep their order within each bucket of (time + slope · cell - low) >> bits.

    `starts` has two more entries than there are buckets, and ends with where each begins.
    """
    for at in range(len(starts)):
        starts[at] = 0
    for at in range(len(source)):
        starts[np.uint64(((source[at].time + slope * source[at].cell - low) >> bits) + 2)] += 1
    for at in range(1, len(starts)):
        starts[at] += starts[at - 1]
    for at in range(len(source)):
        cell, time = source[at].cell, source[at].time
        bucket = np.uint64(((time + slope * cell - low) >> bits) + 1)
        slot = target[np.uint64(starts[bucket])]
        slot.cell, slot.time = cell, time
        starts[bucket] += 1


@entry_kernel
def list_stimuli(
    chains: np.ndarray, found: np.ndarray, listed: np.ndarray, starts: np.ndarray
) -> int:
    """Fill `listed` and `starts`, if there is room. Returns the room that is needed."""
    chain, count = chains[0], 0
    note_draw_flips(chain)
    for image in range(-1, 2):
        count = _scan_patches(chain, found, count, image * chain.length)
    if count < len(found):
        low = chain.listed_from >> chain.bucket_bits << chain.bucket_bits
        _into_buckets(found[:count], listed, starts, 0, low, chain.bucket_bits)
    return count + 1


@inline_kernel
def bucket_of(chain: Record, time: int) -> int:
    return (time >> chain.bucket_bits) - (chain.listed_from >> chain.bucket_bits)


@kernel
def next_stimulus(chain: Record, listed: np.ndarray, starts: np.ndarray) -> int:
    """The time of the first from `step` on, or else the end of the list."""
    for bucket in range(bucket_of(chain, chain.step), len(starts) - 2):
        earliest = NEVER
        for at in range(starts[bucket], starts[bucket + 1]):
            earliest = min(earliest, listed[at].time if listed[at].time >= chain.step else NEVER)
        if earliest < NEVER:
            return earliest
    return chain.listed_to


@kernel
def gather_epoch(chain: Record, bucket: np.ndarray, found: np.ndarray) -> int:
    """The epoch's stimuli, and on a ring the images beyond each end of those that can reach it.

    Returns their number, even if they do not fit.
    """
    count, last, length = 0, len(found) - 1, chain.length
    for at in range(len(bucket)):
        cell, time = bucket[at].cell, bucket[at].time
        if chain.step <= time < chain.stop:
            reach, wraps = chain.stop - 1 - time, chain.wraps
            for image in range(-wraps * (cell + reach >= length), 1 + wraps * (cell < reach)):
                slot = found[np.uint64(min(count, last))]
                slot.cell, slot.time = cell + image * length, time
                count += 1
    return count


@kernel
def sort_epoch(chain: Record, found: np.ndarray, ordered: np.ndarray, starts: np.ndarray) -> None:
    """Sort the epoch's stimuli by time + cell, and then by time."""
    source, depth = found, chain.stop - chain.step
    if len(found) > FEW:
        extent, bits = chain.high - chain.low + 3 * depth, 0
        while extent >> bits > len(starts) - 3 or extent >> bits > 4 * len(found):
            bits += 1
        lowest = chain.step + chain.low - depth
        _into_buckets(found, ordered, starts[: (extent >> bits) + 3], 1, lowest, bits)
        source = ordered
    for taken in range(len(found)):
        cell, time, at = source[taken].cell, source[taken].time, taken
        while at > 0:
            before = ordered[at - 1]
            lead = before.time + before.cell - time - cell
            if lead < 0 or (lead == 0 and before.time <= time):
                break
            ordered[at].cell, ordered[at].time = before.cell, before.time
            at -= 1
        ordered[at].cell, ordered[at].time = cell, time


@entry_kernel
def advance(
    chains: np.ndarray,
    listed: np.ndarray,
    bucket_starts: np.ndarray,
    states: np.ndarray,
    stimuli: np.ndarray,
    flights: np.ndarray,
    tails: np.ndarray,
    sorting: np.ndarray,
    stop: int,
) -> int:
    """Take the steps up to `stop`, whose stimuli must be listed.

    Returns 0, or else the room that each list needs for the next epoch.
    """
    chain = chains[0]
    while chain.step < stop:
        if not chain.lives:
            chain.step = min(next_stimulus(chain, listed, bucket_starts), stop)
            if chain.step == stop:
                break
        while chain.bin_edges[chain.time_bin + 1] <= chain.step:
            chain.time_bin += 1
        bucket_end = ((chain.step >> chain.bucket_bits) + 1) << chain.bucket_bits
        bin_end = chain.bin_edges[chain.time_bin + 1]
        chain.stop = min(stop, bucket_end, bin_end, chain.step + (1 << chain.epoch_bits))

        if chain.period:
            chain.phase, chain.column = chain.step % chain.period, column_of(chain, chain.time_bin)
        bucket, waves = bucket_of(chain, chain.step), states[chain.current][: chain.waves]
        due = listed[bucket_starts[bucket] : bucket_starts[bucket + 1]]
        count = gather_epoch(chain, due, stimuli[0])
        before, after = images(chain, waves)
        room = before + len(waves) + after + 2 * count
        if room > len(tails):
            return room
        sort_epoch(chain, stimuli[0][:count], stimuli[1], sorting)
        sweep_epoch(chain, waves, stimuli[1][:count], flights, tails, states[1 - chain.current])
        chain.step, chain.waves, chain.current = chain.stop, chain.kept_waves, 1 - chain.current
    return 0


_CHAINS, _STIMULI, _STARTS = from_dtype(CHAIN_RECORD)[::1], from_dtype(STIMULUS), types.int64[::1]
_WAVES = from_dtype(WAVE)
ENTRIES = {
    "list_stimuli": (list_stimuli, types.int64(_CHAINS, _STIMULI[::1], _STIMULI[::1], _STARTS)),
    "advance": (
        advance,
        types.int64(
            *(_CHAINS, _STIMULI[::1], _STARTS, _WAVES[:, ::1], _STIMULI[:, ::1]),
            *(from_dtype(FLIGHT)[::1], _WAVES[::1], _STARTS, types.int64),
        ),
    ),
}
