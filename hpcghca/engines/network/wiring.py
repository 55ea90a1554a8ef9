"""The choice between edges and rows by their times, and the records that follow from it."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from hpcghca.engines.network import records
from hpcghca.engines.network.records import Scale, Space, Wiring
from hpcghca.model.network import Network
from hpcghca.model.network_stream import BLOCK, RARE_STIMULUS, NetworkStream, first_bytes
from hpcghca.model.point import Point
from hpcghca.networks.ensemble import Facts
from hpcghca.networks.geometry import geometry_of
from hpcghca.networks.store import held

# Fitted to the benchmark of networks, and scaled to the core of the other engines' models.
NS_PER_BUSY_STEP = 20.0
NS_PER_SPIKE = 8.0
NS_PER_COIN = 0.2
NS_PER_HIT = 0.8
NS_PER_SUMMED_EDGE = 2.0
NS_PER_RECOVERY = 4.0
NS_PER_CLUSTERED_EDGE = 1.6
CACHED_EDGES = 4e6  # with as many, a step takes twice as long as in cache; at most three times
# For a row of 64 weights. Longer ones leave one cache after another, from 60 to 8,000 nodes.
NS_PER_ROW, ROW_EXPONENT = 0.2, 1.8
MASK_SHARE = 0.25  # of a row's time, for the clusters


def _slowdown(facts: Facts) -> float:
    return min(3, 1 + facts.edges / CACHED_EDGES)


def _row_ns(facts: Facts) -> float:
    return NS_PER_ROW * math.pow(records.padded(facts.nodes) / 64, ROW_EXPONENT)


def is_dense(facts: Facts) -> bool:
    """Whether a node's row is quicker than its edges."""
    by_edges = NS_PER_SUMMED_EDGE * facts.edges / facts.nodes * _slowdown(facts)
    return facts.nodes <= records.MOST_NODES and _row_ns(facts) < by_edges


def finds_clusters(point: Point) -> bool:
    return any(need.name == "clusters" for need in point.needs)


def spike_ns(point: Point) -> float:
    facts, by_rows = geometry_of(point).facts, 0.0
    degree, own = facts.edges / facts.nodes, NS_PER_SPIKE + NS_PER_RECOVERY * (point.recovery < 1)
    if point.threshold is None:
        own += NS_PER_COIN * degree + NS_PER_HIT * min(degree, point.p * facts.mean_input)
    elif is_dense(facts):
        by_rows = _row_ns(facts)
    else:
        own += NS_PER_SUMMED_EDGE * degree
    if finds_clusters(point) and is_dense(facts):
        by_rows += NS_PER_SPIKE + MASK_SHARE * _row_ns(facts)
    elif finds_clusters(point):
        own += NS_PER_CLUSTERED_EDGE * degree
    return own * _slowdown(facts) + by_rows


@lru_cache(maxsize=4096)
def step_ns(point: Point, rate: float | None = None) -> float:
    geometry = geometry_of(point)
    spikes = (geometry.rough_rate(point) if rate is None else rate) * point.length
    per_node = NS_PER_HIT * point.peak_stimulus + NS_PER_COIN * (
        point.peak_stimulus >= RARE_STIMULUS
    )
    work = spike_ns(point) * spikes + per_node * point.length * _slowdown(geometry.facts)
    return max(work - NS_PER_BUSY_STEP * math.expm1(-spikes), 1e-12)


VISITS_A_SPIKE = 16  # beside those of its edges
_NO_WORDS = np.empty(0, np.uint64)
_last_made = WeakKeyDictionary[Network, dict[Any, tuple[tuple[Any, ...], Any]]]()


def _kept(make: Callable[..., Any], network: Network, *arguments: Any) -> Any:
    made = _last_made.setdefault(network, {})
    if make not in made or made[make][0] != arguments:
        made.pop(make, None)  # first, to make room
        made[make] = arguments, make(network, *arguments)
    return made[make][1]


def _has_unit_weights(network: Network) -> bool:
    """Whatever their signs, which leave all edges the same chance."""
    return all((abs(network.all_weights()[part]) == 1).all() for part in network.parts())


def _edge_bytes(network: Network, p: float) -> np.ndarray:
    if network.weights is None or _kept(_has_unit_weights, network):
        return np.full(BLOCK, first_bytes(np.array(p)))
    edge_bytes = np.zeros(network.edges + BLOCK, np.uint8)
    for part in network.parts():
        edge_bytes[:-BLOCK][part] = first_bytes(p * abs(network.weights[part]))
    return edge_bytes


def spikes_in(edge_visits: int, point: Point) -> int:
    """The spikes that take no more than so many visits of an edge, even if all are a hub's."""
    network = held(geometry_of(point).facts)
    assert network
    return max(1, edge_visits // (VISITS_A_SPIKE + network.largest_degree))


def make_records(point: Point, stream: NetworkStream) -> tuple[np.ndarray, Wiring, Space]:
    network = held(facts := geometry_of(point).facts)
    assert network
    rule = records.make_rule(point, stream, network, facts.is_undirected)
    weights = np.empty(0) if network.weights is None else network.weights
    edge_bytes, whole = np.empty(0, np.uint8), np.empty(0, np.int64)
    shorts = index = neighbours = _NO_WORDS
    if point.threshold is None:
        edge_bytes = _kept(_edge_bytes, network, point.p)
        rule["is_weighted"] = len(edge_bytes) > BLOCK
        rule["has_quorums"] = geometry_of(point).has_quorums
        rule["counts_votes"] = facts.has_negative_weights or geometry_of(point).has_quorums
    else:
        whole = network.whole_weights
    if point.threshold is not None and is_dense(facts):
        scale, threshold = _kept(Scale.of, network), int(rule["whole_threshold"][0])
        shift = scale.shift(threshold, network.nodes)
        shorts, index = (
            _kept(records.short_weights, network, shift),
            _kept(records.edge_index, network),
        )
        rule["by_rows"], rule["is_rounded"] = True, shift > scale.zero_bits
        rule["short_threshold"] = threshold >> shift
    if finds_clusters(point) and is_dense(facts):
        neighbours = _kept(records.neighbour_masks, network)
        rule["mask_words"] = records.mask_words(network.nodes)
    signs = _kept(records.signed_targets, network) if rule["counts_votes"] else network.targets
    numbers = geometry_of(point).populations()
    of_nodes = numbers if numbers.ndim else np.zeros(network.nodes, np.uint8)
    quorums = np.array(point.geometry.quorums)
    tables = weights, edge_bytes, whole, shorts, index, neighbours, signs, of_nodes, quorums
    return rule, Wiring(network.offsets, network.targets, *tables), records.make_space(point)
