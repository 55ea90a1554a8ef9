"""One step of one layer.

A slab is a flat array of (layer, plane, word). The plane of state 2 is overwritten with the new
spikes, so at an odd step the first two planes have swapped roles.
"""

import numpy as np

from hpcghca.engines.lattice.coins import at_least, scatter_stimuli, toss
from hpcghca.engines.lattice.records import (
    CELLS,
    RECOVERED,
    ROW_ENDS,
    ROW_STARTS,
    STIMULATED,
    WRAPPED,
)
from hpcghca.kernels.ageing import count_down
from hpcghca.kernels.generators import philox
from hpcghca.kernels.vector import (
    Record,
    Words,
    any_set,
    copy,
    count_ones,
    inline_kernel,
    kernel,
    lane_numbers,
    load,
    select,
    spread,
    store,
    sum_of_lanes,
    window,
)
from hpcghca.model.lattice_stream import GROUP_WORDS


@kernel
def _age(rule: Record, slab: np.ndarray, space: np.ndarray, base: int, older: int) -> None:
    """Run the countdowns, and note the cells that had none."""
    words, planes = rule.layer_words, rule.planes
    for word in range(0, words, GROUP_WORDS):
        second = load(slab, older + word, GROUP_WORDS)
        late = count_down(slab, base + word, words, planes, second, rule.countdown)
        store(space[RECOVERED], word, load(space[CELLS], word, GROUP_WORDS) & ~late)


@inline_kernel
def _across_the_edge(first: Words, last: Words, last_bit: int, joined: int) -> tuple[Words, Words]:
    """A row's last cell at the place of its first, and the reverse, from those cells' words."""
    return (last >> last_bit) & joined, (first & joined) << last_bit


@inline_kernel
def _wrap_rows(rule: Record, slab: np.ndarray, spiking: int, wrapped: np.ndarray) -> int:
    """Copy a cube's plane between ghosts of its last row and its first. Returns where it begins."""
    width, words = rule.row_words, rule.rows * rule.row_words
    begin = (len(wrapped) - rule.layer_words) // 2
    copy(slab, spiking, wrapped, begin, rule.layer_words)
    if rule.periodic:
        copy(slab, spiking + words - width, wrapped, begin - width, width)
        copy(slab, spiking, wrapped, begin + words, width)
    return begin


@inline_kernel
def _step(
    rule: Record,
    slab: np.ndarray,
    space: np.ndarray,
    layer: int,
    number: int,
    step: int,
    cubic: bool,
    tosses: bool,
) -> int:
    words, width, last_bit = rule.layer_words, rule.row_words, (rule.side - 1) & 63
    stride, base = rule.planes * words, layer * rule.planes * words
    spiking, older = base + (step & 1) * words, base + (~step & 1) * words
    if rule.planes > 2:
        _age(rule, slab, space, base, older)
    recovered = space[RECOVERED if rule.planes > 2 else CELLS]
    starts, ends, hit = space[ROW_STARTS], space[ROW_ENDS], space[STIMULATED]
    (sure_alone, sure_beside), (tossed_alone, tossed_beside) = rule.sure, rule.tossed
    joined = rule.periodic
    spikes = low = high = before = zero = spread(0, load(starts, 0, GROUP_WORDS))
    row_ends = spread(slab[spiking], zero), spread(slab[spiking + width - 1], zero)
    wrapped, begin = space[WRAPPED], _wrap_rows(rule, slab, spiking, space[WRAPPED]) if cubic else 0
    strip = number * rule.strips
    for first in range(0, words, rule.strip_words):
        end = min(first + rule.strip_words, words)
        if tosses:
            lanes = lane_numbers(zero) + strip * GROUP_WORDS
            low, high = philox(lanes, np.uint64(step), rule.round_keys)
        scatter_stimuli(rule, hit, strip, step, end - first)
        for word in range(first, end, GROUP_WORDS):
            at, in_plane = spiking + word, (zero, zero)
            if cubic:
                row_ends = load(slab, at - width + 1, zero), load(slab, at + width - 1, zero)
                in_plane = (
                    load(wrapped, begin + word - width, zero),
                    load(wrapped, begin + word + width, zero),
                )
            here, after = load(slab, at, zero), load(slab, at + GROUP_WORDS, zero)
            to_start, to_end = _across_the_edge(row_ends[0], row_ends[1], last_bit, joined)
            left = select(load(starts, word, zero), to_start, window(before, here, -1) >> 63)
            right = select(load(ends, word, zero), to_end, window(here, after, 1) << 63)
            in_row, before = ((here << 1) | left, (here >> 1) | right), here
            counts = at_least(
                (in_row, (load(slab, at - stride, zero), load(slab, at + stride, zero)), in_plane)
            )
            resting = load(recovered, word, zero) & ~(here | load(slab, older + word, zero))
            fired = load(hit, word - first, zero) | select(counts[0], sure_beside, sure_alone)
            store(hit, word - first, zero)
            if tosses:
                waiting = resting & select(counts[0], tossed_beside, tossed_alone)
                if any_set(waiting):
                    heads, low, high = toss(rule, waiting, counts, low, high)
                    fired = fired | heads
            store(slab, older + word, fired & resting)
            spikes = spikes + count_ones(fired & resting)
        strip += 1
    return sum_of_lanes(spikes)


@kernel
def step_layer(rule: Record, slab: np.ndarray, space: np.ndarray, layer: int, step: int) -> int:
    """Step a layer, and return its new spikes. Layers are counted from the first of the halo."""
    number = rule.first_layer + layer - rule.halo
    if not 0 <= number < rule.side:
        if not rule.periodic:
            return 0
        number %= rule.side
    # Constants drop the work that a case does not need.
    tosses = (rule.tossed[0] | rule.tossed[1]) != 0
    if rule.cubic and tosses:
        return _step(rule, slab, space, layer, number, step, True, True)
    if rule.cubic:
        return _step(rule, slab, space, layer, number, step, True, False)
    if tosses:
        return _step(rule, slab, space, layer, number, step, False, True)
    return _step(rule, slab, space, layer, number, step, False, False)
