"""A step of a whole cube whose rows are one word each, in the space of columns.py.

A layer is then one short strip, and seeding its generators would take longer than stepping it.
So the seeds and the stimuli of all layers are drawn first, many in a vector.
"""

import numpy as np

from hpcghca.engines.lattice.coins import at_least, seeds_of_stimuli, toss
from hpcghca.engines.lattice.columns import (
    HIGH_SEEDS,
    LAYER_LANES,
    LOW_SEEDS,
    MARGIN,
    PLACES,
    SPIKES,
    STIMULATED,
)
from hpcghca.kernels.ageing import count_down
from hpcghca.kernels.generators import LOW_HALF, philox, xoroshiro
from hpcghca.kernels.vector import (
    Record,
    any_set,
    below,
    count_ones,
    inline_kernel,
    kernel,
    lane_numbers,
    lanes_below,
    load,
    select,
    single_bit,
    spread,
    store,
    sum_of_lanes,
)
from hpcghca.model.lattice_stream import GROUP_WORDS, MAX_EVENTS, PLACE_BITS


@inline_kernel
def _seed_coins(rule: Record, scratch: np.ndarray, step: int) -> None:
    lanes = lane_numbers(load(scratch[PLACES], 0, LAYER_LANES))
    for first in range(0, rule.side * GROUP_WORDS, LAYER_LANES):
        low, high = philox(lanes + first, np.uint64(step), rule.round_keys)
        store(scratch[LOW_SEEDS], first, low)
        store(scratch[HIGH_SEEDS], first, high)


@inline_kernel
def _scatter_stimuli(rule: Record, scratch: np.ndarray, step: int) -> None:
    hit, found, words = scratch[STIMULATED], scratch[PLACES], rule.layer_words
    for first in range(0, rule.side, LAYER_LANES):
        layers = lane_numbers(load(found, 0, LAYER_LANES)) + first
        uniform, low, high = seeds_of_stimuli(rule, layers, step)
        uniform = uniform | ~below(layers, rule.side)
        for event in range(MAX_EVENTS):
            if not lanes_below(uniform, rule.event_tail[event]):
                break
            number, low, high = xoroshiro(low, high)
            place = ((number >> PLACE_BITS) * (64 * words)) >> 64 - PLACE_BITS
            store(found, 0, (layers & LOW_HALF) * np.uint32(words) + (place >> 6))
            bits = single_bit(place & 63) & below(uniform, rule.event_tail[event])
            store(found, LAYER_LANES, bits)
            for lane in range(LAYER_LANES):
                hit[found[lane]] |= found[LAYER_LANES + lane]


@kernel
def step_cube(rule: Record, columns: np.ndarray, scratch: np.ndarray, step: int) -> None:
    planes, side, pitch = columns.shape
    words, stride, hit, joined = columns[0, 0], side * pitch, scratch[STIMULATED], -rule.periodic
    spiking, older = (step & 1) * stride, (~step & 1) * stride
    (sure_alone, sure_beside), (tossed_alone, tossed_beside) = rule.sure, rule.tossed
    if tossed_alone | tossed_beside:
        _seed_coins(rule, scratch, step)
    if rule.event_tail[0]:
        _scatter_stimuli(rule, scratch, step)
    zero = spread(0, load(hit, 0, GROUP_WORDS))
    rows, cells = lane_numbers(zero), ~zero >> (64 - side)
    for layer in range(side):
        low = load(scratch[LOW_SEEDS], layer * GROUP_WORDS, zero)
        high = load(scratch[HIGH_SEEDS], layer * GROUP_WORDS, zero)
        back, has_back = (-pitch, -1) if layer else (stride - pitch, joined)
        front, has_front = (pitch, -1) if layer < side - 1 else (pitch - stride, joined)
        spikes = zero
        for row in range(0, side, GROUP_WORDS):
            at, stimuli_at = layer * pitch + MARGIN + row, layer * rule.layer_words + row
            now = spiking + at
            here, second = load(words, now, zero), load(words, older + at, zero)
            in_row = (
                (here << 1) | ((here >> (side - 1)) & joined),
                (here >> 1) | ((here << (side - 1)) & joined),
            )
            in_layer = load(words, now - 1, zero), load(words, now + 1, zero)
            across = (
                load(words, now + back, zero) & has_back,
                load(words, now + front, zero) & has_front,
            )
            counts = at_least((in_row, in_layer, across))
            late = count_down(words, at, stride, planes, second, rule.countdown)
            resting = cells & below(rows, side - row) & ~(here | second | late)
            fired = load(hit, stimuli_at, zero) | select(counts[0], sure_beside, sure_alone)
            store(hit, stimuli_at, zero)
            waiting = resting & select(counts[0], tossed_beside, tossed_alone)
            if any_set(waiting):
                heads, low, high = toss(rule, waiting, counts, low, high)
                fired = fired | heads
            store(words, older + at, fired & resting)
            spikes = spikes + count_ones(fired & resting)
        scratch[SPIKES, layer] += np.uint64(sum_of_lanes(spikes))
