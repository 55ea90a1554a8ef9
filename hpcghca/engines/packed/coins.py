"""Coins for many cells at a time."""

import numpy as np

from hpcghca.engines.packed.cells import age, choose, masks_of, neighbours, neighbours_at
from hpcghca.engines.packed.records import MARGIN
from hpcghca.kernels.generators import LOW_HALF, philox, xoroshiro, xoroshiro_number, xoroshiro_step
from hpcghca.kernels.vector import (
    COIN_LANES,
    LINE,
    Record,
    Words,
    any_set,
    count_ones,
    inline_kernel,
    kernel,
    lane_numbers,
    load,
    lowest_set_bit,
    minimum,
    nonzero_lanes,
    select,
    spread,
    store,
)
from hpcghca.model.draws import DIGITS

ALL_PAIRS = DIGITS // 2
FEWEST_OPEN, MOST_OPEN = 0.015, 0.065  # shares of words; finishing one costs as much as 24 pairs


@inline_kernel
def _note_patterns(work: Record, one: Words, two: Words) -> None:
    """The three chances' digits make one of eight patterns. Looking it up costs no arithmetic."""
    patterns, some = work.patterns, one | two
    store(patterns[0b001], 0, ~some)
    store(patterns[0b010], 0, one)
    store(patterns[0b011], 0, ~two)
    store(patterns[0b100], 0, two)
    store(patterns[0b101], 0, ~one)
    store(patterns[0b110], 0, some)


@inline_kernel
def _generators(rule: Record, place: Words, step: int) -> tuple[Words, Words]:
    """The generators of these places, which may be up to twice round the ring."""
    # Where the subtraction wraps below zero, it is huge and loses.
    return philox(minimum(place, place - rule.ring_words), np.uint64(step), rule.round_keys)


@inline_kernel
def _toss(
    rule: Record, work: Record, state: Words, waiting: Words, pair: int, least: int, to_end: bool
) -> tuple[Words, Words, Words]:
    """Take digits from this pair on, at least up to pair `least`.

    Returns the cells whose coin shows heads, those still open, and the last number's state.
    """
    (low, high), heads = state, spread(0, waiting)
    while True:
        # A cell takes each digit of its chance in turn, and keeps the one at its first set bit.
        first, low, high = xoroshiro(low, high)
        second = xoroshiro_number(low, high)
        early = load(work.patterns[rule.digits[pair, 0]], 0, waiting)
        late = load(work.patterns[rule.digits[pair, 1]], 0, waiting)
        heads = select(waiting, select(first, early, late), heads)
        waiting = waiting & ~(first | second)
        pair += 1
        if pair >= least and not (to_end and pair < ALL_PAIRS and any_set(waiting)):
            return heads, waiting, (low, high)
        low, high = xoroshiro_step(low, high)


@kernel
def step_tossing_everywhere(
    rule: Record, work: Record, planes: int, now: int, width: int, step: int, counted: int
) -> int:
    """A step that takes the first digits of all coins, without branches.

    Returns how many words it lists as still open. Those cells and their generators are kept.
    """
    spiking, older, open_lanes = work.planes[now], work.planes[1 - now], work.gathered[0]
    origin, pairs = work.origin - MARGIN, work.first_pairs
    tossed, zero = work.patterns[rule.tossed], np.int64(0)
    for at in range(MARGIN, MARGIN + width, COIN_LANES):
        here = load(spiking, at, COIN_LANES)
        resting = age(rule, work, planes, at, here, load(older, at, here), counted)
        store(work.resting, at, resting)
        one, two = neighbours_at(spiking, at, here)
        _note_patterns(work, one, two)
        state = _generators(rule, lane_numbers(here) + (origin + at), step)
        heads, waiting, state = _toss(rule, work, state, resting, zero, pairs, False)
        # All digits of a chance of 0 or 1 are alike, so any of them will do.
        waiting = waiting & load(tossed, 0, here)
        store(older, at, heads & ~waiting)
        store(work.unsettled[0], at, waiting)
        store(work.unsettled[1], at, state[0])
        store(work.unsettled[2], at, state[1])
        open_lanes[at] = nonzero_lanes(waiting)
    count = 0
    for at in range(MARGIN, MARGIN + width, COIN_LANES):
        lanes = np.int64(open_lanes[at])
        while lanes:
            work.listed[np.uint64(count)] = at + lowest_set_bit(lanes)
            count, lanes = count + 1, lanes & (lanes - 1)
    work.left_open += count + COIN_LANES // 2 * (count > 0)  # with the last vector's empty lanes
    return count


@inline_kernel
def tune_first_pairs(work: Record, words: int) -> None:
    """Adapt the digits that all words take. A pair more leaves a quarter as many coins open."""
    share, work.left_open = work.left_open / words, 0
    change = np.int64(share > MOST_OPEN) - np.int64(share < FEWEST_OPEN)
    work.first_pairs = min(max(work.first_pairs + change, 1), ALL_PAIRS // 2)


@kernel
def list_needy_words(rule: Record, work: Record, now: int, width: int) -> int:
    """List the words in which some cell can use a coin."""
    spiking, tossed, count = work.planes[now], masks_of(rule.tossed), 0
    for at in range(MARGIN, MARGIN + width, LINE):
        one, two = neighbours_at(spiking, at, load(spiking, at, LINE))
        lanes = nonzero_lanes(load(work.resting, at, LINE) & choose(tossed, one, two))
        # Write all eight places, then keep as many as there are.
        store(work.listed, count, load(work.set_bits, lanes * LINE, LINE) + at)
        count += count_ones(lanes)
    return count


@kernel
def toss_listed(rule: Record, work: Record, now: int, count: int, step: int, pair: int) -> None:
    """Add the spikes that the listed words' coins decide. From a later pair, of the open cells."""
    spiking, fresh, gathered = work.planes[now], work.planes[1 - now], work.gathered
    cells, ones, twos, lows, highs = gathered[0], gathered[1], gathered[2], gathered[3], gathered[4]
    for item in range(np.uint64(count)):
        at, unit = work.listed[item], np.uint64(1)
        ones[item], twos[item] = neighbours(spiking[at - unit], spiking[at], spiking[at + unit])
        if pair:
            cells[item] = work.unsettled[0, at]
            lows[item], highs[item] = work.unsettled[1, at], work.unsettled[2, at]
        else:
            cells[item] = work.resting[at]
    store(cells, count, spread(0, load(cells, 0, COIN_LANES)))
    for first in range(0, count, COIN_LANES):
        place = load(work.listed, first, COIN_LANES) + (work.origin - MARGIN)
        _note_patterns(work, load(ones, first, place), load(twos, first, place))
        waiting = load(cells, first, place) & load(work.patterns[rule.tossed], 0, place)
        if pair:
            state = xoroshiro_step(load(lows, first, place), load(highs, first, place))
        else:
            state = _generators(rule, place, step)
        store(cells, first, _toss(rule, work, state, waiting, pair, pair + 2, True)[0])
    for item in range(np.uint64(count)):
        fresh[work.listed[item]] |= cells[item]


@inline_kernel
def _toss_for_all_neighbours(rule: Record, word: Words, step: Words) -> tuple[Words, Words, Words]:
    low, high = philox(word, step, rule.round_keys)
    none = one = two = spread(0, word)
    waiting = spread(rule.first_word_cells, word)
    for pair in range(ALL_PAIRS):
        first, low, high = xoroshiro(low, high)
        second, low, high = xoroshiro(low, high)
        early, late = rule.digit_masks[pair, 0], rule.digit_masks[pair, 1]
        none = select(waiting, select(first, early[0], late[0]), none)
        one = select(waiting, select(first, early[1], late[1]), one)
        two = select(waiting, select(first, early[2], late[2]), two)
        waiting = waiting & ~(first | second)
        if pair >= 4 and not any_set(waiting):
            break
    return none, one, two


@kernel
def toss_ahead(rule: Record, work: Record, start: int, stop: int) -> None:
    """Toss a short chain's coins of later steps, to fill the lanes: draws depend on no state.

    Row k of work.gathered gets, step after step, the cells that k spiking neighbours would fire.
    """
    words, sure = (rule.length + 63) >> 6, rule.digit_masks[0, 0]
    reciprocal = np.uint32((2**24 - 1) // words + 1)  # vectors cannot divide
    for at in range(0, words * (stop - start), COIN_LANES):
        item = lane_numbers(load(work.listed, 0, COIN_LANES)) + at
        heads = spread(sure[0], item), spread(sure[1], item), spread(sure[2], item)
        if rule.tossed:
            offset = ((item & LOW_HALF) * reciprocal) >> 24
            word = (item - (offset & LOW_HALF) * np.uint32(words)) & LOW_HALF
            heads = _toss_for_all_neighbours(rule, word, offset + start)
        for row in range(3):
            store(work.gathered[row], at, heads[row])
