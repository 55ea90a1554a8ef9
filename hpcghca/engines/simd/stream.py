"""The coins and the scattered stimuli of model/stream.py.

An engine notes which vectors of a batch need coins. All of these take some digits, and those with
coins still open then take a few more, again and again. So hardly a branch hangs on a random number.
"""

import numpy as np

from hpcghca.engines.cpu import aes_bits
from hpcghca.engines.simd.draws import first_rounds, last_rounds
from hpcghca.engines.simd.fields import (
    BLOCKS,
    COUNT_BITS,
    LANES,
    LINE,
    TABLE_LANES,
    TABLE_STARTS,
    WAITING,
)
from hpcghca.engines.simd.memory import Pointer, pointer, signed
from hpcghca.engines.simd.vector import (
    Record,
    Words,
    any_set,
    count_ones,
    half,
    inline_kernel,
    joined,
    kernel,
    lane_numbers,
    lane_of,
    lanes_below,
    load,
    load_pair,
    lowest_set_bit,
    nonzero_lanes,
    paired,
    repeated,
    spread,
    store,
)
from hpcghca.model.draws import DRAW_SHIFT
from hpcghca.model.stream import DIGITS, PATCH_DRAWS

LATER_DIGITS = 4  # at each further turn
# Such a turn costs about 6 digits. So one digit more at first, which halves the entries that need
# it, pays once their share is above a third. Beginning a turn costs as much as 3 entries.
MOST_AGAIN, FEWEST_AGAIN, TURN_ENTRIES = 0.35, 0.14, 3
FEW_NEEDY = 3  # of a batch; with more, a branch that spares the others would be foreseen too seldom
TUNING_ENTRIES = 512
CELL_LANES = 16 if aes_bits() == 512 else 8  # two for each digit that a lone cell takes at once
_EVEN_LANES = 0x5555


@kernel
def note_draw_flips(rule: Record) -> None:
    """Before anything is drawn. In Python it would take as long as a short run."""
    plain = first_rounds(paired(0, 0, LANES), rule.keys)
    for at in range(0, rule.draw_flips.size, LANES):
        draws = (lane_numbers(LANES) + at) >> 1
        own = first_rounds(paired(draws << DRAW_SHIFT, 0, LANES), rule.keys)
        store(rule.draw_flips, at, own ^ plain)


@inline_kernel
def _fill_table(tables: Pointer, row: int, stride: int, first: Words, second: Words) -> None:
    store(tables, TABLE_LANES * (row + stride), first)
    store(tables, TABLE_LANES * (row + 2 * stride), second)
    store(tables, TABLE_LANES * (row + 3 * stride), first ^ second)


@inline_kernel
def _fill_tables(tables: Pointer, count_bits: Words, has_constant: bool, dimensions: int) -> None:
    a, b, c = count_bits
    _fill_table(tables, 0, 2, a, b)
    if has_constant:
        store(tables, TABLE_LANES * 0b011, ~a)
        store(tables, TABLE_LANES * 0b101, ~b)
        store(tables, TABLE_LANES * 0b111, ~(a ^ b))
    if dimensions > 1:
        _fill_table(tables, TABLE_STARTS[1], 1, a & b, c)
    if dimensions > 2:
        _fill_table(tables, TABLE_STARTS[2], 1, a & c, b & c)


@inline_kernel
def _looked_up(tables: Pointer, rows: Pointer, digit: int, dimensions: int) -> Words:
    cells = load(tables, signed(rows[3 * digit]), TABLE_LANES)
    if dimensions > 1:
        cells = cells ^ load(tables, signed(rows[3 * digit + 1]), TABLE_LANES)
    if dimensions > 2:
        cells = cells ^ load(tables, signed(rows[3 * digit + 2]), TABLE_LANES)
    return cells


@inline_kernel
def note_coins(
    rule: Record, work: Record, at: int, waiting: Words, counters: Words, count_bits: Words
) -> int:
    """Note the vector at this word of a batch. Returns its bit, if any of its cells waits.

    `count_bits` spell each cell's number of spiking neighbours; a chain has only two.
    """
    is_needy, number = signed(any_set(waiting)), np.uint64(at) // np.uint64(LANES)
    if not is_needy | work.is_crowded:
        return 0
    entry = pointer(work.entries[number])
    store(entry, WAITING * LANES, waiting)
    store(entry, BLOCKS * LANES, first_rounds(counters, rule.keys))
    store(entry, COUNT_BITS * LANES, count_bits[0])
    store(entry, (COUNT_BITS + 1) * LANES, count_bits[1])
    if len(count_bits) > 2:
        store(entry, (COUNT_BITS + 2) * LANES, count_bits[-1])
    return is_needy << signed(number)


@inline_kernel
def _both(first: Pointer, second: Pointer, row: int) -> Words:
    return joined(load(first, row * LANES, LANES), load(second, row * LANES, LANES))


@inline_kernel
def _take_digits(
    rule: Record, work: Record, batch: Words, needy: int, digits: Words, dimensions: int
) -> int:
    """One turn for the entries in this mask. Returns the mask of those that stay open."""
    tables, rows, still_open = pointer(work.tables), pointer(rule.digit_rows), 0
    (spiking, first), (begin, end), has_constant = batch, digits, rule.chances[0] > 0
    while needy:
        i, needy = lowest_set_bit(needy), needy & needy - 1
        # An odd one is tossed twice, with the same outcome.
        j, needy = lowest_set_bit(needy) if needy else i, needy & needy - 1
        one, other = pointer(work.entries[np.uint64(i)]), pointer(work.entries[np.uint64(j)])
        blocks = _both(one, other, BLOCKS)
        a, b = _both(one, other, COUNT_BITS), _both(one, other, COUNT_BITS + 1)
        _fill_tables(tables, (a, b, _both(one, other, COUNT_BITS + 2)), has_constant, dimensions)
        # A cell takes each digit of its chance in turn, and keeps the one at its first set bit.
        # From the last digit back, `change` is how that one differs from the turn's first.
        change = decided = spread(0, blocks)
        for digit in range(end - 1, begin - 1, -1):
            drawn = last_rounds(blocks ^ load_pair(rule.draw_flips, 2 * digit, blocks), rule.keys)
            change = (change ^ _looked_up(tables, rows, digit + 1, dimensions)) & ~drawn
            decided = decided | drawn
        if begin == 0:
            change = change ^ _looked_up(tables, rows, 0, dimensions)
        waiting = _both(one, other, WAITING)
        heads, waiting = waiting & change, waiting & ~decided
        here, there = first + i * LANES, first + j * LANES
        heads = heads ^ joined(load(spiking, here, LANES), load(spiking, there, LANES))
        store(spiking, here, half(heads, 0))
        store(spiking, there, half(heads, 1))
        store(one, WAITING * LANES, half(waiting, 0))
        store(other, WAITING * LANES, half(waiting, 1))
        still_open |= any_set(half(waiting, 0)) << i | any_set(half(waiting, 1)) << j
    return still_open


@inline_kernel
def toss_batch(
    rule: Record, work: Record, spiking: Pointer, first: int, needy: int, dimensions: int
) -> None:
    """Set the bits of the cells whose coins show heads, in the batch from this word on."""
    begin, end = 0, work.first_digits
    work.tossed, work.is_crowded = work.tossed + count_ones(needy), count_ones(needy) > FEW_NEEDY
    while needy and begin < DIGITS:
        needy = _take_digits(rule, work, (spiking, first), needy, (begin, end), dimensions)
        work.tossed_again += count_ones(needy) + TURN_ENTRIES * (needy != 0)
        begin, end = end, min(end + LATER_DIGITS, DIGITS)
    if work.tossed >= TUNING_ENTRIES:
        share, work.tossed, work.tossed_again = work.tossed_again / work.tossed, 0, 0
        change = np.int64(share > MOST_AGAIN) - np.int64(share < FEWEST_AGAIN)
        work.first_digits = min(max(work.first_digits + change, 1), DIGITS)


@inline_kernel
def shows_heads(rule: Record, neighbours: int, place: int, step: int) -> int:
    """1 or 0, for the cell at this bit of all words, with so many spiking neighbours."""
    word, digit = place >> 6, DIGITS - 1
    blocks = repeated(first_rounds(paired(word & ~1, step, 2), rule.keys), CELL_LANES)
    for first in range(0, 2 * DIGITS, CELL_LANES):
        drawn = last_rounds(blocks ^ load(rule.draw_flips, first, blocks), rule.keys)
        found = nonzero_lanes(drawn & (1 << (place & 63))) & _EVEN_LANES << (word & 1)
        if found:
            digit = first + lowest_set_bit(found) >> 1
            break
    return signed(pointer(rule.chances)[neighbours]) >> (DIGITS - 1 - digit) & 1


USUAL_NUMBERS = 3 * LINE  # enough for 96 % of the fullest patches, so that the branch is foreseen
_FIRST_FLIP = 2 * PATCH_DRAWS.start


@inline_kernel
def due_events(
    rule: Record, patch: np.ndarray, column: int, row: int, start: int, stop: int
) -> int:
    """Draw a patch's numbers. Returns a mask of those that are events in the steps start..stop."""
    blocks = repeated(first_rounds(paired(column, row, 2), rule.keys), LINE)
    drawn = last_rounds(blocks ^ load(rule.draw_flips, _FIRST_FLIP, LINE), rule.keys)
    uniform, step_bits = spread(lane_of(drawn, 0), LINE), rule.patch_step_bits
    at = count = due = 0
    while True:
        store(patch, at, drawn)
        count += count_ones(lanes_below(uniform, load(rule.patch_tail, at, LINE)))
        steps = (drawn >> rule.patch_cell_bits) & ((1 << step_bits) - 1)
        # Earlier ones wrap, and are huge.
        due |= lanes_below(steps + ((row << step_bits) - start), stop - start) << at
        at += LINE
        if at >= USUAL_NUMBERS and count < at:
            return due & (2 << count) - 2
        drawn = last_rounds(blocks ^ load(rule.draw_flips, _FIRST_FLIP + at, LINE), rule.keys)


@inline_kernel
def first_event(
    rule: Record, patch: np.ndarray, column: int, row: int, due: int
) -> tuple[int, int, int]:
    """The cell and the step of the first of these events, and the mask of the others."""
    number = np.int64(pointer(patch)[lowest_set_bit(due)])
    cell_bits, step_bits = rule.patch_cell_bits, rule.patch_step_bits
    cell = (column << cell_bits) + (number & (1 << cell_bits) - 1)
    return cell, (row << step_bits) + (number >> cell_bits & (1 << step_bits) - 1), due & due - 1
