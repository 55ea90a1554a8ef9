"""A tile's stay in a working space: it is copied in, stepped and tallied, and copied back.

Its halos repeat their owners' work exactly, because the stream depends only on place and step.
"""

import numpy as np

from hpcghca.engines.packed.batches import close_batch, open_batch
from hpcghca.engines.packed.records import BATCH_STEPS, HALO, MARGIN, MAX_DEPTH
from hpcghca.engines.packed.steps import schedule_stimuli, step_short, take_steps
from hpcghca.engines.simd.course import follow
from hpcghca.engines.simd.memory import Counts, interval
from hpcghca.engines.simd.vector import (
    Record,
    copy,
    count_ones,
    inline_kernel,
    kernel,
    spliced_kernel,
)


@inline_kernel
def row_of(work: Record, plane: int) -> int:
    return plane ^ work.now if plane < 2 else plane


@inline_kernel
def place_tile(rule: Record, work: Record, first: int, words: int, halo: int, step: int) -> None:
    """Get ready for the ring's words from `first` on, at this step."""
    work.origin, work.width, work.halo = (first - halo) % rule.ring_words, words + 2 * halo, halo
    work.step = work.tallied = step
    work.now = 0


@kernel
def load_tile(work: Record, block: np.ndarray, column: int) -> None:
    """The left halo comes from work.behind, which is left ready for the next tile."""
    words = work.width - 2 * HALO
    for plane in range(len(block)):
        row = work.planes[plane]
        copy(work.behind[plane], 0, row, MARGIN, HALO)
        copy(block[plane], column, row, MARGIN + HALO, words + HALO)
        copy(row, MARGIN + words, work.behind[plane], 0, HALO)


@kernel
def unload_tile(work: Record, block: np.ndarray, column: int) -> None:
    words = work.width - 2 * work.halo
    for plane in range(len(block)):
        copy(work.planes[row_of(work, plane)], MARGIN + work.halo, block[plane], column, words)


@kernel
def _is_at_rest(work: Record, planes: int) -> bool:
    for plane in range(planes):
        union = np.uint64(0)
        for at in range(MARGIN, MARGIN + work.width):
            union |= work.planes[plane, at]
        if union:
            return False
    return True


@kernel
def _tally(rule: Record, work: Record, counts: np.ndarray, edges: np.ndarray) -> None:
    """Add the spikes of all but the halos to their segments."""
    spiking, first = work.planes[work.now], (work.origin + work.halo) % rule.ring_words
    last, shift = first + work.width - 2 * work.halo, MARGIN + work.halo - first
    for segment in range(interval(edges, first), len(counts)):
        if edges[segment] >= last:
            break
        begin, end = max(edges[segment], first), min(edges[segment + 1], last)
        if begin < end:
            total = np.uint64(0)
            for word in range(np.uint64(begin + shift), np.uint64(end + shift)):
                total += work.spikes[word] + count_ones(spiking[word])
            counts[segment] += np.int64(total)


@kernel
def schedule(rule: Record, work: Record, stop: int) -> int:
    """Prepare up to MAX_DEPTH steps. Returns a step before which the tile has no stimulus."""
    work.scheduled_from, work.scheduled_to = work.step, min(work.step + MAX_DEPTH, stop)
    work.tally_at = work.step
    return schedule_stimuli(rule, work)


@kernel
def schedule_or_jump(rule: Record, work: Record, stop: int) -> None:
    """A tile at rest goes straight to its next stimulus, even past `stop`."""
    first_stimulus = schedule(rule, work, stop)
    if rule.tosses_stimuli:
        first_stimulus = work.step
    if rule.period:
        follow(rule, work.step)
        first_stimulus = max(first_stimulus, rule.lit_from)
    if first_stimulus > work.step and _is_at_rest(work, rule.planes):
        work.step = work.tallied = work.tally_at = first_stimulus


@spliced_kernel
def step_until(rule: Record, work: Record, tally: Counts, stop: int) -> None:
    """Take some of the scheduled steps."""
    counts, bin_edges, segment_edges = tally
    while work.step < stop:
        if work.step == work.tally_at:
            work.time_bin = interval(bin_edges, work.step)
            work.tally_at = min(bin_edges[work.time_bin + 1], work.scheduled_to)
        if rule.takes_batches and not work.batch_end and stop - work.step >= BATCH_STEPS:
            open_batch(rule, work)
        until = min(work.tally_at, work.batch_end or stop)
        if rule.short_words:
            step_short(rule, work, work.step, until)
        else:
            take_steps(rule, work, work.step, until)
        work.step = until
        if until == work.batch_end:
            close_batch(rule, work)
        if until == work.tally_at:
            _tally(rule, work, counts[work.time_bin], segment_edges)
            work.tallied = until
