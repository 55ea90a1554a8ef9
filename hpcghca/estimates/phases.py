"""The rate at each phase of a course, from samples of whole periods (docs/estimators.md)."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from hpcghca.estimates.cautions import Caution
from hpcghca.estimates.means import Measurement, widening_for
from hpcghca.estimates.variances import LEAST_FREEDOM, Variance
from hpcghca.estimates.verdict import FinishedPoint
from hpcghca.model.bins import BURN_IN_BINS, MEASURED_BINS, SAMPLES

COUNT, LATE_COUNT, SIZE = "phase_count", "late_phase_count", "sample_size"  # the tallies
ENOUGH_REPLICAS = 16  # to be the samples themselves, which are independent for sure
FALSE_ALARM = 1e-3  # that the halves of a settled run seem to differ at some phase


class PeriodicState(NamedTuple):
    rates: np.ndarray
    errors: np.ndarray
    shifts: np.ndarray  # as (shift, phase): independent moves of the curve by its errors
    worst: Measurement  # the peak, with the largest error of any phase


def _shifts(residuals: np.ndarray, sizes: np.ndarray, are_networks: bool) -> np.ndarray:
    """A row for each sample. If there are too many, several join."""
    rows = residuals[sizes > 0] / sizes.sum()
    if (count := min(len(rows), SAMPLES)) <= LEAST_FREEDOM["replicas"]:
        return np.full((count, residuals.shape[-1]), math.nan)
    joined = np.array([rows[at::count].sum(axis=0) for at in range(count)])
    return joined * math.sqrt(widening_for(count - 1, are_networks) * count / (count - 1))


def periodic_state(run: FinishedPoint, widths: np.ndarray) -> PeriodicState:
    counts, sizes = run.tallies[COUNT] / widths, run.tallies[SIZE]
    rates, is_redrawn = counts.sum(axis=(0, 1)) / sizes.sum(), run.point.geometry.is_redrawn
    padded = np.zeros((SAMPLES + 1, len(rates)))
    if not (rates.any() or run.point.peak_stimulus):
        return PeriodicState(rates, rates, padded, run.mean)
    residuals = counts - sizes[..., None] * rates
    of_replicas = residuals.sum(axis=1)
    if is_redrawn or len(counts) >= ENOUGH_REPLICAS:
        shifts = _shifts(of_replicas, sizes.sum(axis=1), is_redrawn)
    else:
        shifts = _shifts(residuals, sizes, False)
    # One spike more, so that what was never seen is not known exactly.
    noise = np.hypot(np.linalg.norm(shifts, axis=0), 1 / (sizes.sum() * widths))
    own = noise
    if is_redrawn:  # a longer run lessens only the scatter within each network
        shares = sizes / sizes.sum(axis=1, keepdims=True)
        own = np.linalg.norm(
            _shifts(residuals - shares[..., None] * of_replicas[:, None], sizes, False), axis=0
        )
    drift = _drift(run, rates, widths, noise, len(shifts) - 1)
    # What the mean's error holds beyond these samples, such as slow changes, moves all phases.
    seen, of_mean = np.linalg.norm(shifts @ widths) / widths.sum(), run.mean.noise / run.point.cells
    unseen = math.sqrt(max(0.0, of_mean**2 - float(seen) ** 2)) * rates
    # The waves that the start has left show most where the stimulus starts few.
    bias = math.sqrt(max(0.0, run.estimate.stationary_rate_stderr**2 - of_mean**2))
    common = np.hypot(np.hypot(unseen, bias * np.maximum(rates, run.rate)) / (run.rate or 1), drift)
    padded[: len(shifts)], padded[-1] = shifts, common
    cautions = Caution.DRIFT if drift.any() else Caution(0)
    bias = math.hypot(drift.max(), rates.max() * run.mean.bias / (run.mean.value or 1))
    variance = Variance(noise.max() ** 2, len(shifts) - 1)
    worst = Measurement(rates.max(), noise.max(), own.max(), bias, variance, cautions)
    return PeriodicState(rates, np.hypot(noise, common), padded, worst)


def _drift(
    run: FinishedPoint, rates: np.ndarray, widths: np.ndarray, noise: np.ndarray, freedom: int
) -> np.ndarray:
    """A bound on each phase's bias, if the two halves of the measured periods differ at any.

    The mean does not show cells that keep a rhythm of their own.
    """
    late = (run.edges[-1] - run.edges[BURN_IN_BINS + MEASURED_BINS // 2]) / run.steps
    if late == 1:
        return np.zeros_like(rates)
    late_rates = run.tallies[LATE_COUNT].sum(axis=0) / (late * run.tallies[SIZE].sum() * widths)
    changes = abs(late_rates - rates) / (1 - late)
    sigmas = scipy.special.stdtrit(freedom, 1 - FALSE_ALARM / (2 * len(rates)))
    clear = changes * (changes * math.sqrt(late * (1 - late)) > sigmas * noise)
    return np.asarray(np.maximum(clear, clear.max() * rates / (rates.max() or 1)))
