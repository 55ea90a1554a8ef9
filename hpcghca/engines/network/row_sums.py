"""The threshold rule by whole rows of short weights.

Each short is less than one unit below its weight. So k sources decide a node, unless their sum
lies within k units below the threshold, and then the whole weights are added.
"""

from hpcghca.engines.network.records import LAST_SPIKE, READY, ROW_BLOCK, Wiring
from hpcghca.engines.simd.fields import LINE
from hpcghca.engines.simd.memory import Pointer, list_mask, signed
from hpcghca.engines.simd.vector import (
    Record,
    Words,
    add_shorts,
    count_ones,
    every,
    inline_kernel,
    kernel,
    lanes_below,
    load,
    shorts_above,
)

HALF_BLOCK = ROW_BLOCK // 8  # in words
SHORT_NODE, LONG_NODE = LAST_SPIKE, LAST_SPIKE + 1  # the words of a node's record
SHORT_LINES, LONG_LINES = LINE * SHORT_NODE, LINE * LONG_NODE
UNDECIDED = -1


@inline_kernel
def _resting(rule: Record, nodes: Pointer, first: int, step: int) -> int:
    """The mask for 64 nodes."""
    mask = 0
    if rule.node_words == SHORT_NODE:
        for at in range(0, 64, LINE):
            ready = every(load(nodes, (first + at) * SHORT_NODE + READY, SHORT_LINES), SHORT_NODE)
            mask |= lanes_below(ready, step + 1) << at
    else:
        for at in range(0, 64, LINE):
            ready = every(load(nodes, (first + at) * LONG_NODE + READY, LONG_LINES), LONG_NODE)
            mask |= lanes_below(ready, step + 1) << at
    return mask


@inline_kernel
def _is_above(rule: Record, wiring: Wiring, target: int, old: Pointer, spiking: int) -> bool:
    total, bit, column = 0, target & 63, (target >> 6) * rule.nodes
    for source in range(spiking):
        at = 2 * (column + signed(old[source]))
        mask, first = signed(wiring.edge_index[at]), signed(wiring.edge_index[at + 1])
        is_edge = -(mask >> bit & 1)
        total += wiring.whole_weights[first + count_ones(mask & ~(-1 << bit)) & is_edge] & is_edge
    return bool(total > rule.whole_threshold)


@inline_kernel
def _block_sums(rows: Pointer, first_row: int, old: Pointer, spiking: int) -> tuple[Words, Words]:
    at = (first_row + signed(old[0])) * 2 * HALF_BLOCK
    low, high = load(rows, at, HALF_BLOCK), load(rows, at + HALF_BLOCK, HALF_BLOCK)
    for source in range(1, spiking):
        at = (first_row + signed(old[source])) * 2 * HALF_BLOCK
        low = add_shorts(low, load(rows, at, HALF_BLOCK))
        high = add_shorts(high, load(rows, at + HALF_BLOCK, HALF_BLOCK))
    return low, high


@kernel
def list_excited(
    rule: Record,
    wiring: Wiring,
    close_calls: Pointer,
    step: int,
    nodes: Pointer,
    old: Pointer,
    spiking: int,
    new: Pointer,
    fired: int,
) -> int:
    """Append the resting nodes whose input is above the threshold, and return the new length.

    Returns UNDECIDED if so many are close to it that a pass over the edges is quicker.
    """
    sure, close = rule.short_threshold, 0
    least = sure - spiking * rule.is_rounded
    for first in range(0, rule.nodes, ROW_BLOCK):
        low, high = _block_sums(wiring.short_weights, first // ROW_BLOCK * rule.nodes, old, spiking)
        masks = shorts_above(low, least), shorts_above(high, least)
        sure_masks = shorts_above(low, sure), shorts_above(high, sure)
        for half in range(2):
            if masks[half]:
                start = first + 64 * half
                mask = masks[half] & _resting(rule, nodes, start, step)
                fired = list_mask(new, fired, start, mask & sure_masks[half])
                if mask & ~sure_masks[half]:
                    close = list_mask(close_calls, close, start, mask & ~sure_masks[half])
    if close * rule.nodes > wiring.offsets[rule.nodes]:
        return UNDECIDED
    for at in range(close):
        new[fired] = close_calls[at]
        fired += _is_above(rule, wiring, signed(close_calls[at]), old, spiking)
    return fired
