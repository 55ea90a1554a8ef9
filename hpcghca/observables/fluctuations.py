"""The fluctuations of a network's activity (docs/estimators.md).

Each is the mean of a tally to first order, and so gets that mean's error.
"""

import math
from typing import Any

import numpy as np

from hpcghca.model.point import Point
from hpcghca.observables.binned import MEASURED_BIN, bin_sums, need_of
from hpcghca.observables.declaration import RATE, Estimates, Observable, Variable
from hpcghca.settings.rates import RateSettings
from hpcghca.statistics.rates import Run, mean_of
from hpcghca.statistics.tallies import MEASURED

ROUNDING = 1e-12  # of the mean square, below which a variance is 0
SQUARES = bin_sums("bin_square_sum", "spikes^2", "sum of the squares of the steps' spikes")
CHANGES = bin_sums(
    "bin_change_sum", "spikes^2", "sum of the squares of their changes from step to step"
)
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
        run = finished.survivors
        counts, widths = run.replicas.bin_count[:, MEASURED] * 1.0, np.diff(run.edges)[MEASURED]
        squares, changes = run.tallies[SQUARES.name], run.tallies[CHANGES.name]
        mean = counts.sum() / (run.steps * len(counts))
        deviations = squares - mean * (2 * counts - mean * widths)
        deviations *= deviations.sum() > ROUNDING * squares.sum()
        variance, error = mean_of(run, deviations)
        if not variance:
            return {SPREAD: 0.0, f"{SPREAD}_stderr": error}
        spread, nodes = math.sqrt(variance), run.point.cells
        found = {SPREAD: spread / nodes, f"{SPREAD}_stderr": error / (2 * spread * nodes)}
        # The mean squared change from step to step is 2·(1 - ρ) times the variance.
        ratio = changes.sum() / deviations.sum()
        _, error = mean_of(run, ratio * widths + (changes - ratio * deviations) / variance)
        return found | {CORRELATION: max(-1.0, 1 - ratio / 2), f"{CORRELATION}_stderr": error / 2}

    def columns(self, found: Estimates, point: Point) -> dict[str, Any]:
        return {name: found[name] for name in (SPREAD, CORRELATION)}
