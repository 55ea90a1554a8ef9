"""The stationary rates of a network's nodes, if their sources spike independently."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Protocol

import numpy as np

from hpcghca.for_analysis.model import Network, Point, Shares, opposite_edges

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


TOLERANCE = 1e-5  # relative, and far below the error of the theories
MOST_TURNS = 3000
HISTORY = 4  # of Anderson's extrapolation
LONGEST_LEAP = 1.0  # of that, in the logarithms of the rates
FAINT = 1e-30  # stands in for no stimulus, so that logarithms exist
NEGLIGIBLE = 1e-9  # a rate below it, without a stimulus, has died out

# From chances to spike to the next ones, and the mean rate of the nodes.
Map = Callable[[np.ndarray], tuple[np.ndarray, float]]


class MeanFields:
    def __init__(self, network: Network) -> None:
        self._network, self._sources = network, network.sources().astype(np.intp)
        self._opposite = opposite_edges(network).astype(np.intp)
        self._input = lru_cache(maxsize=1)(self._new_input)
        self._last: dict[str, tuple[float, np.ndarray]] = {}  # a neighbouring point starts near it

    def _new_input(self, p: float, threshold: float | None) -> Input:
        network = self._network
        return Transmission(network, p) if threshold is None else Threshold(network, threshold)

    def plain(self, point: Point) -> float:
        source = self._input(point.p, point.threshold)

        def advance(rates: np.ndarray) -> tuple[np.ndarray, float]:
            rates = _rate(source.of_nodes(rates[self._sources]), point)
            return rates, float(rates.mean())

        return self._solve("plain", advance, self._network.nodes, point)

    def non_backtracking(self, point: Point) -> float:
        """The rate if each edge carries the rate that its source has without its target."""
        source, is_one_way = self._input(point.p, point.threshold), self._opposite < 0

        def advance(rates: np.ndarray) -> tuple[np.ndarray, float]:
            excited, without = source.without_each_edge(rates)
            without = without[self._opposite]
            without[is_one_way] = excited[self._sources[is_one_way]]
            return _rate(without, point), float(_rate(excited, point).mean())

        return self._solve("non_backtracking", advance, self._network.edges, point)

    def _solve(self, name: str, advance: Map, size: int, point: Point) -> float:
        """The threshold rule can have several solutions, and its start chooses among them."""
        highest = np.full(size, 1 / point.shortest_cycle)
        if point.threshold is not None or not size:
            rate = _iterated(advance, np.minimum(highest, _first_rate(point)))
        else:
            p, start = self._last.get(name, (None, highest))
            rate, solution = _extrapolated(advance, start if p == point.p else highest, point)
            self._last[name] = point.p, solution
        return 0.0 if not point.stimulus and rate < NEGLIGIBLE else rate


def _first_rate(point: Point) -> float:
    """The named starts that are active stand for the highest solution."""
    if ":" in point.start:
        return Shares.of_start(point.start, point.shortest_cycle).spiking
    return float(point.starts_active)


def _rate(excited: np.ndarray, point: Point) -> np.ndarray:
    stimulus = max(point.stimulus, FAINT)
    chance = stimulus + (1 - stimulus) * excited
    return chance / (1 + (point.shortest_cycle - 1) * chance)


def _iterated(advance: Map, rates: np.ndarray) -> float:
    """The map is monotonic, so its steps shrink by a factor that tells how far it has to go."""
    (rates, rate), change = advance(rates), 0.0
    for _ in range(MOST_TURNS):
        (rates, new), earlier = advance(rates), change
        rate, change = new, abs(new - rate)
        if change * earlier <= TOLERANCE * rate * (earlier - change):
            return rate
    return math.nan


def _extrapolated(advance: Map, rates: np.ndarray, point: Point) -> tuple[float, np.ndarray]:
    """Anderson's method on the logarithms. Plain steps crawl near the critical point."""
    logs, ceiling, calm = np.log(rates), -math.log(point.shortest_cycle), 0
    images, gaps = np.zeros((2, HISTORY, len(logs)))
    for turn in range(MOST_TURNS):
        rates, rate = advance(np.exp(logs))
        images[turn % HISTORY] = image = np.log(rates)
        gaps[turn % HISTORY] = (image - logs) * np.sqrt(rates / rates.sum())
        known = gaps[: turn + 1]
        products = known @ known.T
        products += np.diag(1e-10 * np.diag(products) + 1e-200)
        shares = np.linalg.solve(products, np.ones(len(known)))
        leap = shares / shares.sum() @ images[: turn + 1] - image
        size = float(np.abs(leap).max())
        earlier, logs = logs, np.minimum(image + leap * min(1, LONGEST_LEAP / (size or 1)), ceiling)
        calm = (calm + 1) * (np.abs(logs - earlier) @ rates <= TOLERANCE * rates.sum())
        if calm == 2 or (not point.stimulus and rate < NEGLIGIBLE):
            return rate, rates
    return math.nan, np.full_like(rates, math.exp(ceiling))
