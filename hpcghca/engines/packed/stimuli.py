"""Rare stimuli, at a cost in proportion to their number."""

import numpy as np

from hpcghca.engines.packed.records import MARGIN
from hpcghca.kernels.patches import due_events, first_event
from hpcghca.kernels.stream_fields import NEVER
from hpcghca.kernels.vector import Record, inline_kernel, kernel


@kernel
def schedule_stimuli(rule: Record, work: Record) -> int:
    """File a tile's stimuli under their steps. Returns a step before which it has none."""
    origin, width, start, stop = work.origin, work.width, work.scheduled_from, work.scheduled_to
    for offset in range(stop - start):
        work.stimulus_counts[offset] = 0
    if not rule.patch_tail[0]:
        return NEVER
    earliest = NEVER
    # A tile that spans the seam covers the chain's end, then its beginning.
    for first_word in (origin, origin - rule.ring_words):
        first, last = max(64 * first_word, 0), min(64 * (first_word + width), rule.length)
        if first < last:
            shift = 64 * (MARGIN - first_word)
            earliest = min(earliest, _scatter(rule, work, first, last, shift, start, stop))
    return earliest


@inline_kernel
def _scatter(
    rule: Record, work: Record, first: int, last: int, shift: int, start: int, stop: int
) -> int:
    cell_bits, step_bits = rule.patch_cell_bits, rule.patch_step_bits
    rows_end = ((stop - 1) >> step_bits) + 1
    earliest = rows_end << step_bits
    for row in range(start >> step_bits, rows_end):
        for column in range(first >> cell_bits, ((last - 1) >> cell_bits) + 1):
            due = due_events(rule, work.patch, column, row, start, NEVER)
            while due:
                cell, step, due = first_event(rule, work.patch, column, row, due)
                if first <= cell < last:
                    earliest = min(earliest, step)
                    if step < stop:
                        offset = np.uint64(step - start)
                        work.stimuli[offset, np.uint64(work.stimulus_counts[offset])] = cell + shift
                        work.stimulus_counts[offset] += 1
    return earliest


@inline_kernel
def note_resting(work: Record, spiking: np.ndarray, older: np.ndarray, offset: int) -> None:
    """Find the resting cells only in the words that get a stimulus, at n = 3 without coins."""
    for item in range(work.stimulus_counts[offset]):
        word = np.uint64(work.stimuli[offset, item]) >> 6
        work.resting[word] = ~(spiking[word] | older[word])


@inline_kernel
def stimulate(work: Record, fresh: np.ndarray, offset: int) -> None:
    for item in range(work.stimulus_counts[offset]):
        place = np.uint64(work.stimuli[offset, item])
        fresh[place >> 6] |= work.resting[place >> 6] & (np.uint64(1) << (place & np.uint64(63)))
