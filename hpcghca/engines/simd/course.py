"""The kernels' side of engines/drive.py. Without a course the period is 0, and none is called."""

import numpy as np

from hpcghca.engines.drive import BIN, FIRST, LEVEL, LIT, PIECE_WORDS
from hpcghca.engines.simd.draws import first_number
from hpcghca.engines.simd.fields import COIN_WORDS
from hpcghca.engines.simd.memory import Pointer, pointer, pointer_at, signed
from hpcghca.engines.simd.vector import Record, count_ones, inline_kernel, kernel
from hpcghca.model.bins import BURN_IN_BINS, MEASURED_BINS
from hpcghca.model.draws import KEPT_BITS, THINNING


@inline_kernel
def _last_up_to(rows: Pointer, words: int, count: int, value: int) -> int:
    """The last of so many rows that begins with no more than this value."""
    low = 0
    while count > 1:
        low += count >> 1 & rows[words * (low + (count >> 1))] - value - 1 >> 63
        count -= count >> 1
    return low


@inline_kernel
def piece_of(rule: Record, phase: int) -> int:
    if rule.piece_count == rule.period:
        return phase
    return _last_up_to(pointer_at(rule.pieces, np.int64), PIECE_WORDS, rule.piece_count, phase)


@inline_kernel
def level_at(rule: Record, step: int) -> int:
    piece = piece_of(rule, signed(np.uint64(step) % np.uint64(rule.period)))
    return signed(pointer_at(rule.pieces, np.int64)[PIECE_WORDS * piece + LEVEL])


@inline_kernel
def column_of(rule: Record, time_bin: int) -> int:
    """The first column for a time bin's spikes; negative unless they are measured."""
    measured = time_bin - BURN_IN_BINS if time_bin < rule.time_bins else -1
    return measured // (MEASURED_BINS // 2) if rule.samples_space else measured


@kernel
def _enter(rule: Record, step: int) -> None:
    pieces, piece = pointer_at(rule.pieces, np.int64), rule.piece + 1
    if step != rule.piece_to or piece == rule.piece_count:
        phase = signed(np.uint64(step) % np.uint64(rule.period))
        piece = piece_of(rule, phase)
        if step - phase != rule.period_from:
            edges, rule.period_from = pointer_at(rule.time_bin_edges, np.int64), step - phase
            rule.column = column_of(rule, _last_up_to(edges, 1, rule.time_bins + 1, step - phase))
    row, origin = PIECE_WORDS * piece, rule.period_from
    rule.piece, rule.level, rule.lit_from = piece, pieces[row + LEVEL], origin + pieces[row + LIT]
    rule.piece_from = origin + pieces[row + FIRST]
    rule.piece_to = origin + pieces[row + PIECE_WORDS + FIRST]
    rule.phase_bin = pieces[row + BIN]


@inline_kernel
def follow(rule: Record, step: int) -> None:
    """Set the rule to this step's piece. Steps may come in any order."""
    if not rule.piece_from <= step < rule.piece_to:
        _enter(rule, step)


@kernel
def follow_with_coins(rule: Record, step: int) -> None:
    """The same on a grid, whose coins hold a strong stimulus."""
    follow(rule, step)
    if rule.coins and rule.level != rule.coin_level:
        table, own = pointer_at(rule.coins, np.uint64), pointer(rule.chances)
        first, rule.coin_level = COIN_WORDS * rule.level, rule.level
        for word in range(COIN_WORDS):
            own[word] = table[first + word]


@inline_kernel
def is_kept(rule: Record, level: int, population: int, cell: int, step: int) -> int:
    """1 if a stimulus that was drawn at the largest gain also comes at this one, or else 0."""
    share = pointer_at(rule.kept, np.int64)[level * rule.population_count + population]
    if share & (1 << KEPT_BITS) - 1 == 0:
        return signed(share >> KEPT_BITS)
    return signed(signed(first_number(cell | THINNING, step, rule.keys) >> 64 - KEPT_BITS) < share)


@inline_kernel
def add_to_phase(rule: Record, spikes: int, sample: int) -> None:
    if rule.column >= 0:
        place = (rule.column + 2 * sample) * rule.phase_bins + rule.phase_bin
        pointer_at(rule.phase_counts, np.int64)[place] += spikes


@inline_kernel
def ones_in(words: Pointer, first: int, end: int) -> int:
    total = 0
    for word in range(first, end):
        total += signed(count_ones(words[word]))
    return total
