"""From a point's counts to its rates, their errors and its warnings (docs/estimators.md)."""

import math
from typing import NamedTuple

import numpy as np

from hpcghca.model.point import Point
from hpcghca.precision.frozen.scales import Scales
from hpcghca.statistics import extrapolation, scatter
from hpcghca.statistics.cautions import Caution
from hpcghca.statistics.tallies import BURN_IN_BINS, Summary, segment_edges

MIN_STIMULI = 50
MIN_DEGREES_OF_FREEDOM = 4
ENOUGH_REPLICAS = 30  # their plain scatter is then precise enough, and it assumes nothing
LENGTHS_PER_MODE = 3
RELAXATIONS_PER_MODE = 8
MIN_FITTED_CYCLES = 2
NEXT_ORDER = 0.5  # bound on the law's next term, as a share of lag · cycles^(-2/3)
NEGLIGIBLE_BIAS = 0.5  # in standard errors
DRIFT_SIGMAS = 5


class Estimate(NamedTuple):
    firing_rate: float = math.nan
    firing_rate_stderr: float = math.nan
    stationary_rate: float = math.nan
    stationary_rate_stderr: float = math.nan
    stationary_method: str = "unfinished"
    error_method: str = "none"
    error_degrees_of_freedom: int = 0
    cautions: int = Caution.UNFINISHED


def estimate(point: Point, edges: np.ndarray, replicas: Summary) -> Estimate:
    burn_in, steps = int(edges[BURN_IN_BINS]), int(edges[-1] - edges[BURN_IN_BINS])
    measured = replicas.bin_count[:, BURN_IN_BINS:]
    updates = point.cells * steps * len(measured)
    rate = int(measured.sum()) / updates
    if point.is_deterministic:
        # No cell ever spikes, or all do each n steps. A window may cut that cycle.
        cut = Caution.CUT_CYCLE if point.stimulus and steps % point.states else 0
        return Estimate(rate, 0.0, point.stimulus / point.states, 0.0, "exact", "exact", 0, cut)

    scales, cautions = Scales.of(point), Caution(0)
    shortest = RELAXATIONS_PER_MODE * scales.relaxation_time
    variance = best_variance(
        measured.sum(axis=1),
        along_chain(point, replicas.segment_count, scales.correlation_length(steps, burn_in)),
        scatter.from_slow_modes(measured, edges[BURN_IN_BINS:], shortest, "time"),
    )
    if point.stimulus * scales.rarest_share * updates < MIN_STIMULI:
        cautions, variance = Caution.FEW_STIMULI, scatter.UNKNOWN
    elif variance is scatter.UNKNOWN:
        cautions = Caution.NO_ERROR
    if feels_its_length(point):
        cautions |= Caution.FINITE_SIZE
    error = math.sqrt(variance.value * len(measured)) / updates

    stationary = rate, error, "mean"
    bias = scales.transient_bias(steps, burn_in)
    seen = change_between_halves(measured, edges[BURN_IN_BINS:]) / point.length
    # The difference of two halves has twice the error of their mean.
    if seen > DRIFT_SIGMAS * 2 * error:
        bias = max(bias, seen)
    if bias > NEGLIGIBLE_BIAS * (0.01 * rate if math.isnan(error) else error) and rate:
        fitted = (
            _extrapolate(scales, edges, replicas) if _power_law_applies(scales, edges) else None
        )
        if fitted and not math.isnan(fitted[1]):
            stationary = *fitted, "extrapolated"
            cautions |= Caution.POWER_LAW_DRIFT
        else:
            stationary = rate, math.hypot(error, bias), "unsettled"
            cautions |= Caution.DRIFT
    return Estimate(
        rate, error, *stationary, variance.source, variance.degrees_of_freedom, int(cautions)
    )


def feels_its_length(point: Point) -> bool:
    return point.stimulus < 2 / (point.length * point.cells) and (1 - point.p) * point.length < 1


def best_variance(totals: np.ndarray, *within: scatter.Variance) -> scatter.Variance:
    candidates = [scatter.between_replicas(totals)]
    if len(totals) < ENOUGH_REPLICAS:
        candidates += within
    best = max(candidates, key=lambda variance: variance.degrees_of_freedom)
    # No scatter at all means that the events that cause it were too rare to be seen.
    supported = best.degrees_of_freedom >= MIN_DEGREES_OF_FREEDOM and best.value > 0
    return best if supported else scatter.UNKNOWN


def along_chain(point: Point, counts: np.ndarray, correlation: float) -> scatter.Variance:
    # Cells near an open end fire less, and that is no noise.
    trim = 0 if point.periodic else LENGTHS_PER_MODE * correlation
    edges = segment_edges(point)
    return scatter.from_slow_modes(counts, edges, LENGTHS_PER_MODE * correlation, "space", trim)


def change_between_halves(measured: np.ndarray, edges: np.ndarray) -> float:
    half = measured.shape[1] // 2
    if edges[half] == edges[0]:
        return 0.0
    early = measured[:, :half].sum() / (edges[half] - edges[0])
    late = measured[:, half:].sum() / (edges[-1] - edges[half])
    return float(abs(late - early)) / len(measured)


def _power_law_applies(scales: Scales, edges: np.ndarray) -> bool:
    """It needs sure transmission, cells that have cycled, and a chain that still looks endless."""
    point, total = scales.point, int(edges[-1])
    return (
        point.p == point.q == 1
        and extrapolation.has_enough_samples(edges)
        and extrapolation.SKIPPED_SHARE * total >= MIN_FITTED_CYCLES * scales.period
        and extrapolation.SKIPPED_SHARE * total >= scales.dephasing_time
        and LENGTHS_PER_MODE * _slope_correlation(scales, total) <= point.length
    )


def _slope_correlation(scales: Scales, total: int) -> float:
    """The fit compares parts of the run, so its slope is correlated like a third of it."""
    return scales.correlation_length(total // 3, total - total // 3)


def _extrapolate(scales: Scales, edges: np.ndarray, replicas: Summary) -> tuple[float, float]:
    point, total, slopes = scales.point, int(edges[-1]), replicas.segment_slope
    variance = best_variance(
        slopes.sum(axis=1), along_chain(point, slopes, _slope_correlation(scales, total))
    )
    misfit, lag = extrapolation.misfit_and_lag(replicas.bin_count.sum(axis=0), edges)
    next_order = NEXT_ORDER * lag * (total / scales.period) ** (-2 / 3)
    error = math.hypot(math.sqrt(variance.value * len(slopes)), misfit, next_order)
    cells = point.length * len(slopes)
    return float(slopes.sum()) / cells, error / cells
