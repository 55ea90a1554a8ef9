"""How fast activity can multiply on a network, given that no spike returns along its edge."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import scipy

from hpcghca.model.network import Network

TOLERANCE = 1e-7  # of the residual, relative to the eigenvalue
POWER_TURNS = 150  # they suffice for random networks from a mean degree of about 3
SHIFT = 0.25  # of the eigenvalue; it damps the cycles of a bipartite network
# Arnoldi's method takes over where the power method is slow, as far as time and memory allow.
BASIS, MOST_RESTARTS, MOST_EDGE_VISITS = 16, 150, 2 * 10**8
MOST_LOOP_ENTRIES = 2 * 10**7


class Unconverged(Exception):
    """The eigenvalue could not be found in a reasonable time."""


def as_matrix(network: Network, values: np.ndarray) -> "scipy.sparse.csr_array":
    """The edges' values as a sparse matrix, whose rows are the sources."""
    arrays = values, network.targets.view(np.int32), network.offsets.view(np.int32)
    return scipy.sparse.csr_array(arrays, (network.nodes, network.nodes))


def opposite_edges(network: Network) -> np.ndarray:
    """The number of the edge that leads back along each edge, or -1."""
    numbers = as_matrix(network, np.arange(1, network.edges + 1, dtype=np.int32))
    pattern = as_matrix(network, np.ones(network.edges, np.int32))
    found = pattern.multiply(numbers.T) + pattern
    found.sort_indices()
    return np.asarray(found.data - 2)


class NonBacktracking:
    """The matrix that leads from each edge to those that leave its target, but for the way back."""

    def __init__(self, network: Network, each_turn: Callable[[], None] = lambda: None) -> None:
        self._network, self._sources, self._each_turn = network, network.sources(), each_turn
        self._opposite = opposite_edges(network)
        pattern = as_matrix(network, np.ones(network.edges, bool))
        count, parts = scipy.sparse.csgraph.connected_components(pattern, connection="strong")
        own = parts[self._sources]
        is_inner = own == parts[network.targets]
        pairs = np.bincount(own, is_inner / (1 + (self._opposite >= 0)), count)
        # Only parts with a loop have an eigenvalue. The others would take long to show it.
        loops = (pairs - np.bincount(parts) + 1)[own] * is_inner
        self._is_looped = loops > 0
        self._in_cycles, self._cycles = self._lone_cycles(loops == 1)
        self._is_iterated = loops > (len(self._cycles) > 0)

    def _lone_cycles(self, is_single: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The edges on the only loop of their part, and the number of each one's cycle.

        All eigenvalues of a cycle have one size, so that no iteration can tell them apart.
        """
        edges, nodes = np.flatnonzero(is_single), self._network.nodes
        sources, targets = self._sources[edges], self._network.targets[edges]
        if not 0 < np.bincount(sources, minlength=nodes)[targets].sum() <= MOST_LOOP_ENTRIES:
            return edges[:0], edges[:0]
        ones, places, shape = np.ones(len(edges), bool), np.arange(len(edges)), (len(edges), nodes)
        into, out = (scipy.sparse.csr_array((ones, (places, x)), shape) for x in (targets, sources))
        onward = (into @ out.T).tocoo()
        onward.data = sources[onward.row] != targets[onward.col]
        onward.eliminate_zeros()
        _, cycles = scipy.sparse.csgraph.connected_components(onward, connection="strong")
        is_on = np.bincount(cycles)[cycles] > 1
        return edges[is_on], np.unique(cycles[is_on], return_inverse=True)[1]

    def has_loop(self, kept: np.ndarray) -> bool:
        """False if the kept edges surely hold none."""
        return bool((self._is_looped & kept).any())

    def largest_eigenvalue(self, weights: np.ndarray, tolerance: float = TOLERANCE) -> float:
        """The weights must be positive. It may raise `Unconverged`."""
        logarithms = np.bincount(self._cycles, np.log(weights[self._in_cycles]))
        of_cycles = np.exp(logarithms / np.bincount(self._cycles)).max(initial=0)
        weights = weights * self._is_iterated
        return max(float(of_cycles), self._iterated(weights, tolerance) if weights.any() else 0)

    def _iterated(self, weights: np.ndarray, tolerance: float) -> float:
        def onward(flow: np.ndarray) -> np.ndarray:
            self._each_turn()
            found = np.bincount(network.targets, flow, network.nodes)[self._sources]
            found -= np.append(flow, 0)[self._opposite]  # the last is for no way back
            found *= weights
            return found

        def has_converged(flow: np.ndarray, image: np.ndarray, value: float) -> bool:
            return bool(abs(image - value * flow).sum() <= tolerance * value)

        network, flow = self._network, weights / weights.sum()
        for _ in range(POWER_TURNS):
            if has_converged(flow, image := onward(flow), value := float(image.sum())):
                return value
            flow = (image / value + SHIFT * flow) / (1 + SHIFT)
        restarts = min(MOST_RESTARTS, MOST_EDGE_VISITS // (BASIS * network.edges))
        if restarts > 2:
            matrix = scipy.sparse.linalg.LinearOperator((network.edges,) * 2, onward, dtype=float)
            with suppress(scipy.sparse.linalg.ArpackError):
                _, vectors = scipy.sparse.linalg.eigs(
                    matrix,
                    1,
                    None,
                    None,
                    "LR",
                    flow,
                    min(BASIS, network.edges),
                    restarts,
                    tolerance / 100,
                )
                # Only the largest eigenvalue has a vector without negative parts.
                flow = abs(vectors[:, 0]) / abs(vectors[:, 0]).sum()
                if has_converged(flow, image := onward(flow), value := float(image.sum())):
                    return value
        raise Unconverged
