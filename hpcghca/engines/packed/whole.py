"""Many steps of a whole chain, one cache-sized tile at a time."""

import numpy as np

from hpcghca.engines.packed.layout import HALO, MAX_DEPTH, MAX_UNTILED, TILE
from hpcghca.engines.packed.records import MARGIN
from hpcghca.engines.packed.tile import (
    copy,
    load_tile,
    place_tile,
    schedule_or_jump,
    step_until,
    unload_tile,
)
from hpcghca.kernels.counts import Counts
from hpcghca.kernels.vector import Record, spliced_kernel


@spliced_kernel
def advance_whole(
    rule: Record, work: Record, tally: Counts, block: np.ndarray, start: int, stop: int
) -> None:
    ring, first = rule.ring_words, np.int64(HALO)  # a bare constant would compile callees twice
    if ring <= MAX_UNTILED:
        place_tile(rule, work, 0, ring, 0, start)
        for plane in range(len(block)):
            copy(block[plane], first, work.planes[plane], MARGIN, ring)
        while work.step < stop:
            schedule_or_jump(rule, work, stop)
            step_until(rule, work, tally, work.scheduled_to)
        unload_tile(work, block, first)
        return
    while start < stop:
        until, next_start = min(start + MAX_DEPTH, stop), stop
        for plane in range(len(block)):
            copy(block[plane], ring, work.behind[plane], 0, HALO)
            copy(block[plane], HALO, block[plane], HALO + ring, HALO)
        for word in range(0, ring, TILE - 2 * HALO):
            place_tile(rule, work, word, min(TILE - 2 * HALO, ring - word), HALO, start)
            load_tile(work, block, HALO + word)
            schedule_or_jump(rule, work, until)
            step_until(rule, work, tally, until)
            unload_tile(work, block, HALO + word)
            next_start = min(next_start, work.step)
        start = next_start  # later than `until` if the whole ring rests
