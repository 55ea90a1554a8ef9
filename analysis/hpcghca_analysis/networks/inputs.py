"""The chance that a node's sources excite it, if each spikes on its own (docs/networks.md)."""

import math
from typing import Protocol

import numpy as np

from hpcghca.model.network import Network

LEVELS = 32  # into which a threshold is divided; with 128, rates change by about 0.1 %
MOST_EXACT_LEVELS = 128


class Input(Protocol):
    """The nodes' chances to be excited, given for each edge the chance that its source spikes."""

    def of_nodes(self, spiking: np.ndarray) -> np.ndarray: ...

    def without_each_edge(self, spiking: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The chance of each node; and for each edge, that of its target from the other edges."""


class Transmission:
    def __init__(self, network: Network, p: float) -> None:
        self._nodes, self._targets = network.nodes, network.targets.astype(np.intp)
        self._chances = np.minimum(1, p * (1.0 if network.weights is None else network.weights))

    def of_nodes(self, spiking: np.ndarray) -> np.ndarray:
        failures = np.log1p(-self._chances * spiking)
        return np.asarray(-np.expm1(np.bincount(self._targets, failures, self._nodes)))

    def without_each_edge(self, spiking: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        excited, own = self.of_nodes(spiking), self._chances * spiking
        return excited, np.maximum(excited[self._targets] - own, 0) / (1 - own)


class Threshold:
    """The distribution of a node's input is built up edge by edge, on a grid of levels."""

    def __init__(self, network: Network, threshold: float) -> None:
        weights, self._nodes = network.all_weights(), network.nodes
        unit = weights.min() if network.edges else 1.0
        is_exact = threshold < MOST_EXACT_LEVELS * unit and not (weights / unit % 1).any()
        if is_exact or not threshold:
            top = math.floor(threshold / unit * (1 + 1e-12))
        else:
            top, unit = LEVELS, threshold / (LEVELS + 0.5)
        self._levels = top + 1  # those that are not above the threshold
        steps = np.minimum(np.rint(weights / unit), self._levels).astype(np.intp)
        # Nodes with many sources come first, so the k-th edges belong to the first so many nodes.
        degrees = np.bincount(network.targets, minlength=self._nodes)
        self._places = np.argsort(np.argsort(-degrees, kind="stable"))
        by_node = np.argsort(self._places[network.targets], kind="stable")
        degrees = np.sort(degrees)[::-1]
        starts = degrees.cumsum() - degrees
        self._turns = [by_node[starts[degrees > k] + k] for k in range(degrees.max())]
        self._steps = [steps[edges] for edges in self._turns]

    def _added(self, table: np.ndarray, turn: int, spiking: np.ndarray) -> None:
        """A row holds a value for each level, after as many for the levels below 0."""
        edges, levels = self._turns[turn], self._levels
        rows = table[: len(edges)]
        windows = np.lib.stride_tricks.sliding_window_view(rows, levels, axis=1)
        moved = windows[np.arange(len(edges)), levels - self._steps[turn]]
        rows[:, levels:] += spiking[edges, None] * (moved - rows[:, levels:])

    def _tails(self) -> np.ndarray:
        """The chance that the input is above each level, before any edge is added."""
        return np.tile(np.repeat([1.0, 0.0], self._levels), (self._nodes, 1))

    def of_nodes(self, spiking: np.ndarray) -> np.ndarray:
        tails = self._tails()
        for turn in range(len(self._turns)):
            self._added(tails, turn, spiking)
        return np.asarray(tails[self._places, -1])

    def without_each_edge(self, spiking: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        tails, earlier, levels = self._tails(), [], self._levels
        for turn, edges in enumerate(self._turns):
            earlier.append(tails[: len(edges), levels:][:, ::-1].copy())
            self._added(tails, turn, spiking)
        chances, later = np.zeros_like(tails), self._tails()
        chances[:, levels], others = 1, np.empty(len(spiking))
        for turn, edges in reversed(list(enumerate(self._turns))):
            # The later edges are above the threshold alone, or leave the earlier ones a gap.
            gaps = np.einsum("ij,ij->i", chances[: len(edges), levels:], earlier.pop())
            others[edges] = later[: len(edges), -1] + gaps
            self._added(chances, turn, spiking)
            self._added(later, turn, spiking)
        return tails[self._places, -1], others
