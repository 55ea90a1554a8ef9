"""The firing rate of each node of a network, and how often each two spike at the same step."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hpcghca.errors import InputError
from hpcghca.estimates import batches, pairs
from hpcghca.estimates.verdict import UNSEEN_SPIKES, FinishedPoint
from hpcghca.experiments import observable
from hpcghca.experiments.observable import Arrays, Estimates, Observable, Tally, Variable
from hpcghca.experiments.rates.activity import batch_squares
from hpcghca.experiments.rates.firing_rate import pooled
from hpcghca.experiments.rates.settings import RateSettings
from hpcghca.model.bins import BATCHES
from hpcghca.model.point import Need

MAX_VALUES = 2**25  # in all replicas of all points


def _rate(points: Arrays) -> np.ndarray:
    """NaN beyond the nodes of a cohort's smaller member, and where the whole rate is."""
    rates = pooled(points, NODE_COUNT).mean(axis=1) / points["measured_steps"][:, None]
    is_own = np.arange(rates.shape[1]) < points["cells"][:, None]
    return np.where(is_own & np.isfinite(points["firing_rate"])[:, None], rates, np.nan)


_BY_NODE = "replica", observable.NODE
NODE_COUNT = Tally("node_count", "spikes", "measured spikes; -1 if unfinished", _BY_NODE)
NODE_SQUARES = batch_squares("node_square_sum", "spikes^2", _BY_NODE)
NODE_RATE = Variable(
    "node_rate", "spikes / step", "firing rate of each node", (observable.NODE,), _rate
)
NODE_ERROR = Variable(
    "node_rate_stderr", NODE_RATE.units, "standard error of node_rate", (observable.NODE,)
)


class NodeRate(Observable):
    @staticmethod
    def is_wanted(settings: RateSettings) -> bool:
        return bool(settings.network)

    def __init__(self, settings: RateSettings) -> None:
        (count,) = settings.length
        if settings.task_count * count > MAX_VALUES:
            self.omission = observable.not_stored("node_rate", "nodes", MAX_VALUES)
            return
        self.needs, self.coordinates = [Need("node_count")], [observable.nodes(count)]
        self.variables = [
            NODE_COUNT,
            NODE_SQUARES,
            NODE_RATE,
            replace(NODE_ERROR, unfinished=np.full(count, math.nan)),
        ]

    def running_totals(self, observations: Mapping[str, Any]) -> Arrays:
        return {} if self.omission else {NODE_SQUARES.name: observations[NODE_COUNT.name]}

    def estimate(self, finished: FinishedPoint) -> Estimates:
        if self.omission or math.isnan(finished.estimate.firing_rate):
            return {}
        counts, squares = (finished.tallies[x.name] for x in (NODE_COUNT, NODE_SQUARES))
        errors, own = np.full(counts.shape[1], math.nan), slice(finished.point.cells)
        errors[own] = batches.error_of_mean(finished, counts[:, own], squares[:, own])
        return {NODE_ERROR.name: errors}


MAX_NODES = 2000
_PAIRS, _MATRIX = ("replica", "pair"), (observable.NODE, observable.OTHER_NODE)
_PAIR = "number i(i + 1)/2 + j of the places i >= j along the dimension node"
PAIR_COUNT = Tally("pair_count", "steps", "measured steps at which both spike", _PAIRS)
_SQUARES = "pair_square_sum", "steps^2", "sum of the squares of that in each batch of steps", _PAIRS
PAIR_SQUARES = Tally(*_SQUARES, unfinished=math.nan, dtype=float, power=2)
_WIDENING = "factor on the errors of coactivation, by which the rate's exceeds that of its samples"
WIDENING = Variable("coactivation_widening", "1", _WIDENING)


class Coactivation(Observable):
    @staticmethod
    def is_wanted(settings: RateSettings) -> bool:
        return settings.coactivation

    def __init__(self, settings: RateSettings) -> None:
        (self._nodes,), self._is_redrawn = settings.length, settings.is_redrawn
        if self._nodes > MAX_NODES:
            raise InputError(
                f"--coactivation: the network has {self._nodes:,} nodes, and the limit is "
                f"{MAX_NODES:,}; a raster, from --raster-cells and --raster-steps, may be larger"
            )
        count = pairs.pair_count(self._nodes)
        whole, real = (np.dtype((kind, (count,))) for kind in (np.int64, float))
        backlog = "backlog", np.dtype((np.int64, (pairs.WORDS + self._nodes,)))
        arrays = (
            (PAIR_COUNT.name, whole),
            (PAIR_SQUARES.name, real),
            ("recent_pairs", whole),
            backlog,
        )
        self.needs = [Need("coactivation", arrays)]
        both = (
            observable.nodes(self._nodes),
            observable.nodes(self._nodes)._replace(name=observable.OTHER_NODE),
        )
        self.coordinates = [*both, observable.Coordinate("pair", range(count), "1", _PAIR)]
        share = "share of the measured steps at which both nodes spike"
        error = "standard error of coactivation"
        self.variables = [
            Variable("coactivation", "1", share, _MATRIX, self._mean),
            Variable("coactivation_stderr", "1", error, _MATRIX, self._error),
            *(WIDENING, PAIR_COUNT, PAIR_SQUARES),
        ]

    def tally(self, observations: Mapping[str, Any]) -> Arrays:
        last = observations["recent_pairs"] + pairs.in_backlog(observations["backlog"])
        squares = observations[PAIR_SQUARES.name] + np.square(last, dtype=float)
        return {PAIR_COUNT.name: observations[PAIR_COUNT.name] + last, PAIR_SQUARES.name: squares}

    def estimate(self, finished: FinishedPoint) -> Estimates:
        return {WIDENING.name: batches.widening(finished)}

    def _mean(self, points: Arrays) -> np.ndarray:
        return self._shares(pooled(points, PAIR_COUNT).sum(axis=1), points)

    def _error(self, points: Arrays) -> np.ndarray:
        counts = pooled(points, PAIR_COUNT)
        squares = (
            np.square(counts, dtype=float) if self._is_redrawn else pooled(points, PAIR_SQUARES)
        )
        samples = counts.shape[1] * (1 if self._is_redrawn else BATCHES)
        variance = batches.variance_of_sum(counts.sum(axis=1), squares.sum(axis=1), samples)
        error = np.sqrt(variance + UNSEEN_SPIKES**2) * points[WIDENING.name][:, None]
        return self._shares(error, points)

    def _shares(self, sums: np.ndarray, points: Arrays) -> np.ndarray:
        """The sums per step; NaN beyond the nodes of a smaller member, and where the rate is."""
        steps = points["measured_steps"][:, None] * float(points[PAIR_COUNT.name].shape[1])
        is_own = np.arange(sums.shape[1]) < pairs.pair_count(points["cells"][:, None])
        is_own &= np.isfinite(points["firing_rate"])[:, None]
        return pairs.as_matrices(np.where(is_own, sums / steps, np.nan), self._nodes)

    def as_held(self, settings: RateSettings, variables: Collection[str]) -> RateSettings:
        return replace(
            settings, coactivation=PAIR_COUNT.name in variables and PAIR_SQUARES.name in variables
        )
