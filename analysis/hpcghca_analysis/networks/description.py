"""A network's size, degrees and components, and where activity may last on it."""

import math
import warnings
from contextvars import Context
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from hpcghca.for_analysis.inputs import NetworkOptions, option_name, read_single
from hpcghca.for_analysis.model import (
    Network,
    NonBacktracking,
    Point,
    Unconverged,
    as_matrix,
    geometry_of,
    prepared,
)
from hpcghca_analysis.solvers.patience import keep_time

UNKNOWN = "unknown: its eigenvalue did not converge, as happens with few and long loops"
ROUNDING = 1e-6  # of an eigenvalue
MOST_DENSE_NODES, MOST_RESTARTS, MOST_VISITS = 500, 300, 2 * 10**9  # each takes seconds at most


def _positive_part(network: Network) -> Network:
    if (is_positive := network.all_weights() > 0).all():
        return network
    offsets = np.append(0, is_positive.cumsum())[network.offsets].astype(np.uint32)
    return Network(offsets, network.targets[is_positive], network.all_weights()[is_positive])


def critical_p(network: Network) -> float | None:
    """The p at which a spike causes one more, if loops are long; NaN if it never does.

    Inhibition hardly meets a lone avalanche, so only positive edges count. It is None, with a
    warning, if it cannot be found.
    """
    try:
        return _critical_p(_positive_part(network))
    except Unconverged:
        warnings.warn(f"critical_p is {UNKNOWN}", stacklevel=3)
        return None


def _critical_p(network: Network) -> float:
    """The chances min(1, p·w) give the non-backtracking matrix the largest eigenvalue 1."""
    weights, growth = network.all_weights(), NonBacktracking(network, keep_time).largest_eigenvalue
    if not (unclipped := growth(weights)):
        return math.nan
    if weights.max() <= unclipped * (1 + ROUNDING):
        return 1 / unclipped

    def excess(log_p: float) -> float:
        return growth(np.minimum(1, math.exp(log_p) * weights)) - 1

    low, high = -math.log(unclipped), -math.log(weights.min())
    if excess(low) > -ROUNDING:
        return math.exp(low)
    if excess(high) < ROUNDING:  # a ring, which needs every edge to transmit
        return math.exp(high)
    while low + 0.2 < high and excess(low + 0.2) < 0:  # weights may span many decades
        low += 0.2
    return math.exp(scipy.optimize.brentq(excess, low, min(high, low + 0.2), xtol=1e-5))


def critical_threshold(network: Network, shortest_cycle: float) -> float:
    """The mean input of a node while all spike as often as they can."""
    return float(network.all_weights().sum()) / network.nodes / shortest_cycle


def largest_eigenvalue(network: Network) -> float:
    """That of the matrix of the positive weights; NaN, with a warning, if it cannot be found."""
    positive = _positive_part(network)
    matrix = as_matrix(positive, positive.all_weights().copy())
    # Edges between strong components add nothing to it, and would only slow the iteration.
    _, parts = scipy.sparse.csgraph.connected_components(matrix, connection="strong")
    matrix.data *= parts.repeat(np.diff(matrix.indptr)) == parts[matrix.indices]
    rows = matrix.sum(axis=1)
    if rows.max() - rows[rows > 0].min(initial=rows.max()) <= ROUNDING * rows.max():
        return float(rows.max())  # it lies between the least and the largest sum of a row
    if network.nodes <= MOST_DENSE_NODES:
        return float(np.linalg.eigvals(matrix.toarray()).real.max())
    restarts = max(3, min(MOST_RESTARTS, MOST_VISITS // (20 * network.edges)))
    try:
        how = {"which": "LR", "v0": rows, "maxiter": restarts, "tol": ROUNDING}
        return float(scipy.sparse.linalg.eigs(matrix, 1, **how)[0][0].real)
    except scipy.sparse.linalg.ArpackError:
        warnings.warn("largest_eigenvalue did not converge", stacklevel=3)
        return math.nan


def network(spec: Any, *, states: int = 3, recovery: float = 1, **options: Any) -> dict[str, Any]:
    """Describe a network: how it is read, its size and degrees, and its predicted critical point.

    Args:
        spec: A file, a family like "random:1000:10", an array, a DataFrame or a networkx graph.
        states: The number n of a node's states, which enters only the critical threshold.
        recovery: The probability to leave the last state, which enters only that too.
        **options: Those with which `hpcghca.run` reads a network, such as `edges` and `weights`.

    Example:
        >>> round(network("regular:1000:5")["critical_p"], 3)
        0.25
    """
    own = {name: x for name, x in NetworkOptions.PARAMETERS.items() if name != "network"}
    given = {option_name(key, own, "network"): x for key, x in options.items()} | {"network": spec}
    values = {
        name: NetworkOptions.PARAMETERS[name].read(x) for name, x in given.items() if x is not None
    }
    cycle = read_single("states", states) - 1 + 1 / read_single("recovery", recovery)
    facts, labelled = prepared(NetworkOptions(**values))
    for warning in facts.warning.splitlines():
        warnings.warn(warning, stacklevel=2)
    found, pattern = labelled.network, as_matrix(labelled.network, np.ones(facts.edges, bool))
    outgoing, incoming = np.diff(found.offsets), np.bincount(found.targets, minlength=facts.nodes)
    report = {"network": facts.request.name, "read_as": facts.reading, "nodes": facts.nodes}
    report |= {"edges": facts.edges // (1 + facts.is_undirected)}
    report |= {"directed": not facts.is_undirected, "mean_degree": facts.edges / facts.nodes}
    kinds = {"": outgoing} if facts.is_undirected else {"in_": incoming, "out_": outgoing}
    for kind, degrees in kinds.items():
        report |= {f"least_{kind}degree": int(degrees.min())}
        report |= {f"largest_{kind}degree": int(degrees.max())}
    report["isolated_nodes"] = int((incoming + outgoing == 0).sum())
    for kind, connection in [("", "weak"), ("strong_", "strong")][: 2 - facts.is_undirected]:
        count, parts = scipy.sparse.csgraph.connected_components(pattern, connection=connection)
        report |= {f"{kind}components": int(count)}
        report |= {f"largest_{kind}component": int(np.bincount(parts).max())}
    critical = None if any(x.quorum > 1 for x in facts.request.populations) else critical_p(found)
    return report | {
        "mean_input": float(found.all_weights().sum()) / facts.nodes,
        "largest_eigenvalue": largest_eigenvalue(found),
        "critical_p": math.nan if critical is None else critical,
        "critical_threshold": critical_threshold(found, cycle),
        "fingerprint": facts.fingerprint,
    }


MOST_PRUNINGS = 100


class Lasting:
    def __init__(self, network: Network) -> None:
        self._network = network

    @cached_property
    def _critical_p(self) -> float:
        # The simulation's own range rests on it, so it is kept from the limit on theories' time.
        return Context().run(critical_p, self._network) or 0.0

    def is_possible(self, point: Point) -> bool:
        geometry, weights = geometry_of(point), self._network.all_weights()
        if not geometry.may_sustain(point) or geometry.waves_never_break(point, weights.min()):
            return False
        if point.threshold is None:
            return point.p >= self._critical_p
        return self._has_core(point.threshold)

    def _has_core(self, threshold: float) -> bool:
        """Whether some nodes on a loop can take each other above the threshold."""
        network, sources = self._network, self._network.sources()
        weights = np.maximum(network.whole_weights, 0) * 1.0
        for _ in range(MOST_PRUNINGS):
            inputs = np.bincount(network.targets, weights, network.nodes)
            is_lost = (inputs <= network.whole_threshold(threshold))[sources] & (weights > 0)
            if not is_lost.any():
                break
            weights[is_lost] = 0
        return NonBacktracking(network).has_loop(weights > 0)
