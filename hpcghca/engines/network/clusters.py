"""The clusters of nodes that spike together, by union and find."""

import numpy as np

from hpcghca.engines.network.records import AHEAD, BATCH, Space, Spikes, Wiring
from hpcghca.kernels.memory import Pointer, pointer_at, prefetch, signed
from hpcghca.kernels.vector import Record, inline_kernel, kernel
from hpcghca.model.network_stream import BLOCK

MOST_PAIRS = BATCH * BLOCK - 1


@inline_kernel
def _root(parents: Pointer, node: int) -> int:
    """A root holds minus the size of its cluster."""
    while parents[node] >= 0:
        parent = signed(parents[node])
        if parents[parent] < 0:
            return parent
        parents[node] = parents[parent]
        node = signed(parents[parent])
    return node


@inline_kernel
def _join(space: Space, pairs: int) -> None:
    parents = space.parents
    for at in range(pairs):
        pair = space.pairs[at]
        one, other = _root(parents, pair >> 32), _root(parents, pair & 0xFFFFFFFF)
        if one != other:
            large, small = (one, other) if parents[one] <= parents[other] else (other, one)
            parents[large] += parents[small]
            parents[small] = large


@kernel
def observe_clusters(
    rule: Record, wiring: Wiring, space: Space, addresses: Pointer, now: Spikes
) -> None:
    spiking, count = now.nodes, now.number
    pairs = largest = second = 0
    for at in range(count):
        space.marks[spiking[at]], space.parents[spiking[at]] = 1, -1
    for at in range(count):
        prefetch(wiring.offsets, spiking[at + AHEAD])
        prefetch(wiring.targets, wiring.offsets[spiking[at + AHEAD // 2]])
        node = signed(spiking[at])
        # An undirected edge is met from its higher end alone.
        last = node if rule.is_undirected else rule.nodes
        for edge in range(signed(wiring.offsets[node]), signed(wiring.offsets[node + 1])):
            target = signed(wiring.targets[edge])
            if target > last:
                break
            space.pairs[pairs] = node << 32 | target
            pairs += space.marks[target]
            if pairs == MOST_PAIRS:
                _join(space, pairs)
                pairs = 0
    _join(space, pairs)
    for at in range(count):
        size = -signed(space.parents[spiking[at]])
        largest, second = max(largest, size), max(second, min(largest, size))
        space.marks[spiking[at]] = 0
    pointer_at(addresses[0], np.float64)[now.time_bin] += largest
    pointer_at(addresses[1], np.float64)[now.time_bin] += second
    if addresses[2]:
        by_size = pointer_at(addresses[2], np.float64)
        for at in range(count):  # the nodes that are no root are counted at the size 0
            by_size[max(0, -signed(space.parents[spiking[at]]))] += 1
