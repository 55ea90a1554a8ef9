"""The estimates of a point that `--precision` sized (docs/precision.md).

Its sizes were chosen for one estimator, so no test on the counts has to choose.
"""

import math
from typing import NamedTuple

import numpy as np

from hpcghca.model.point import Point
from hpcghca.precision.frozen.relaxation import Relaxation
from hpcghca.statistics import growth_law, scatter
from hpcghca.statistics.cautions import Caution
from hpcghca.statistics.estimates import (
    DRIFT_SIGMAS,
    ENOUGH_REPLICAS,
    Estimate,
    along_chain,
    change_between_halves,
    feels_its_length,
)
from hpcghca.statistics.spectrum import variance_in_time
from hpcghca.statistics.tallies import BINS, BURN_IN_BINS, Summary

ENOUGH_SPACE_MODES = 20
LONG_RUN = 200  # relaxation times, which then leave the time bins independent
NEXT_ORDER = 0.4  # the law's next term over roughness · cycles^(-4/3); 0.3 was measured
CROSSOVER_DOUBT = 0.5  # the share of the law's correction that cut waves may make wrong


class Steady(NamedTuple):
    estimate: Estimate
    noise: float  # the relative error's statistical part
    rest: float


def cut_share(relaxation: Relaxation, total_steps: float) -> float:
    """From 0, where the growth law surely holds throughout a run, to 1."""
    return min(1.0, total_steps / relaxation.earliest_cut)


def unseen_bias(relaxation: Relaxation, total_steps: float, extrapolated: bool) -> float:
    """What the counts cannot show, as a share of the rate."""
    if not extrapolated:
        return relaxation.winding_shift(total_steps)
    return math.hypot(
        NEXT_ORDER * relaxation.roughness * (total_steps / relaxation.period) ** (-4 / 3),
        relaxation.finite_size_shift * 1.4 * (relaxation.leak_time > relaxation.size_time),
        relaxation.lags_shift(total_steps / 2),
    )


def is_long(relaxation: Relaxation, steps: float) -> bool:
    return steps >= LONG_RUN * (relaxation.filling_time + relaxation.memory_time)


def estimate(point: Point, edges: np.ndarray, replicas: Summary, extrapolated: bool) -> Steady:
    burn_in, total = int(edges[BURN_IN_BINS]), int(edges[-1])
    steps, bins, relaxation = total - burn_in, replicas.bin_count.sum(axis=0), Relaxation(point)
    cells = point.length * len(replicas.bin_count)
    rate = int(bins[BURN_IN_BINS:].sum()) / (cells * steps)
    trend = rate * cells * np.diff(edges)
    if extrapolated:
        trend = bins - np.diff(growth_law.residuals(bins, edges))

    def variance(segments: np.ndarray, weights: np.ndarray, correlation: float) -> scatter.Variance:
        """Of the spikes a step of all replicas together."""
        found = along_chain(point, segments, correlation)
        if len(segments) >= ENOUGH_REPLICAS:
            found = scatter.between_replicas(segments.sum(axis=1))
        # Open ends leave a profile along the chain, which a long run would take for noise.
        elif found.degrees_of_freedom < ENOUGH_SPACE_MODES or (
            not point.periodic and is_long(relaxation, steps)
        ):
            left, first_mode = (bins - trend)[BURN_IN_BINS:], 3 if extrapolated else 1
            return variance_in_time(left, first_mode, weights, edges, relaxation.memory_time)
        return found._replace(value=found.value * len(segments)) if found.value else scatter.UNKNOWN

    mean_weights = (np.arange(BINS) >= BURN_IN_BINS) / steps
    correlation = relaxation.correlation_length(steps, burn_in)
    of_mean = variance(replicas.segment_count / steps, mean_weights, correlation)
    noise = error = math.sqrt(of_mean.value) / cells
    cautions = Caution.FINITE_SIZE if feels_its_length(point) else Caution(0)
    if extrapolated:
        stationary = float(replicas.segment_slope.sum()) / cells
        weights, correlation = (
            growth_law.slope_weights(edges),
            relaxation.correlation_length(total, 0),
        )
        noise = math.sqrt(variance(replicas.segment_slope, weights, correlation).value) / cells
        doubt = CROSSOVER_DOUBT * cut_share(relaxation, total) * (stationary - rate)
        seen = math.hypot(growth_law.edge_error(bins, edges) / cells, doubt)
    else:
        stationary, measured = rate, replicas.bin_count[:, BURN_IN_BINS:]
        drift = change_between_halves(measured, edges[BURN_IN_BINS:]) / point.length
        seen = drift if drift > DRIFT_SIGMAS * 2 * error else 0.0
        if of_mean.source == "time":  # its bins miss this where they hold whole cycles
            seen = math.hypot(seen, rate * relaxation.cut_cycle_error(steps))
    rest = math.hypot(seen, stationary * unseen_bias(relaxation, total, extrapolated))
    if math.isnan(noise):
        cautions |= Caution.NO_ERROR
    method = "extrapolated" if extrapolated else "mean"
    found = Estimate(
        *(rate, error, stationary, math.hypot(noise, rest), method),
        *(of_mean.source, of_mean.degrees_of_freedom, int(cautions)),
    )
    return Steady(found, *(x / stationary if stationary > 0 else math.nan for x in (noise, rest)))
