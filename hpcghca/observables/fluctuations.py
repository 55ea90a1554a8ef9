"""The fluctuations of a network's activity (docs/estimators.md).

Each is the mean of a tally to first order, and so gets that mean's error.
"""

import math
from typing import Any

import numpy as np

from hpcghca.model.point import Point
from hpcghca.observables.binned import MEASURED_BIN, bin_sums, need_of, with_errors
from hpcghca.observables.declaration import RATE, Estimates, Observable, Variable
from hpcghca.settings.rates import RateSettings
from hpcghca.statistics import rates
from hpcghca.statistics.rates import Run, mean_of
from hpcghca.statistics.tallies import MEASURED

SQUARES = bin_sums(rates.SQUARES, "spikes^2", "sum of the squares of the steps' spikes")
CHANGES = bin_sums(
    "bin_change_sum", "spikes^2", "sum of the squares of their changes from step to step"
)
UNLIKE_BURSTS = 0.01  # the few bursts of a run may be alike by chance. Calibrated
SPREAD, CORRELATION = "activity_std", "activity_autocorrelation"


class Fluctuations(Observable):
    needs = (need_of("fluctuations", SQUARES, CHANGES),)
    coordinates = (MEASURED_BIN,)
    variables = (
        *Variable(SPREAD, RATE, "standard deviation of the share of nodes that spike").with_error(),
        *Variable(CORRELATION, "1", "correlation of that share over one step").with_error(),
        *(SQUARES, CHANGES),
    )

    @staticmethod
    def is_wanted(settings: RateSettings) -> bool:
        return bool(settings.network)

    def estimate(self, finished: Run) -> Estimates:
        if math.isnan(finished.estimate.firing_rate):
            return {}
        run = finished.survivors
        deviations, changes = run.deviations, run.tallies[CHANGES.name]
        variance, error, *_ = squares = mean_of(run, deviations, run.probed.square_widening)
        if not variance:
            return squares.estimates(SPREAD)
        spread, nodes = math.sqrt(variance), run.point.cells
        found = squares._replace(value=spread / nodes, error=error / (2 * spread * nodes))
        # The mean squared change from step to step is 2·(1 - ρ) times the variance.
        ratio = changes.sum() / deviations.sum()
        linear = ratio * np.diff(run.edges)[MEASURED] + (changes - ratio * deviations) / variance
        # A burst that the run did not meet would add far more to the variance than to the changes.
        unmet_share = 1 - run.probed.square_widening**-2 + UNLIKE_BURSTS
        unmet = ratio * error / variance * math.sqrt(unmet_share)
        _, error, *_ = changing = mean_of(run, linear, widening=1)
        # The first order fails where one bin holds most of the variance.
        busiest = np.unravel_index(deviations.argmax(), deviations.shape)
        others = deviations.sum() - deviations[busiest]
        without = (changes.sum() - changes[busiest]) / others if others > 0 else 2.0
        error = max(math.hypot(error, unmet), abs(without - ratio)) if error > 0 else error
        correlation = changing._replace(value=max(-1.0, 1 - ratio / 2), error=error / 2)
        return found.estimates(SPREAD) | correlation.estimates(CORRELATION)

    def columns(self, found: Estimates, point: Point) -> dict[str, Any]:
        return with_errors(found, {SPREAD: "std", CORRELATION: "correlation"})
