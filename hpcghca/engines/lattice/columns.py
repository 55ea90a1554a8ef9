"""Steps of a whole square whose rows are one group each, with a row in each lane.

Such a row would leave most lanes empty, and would seed its generators one by one. But each of its
words has a generator to itself, so the words of different rows can share a vector. The working
space is (plane, word, row), with a ghost row at either end of a column of words.
"""

import numpy as np

from hpcghca.engines.lattice.coins import at_least, toss
from hpcghca.engines.lattice.records import COLUMN_MARGIN, ROW_LANES
from hpcghca.kernels.ageing import count_down
from hpcghca.kernels.generators import philox, xoroshiro
from hpcghca.kernels.tally import Tally, interval
from hpcghca.kernels.vector import (
    Record,
    Words,
    any_set,
    below,
    count_ones,
    entry_kernel,
    inline_kernel,
    kernel,
    lane_numbers,
    lanes_below,
    load,
    select,
    single_bit,
    spread,
    store,
)
from hpcghca.model.draws import PATCH_FLAG
from hpcghca.model.lattice_stream import GROUP_WORDS, MAX_EVENTS

_PATCH_FLAG = np.uint64(PATCH_FLAG)
_PLACE_SHIFT = 64 - (64 * GROUP_WORDS - 1).bit_length()  # a group's places are a power of two


@kernel
def _transpose(rule: Record, slab: np.ndarray, columns: np.ndarray, back: bool) -> None:
    for plane in range(rule.planes):
        for word in range(rule.row_words):
            for row in range(rule.side):
                at = ((row + rule.halo) * rule.planes + plane) * GROUP_WORDS + word
                if back:
                    slab[at] = columns[plane, word, COLUMN_MARGIN + row]
                else:
                    columns[plane, word, COLUMN_MARGIN + row] = slab[at]


@inline_kernel
def _scatter_stimuli(rule: Record, hit: np.ndarray, rows: Words, step: int) -> None:
    low, high = philox(rows | _PATCH_FLAG, np.uint64(step), rule.round_keys)
    uniform, low, high = xoroshiro(low, high)
    for event in range(MAX_EVENTS):
        if not lanes_below(uniform, rule.event_tail[event]):
            break
        number, low, high = xoroshiro(low, high)
        place = (number >> _PLACE_SHIFT) | ~below(uniform, rule.event_tail[event])
        for word in range(rule.row_words):
            at = word * ROW_LANES
            store(hit, at, load(hit, at, rows) | single_bit(place - 64 * word))


@kernel
def _step(
    rule: Record, columns: np.ndarray, hit: np.ndarray, spikes: np.ndarray, step: int
) -> None:
    planes, width, pitch = columns.shape
    words, stride, last_bit = columns[0, 0], width * pitch, (rule.side - 1) & 63
    spiking, older, joined = (step & 1) * stride, (~step & 1) * stride, rule.periodic
    for column in range(spiking + COLUMN_MARGIN, spiking + stride, pitch):
        words[column - 1] = words[column + rule.side - 1] * np.uint64(joined)
        words[column + rule.side] = words[column] * np.uint64(joined)
    (sure_alone, sure_beside), (tossed_alone, tossed_beside) = rule.sure, rule.tossed
    zero = spread(0, load(hit, 0, ROW_LANES))
    last_cells = ~zero >> (63 - last_bit)
    for row in range(0, rule.side, ROW_LANES):
        rows, first = lane_numbers(zero) + row, COLUMN_MARGIN + row
        if rule.event_tail[0]:
            _scatter_stimuli(rule, hit, rows, step)
        inside, fresh = below(rows, rule.side), load(spikes, row, zero)
        from_left = (load(words, spiking + stride - pitch + first, zero) >> last_bit) & joined
        for word in range(width):
            at, cells = first + word * pitch, inside
            here, second = load(words, spiking + at, zero), load(words, older + at, zero)
            if word < width - 1:
                from_right = load(words, spiking + at + pitch, zero) << 63
            else:
                from_right = (load(words, spiking + first, zero) & joined) << last_bit
                cells = inside & last_cells
            in_row, from_left = ((here << 1) | from_left, (here >> 1) | from_right), here >> 63
            across = load(words, spiking + at - 1, zero), load(words, spiking + at + 1, zero)
            counts = at_least((in_row, across, (zero, zero)))
            late = count_down(words, at, stride, planes, second, rule.countdown)
            resting = cells & ~(here | second | late)
            fired = load(hit, word * ROW_LANES, zero) | select(counts[0], sure_beside, sure_alone)
            store(hit, word * ROW_LANES, zero)
            waiting = resting & select(counts[0], tossed_beside, tossed_alone)
            if any_set(waiting):
                low, high = philox(rows * GROUP_WORDS + word, np.uint64(step), rule.round_keys)
                fired = fired | toss(rule, waiting, counts, low, high)[0]
            store(words, older + at, fired & resting)
            fresh = fresh + count_ones(fired & resting)
        store(spikes, row, fresh)


@entry_kernel
def advance_by_columns(
    rules: np.ndarray,
    slab: np.ndarray,
    columns: np.ndarray,
    scratch: np.ndarray,
    tally: Tally,
    start: int,
    stop: int,
) -> None:
    rule, (counts, bin_edges, segments), hit, spikes = rules[0], tally, scratch[0], scratch[1]
    _transpose(rule, slab, columns, np.bool_(False))
    while start < stop:
        time_bin = interval(bin_edges, start)
        end = min(stop, bin_edges[time_bin + 1]) if time_bin + 2 < len(bin_edges) else stop
        for step in range(start, end):
            _step(rule, columns, hit, spikes, step)
        for row in range(rule.side):
            counts[time_bin, segments[row]] += np.int64(spikes[row])
            spikes[row] = 0
        start = end
    _transpose(rule, slab, columns, np.bool_(True))
