"""The steps of the tile that lies in the working space, and so in cache.

Spikes are counted as they are read, a step late. The plane of state 2 is overwritten with the new
spikes, so the two planes swap roles at each step.
"""

import numpy as np

from hpcghca.engines.packed.batches import IN_BATCH, batch_row
from hpcghca.engines.packed.cells import age, choose, masks_of, neighbours_at
from hpcghca.engines.packed.coins import (
    list_needy_words,
    step_tossing_everywhere,
    toss_ahead,
    toss_listed,
    tune_first_pairs,
)
from hpcghca.engines.packed.layout import MAX_UNTILED
from hpcghca.engines.packed.records import MARGIN
from hpcghca.engines.packed.stimuli import note_resting, stimulate
from hpcghca.engines.packed.tuning import MAX_SCALAR_WORDS
from hpcghca.kernels.vector import (
    LINE,
    Record,
    Words,
    inline_kernel,
    kernel,
    load,
    select,
    spliced_kernel,
    store,
)

ANY_NEIGHBOUR = 0b110
CROWDED = 0.4  # the share of words from which tossing all is quicker than listing them
RECOUNT_STEPS = 17  # between looks at whether coins are still tossed in the best way


@inline_kernel
def _propagate(
    rule: Record, work: Record, planes: int, now: int, width: int, counted: int, only_waves: bool
) -> None:
    """Find the resting cells, age the others, and fire the cells that need no coin."""
    spiking, older = work.planes[now], work.planes[1 - now]
    sure = masks_of(np.uint64(ANY_NEIGHBOUR) if only_waves else rule.sure)
    for at in range(MARGIN, MARGIN + width, LINE):
        here = load(spiking, at, LINE)
        one, two = neighbours_at(spiking, at, here)
        resting = age(rule, work, planes, at, here, load(older, at, LINE), counted)
        if not only_waves:
            store(work.resting, at, resting)
        store(older, at, resting & choose(sure, one, two))


@inline_kernel
def _place_ghosts(rule: Record, work: Record, spiking: np.ndarray, head: int, tail: int) -> None:
    """Copy each end cell beside the other. Cell 0 is in word `head`, and place L in `tail`."""
    bit, joined = rule.length & 63, np.uint64(rule.periodic)
    last_cell = spiking[tail] >> (bit - 1) if bit else spiking[tail - 1] >> 63
    spiking[tail] |= (spiking[head] & joined) << bit
    work.spikes[tail] -= spiking[head] & joined  # a ghost is no spike
    spiking[head - 1] = (last_cell & joined) << 63


@inline_kernel
def _clear_seam(rule: Record, fresh: np.ndarray, tail: int) -> None:
    fresh[tail] &= (np.uint64(1) << (rule.length & 63)) - np.uint64(1)
    fresh[tail + 1] = 0


@inline_kernel
def _step_short(rule: Record, work: Record, start: int, stop: int, like: Words) -> None:
    """Step a whole ring whose coins are tossed ahead, in vectors like this one."""
    words, tail = (rule.length + 63) >> 6, MARGIN + rule.ring_words - 2
    now, planes, ahead = work.now, rule.planes, work.gathered
    for step in range(start, stop):
        spiking, older = work.planes[now], work.planes[1 - now]
        _place_ghosts(rule, work, spiking, MARGIN, tail)
        counted, drawn = -np.int64(step > work.tallied), (step - start) * words - MARGIN
        for at in range(MARGIN, tail + 1, len(like)):
            here = load(spiking, at, like)
            one, two = neighbours_at(spiking, at, here)
            resting = age(rule, work, planes, at, here, load(older, at, like), counted)
            store(work.resting, at, resting)
            heads = select(one, load(ahead[1], drawn + at, like), load(ahead[0], drawn + at, like))
            store(older, at, resting & select(two, load(ahead[2], drawn + at, like), heads))
        stimulate(work, older, step - work.scheduled_from)
        _clear_seam(rule, older, tail)
        now = 1 - now
    work.now = now


@spliced_kernel
def _step_ahead(rule: Record, work: Record, start: int, stop: int) -> None:
    words = (rule.length + 63) >> 6
    batch = MAX_UNTILED // 2 // words
    for first in range(start, stop, batch):
        last = min(first + batch, stop)
        toss_ahead(rule, work, first, last)
        if words * rule.planes <= MAX_SCALAR_WORDS or words == 1:
            _step_short(rule, work, first, last, load(work.resting, 0, 1))
        else:
            _step_short(rule, work, first, last, load(work.resting, 0, LINE))


@kernel
def take_steps(rule: Record, work: Record, start: int, stop: int) -> None:
    """Step the tile. work.spikes then holds all spikes since work.tallied but the last step's."""
    now, planes, width = work.now, IN_BATCH if work.batch_end else rule.planes, work.width
    if rule.tosses_ahead and width == rule.ring_words:
        _step_ahead(rule, work, start, stop)
        return
    tail = MARGIN + rule.ring_words - 2 - work.origin
    head = MARGIN if width == rule.ring_words else tail + 2
    has_seam = tail < MARGIN + width
    for step in range(start, stop):
        spiking, fresh = work.planes[now], work.planes[1 - now]
        if has_seam:
            _place_ghosts(rule, work, spiking, head, tail)
        counted, offset = -np.int64(step > work.tallied), step - work.scheduled_from
        work.batch_row = batch_row(rule, step + 1 - work.batch_end)
        is_crowded = rule.tossed != 0 and work.needy > CROWDED * width
        if is_crowded:
            listed = step_tossing_everywhere(rule, work, planes, now, width, step, counted)
        else:
            # Constants unroll loops and drop work. These cover the paper's n = 3 and n = 10.
            if planes == 2 and rule.sure == ANY_NEIGHBOUR and not rule.tossed:
                note_resting(work, spiking, fresh, offset)
                _propagate(rule, work, 2, now, width, counted, True)
            elif planes == 2:
                _propagate(rule, work, 2, now, width, counted, False)
            elif planes == IN_BATCH:
                _propagate(rule, work, IN_BATCH, now, width, counted, False)
            elif planes == 5:
                _propagate(rule, work, 5, now, width, counted, False)
            else:
                _propagate(rule, work, planes, now, width, counted, False)
            work.needy = listed = list_needy_words(rule, work, now, width) if rule.tossed else 0
        if listed:
            toss_listed(rule, work, now, listed, step, is_crowded * work.first_pairs)
        if is_crowded and step % RECOUNT_STEPS == 0:
            work.needy = list_needy_words(rule, work, now, width)
            tune_first_pairs(work, RECOUNT_STEPS * width)
        stimulate(work, fresh, offset)
        if has_seam:
            _clear_seam(rule, fresh, tail)
        now = 1 - now
    work.now = now
