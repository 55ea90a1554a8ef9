"""The stationary rates of a network's nodes, if their sources spike independently."""

import math
import operator
from collections import deque
from collections.abc import Callable
from functools import cached_property, lru_cache
from itertools import accumulate
from typing import Any, Protocol

import numpy as np

from hpcghca.for_analysis.model import Network, Point, Shares, as_matrix, opposite_edges
from hpcghca_analysis.solvers.patience import keep_time

LEVELS = 32  # into which a threshold is divided; with 128, rates change by about 0.1 %
MOST_EXACT_LEVELS = 128
MOST_TERMS = 50  # of a series in powers of at most 1/2


class Input(Protocol):
    """The nodes' chances to be excited."""

    def of_nodes(self, rates: np.ndarray) -> np.ndarray:
        """From each node's chance to spike."""

    def without_each_edge(self, spiking: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the chance of each edge's source. Each edge also gets its target's without it."""


class Transmission:
    def __init__(self, network: Network, p: float) -> None:
        self._nodes, self._targets = network.nodes, network.targets.astype(np.intp)
        self._chances = np.minimum(1, p * (1.0 if network.weights is None else network.weights))
        self._network = network

    @cached_property
    def _inputs(self) -> Any:
        """Where all edges have one chance, a node's sum over its sources is a product with this."""
        return as_matrix(self._network, np.ones(self._network.edges)).T

    def of_nodes(self, rates: np.ndarray) -> np.ndarray:
        if self._chances.ndim:
            return self._excited(self._chances * rates.repeat(np.diff(self._network.offsets)))
        return np.asarray(-np.expm1(self._inputs @ np.log1p(-self._chances * rates)))

    def _excited(self, transmitting: np.ndarray) -> np.ndarray:
        failures = np.bincount(self._targets, np.log1p(-transmitting), self._nodes)
        return np.asarray(-np.expm1(failures))

    def without_each_edge(self, spiking: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        excited = self._excited(own := self._chances * spiking)
        others = excited.take(self._targets)
        others -= own
        others /= np.subtract(1, own, out=own)
        return excited, np.maximum(others, 0, out=others)


class Threshold:
    """A node's input lies on a grid of levels, on which an edge is k steps.

    If its source spikes with the chance s, the edge gives the input's generating function the
    factor (1-s)(1 + ρzᵏ), with ρ = s/(1-s) ≤ 1/2. The logarithm and the inverse of that are series
    in -ρzᵏ, of which only the terms up to the threshold matter.
    """

    def __init__(self, network: Network, threshold: float) -> None:
        weights, self._nodes = network.all_weights(), network.nodes
        unit = weights.min() if network.edges else 1.0
        is_exact = threshold < MOST_EXACT_LEVELS * unit and not (weights / unit % 1).any()
        if is_exact or not threshold:
            top = math.floor(threshold / unit * (1 + 1e-12))
        else:
            top, unit = LEVELS, threshold / (LEVELS + 0.5)
        steps = np.minimum(np.rint(weights / unit), top + 1).astype(np.intp)
        # Short edges come first, so those with an m-th term are the first so many.
        self._edges = np.argsort(steps, kind="stable")[(steps == 0).sum() :]
        self._top, self._all_targets = top, network.targets.astype(np.intp)
        self._steps, self._targets = steps[self._edges], self._all_targets[self._edges]
        self._sources = network.sources()[self._edges].astype(np.intp)
        counts = np.searchsorted(self._steps, top // np.arange(1, MOST_TERMS + 1), "right")
        counts = counts[counts > 0].tolist()
        self._terms = [
            slice(end - n, end) for n, end in zip(counts, accumulate(counts), strict=True)
        ]
        places = (
            m * self._nodes * self._steps[:n] + self._targets[:n] for m, n in enumerate(counts, 1)
        )
        self._places = np.concatenate([np.empty(0, np.intp), *places])  # by (level, node)

    def _chances(self, spiking: np.ndarray, odds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each node's chance of any input, and of each level above 0. The odds are -ρ."""
        terms, last = np.empty(len(self._places)), -self._steps
        for part in self._terms:
            count = part.stop - part.start
            last = np.multiply(last[:count], odds[:count], out=terms[part])
        size = (self._top + 1) * self._nodes
        slopes = np.bincount(self._places, terms, size).reshape(-1, self._nodes)
        silence = np.bincount(self._targets, np.log1p(-spiking), self._nodes)
        chances = np.empty(slopes.shape)
        chances[0] = np.exp(silence)
        for level in range(1, self._top + 1):  # the series of an exponential, from G' = (ln G)'·G
            chances[level] = np.einsum("ij,ij->j", slopes[level:0:-1], chances[:level]) / level
        chances[0] = 0
        return -np.expm1(silence), chances

    def of_nodes(self, rates: np.ndarray) -> np.ndarray:
        own = rates.take(self._sources)
        any_input, chances = self._chances(own, own / (own - 1))
        return np.asarray(np.clip(any_input - chances.sum(axis=0), 0, 1))

    def without_each_edge(self, spiking: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        own = spiking[self._edges]
        any_input, chances = self._chances(own, odds := own / (own - 1))
        above = (any_input - chances.cumsum(axis=0))[::-1]  # by the steps below the threshold
        terms, series = above.take(self._places), 1 - own
        for part in reversed(self._terms):  # Horner's rule
            head = series[: part.stop - part.start]
            head *= odds[: len(head)]
            head += terms[part]
        others = above[0][self._all_targets]
        others[self._edges] = (above[0][self._targets] + odds * series) / (1 - own)
        return np.clip(above[0], 0, 1), np.clip(others, 0, 1)


TOLERANCE = 1e-5  # relative, and far below the error of the theories
MOST_TURNS = 3000
HISTORY = 4  # of Anderson's extrapolation
LONGEST_LEAP = 1.0  # of that, in the logarithms of the rates
ALIKE, LONGEST_SAFE_LEAP = 0.3, 0.03  # the share of a leap that may be amiss, and that of the rates
ROUNDING = 1e-13
FAINT = 1e-30  # stands in for no stimulus, so that logarithms exist
NEGLIGIBLE = 1e-9  # a rate below it, without a stimulus, has died out

# From chances to spike to the next ones, and the mean rate of the nodes.
Map = Callable[[np.ndarray], tuple[np.ndarray, float]]


class MeanFields:
    """Both theories on one network. Points are quickest in the order of `solving_order`."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._opposite = opposite_edges(network).astype(np.intp)
        self._one_way = np.flatnonzero(self._opposite < 0)
        self._one_way_sources = network.sources()[self._one_way].astype(np.intp)
        self._input = lru_cache(maxsize=1)(self._new_input)
        self._last: dict[str, tuple[Point, np.ndarray]] = {}  # a neighbouring point starts from it

    def _new_input(self, p: float, threshold: float | None) -> Input:
        network = self._network
        return Transmission(network, p) if threshold is None else Threshold(network, threshold)

    def plain(self, point: Point) -> float:
        source = self._input(point.p, point.threshold)

        def advance(rates: np.ndarray) -> tuple[np.ndarray, float]:
            rates = _rate(source.of_nodes(rates), point)
            return rates, float(rates.mean())

        return self._solve("plain", advance, self._network.nodes, point)

    def non_backtracking(self, point: Point) -> float:
        """The rate if each edge carries the rate that its source has without its target."""
        source = self._input(point.p, point.threshold)

        def advance(rates: np.ndarray) -> tuple[np.ndarray, float]:
            excited, without = source.without_each_edge(rates)
            without = without.take(self._opposite)
            without[self._one_way] = excited[self._one_way_sources]
            return _rate(without, point), float(_rate(excited, point).mean())

        return self._solve("non_backtracking", advance, self._network.edges, point)

    def _solve(self, name: str, advance: Map, size: int, point: Point) -> float:
        """The threshold rule can have several solutions, and its start chooses among them."""
        highest = 1 / point.shortest_cycle
        start = np.full(
            size, highest if point.threshold is None else min(highest, _first_rate(point))
        )
        if name in self._last and _leads_to(self._last[name][0], point):
            start = self._last[name][1]
        solve = _extrapolated if point.threshold is None and size else _iterated
        rate, solution = solve(advance, start, point)
        self._last |= {name: (point, solution)} if math.isfinite(rate) else {}
        return 0.0 if not point.stimulus and rate < NEGLIGIBLE else rate


def solving_order(point: Point) -> tuple[Any, ...]:
    """From rest the threshold rule's rates rise to their solution, and all others fall to it."""
    sign = 1 if point.threshold is not None and not _first_rate(point) else -1
    same = point.states, point.recovery, point.start, point.p
    return same, -sign * (point.threshold or 0), sign * point.stimulus


def _leads_to(last: Point, point: Point) -> bool:
    """Whether the last solution lies on the way from the point's start to its own."""
    (model, *before), (own_model, *own) = solving_order(last), solving_order(point)
    is_extreme = point.threshold is None or ":" not in point.start
    return is_extreme and model == own_model and all(map(operator.le, before, own))


def _first_rate(point: Point) -> float:
    """The named starts that are active stand for the highest solution."""
    if ":" in point.start:
        return Shares.of_start(point.start, point.shortest_cycle).spiking
    return float(point.starts_active)


def _rate(excited: np.ndarray, point: Point) -> np.ndarray:
    stimulus = max(point.stimulus, FAINT)
    chance = (1 - stimulus) * excited  # the rest is in place, which halves its time
    chance += stimulus
    cycles = (point.shortest_cycle - 1) * chance
    cycles += 1
    chance /= cycles
    return chance


def _iterated(advance: Map, rates: np.ndarray, point: Point) -> tuple[float, np.ndarray]:
    """The map is monotonic, so its steps shrink by a factor that tells how far it has to go.

    Once they shrink alike everywhere it leaps ahead, but not so far as to pass another solution.
    Two steps count as one, since two nodes that excite each other take turns.
    """
    steps, slowest, calm = deque[np.ndarray](maxlen=3), 0.0, 0
    for _ in range(MOST_TURNS):
        keep_time()
        earlier, (rates, rate) = rates, advance(rates)
        steps.append(rates - earlier)
        size, total = abs(steps[-1]).sum(), rates.sum()
        if size <= ROUNDING * total:
            return rate, rates
        if len(steps) < 3 or (factor := size / abs(steps[0]).sum()) >= 1:
            continue
        both = steps[1] + steps[2]
        way, slow = (
            abs(both).sum(),
            max(factor, slowest),
        )  # after a leap, quick steps hide slow ones
        calm = (calm + 1) * (way * slow <= TOLERANCE * total * (1 - slow))
        if calm == 2 or (not point.stimulus and rate < NEGLIGIBLE and both.sum() < 0):
            return rate, rates
        if abs(steps[2] - factor * steps[0]).sum() < ALIKE * (1 - factor) * size:
            leap = min(factor / (1 - factor), LONGEST_SAFE_LEAP * total / way)
            if leap > 1:
                rates, slowest = np.clip(rates + leap * both, 0, 1 / point.shortest_cycle), factor
                steps.clear()
    return math.nan, rates


def _extrapolated(advance: Map, rates: np.ndarray, point: Point) -> tuple[float, np.ndarray]:
    """Anderson's method on the logarithms. Plain steps crawl near the critical point."""
    logs, ceiling, calm = np.log(rates), -math.log(point.shortest_cycle), 0
    (images, gaps), products = np.empty((2, HISTORY, len(logs))), np.zeros((HISTORY, HISTORY))
    for turn in range(MOST_TURNS):
        keep_time()
        (rates, rate), at, count = advance(np.exp(logs)), turn % HISTORY, min(turn + 1, HISTORY)
        image, total = np.log(rates, out=images[at]), rates.sum()
        np.subtract(image, logs, out=gaps[at])
        gaps[at] *= np.sqrt(rates)
        gaps[at] *= total**-0.5
        products[at, :count] = products[:count, at] = gaps[:count] @ gaps[at]
        known = products[:count, :count]
        shares = np.linalg.solve(known + np.diag(1e-10 * np.diag(known) + 1e-200), np.ones(count))
        leap = (shares / shares.sum() - np.eye(count)[at]) @ images[:count]
        leap *= min(1, LONGEST_LEAP / (max(leap.max(), -leap.min()) or 1))
        leap += image
        moved, logs = logs, np.minimum(leap, ceiling, out=leap)
        moved -= logs
        calm = (calm + 1) * (np.abs(moved, out=moved) @ rates <= TOLERANCE * total)
        if calm == 2 or (not point.stimulus and rate < NEGLIGIBLE):
            return rate, rates
    return math.nan, rates
