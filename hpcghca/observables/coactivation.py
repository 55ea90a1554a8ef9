"""How often each two nodes spike at the same step. Its kernel is network/coactivation.py."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hpcghca.errors import InputError
from hpcghca.model.needs import Need
from hpcghca.observables.declaration import (
    NODE,
    OTHER_NODE,
    Arrays,
    Coordinate,
    Estimates,
    Observable,
    Tally,
    Variable,
    nodes,
)
from hpcghca.observables.firing_rate import pooled
from hpcghca.settings.rates import RateSettings
from hpcghca.statistics import batches, pairs
from hpcghca.statistics.rates import UNSEEN_SPIKES, Run
from hpcghca.statistics.tallies import BATCHES

MAX_NODES = 2000
_PAIRS, _MATRIX = ("replica", "pair"), (NODE, OTHER_NODE)
_PAIR = "number i(i + 1)/2 + j of the places i >= j along the dimension node"
COUNT = Tally("pair_count", "steps", "measured steps at which both spike", _PAIRS)
_SQUARES = "pair_square_sum", "steps^2", "sum of the squares of that in each batch of steps", _PAIRS
SQUARES = Tally(*_SQUARES, unfinished=math.nan, dtype=float, power=2)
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
        arrays = (COUNT.name, whole), (SQUARES.name, real), ("recent_pairs", whole), backlog
        self.needs = [Need("coactivation", arrays)]
        both = nodes(self._nodes), nodes(self._nodes)._replace(name=OTHER_NODE)
        self.coordinates = [*both, Coordinate("pair", range(count), "1", _PAIR)]
        share = "share of the measured steps at which both nodes spike"
        error = "standard error of coactivation"
        self.variables = [
            Variable("coactivation", "1", share, _MATRIX, self._mean),
            Variable("coactivation_stderr", "1", error, _MATRIX, self._error),
            *(WIDENING, COUNT, SQUARES),
        ]

    def tally(self, observations: Mapping[str, Any]) -> Arrays:
        last = observations["recent_pairs"] + pairs.in_backlog(observations["backlog"])
        squares = observations[SQUARES.name] + np.square(last, dtype=float)
        return {COUNT.name: observations[COUNT.name] + last, SQUARES.name: squares}

    def estimate(self, finished: Run) -> Estimates:
        return {WIDENING.name: batches.widening(finished)}

    def _mean(self, points: Arrays) -> np.ndarray:
        return self._shares(pooled(points, COUNT).sum(axis=1), points)

    def _error(self, points: Arrays) -> np.ndarray:
        counts = pooled(points, COUNT)
        squares = np.square(counts, dtype=float) if self._is_redrawn else pooled(points, SQUARES)
        samples = counts.shape[1] * (1 if self._is_redrawn else BATCHES)
        variance = batches.variance_of_sum(counts.sum(axis=1), squares.sum(axis=1), samples)
        error = np.sqrt(variance + UNSEEN_SPIKES**2) * points[WIDENING.name][:, None]
        return self._shares(error, points)

    def _shares(self, sums: np.ndarray, points: Arrays) -> np.ndarray:
        """They are NaN beyond the nodes of a cohort's smaller member, and where the rate is."""
        steps = points["measured_steps"][:, None] * float(points[COUNT.name].shape[1])
        is_own = np.arange(sums.shape[1]) < pairs.pair_count(points["cells"][:, None])
        is_own &= np.isfinite(points["firing_rate"])[:, None]
        return pairs.as_matrices(np.where(is_own, sums / steps, np.nan), self._nodes)

    def as_held(self, settings: RateSettings, variables: Collection[str]) -> RateSettings:
        return replace(settings, coactivation=COUNT.name in variables and SQUARES.name in variables)
