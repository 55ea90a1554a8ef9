"""What is compiled. Only compiling imports this.

A large slab takes passes of several steps. Its interior needs no message. It is swept once, a band
at a time, with each step a layer behind the step before, so that it is stepped in cache. Each step
leaves out one more layer at either end. These edges then catch up, from exchange to exchange.
"""

import numpy as np
from numba import from_dtype, types

from hpcghca.engines.lattice.layers import step_layers
from hpcghca.engines.lattice.records import RULE, WORK, SlabArrays
from hpcghca.engines.lattice.spikes import step_spikes
from hpcghca.engines.simd.memory import Pointer, interval, pointer
from hpcghca.engines.simd.messages import await_messages, start_messages
from hpcghca.engines.simd.stream import note_draw_flips
from hpcghca.engines.simd.vector import Record, copy, entry_kernel, inline_kernel, kernel
from hpcghca.system.mpi.ring import FROM_LEFT, FROM_RIGHT, LINK, TO_LEFT, TO_RIGHT

Sharing = tuple[np.ndarray, np.ndarray]  # the link, and its messages


@inline_kernel
def _layer_at(rule: Record, layer: int, plane: int, step: int) -> int:
    """Where it begins. Plane 0 is that of the spikes, and is all that a halo of one layer needs."""
    row = plane ^ step & 1 if plane < 2 else plane
    return int(row * rule.stride + rule.origin + layer * rule.layer_words)


@kernel
def _send(rule: Record, words: Pointer, sharing: Sharing, step: int) -> None:
    """Send the outer layers. Without a link, the slab is its own neighbour."""
    (links, messages), size = sharing, rule.halo * rule.layer_words
    for plane in range(messages.shape[1] // size):
        first = _layer_at(rule, rule.halo, plane, step)
        last = _layer_at(rule, rule.layers, plane, step)
        if len(links):
            copy(words, first, pointer(messages[TO_LEFT]), plane * size, size)
            copy(words, last, pointer(messages[TO_RIGHT]), plane * size, size)
        elif rule.periodic:
            copy(words, first, words, last + size, size)
            copy(words, last, words, first - size, size)
    if len(links):
        start_messages(links[0])


@kernel
def _receive(rule: Record, words: Pointer, sharing: Sharing, step: int) -> None:
    """Fill the halos. One that lies beyond an open edge stays at rest."""
    (links, messages), size = sharing, rule.halo * rule.layer_words
    await_messages(links[0])
    for plane in range(messages.shape[1] // size):
        if rule.periodic or rule.first_layer > 0:
            left = _layer_at(rule, 0, plane, step)
            copy(pointer(messages[FROM_LEFT]), plane * size, words, left, size)
        if rule.periodic or rule.first_layer + rule.layers < rule.side:
            right = _layer_at(rule, rule.halo + rule.layers, plane, step)
            copy(pointer(messages[FROM_RIGHT]), plane * size, words, right, size)


@inline_kernel
def _pointers(arrays: tuple[np.ndarray, ...]) -> SlabArrays:
    words, stimuli, segments, segment_ends, in_row, in_layer, slots, word_spikes = arrays
    places = pointer(segments), pointer(segment_ends), pointer(in_row), pointer(in_layer)
    return SlabArrays(
        *(pointer(words), pointer(stimuli), *places, pointer(slots), pointer(word_spikes))
    )


@inline_kernel
def _step_small(
    rule: Record,
    work: Record,
    own: SlabArrays,
    row: Pointer,
    sharing: Sharing,
    start: int,
    stop: int,
) -> None:
    """Steps within one time bin. Segments are too short to be counted at each."""
    for step in range(start, stop):
        _send(rule, own.words, sharing, step)
        step_layers(rule, work, own, row, rule.halo, rule.halo + rule.layers, step)
    for layer in range(rule.side):
        first = rule.origin + (rule.halo + layer) * rule.layer_words
        for word in range(first, first + rule.layer_words):
            row[own.segments[layer]] += own.word_spikes[word]
            own.word_spikes[word] = 0


@entry_kernel
def advance(
    rules: np.ndarray,
    works: np.ndarray,
    arrays: tuple[np.ndarray, ...],
    counts: np.ndarray,
    bin_edges: np.ndarray,
    sharing: Sharing,
    start: int,
    stop: int,
) -> None:
    rule, work, own = rules[0], works[0], _pointers(arrays)
    halo, low, high = rule.halo, 2 * rule.halo, rule.layers
    note_draw_flips(rule)
    while rule.is_small and start < stop:
        time_bin = interval(bin_edges, start)
        end = min(stop, bin_edges[time_bin + 1])
        _step_small(rule, work, own, pointer(counts[time_bin]), sharing, start, end)
        start = end
    for first in range(start, stop, rule.depth):
        steps = min(rule.depth, stop - first)
        for lag in range(steps):
            work.time_bins[lag] = interval(bin_edges, first + lag)
        _send(rule, own.words, sharing, first)
        for front in range(low, high, rule.band):
            for lag in range(steps):
                begin, end = max(front - lag, low + lag), min(front + rule.band, high) - lag
                row = pointer(counts[work.time_bins[lag]])
                step_layers(rule, work, own, row, begin, end, first + lag)
        for lag in range(steps):
            if lag and lag % halo == 0:
                _send(rule, own.words, sharing, first + lag)
            if len(sharing[0]) and lag % halo == 0:
                _receive(rule, own.words, sharing, first + lag)
            reach = min(halo - 1 - lag % halo, steps - 1 - lag)  # of the halo that is still needed
            row, end = pointer(counts[work.time_bins[lag]]), halo + rule.layers + reach
            step_layers(rule, work, own, row, halo - reach, min(low + lag, end), first + lag)
            step_layers(rule, work, own, row, max(low + lag, high - lag), end, first + lag)


@entry_kernel
def advance_queue(
    rules: np.ndarray,
    works: np.ndarray,
    arrays: tuple[np.ndarray, ...],
    counts: np.ndarray,
    bin_edges: np.ndarray,
    queue: np.ndarray,
    limits: tuple[int, int, int, int],
    start: int,
    stop: int,
) -> int:
    """Returns the step that it reached."""
    rule, work, own, end = rules[0], works[0], _pointers(arrays), start
    note_draw_flips(rule)
    while start == end < stop:
        time_bin = interval(bin_edges, start)
        row, end = pointer(counts[time_bin]), min(stop, bin_edges[time_bin + 1])
        if rule.dimensions == 2:
            start = step_spikes(rule, work, own, row, queue, limits, (start, end), 2)
        else:
            start = step_spikes(rule, work, own, row, queue, limits, (start, end), 3)
    return start


_WHOLE, _ROW, _ROWS = types.int64, types.int64[::1], types.int64[:, ::1]
_RECORDS = from_dtype(RULE)[::1], from_dtype(WORK)[::1]
_COMMON = *_RECORDS, types.UniTuple(_ROW, len(SlabArrays._fields)), _ROWS, _ROW
_SHARING = types.Tuple((from_dtype(LINK)[::1], _ROWS))
ENTRIES = {
    "advance": (advance, types.void(*_COMMON, _SHARING, _WHOLE, _WHOLE)),
    "advance_queue": (
        advance_queue,
        _WHOLE(*_COMMON, _ROWS, types.UniTuple(_WHOLE, 4), _WHOLE, _WHOLE),
    ),
}
