"""The firing rate of each node of a network."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hpcghca.model.needs import Need
from hpcghca.observables.binned import batch_squares
from hpcghca.observables.declaration import (
    NODE,
    Arrays,
    Estimates,
    Observable,
    Tally,
    Variable,
    nodes,
    not_stored,
)
from hpcghca.observables.firing_rate import pooled
from hpcghca.settings.rates import RateSettings
from hpcghca.statistics import batches
from hpcghca.statistics.rates import Run

MAX_VALUES = 2**25  # in all replicas of all points


def _rate(points: Arrays) -> np.ndarray:
    """NaN beyond the nodes of a cohort's smaller member, and where the whole rate is."""
    rates = pooled(points, COUNT).mean(axis=1) / points["measured_steps"][:, None]
    is_own = np.arange(rates.shape[1]) < points["cells"][:, None]
    return np.where(is_own & np.isfinite(points["firing_rate"])[:, None], rates, np.nan)


_BY_NODE = "replica", NODE
COUNT = Tally("node_count", "spikes", "measured spikes; -1 if unfinished", _BY_NODE)
SQUARES = batch_squares("node_square_sum", "spikes^2", _BY_NODE)
RATE = Variable("node_rate", "spikes / step", "firing rate of each node", (NODE,), _rate)
ERROR = Variable("node_rate_stderr", RATE.units, "standard error of node_rate", (NODE,))


class NodeRate(Observable):
    @staticmethod
    def is_wanted(settings: RateSettings) -> bool:
        return bool(settings.network)

    def __init__(self, settings: RateSettings) -> None:
        (count,) = settings.length
        if settings.task_count * count > MAX_VALUES:
            self.omission = not_stored("node_rate", "nodes", MAX_VALUES)
            return
        self.needs, self.coordinates = [Need("node_count")], [nodes(count)]
        self.variables = [COUNT, SQUARES, RATE, replace(ERROR, unfinished=np.full(count, math.nan))]

    def running_totals(self, observations: Mapping[str, Any]) -> Arrays:
        return {} if self.omission else {SQUARES.name: observations[COUNT.name]}

    def estimate(self, finished: Run) -> Estimates:
        if self.omission or math.isnan(finished.estimate.firing_rate):
            return {}
        counts, squares = (finished.tallies[x.name] for x in (COUNT, SQUARES))
        errors, own = np.full(counts.shape[1], math.nan), slice(finished.point.cells)
        errors[own] = batches.error_of_mean(finished, counts[:, own], squares[:, own])
        return {ERROR.name: errors}
