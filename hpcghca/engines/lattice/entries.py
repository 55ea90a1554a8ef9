"""What is compiled: passes over a slab, each of several steps. Only compiling imports this.

The interior needs no message. It is swept once, with each step a layer behind the step before, so
that it is stepped in cache. Each step leaves out one more layer at either end. These edges then
catch up, from exchange to exchange.
"""

import numpy as np
from numba import from_dtype, types

from hpcghca.engines.lattice.columns import MARGIN, SPIKES
from hpcghca.engines.lattice.layers import step_layer
from hpcghca.engines.lattice.records import RULE
from hpcghca.engines.lattice.small_cubes import step_cube
from hpcghca.engines.lattice.small_squares import step_square
from hpcghca.kernels.counts import COUNTS, Counts, interval
from hpcghca.kernels.link import FROM_LEFT, FROM_RIGHT, LINK, TO_LEFT, TO_RIGHT
from hpcghca.kernels.messages import await_messages, start_messages
from hpcghca.kernels.vector import Record, copy, entry_kernel, spliced_kernel


@spliced_kernel
def _send(slab: np.ndarray, links: np.ndarray, messages: np.ndarray) -> None:
    """Send the outer layers. Without a link, the slab is its own neighbour."""
    words, is_alone = messages.shape[1], len(links) == 0
    copy(slab, words, messages[FROM_RIGHT if is_alone else TO_LEFT], 0, words)
    copy(slab, len(slab) - 2 * words, messages[FROM_LEFT if is_alone else TO_RIGHT], 0, words)
    if not is_alone:
        start_messages(links[0])


@spliced_kernel
def _receive(rule: Record, slab: np.ndarray, links: np.ndarray, messages: np.ndarray) -> None:
    """Fill the halos. One that lies beyond an open edge stays at rest."""
    words = messages.shape[1]
    if len(links):
        await_messages(links[0])
    if rule.periodic or rule.first_layer > 0:
        copy(messages[FROM_LEFT], 0, slab, 0, words)
    if rule.periodic or rule.first_layer + rule.layers < rule.side:
        copy(messages[FROM_RIGHT], 0, slab, len(slab) - words, words)


@entry_kernel
def advance(
    rules: np.ndarray,
    slab: np.ndarray,
    space: np.ndarray,
    tally: Counts,
    links: np.ndarray,
    messages: np.ndarray,
    start: int,
    stop: int,
) -> None:
    rule, (counts, bin_edges, segments) = rules[0], tally  # a segment for each own layer
    halo, low, high = rule.halo, 2 * rule.halo, rule.layers
    for first in range(start, stop, rule.depth):
        steps = min(rule.depth, stop - first)
        for lag in range(steps):
            rule.time_bins[lag] = interval(bin_edges, first + lag)
        _send(slab, links, messages)
        for front in range(low, high):
            for lag in range(min(steps, (front - low) // 2 + 1)):
                spikes = step_layer(rule, slab, space, front - lag, first + lag)
                counts[rule.time_bins[lag], segments[front - lag - halo]] += spikes
        for lag in range(steps):
            if lag % halo == 0:
                if lag:
                    _send(slab, links, messages)
                _receive(rule, slab, links, messages)
            reach = min(halo - 1 - lag % halo, steps - 1 - lag)  # of the halo that is still needed
            layer = halo - reach
            while layer < halo + rule.layers + reach:
                spikes = step_layer(rule, slab, space, layer, first + lag)
                if 0 <= layer - halo < rule.layers:
                    counts[rule.time_bins[lag], segments[layer - halo]] += spikes
                layer = max(layer + 1, high - lag) if layer + 1 == low + lag else layer + 1


@entry_kernel
def advance_small(
    rules: np.ndarray,
    tally: Counts,
    columns: np.ndarray,
    scratch: np.ndarray,
    start: int,
    stop: int,
) -> None:
    rule, (counts, bin_edges, segments) = rules[0], tally
    joined, past_end = np.uint64(rule.periodic), MARGIN + rule.side
    while start < stop:
        time_bin = interval(bin_edges, start)
        end = min(stop, bin_edges[time_bin + 1]) if time_bin + 2 < len(bin_edges) else stop
        for step in range(start, end):
            for column in columns[step & 1]:
                column[MARGIN - 1] = column[past_end - 1] * joined
                column[past_end] = column[MARGIN] * joined
            if rule.cubic:
                step_cube(rule, columns, scratch, step)
            else:
                step_square(rule, columns, scratch, step)
        for layer in range(rule.side):
            counts[time_bin, segments[layer]] += np.int64(scratch[SPIKES, layer])
            scratch[SPIKES, layer] = 0
        start = end


_RULES, _SLAB, _ROWS = from_dtype(RULE)[::1], types.uint64[::1], types.uint64[:, ::1]
_STEPS = types.int64, types.int64
ENTRIES = {
    "advance": (
        advance,
        types.void(_RULES, _SLAB, _ROWS, COUNTS, from_dtype(LINK)[::1], _ROWS, *_STEPS),
    ),
    "advance_small": (
        advance_small,
        types.void(_RULES, COUNTS, types.uint64[:, :, ::1], _ROWS, *_STEPS),
    ),
}
