"""The kernels that see each measured step. Each gets the addresses of the arrays of its need.

Either way lists the clusters' sizes in `reached`, and returns their number.
"""

import numpy as np

from hpcghca.engines.network.records import (
    AHEAD,
    BATCH,
    MOST_SILENT,
    MOST_SPIKING,
    OBSERVERS,
    SQUARES,
    Space,
    Spikes,
    Wiring,
)
from hpcghca.engines.simd.fields import LINE
from hpcghca.engines.simd.memory import Pointer, pointer, pointer_at, prefetch, signed
from hpcghca.engines.simd.vector import (
    Record,
    any_set,
    count_ones,
    inline_kernel,
    kernel,
    lane_numbers,
    load,
    lowest_set_bit,
    nonzero_lanes,
    single_bit,
    spread,
    store,
    sum_of_lanes,
)
from hpcghca.estimates.pairs import BACKLOG_BATCH, BINS_A_BATCH, WAITING, WORDS
from hpcghca.model.bins import MEASURED_BINS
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


@inline_kernel
def _by_edges(rule: Record, wiring: Wiring, space: Space, spiking: Pointer, count: int) -> int:
    pairs = clusters = 0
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
        space.reached[clusters], space.marks[spiking[at]] = size, 0
        clusters += size > 0
    return clusters


@inline_kernel
def _flood(rule: Record, wiring: Wiring, space: Space, seed: int, unplaced: int) -> int:
    """Take the seed's cluster out of the first mask. The second holds each new shell of it."""
    words, masks, shell = rule.mask_words, space.masks, space.parents
    shell[0], members, size = seed, 1, 1
    masks[seed >> 6] ^= 1 << (seed & 63)
    while members:
        for word in range(0, words, LINE):
            left = load(masks, word, LINE)
            near = spread(0, left)
            for at in range(members):
                near = near | load(wiring.neighbour_masks, shell[at] * words + word, LINE)
            store(masks, word, left & ~near)
            store(masks, words + word, left & near)
            size += sum_of_lanes(count_ones(left & near))
        members = 0
        for word in range(0, words * (size < unplaced), LINE):
            lanes = nonzero_lanes(load(masks, words + word, LINE))
            while lanes:
                own = word + lowest_set_bit(lanes)
                bits, lanes = signed(masks[words + own]), lanes & lanes - 1
                while bits:
                    shell[members] = 64 * own + lowest_set_bit(bits)
                    members, bits = members + 1, bits & bits - 1
    return size


@inline_kernel
def _mark(rule: Record, wiring: Wiring, space: Space, spiking: Pointer, count: int) -> bool:
    """Fill the first mask, and return whether all are within two edges of the first node."""
    words, rows, are_near = rule.mask_words, wiring.neighbour_masks, True
    first = signed(spiking[0])
    for word in range(0, words, LINE):
        mask = near = spread(0, load(space.masks, 0, LINE))
        places = (lane_numbers(mask) + word) << 6
        for at in range(count):
            node = signed(spiking[at])
            is_beside = signed(rows[first * words + (node >> 6)]) >> (node & 63) & 1
            near = near | load(rows, (first + (node - first & -is_beside)) * words + word, LINE)
            mask = mask | single_bit(spread(node, mask) - places)
        store(space.masks, word, mask)
        are_near &= not any_set(mask & ~near)
    return are_near


@inline_kernel
def _by_masks(rule: Record, wiring: Wiring, space: Space, spiking: Pointer, count: int) -> int:
    if _mark(rule, wiring, space, spiking, count):
        space.reached[0] = count
        return 1
    clusters, unplaced = 0, count
    for at in range(count):
        seed = signed(spiking[at])
        if signed(space.masks[seed >> 6]) >> (seed & 63) & 1:
            space.reached[clusters] = size = _flood(rule, wiring, space, seed, unplaced)
            clusters, unplaced = clusters + 1, unplaced - size
            if not unplaced:
                break
    return clusters


@kernel
def observe_clusters(
    rule: Record, wiring: Wiring, space: Space, addresses: Pointer, now: Spikes
) -> None:
    if now.number < 2:
        space.reached[0], clusters = 1, now.number
    elif rule.mask_words:
        clusters = _by_masks(rule, wiring, space, now.nodes, now.number)
    else:
        clusters = _by_edges(rule, wiring, space, now.nodes, now.number)
    largest = second = 0
    for at in range(clusters):
        size = signed(space.reached[at])
        largest, second = max(largest, size), max(second, min(largest, size))
    pointer_at(addresses[0], np.float64)[now.time_bin] += largest
    pointer_at(addresses[1], np.float64)[now.time_bin] += second
    if addresses[2]:
        by_size = pointer_at(addresses[2], np.float64)
        for at in range(clusters):
            by_size[space.reached[at]] += 1


NODES_A_SPIKE = 24  # from which a step's k²/2 pairs are fewer than its N²/128 words in vectors


@inline_kernel
def _count_backlog(nodes: int, backlog: Pointer, recent: Pointer) -> None:
    for high in range(nodes):
        word, row = backlog[WORDS + high], high * (high + 1) // 2
        if word:
            for low in range(high + 1):
                recent[row + low] += count_ones(word & backlog[WORDS + low])
    for node in range(nodes):
        backlog[WORDS + node] = 0
    backlog[WAITING] = 0


@kernel
def observe_coactivation(rule: Record, addresses: Pointer, now: Spikes) -> None:
    """The batch under way is counted apart, and joins the sums when the next one begins."""
    sums, squares = pointer_at(addresses[0], np.int64), pointer_at(addresses[1], np.float64)
    recent, backlog = pointer_at(addresses[2], np.int64), pointer_at(addresses[3], np.int64)
    nodes, batch = rule.nodes, now.time_bin // BINS_A_BATCH
    if backlog[WAITING] == 64 or batch != backlog[BACKLOG_BATCH]:
        _count_backlog(nodes, backlog, recent)
    if batch != backlog[BACKLOG_BATCH]:
        for pair in range(nodes * (nodes + 1) // 2):
            count, recent[pair] = recent[pair], 0
            sums[pair] += count
            squares[pair] += float(count) * float(count)
        backlog[BACKLOG_BATCH] = batch
    if now.number * NODES_A_SPIKE > nodes:
        bit = 1 << backlog[WAITING]
        for at in range(now.number):
            backlog[WORDS + signed(now.nodes[at])] |= bit
        backlog[WAITING] += 1
        return
    for at in range(now.number):
        for earlier in range(at + 1):
            one, other = signed(now.nodes[at]), signed(now.nodes[earlier])
            high = max(one, other)
            recent[high * (high + 1) // 2 + min(one, other)] += 1


FLUCTUATIONS, CLUSTERS, TRACE, PROBES, COACTIVATION, POPULATIONS = range(len(OBSERVERS))


@inline_kernel
def _observe_fluctuations(addresses: Pointer, now: Spikes) -> None:
    squares, changes = pointer_at(addresses[0], np.float64), pointer_at(addresses[1], np.float64)
    squares[now.time_bin] += now.number * now.number
    changes[now.time_bin] += (now.number - now.number_before) ** 2


@inline_kernel
def _survey(rule: Record, survey: Pointer, now: Spikes) -> None:
    survey[MOST_SPIKING] = max(survey[MOST_SPIKING], now.number)
    survey[MOST_SILENT] = max(survey[MOST_SILENT], rule.nodes - now.number)
    survey[SQUARES] += now.number * now.number


@inline_kernel
def _observe_populations(wiring: Wiring, counts: Pointer, now: Spikes) -> None:
    for at in range(now.number):
        counts[signed(wiring.populations[now.nodes[at]]) * MEASURED_BINS + now.time_bin] += 1


@inline_kernel
def observe(rule: Record, wiring: Wiring, space: Space, addresses: np.ndarray, now: Spikes) -> None:
    """An observer that is not needed has the address 0."""
    if addresses[FLUCTUATIONS, 0]:
        _observe_fluctuations(pointer(addresses[FLUCTUATIONS]), now)
    if addresses[CLUSTERS, 0]:
        observe_clusters(rule, wiring, space, pointer(addresses[CLUSTERS]), now)
    if now.step < addresses[TRACE, 1]:  # which is the trace's length
        pointer_at(addresses[TRACE, 0], np.int32)[now.step] = now.number
    if addresses[PROBES, 0]:
        _survey(rule, pointer_at(addresses[PROBES, 0], np.float64), now)
    if addresses[COACTIVATION, 0]:
        observe_coactivation(rule, pointer(addresses[COACTIVATION]), now)
    if addresses[POPULATIONS, 0]:
        _observe_populations(wiring, pointer_at(addresses[POPULATIONS, 0], np.int64), now)
