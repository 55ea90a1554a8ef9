"""The kernels, with a hash table of the cells that are not at rest. Only compiling imports this.

The kernels see a slot as two words: its key, and its times, with `busy` in the upper half.
"""

import numpy as np
from numba import from_dtype, types

from hpcghca.engines.grid_trials.records import DIRECTION_BITS, LANES, PROGRESS, ROW, RULE
from hpcghca.engines.simd.draws import first_number, numbers
from hpcghca.engines.simd.memory import Pointer, pointer, signed
from hpcghca.engines.simd.trials import SUMS, TRIALS, group_row, note_step, note_trial, opened
from hpcghca.engines.simd.vector import (
    Record,
    Words,
    entry_kernel,
    inline_kernel,
    kernel,
    lane_numbers,
    lane_of,
    load,
    paired,
    store,
)
from hpcghca.engines.trials import MOST_SPIKES
from hpcghca.model.avalanches import HEIGHT_BITS, TRIAL_SPACING

HALF, READY = 32, 2**32 - 1
GOLDEN = np.int64(0x9E3779B97F4A7C15 - 2**64)
HOP = 0x2545F491  # odd; far enough that a row of cells is not searched to its end


@inline_kernel
def home(key: int, is_finite: bool) -> int:
    """Sides like 1,024 would put whole rows of a finite lattice on top of each other."""
    return int(key * GOLDEN >> 24) if is_finite else key


@kernel
def _search(table: Pointer, mask: int, first: int, key: int, now: int, times: int) -> int:
    """The cell's slot if it is not at rest, and otherwise a free one."""
    slot, free = first, -1
    while True:
        if table[2 * slot + 1] & READY > now:
            if table[2 * slot] == key:
                return slot
        elif free < 0:
            free = slot
        if table[2 * slot + 1] >> HALF <= now:
            break
        slot = (slot + HOP) & mask
    while first != free:
        table[2 * first + 1] = times & ~READY | table[2 * first + 1] & READY
        first = (first + HOP) & mask
    return free


@inline_kernel
def excite(table: Pointer, mask: int, slot: int, key: int, now: int, times: int) -> int:
    """Let the cell spike with these times if it rests. Return 1 if it did, and otherwise 0.

    No slot may be busy for longer than they say. Sign bits stand in for comparisons, which LLVM
    would turn into branches that no CPU can predict.
    """
    slot &= mask
    other = table[2 * slot] ^ key
    if (other | -other) & (now - (table[2 * slot + 1] >> HALF)) < 0:
        slot = _search(table, mask, slot, key, now, times)
    before = table[2 * slot + 1]
    is_held = now - (before & READY) >> 63
    table[2 * slot], table[2 * slot + 1] = key, times ^ (times ^ before) & is_held
    return int(1 + is_held)


LATEST_ORIGIN = 2**30  # times have 32 bits, and run on from trial to trial
_HALF_ROW = ROW // 2
_BOTH_HALVES = (1 << HALF) + 1
_HEIGHT = np.uint64(2**HEIGHT_BITS - 1)


@kernel
def _neighbours(rule: Record, reached: Pointer, count: int) -> int:
    """Turn each cell and direction of a finite lattice into the cell that lies there."""
    found = 0
    for at in range(count):
        cell, direction = reached[at] >> DIRECTION_BITS, reached[at] & (1 << DIRECTION_BITS) - 1
        stride, move = rule.strides[direction >> 1], 1 - 2 * (direction & 1)
        place = signed(np.uint64(cell) // np.uint64(stride) % np.uint64(rule.side)) + move
        wraps = not 0 <= place < rule.side
        reached[found] = cell + stride * (move - move * rule.side * wraps) << DIRECTION_BITS
        found += not (wraps and rule.is_open)
    return found


@inline_kernel
def _draw(rule: Record, first: int, time: int) -> Words:
    """The numbers of the spikes from this one on."""
    return numbers(paired(lane_numbers(LANES) + first, time, LANES), rule.keys)


@inline_kernel
def _reach(
    rule: Record, drawn: Words, time: int, spiking: Pointer, count: int, reached: Pointer
) -> tuple[Words, int]:
    """List the neighbours that spikes reach. One number picks all, so no branch hangs on a coin.

    Numbers are drawn a vector ahead, so that no spike waits. Those of the next step are returned.
    """
    heights, lengths, moves = pointer(rule.heights), pointer(rule.lengths), pointer(rule.moves)
    listed, own, is_cubic = 0, pointer(rule.drawn), rule.neighbours > _HALF_ROW
    for first in range(0, count, LANES):
        store(own, 0, drawn)
        is_last = first + LANES >= count
        drawn = _draw(rule, 0 if is_last else first + LANES, time + is_last)
        for at in range(min(LANES, count - first)):
            column = signed(own[at] >> np.uint64(HEIGHT_BITS))
            row = 2 * column - (signed(own[at] & _HEIGHT) - heights[column] >> 63)
            store(reached, listed, load(moves, ROW * row, _HALF_ROW) + spiking[first + at])
            if is_cubic:
                rest = load(moves, ROW * row + _HALF_ROW, 2) + spiking[first + at]
                store(reached, listed + _HALF_ROW, rest)
            listed += lengths[row]
    return drawn, listed


@inline_kernel
def _fire(
    table: Pointer, mask: int, keys: Pointer, reached: int, now: int, states: int, is_finite: bool
) -> int:
    """Keep the keys of the cells that rest, and return their number."""
    times, count = (now + states) * _BOTH_HALVES, 0
    for at in range(reached):
        keys[count] = key = keys[at]
        count += excite(table, mask, home(key, is_finite), key, now, times)
    return count


@entry_kernel
def run(
    rules: np.ndarray,
    progresses: np.ndarray,
    trials: np.ndarray,
    tally_arrays: tuple[np.ndarray, ...],
    slots: np.ndarray,
    lists: np.ndarray,
    size_array: np.ndarray,
    most_held: int,
    end: int,
) -> int:
    """Run trials, and return 1 if they need longer lists or more slots, and else 0.

    At an even step the first list holds the spiking cells, and at an odd one the second.
    `size_array` has the trial's size before each step.
    """
    rule, progress, trial = rules[0], progresses[0], trials[0]
    tally, budget, is_full = opened(tally_arrays), MOST_SPIKES, False
    table, mask, sizes = pointer(slots), len(slots) // 2 - 1, pointer(size_array)
    even, odd, is_finite, states = pointer(lists[0]), pointer(lists[1]), rule.side > 0, rule.states
    origin, step, count, size = progress.origin, trial.step, trial.spiking, trial.size
    ahead = _draw(rule, 0, (trial.first + trial.done) * TRIAL_SPACING + step + 1)
    while trial.done < end and budget > 0 and not is_full:
        first_time = (trial.first + trial.done) * TRIAL_SPACING
        drawn, ahead = ahead, _draw(rule, 0, first_time + TRIAL_SPACING + 1)  # for the next trial
        if not count:
            if origin > LATEST_ORIGIN:
                for slot in range(mask + 1):
                    table[2 * slot + 1] = origin = 0
            even[0], count = 0, 1
            if rule.is_open:
                number = first_number(0, first_time, rule.keys)
                even[0] = signed(number % np.uint64(rule.cells)) << DIRECTION_BITS
            times = (origin + states) * _BOTH_HALVES
            excite(table, mask, home(even[0], is_finite), even[0], origin, times)
        row = group_row(trial)
        while count and budget > 0:
            most = rule.neighbours * count
            held = size + count - sizes[max(step - states, 0)]
            if is_full := most + ROW > lists.shape[1] or held + most > most_held:
                break
            note_step(tally, row, step, count)
            spiking, new = (odd, even) if step & 1 else (even, odd)
            sizes[step], step, size, budget = size, step + 1, size + count, budget - count
            if step > trial.max_steps:
                reached = 0
            elif step == rule.meeting_step and count == 2:  # of the two waves on a ring
                new[0] = step << DIRECTION_BITS
                reached = signed(signed(lane_of(drawn, 0) & _HEIGHT) < rule.q_height)
                drawn = _draw(rule, 0, first_time + step + 1)
            else:
                drawn, reached = _reach(rule, drawn, first_time + step, spiking, count, new)
                if is_finite:
                    reached = _neighbours(rule, new, reached)
            now = origin + step
            if is_finite:  # a constant takes the hash out of the chain of waits
                count = _fire(table, mask, new, reached, now, states, True)
            else:
                count = _fire(table, mask, new, reached, now, states, False)
        if not count:
            note_trial(tally, trial, size, step)
            origin, step, size = origin + step + states, 0, 0
    progress.origin, trial.step, trial.spiking, trial.size = origin, step, count, size
    return int(is_full)


@entry_kernel
def insert(
    rules: np.ndarray, slots: np.ndarray, held_keys: np.ndarray, ready_times: np.ndarray, now: int
) -> int:
    """Put these cells into an empty table."""
    rule, table, mask = rules[0], pointer(slots), len(slots) // 2 - 1
    for at, key in enumerate(held_keys):
        times = now + rule.states << HALF | ready_times[at]
        excite(table, mask, home(key, rule.side > 0), key, now, times)
    return 0


_WHOLE, _RULES = types.int64, from_dtype(RULE)[::1]
_BATCH = _RULES, from_dtype(PROGRESS)[::1], TRIALS, SUMS
ENTRIES = {
    "run": (run, _WHOLE(*_BATCH, _WHOLE[::1], _WHOLE[:, ::1], _WHOLE[::1], _WHOLE, _WHOLE)),
    "insert": (insert, _WHOLE(_RULES, _WHOLE[::1], _WHOLE[::1], _WHOLE[::1], _WHOLE)),
}
