"""The estimates of a point that has no known scales, judged from its counts (docs/lattices.md)."""

import math

import numpy as np

from hpcghca.model.point import Point
from hpcghca.statistics import drift, scatter
from hpcghca.statistics.cautions import Caution
from hpcghca.statistics.estimates import (
    MIN_STIMULI,
    NEGLIGIBLE_BIAS,
    Estimate,
    best_variance,
    feels_its_length,
)
from hpcghca.statistics.plateau import from_plateau, pooled
from hpcghca.statistics.steady import Steady
from hpcghca.statistics.tallies import BURN_IN_BINS, Summary, segment_edges

OPEN_TRIM = 1 / 8  # of the cells at each open edge, where they fire less
SURE_TRANSMISSION = 0.99  # from here on, the rate creeps up until the lattice has felt its size
SIZE_EXPONENT = 1.7  # which takes this power of the side in waves, in cycles
SURELY_SUSTAINED = {2: 0.6, 3: 0.32}  # from these p on, spirals last, but may be slow to arise
SPIRAL_ROOM = 16  # cells, over the states


def estimate(point: Point, edges: np.ndarray, replicas: Summary) -> Steady:
    bins, widths = replicas.bin_count.sum(axis=0), np.diff(edges)
    steps, cells = int(widths[BURN_IN_BINS:].sum()), point.cells * len(replicas.bin_count)
    rate = int(bins[BURN_IN_BINS:].sum()) / (cells * steps)
    if point.stimulus == 0 and bins[-1] == 0:  # all activity has died, for good
        error, method = (math.nan, "none") if rate else (0.0, "exact")
        return Steady(Estimate(rate, error, 0.0, 0.0, "exact", method, 0, 0), 0.0, 0.0)

    wait = 1 / max(rate, 1e-100) - (point.states - 1)
    creeps = _still_creeps(point, max(wait, 1), int(edges[BURN_IN_BINS]))
    jitter = float(np.var((bins - rate * cells * widths)[BURN_IN_BINS:]))
    variance, cautions = _variance(point, edges, replicas, creeps), Caution(0)
    is_ever_silent = bool(((bins == 0) & (widths > 0))[BURN_IN_BINS:].any())
    if is_ever_silent and point.stimulus * cells * steps < MIN_STIMULI:
        cautions, variance = Caution.FEW_STIMULI, scatter.UNKNOWN
    elif variance is scatter.UNKNOWN:
        cautions = Caution.NO_ERROR
    total_variance = variance.value * len(replicas.bin_count) + jitter * (variance.source == "time")
    error = math.sqrt(total_variance) / (cells * steps)

    bias = drift.bias(bins, edges, total_variance, jitter, variance.degrees_of_freedom) / cells
    if jitter > 2 * total_variance:  # the cells still fire in step, and the window cuts their cycle
        bias = max(bias, math.sqrt(jitter) / (cells * steps))
    if creeps:
        bias = max(bias, abs(float(replicas.segment_slope.sum()) / cells - rate))
    if bias > NEGLIGIBLE_BIAS * error:
        cautions |= Caution.DRIFT
    else:
        bias = 0.0
    if unseen := _missing_spirals(point, wait) if rate else 0.0:
        cautions |= Caution.SPIRALS
    method = "unsettled" if cautions else "mean"
    if point.stimulus and feels_its_length(point):
        cautions |= Caution.FINITE_SIZE
    found = Estimate(
        *(rate, error, rate, math.hypot(error, bias, unseen), method),
        *(variance.source, variance.degrees_of_freedom, int(cautions)),
    )
    return Steady(found, *(x / rate if rate else math.nan for x in (error, bias)))


def _variance(point: Point, edges: np.ndarray, replicas: Summary, creeps: bool) -> scatter.Variance:
    measured, segments = replicas.bin_count[:, BURN_IN_BINS:], segment_edges(point)
    in_space = in_time = scatter.UNKNOWN
    # A small lattice can fall silent as a whole, which no difference between its parts shows.
    if np.diff(segments).all():
        trim = 0 if point.periodic else OPEN_TRIM * point.cells
        in_space = from_plateau(replicas.segment_count, segments, "space", trim)
    if not creeps:
        in_time = from_plateau(measured, edges[BURN_IN_BINS:], "time")
    return best_variance(measured.sum(axis=1), pooled(in_space, in_time))


def _still_creeps(point: Point, wait: float, burn_in: int) -> bool:
    size_time = (point.states - 1 + wait) * (point.length / wait) ** SIZE_EXPONENT
    return point.p >= SURE_TRANSMISSION and point.length > wait and burn_in < size_time


def _missing_spirals(point: Point, wait: float) -> float:
    """The rate that they would add. They leave cells little rest, so a long wait shows none."""
    is_sustained = SURELY_SUSTAINED.get(point.geometry.dimensions, 1) <= point.p < 1
    if not is_sustained or point.cells < SPIRAL_ROOM * point.states:
        return 0.0
    their_wait = 1 + min(point.states, 10) * (1 - point.p) / point.p  # roughly, as measured
    busy = point.states - 1
    return 1 / (busy + their_wait) - 1 / (busy + wait) if wait > 2 * their_wait else 0.0
