"""The steps of the tile that lies in the working space, and so in cache.

Spikes are counted as they are read, a step late. The plane of state 2 is overwritten with the new
spikes, so the two planes swap roles at each step.
"""

import numpy as np

from hpcghca.engines.packed.batches import IN_BATCH, batch_row, swap_late
from hpcghca.engines.packed.records import MARGIN, ROW
from hpcghca.engines.simd.course import add_to_phase, follow_with_coins, is_kept, ones_in
from hpcghca.engines.simd.fields import BATCH_WORDS, LANES, NEVER
from hpcghca.engines.simd.memory import Pointer, count_down, pointer
from hpcghca.engines.simd.stream import due_events, first_event, note_coins, toss_batch
from hpcghca.engines.simd.vector import (
    Record,
    Words,
    count_ones,
    inline_kernel,
    kernel,
    lane_numbers,
    load,
    load_pair,
    minimum,
    paired,
    select,
    spread,
    store,
    window,
)
from hpcghca.model.bins import SAMPLES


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


# How cells fire: by coins; by chances of 0 and 1; or as waves, at n = 3.
TOSSED, SURE, WAVES = range(3)


@kernel
def _toss(rule: Record, work: Record, spiking: Pointer, first: int, needy: int) -> None:
    toss_batch(rule, work, spiking, first, needy, 1)


@kernel
def _toss_ahead(rule: Record, work: Record, word: int, start: int, stop: int) -> None:
    """The coins of a pair of words, which cannot fill a vector in one step. Draws need no states.

    Row k of its work.ahead gets, step after step, the cells that k spiking neighbours would fire.
    """
    zero, lanes, words = spread(0, LANES), lane_numbers(LANES), 2 * (stop - start)
    cells = load_pair(rule.short_cells, word, zero)
    for count in range(3):
        ahead, bits = work.ahead[word >> 1, count], (zero - (count & 1), zero - (count >> 1))
        for first in range(0, words, BATCH_WORDS):
            needy = 0
            for at in range(first, min(first + BATCH_WORDS, words), LANES):
                counters = paired(word, ((lanes + at) >> 1) + start, LANES)
                needy |= note_coins(rule, work, at - first, cells, counters, bits)
                store(ahead, at, zero)
            _toss(rule, work, pointer(ahead), first, needy * (rule.chances[count] > 0))


@inline_kernel
def _look(
    rule: Record, work: Record, now: int, counted: int, planes: int, at: int, like: Words
) -> tuple[Words, Words, Words]:
    """Count the spikes, and run the countdowns.

    Returns the resting cells, and those with a spike on their left and on their right.
    """
    spiking = work.planes[now]
    here, second = load(spiking, at, like), load(work.planes[1 - now], at, like)
    store(work.spikes, at, (load(work.spikes, at, like) + count_ones(here)) & counted)
    if planes == IN_BATCH:
        late = swap_late(work, at, second)
    else:
        late = count_down(work.planes, at, ROW, planes, second, rule.countdown, spread(-1, like))
    # Shifting lanes is quicker than two more loads that each straddle cache lines.
    left = (here << 1) | (window(load(spiking, at - len(like), like), here, -1) >> 63)
    right = (here >> 1) | (window(here, load(spiking, at + len(like), like), 1) << 63)
    return ~(here | second | late), left, right


@inline_kernel
def _sweep(rule: Record, work: Record, now: int, step: int, planes: int, firing: int) -> None:
    older, end, zero = work.planes[1 - now], MARGIN + work.width, spread(0, LANES)
    alone, by_one, by_two = -np.int64(rule.chances[0] > 0), rule.chances[1], rule.chances[2]
    counters = paired(lane_numbers(LANES) + work.origin, step, LANES)
    ring, counted = paired(rule.ring_words, 0, LANES), -np.int64(step > work.tallied)
    for first in range(MARGIN, end, BATCH_WORDS):
        needy = 0
        for at in range(first, min(first + BATCH_WORDS, end), LANES):
            resting, left, right = _look(rule, work, now, counted, planes, at, zero)
            one, two, fired = left ^ right, left & right, zero
            if firing == WAVES:
                fired = resting & (left | right)
            elif firing == SURE:
                fired = resting & ((one & by_one) | (two & by_two) | alone)
            else:
                # A tile may reach round the ring. A difference that wraps is huge, and loses.
                own, waiting = minimum(counters, counters - ring), resting & (left | right | alone)
                needy |= note_coins(rule, work, at - first, waiting, own, (one, two))
                counters = counters + paired(LANES, 0, LANES)
            if firing != WAVES and not alone:  # for the scattered stimuli
                store(work.resting, at, resting)
            store(older, at, fired)
        if needy:
            _toss(rule, work, pointer(older), first, needy)


@inline_kernel
def _sweep_any_states(
    rule: Record, work: Record, now: int, step: int, planes: int, firing: int
) -> None:
    """Constants unroll loops and drop work. These cover n up to 10, and from 19 on."""
    if planes == 2:
        _sweep(rule, work, now, step, 2, firing)
    elif planes == IN_BATCH:
        _sweep(rule, work, now, step, IN_BATCH, firing)
    elif planes == 3:
        _sweep(rule, work, now, step, 3, firing)
    elif planes == 4:
        _sweep(rule, work, now, step, 4, firing)
    elif planes == 5:
        _sweep(rule, work, now, step, 5, firing)
    else:
        _sweep(rule, work, now, step, planes, firing)


@inline_kernel
def _place_ghosts(rule: Record, work: Record, spiking: np.ndarray, head: int, tail: int) -> None:
    """Copy each end cell beside the other. Cell 0 is in word `head`, and place L in `tail`."""
    bit, joined = rule.length & 63, np.uint64(rule.periodic)
    last_cell = spiking[tail] >> (bit - 1) if bit else spiking[tail - 1] >> 63
    spiking[tail] |= (spiking[head] & joined) << bit
    work.spikes[tail] -= spiking[head] & joined  # a ghost is no spike
    spiking[head - 1] = (last_cell & joined) << 63


@inline_kernel
def _clear_seam(rule: Record, fresh: np.ndarray, tail: int, end: int) -> None:
    fresh[tail] &= (np.uint64(1) << (rule.length & 63)) - np.uint64(1)
    fresh[tail + 1] = fresh[end - 1] = 0


@inline_kernel
def _step_words(rule: Record, work: Record, start: int, stop: int, planes: int) -> None:
    """A word at a time, since a vector would have to wait for the ghosts that are put into it."""
    now, word, tail = work.now, spread(0, 1), MARGIN + rule.short_words - 1
    for step in range(start, stop):
        fresh, counted = work.planes[1 - now], -np.int64(step > work.tallied)
        _place_ghosts(rule, work, work.planes[now], MARGIN, tail)
        for at in range(rule.short_words):
            resting, left, right = _look(rule, work, now, counted, planes, MARGIN + at, word)
            ahead, own = work.ahead[np.uint64(at >> 1)], 2 * (step - start) + (at & 1)
            heads = select(left | right, load(ahead[1], own, 1), load(ahead[0], own, 1))
            heads = select(left & right, load(ahead[2], own, 1), heads)
            store(work.resting, MARGIN + at, resting)
            store(fresh, MARGIN + at, resting & heads)
        stimulate(work, fresh, step - work.scheduled_from)
        now = 1 - now
    work.now = now


@kernel
def step_short(rule: Record, work: Record, start: int, stop: int) -> None:
    """As `take_steps`, for a whole chain whose coins are tossed ahead. They leave its seam dead."""
    for word in range(0, rule.short_words, 2):
        _toss_ahead(rule, work, word, start, stop)
    if rule.planes == 2:
        _step_words(rule, work, start, stop, 2)
    else:
        _step_words(rule, work, start, stop, rule.planes)


@kernel
def _follow_course(rule: Record, work: Record, step: int) -> None:
    """Take up this step's gain, and thin its stimuli."""
    follow_with_coins(rule, step)
    offset, kept, places = np.uint64(step - work.scheduled_from), 0, 64 * rule.ring_words
    stimuli = pointer(work.stimuli[offset])
    for item in range(work.stimulus_counts[offset]):
        stimuli[kept] = place = stimuli[item]
        cell = place + 64 * (work.origin - MARGIN)
        kept += is_kept(rule, rule.level, 0, cell - places * (cell >= places), step)
    work.stimulus_counts[offset] = kept


@kernel
def _count_phase(rule: Record, work: Record, fresh: Pointer) -> None:
    """Count the new spikes of all but the halos."""
    first, words, sample = work.origin + work.halo, (rule.length + 63) >> 6, 0
    first -= rule.ring_words * (first >= rule.ring_words)
    last, shift = min(first + work.width - 2 * work.halo, words), MARGIN + work.halo - first
    while first < last:
        end = last
        if rule.samples_space:
            sample = (SAMPLES * (first + 1) - 1) // words
            end = min(last, (sample + 1) * words // SAMPLES)
        add_to_phase(rule, ones_in(fresh, first + shift, end + shift), sample)
        first = end


@kernel
def take_steps(rule: Record, work: Record, start: int, stop: int) -> None:
    """Step the tile. work.spikes then holds all spikes since work.tallied but the last step's."""
    now, planes, width = work.now, IN_BATCH if work.batch_end else rule.planes, work.width
    tail, end = MARGIN + (rule.length >> 6) - work.origin, MARGIN + rule.ring_words - work.origin
    head, has_seam = MARGIN if width == rule.ring_words else end, tail < MARGIN + width
    for step in range(start, stop):
        spiking, fresh, offset = work.planes[now], work.planes[1 - now], step - work.scheduled_from
        if rule.period:
            _follow_course(rule, work, step)
        if has_seam:
            _place_ghosts(rule, work, spiking, head, tail)
        work.batch_row = batch_row(rule, step + 1 - work.batch_end)
        if rule.tosses:
            _sweep_any_states(rule, work, now, step, planes, TOSSED)
        elif planes == 2 and not rule.chances[0] and rule.chances[1] & rule.chances[2]:
            note_resting(work, spiking, fresh, offset)
            _sweep(rule, work, now, step, 2, WAVES)
        else:
            _sweep_any_states(rule, work, now, step, planes, SURE)
        stimulate(work, fresh, offset)
        if has_seam:
            _clear_seam(rule, fresh, tail, end)
        if rule.period and rule.column >= 0:
            _count_phase(rule, work, pointer(fresh))
        now = 1 - now
    work.now = now
