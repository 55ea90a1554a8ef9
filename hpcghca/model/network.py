"""A network's nodes and directed edges, in the one order that the random stream relies on."""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

# Sums of weights are exact integers of this many bits. With fewer than a double's 53, the
# rounding of the weights as the user typed them adds up to less than one unit.
INPUT_BITS = 50
EDGES_AT_A_TIME = 2**20  # bounds the temporary arrays of a pass over all edges


def weight_unit(strongest_input: float) -> float:
    """The weight that the integer 1 stands for, under the threshold rule."""
    return math.ldexp(1, math.frexp(strongest_input)[1] - INPUT_BITS)


@dataclass(frozen=True, eq=False)
class Network:
    """Edges are sorted by source, and then by target. An undirected edge is two of them."""

    offsets: np.ndarray  # uint32; node i is the source of the edges from offsets[i] on
    targets: np.ndarray  # uint32
    weights: np.ndarray | None  # None if all are 1
    # Before --normalise and inhibition, if a result is to hold them for a lower --keep.
    raw_weights: np.ndarray | None = None

    @property
    def nodes(self) -> int:
        return len(self.offsets) - 1

    @property
    def edges(self) -> int:
        return len(self.targets)

    @cached_property
    def largest_degree(self) -> int:
        return int(np.diff(self.offsets).max())

    def arrays(self) -> list[np.ndarray]:
        return [x for x in (self.offsets, self.targets, self.weights) if x is not None]

    def sources(self) -> np.ndarray:
        return np.repeat(np.arange(self.nodes, dtype=np.uint32), np.diff(self.offsets))

    def all_weights(self) -> np.ndarray:
        return np.broadcast_to(1.0, self.edges) if self.weights is None else self.weights

    def parts(self) -> list[slice]:
        """Slices that divide the edges into parts."""
        return [slice(at, at + EDGES_AT_A_TIME) for at in range(0, self.edges, EDGES_AT_A_TIME)]

    def strengths(self) -> np.ndarray:
        """Each node's sum of the magnitudes of its incoming weights, added in order."""
        sums, weights = np.zeros(self.nodes), self.all_weights()
        for part in self.parts():
            np.add.at(sums, self.targets[part], np.abs(weights[part]))
        return sums

    @cached_property
    def fingerprint(self) -> str:
        digest = hashlib.sha256()
        for array, kind in ((self.offsets, "<u4"), (self.targets, "<u4"), (self.weights, "<f8")):
            digest.update(b"" if array is None else np.ascontiguousarray(array, kind).data)
        return digest.hexdigest()[:32]

    @cached_property
    def _unit_exponent(self) -> int:
        return INPUT_BITS - math.frexp(self.strengths().max())[1]

    @cached_property
    def whole_weights(self) -> np.ndarray:
        """The weights as integers, whose sums under the threshold rule do not depend on order."""
        whole, weights = np.empty(self.edges, np.int64), self.all_weights()
        for part in self.parts():
            whole[part] = np.floor(np.ldexp(weights[part], self._unit_exponent))
        return whole

    def whole_threshold(self, threshold: float) -> int:
        """The threshold as an integer, with a unit to spare so that 0.1 + 0.2 is not above 0.3."""
        if threshold == 0:
            return 0
        mantissa, exponent = math.frexp(threshold)
        return int(math.ldexp(mantissa, min(exponent + self._unit_exponent, INPUT_BITS + 2))) + 1
