"""The network engine's times, by which it also chooses between edges and rows."""

import math
from functools import lru_cache

from hpcghca.engines.network import rows
from hpcghca.geometries.network import geometry_of
from hpcghca.model.network_stream import RARE_STIMULUS
from hpcghca.model.point import Point
from hpcghca.networks.facts import Facts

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
    return NS_PER_ROW * math.pow(rows.padded(facts.nodes) / 64, ROW_EXPONENT)


def is_dense(facts: Facts) -> bool:
    """Whether a node's row is quicker than its edges."""
    by_edges = NS_PER_SUMMED_EDGE * facts.edges / facts.nodes * _slowdown(facts)
    return facts.nodes <= rows.MOST_NODES and _row_ns(facts) < by_edges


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
    per_node = NS_PER_HIT * point.stimulus + NS_PER_COIN * (point.stimulus >= RARE_STIMULUS)
    work = spike_ns(point) * spikes + per_node * point.length * _slowdown(geometry.facts)
    return max(work - NS_PER_BUSY_STEP * math.expm1(-spikes), 1e-12)
