"""The errors by which a finished run is accepted, or the next one is sized."""

import math

import numpy as np

from hpcghca.model.point import Point
from hpcghca.precision.frozen import noise
from hpcghca.precision.frozen.relaxation import Relaxation
from hpcghca.precision.frozen.sizes import Errors, Sizes
from hpcghca.statistics.growth_law import growth_law
from hpcghca.statistics.tallies import BINS, BURN_IN_BINS, Summary, bin_edges, segment_edges

ENOUGH_REPLICAS = 30
ENOUGH_SPACE_MODES = 20
DRIFT_SIGMAS = 10  # between the halves, whose difference has twice the error of their mean


def errors(point: Point, sizes: Sizes, replicas: Summary) -> Errors:
    _, burn_in, steps, extrapolated = sizes
    edges, relaxation, total = bin_edges(burn_in, steps), Relaxation(point), burn_in + steps
    bins, count = replicas.bin_count.sum(axis=0), len(replicas.bin_count)
    mean = rate = int(bins[BURN_IN_BINS:].sum()) / steps  # spikes a step of all replicas
    segments, left = replicas.segment_count / steps, bins - mean * np.diff(edges)
    weights = (np.arange(BINS) >= BURN_IN_BINS) / steps
    correlation = relaxation.correlation_length(steps, burn_in)
    if extrapolated:
        law = growth_law(tuple(edges.tolist()), far_windows=True)
        segments, left = replicas.segment_slope, np.diff(law.residuals(bins))
        rate, weights = float(segments.sum()), law.slope_weights
        correlation = relaxation.correlation_length(total, 0)

    modes = noise.along_chain(segments, segment_edges(point), correlation, point.periodic)
    has_profile = not point.periodic and relaxation.is_long(steps)
    by_time = count < ENOUGH_REPLICAS and (modes.size < ENOUGH_SPACE_MODES or has_profile)
    if by_time:
        first_mode, memory = 3 if extrapolated else 1, relaxation.memory_time
        variance = noise.in_time(left[BURN_IN_BINS:], first_mode, weights, edges, memory)
    else:
        totals = segments.sum(axis=1)
        each = modes.mean() if count < ENOUGH_REPLICAS else np.var(totals - totals[0], ddof=1)
        variance = float(count * each) or math.nan

    if extrapolated:
        seen = math.hypot(law.misfit(bins), relaxation.uncertain_share(total) * (rate - mean))
    else:
        early, late = (half.sum() / (steps / 2) for half in np.split(bins[BURN_IN_BINS:], 2))
        seen = abs(late - early) * (abs(late - early) > DRIFT_SIGMAS * math.sqrt(variance))
        if by_time and not math.isnan(variance):
            seen = math.hypot(seen, mean * relaxation.cut_cycle_error(steps))
    bias = math.hypot(seen, rate * relaxation.unseen_bias(total, extrapolated))
    return Errors(*(x / rate if rate > 0 else math.nan for x in (math.sqrt(variance), bias)))
