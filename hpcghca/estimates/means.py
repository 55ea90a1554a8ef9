"""The stationary value of any observable for a step, with an error, from the samples it has."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from hpcghca.estimates import trends, variances
from hpcghca.estimates.cautions import Caution
from hpcghca.estimates.trends import growth_law
from hpcghca.estimates.variances import Variance
from hpcghca.model.bins import MEASURED, MEASURED_BINS
from hpcghca.model.point import Foresight

WIDENING = 2.5  # exp(2.5/ν) stands in for ν/(ν - 2), the variance of Student's t
NETWORK_SIGMAS = 2.5  # at which an error over networks covers as a Gaussian one would
LARGEST_ERROR = 0.25  # of the value; the scatter of a count is then far from normal. Calibrated


class Samples(NamedTuple):
    """An observable's sums in each replica. Without segments or a burn-in, it has fewer tests."""

    bins: np.ndarray  # as (replica, time bin); the last bins are the measured ones
    bin_edges: np.ndarray  # of the whole run
    segments: np.ndarray | None = None  # as (replica, segment), over the measured steps
    segment_edges: np.ndarray | None = None

    def in_space(self, known: Foresight, steps: int = 1) -> Variance:
        if self.segments is None or self.segment_edges is None:
            return Variance()
        return variances.in_space(self.segments / steps, self.segment_edges, known)


class Measurement(NamedTuple):
    value: float
    noise: float  # NaN if the counts cannot tell it
    own_noise: float  # the part that a longer run would lessen, which is less over networks
    bias: float
    variance: Variance
    cautions: Caution
    replicas_disagree: bool = False  # by more than each one's noise, so they remember something


def mean(samples: Samples, known: Foresight, has_enough_samples: bool = False) -> Measurement:
    """The mean over the measured steps and the replicas.

    A run whose rate has an error is known to have enough samples for its other means.
    """
    bins, edges = samples.bins, samples.bin_edges[-samples.bins.shape[1] - 1 :]
    widths, sums = np.diff(edges)[MEASURED], bins[:, MEASURED].sum(axis=1)
    steps, each_bin, weights = int(widths.sum()), bins.mean(axis=0), np.zeros(bins.shape[1])
    value, weights[MEASURED] = sums.sum().item() / (steps * len(bins)), 1
    sources = (
        variances.between_replicas(sums / steps),
        samples.in_space(known, steps),
        variances.in_time(bins / steps, edges, known, weights),
    )
    # A window that cuts the cycle of cells that fire together errs as much as one bin does.
    cut = float(np.std((each_bin[MEASURED] - value * widths)[widths > 0])) / steps
    most = math.inf if has_enough_samples else LARGEST_ERROR * value
    found = _with_noise(value, most, sources, cut, len(bins), known)
    seen = trends.drift_bias(each_bin, edges, found.own_noise)
    cautions = found.cautions | (Caution.DRIFT if seen else 0)
    return found._replace(bias=max(seen, abs(value) * known.transient), cautions=cautions)


def extrapolated(samples: Samples, known: Foresight) -> Measurement:
    """The limiting rate F of the growth law, with its error. The segments hold their slopes."""
    assert known.law and samples.segments is not None
    bins, edges = samples.bins, samples.bin_edges
    law, value = growth_law(tuple(edges.tolist())), samples.segments.sum().item() / len(bins)
    of_slopes = known._replace(correlation_length=known.law.correlation_length)
    sources = [
        variances.between_replicas(samples.segments.sum(axis=1)),
        samples.in_space(of_slopes),
    ]
    # The residuals also hold whatever the law leaves out, so they are the last resort.
    if not any(map(variances.is_enough, sources)):
        left = np.diff([law.residuals(each) for each in bins])
        sources.append(variances.in_time(left, edges, known, law.slope_weights, fitted=2))
    misfit = law.misfit(bins.mean(axis=0))
    found = _with_noise(value, LARGEST_ERROR * value, sources, misfit, len(bins), known)
    return found._replace(bias=known.law.bias * value)


def error_over_groups(sums: np.ndarray, counts: np.ndarray, of_members: float) -> float:
    """The error of the members' mean from their groups' scatter, or their own if clearly larger."""
    freedom, total = int((counts > 0).sum()) - 1, float(counts.sum())
    if freedom < variances.LEAST_FREEDOM["replicas"]:
        return math.nan
    variance = np.square(sums - counts * (sums.sum() / total)).sum() * (1 + 1 / freedom) / total**2
    found, own = Variance(variance, freedom), Variance(of_members**2, total - 1)
    found = variances.unless_exceeded(found, [own], variances.CHANCE) if variance else own
    return math.sqrt(widening_for(found.freedom, over_networks=True) * found.value)


def widening_for(freedom: float, over_networks: bool = False) -> float:
    """The factor on a variance that makes up for so few degrees of freedom.

    No longer run adds networks, so their error allows for the tails of Student's t.
    """
    if over_networks:
        tail = scipy.special.ndtr(NETWORK_SIGMAS)
        return float(scipy.special.stdtrit(max(freedom, 1), tail) / NETWORK_SIGMAS) ** 2
    return math.exp(WIDENING * max(0, 1 / max(freedom, 1) - 1 / variances.ENOUGH["time"]))


def _with_noise(
    value: float,
    most: float,
    sources: Sequence[Variance],
    least: float,
    replicas: int,
    known: Foresight,
) -> Measurement:
    """The noise √(V/R), widened for few degrees of freedom. No source may give under `least`."""

    def noise_of(found: Variance, least_freedom: float, widening: float) -> float:
        noise = math.sqrt(widening * found.value / replicas)
        return noise if found.freedom >= least_freedom and noise <= most else math.nan

    between, *within = (_at_least(x, replicas * least**2) if x.freedom else x for x in sources)
    within = [x for x in within if x.freedom]
    own = [between, *within] if between.freedom and not known.replicas_differ else within
    found = variances.agreed(own, has_scales := known.memory_time is not None)
    # With known scales, few degrees of freedom in time mean a cut cycle, whose error is bounded.
    widening = 1 if has_scales and found.source == "time" else widening_for(found.freedom)
    least_freedom = 1 if math.isinf(most) else variances.LEAST_FREEDOM[found.source]
    noise = own_noise = noise_of(found, least_freedom, widening)
    if known.replicas_differ:
        noise = math.nan
        if sources[0].freedom >= variances.LEAST_FREEDOM["replicas"]:
            found = variances.unless_exceeded(between, within, variances.CHANCE)
            noise = noise_of(found, 1, widening_for(found.freedom, over_networks=True))
    if math.isnan(noise):
        return Measurement(value, noise, own_noise, 0.0, Variance(), Caution.NO_ERROR)
    disagree = between in own and within and all(variances.exceeds(between, x) for x in within)
    return Measurement(value, noise, own_noise, 0.0, found, Caution(0), bool(disagree))


def _at_least(variance: Variance, least: float) -> Variance:
    """Raise the variance. Its uncertainty stays what it was, and so becomes a smaller share."""
    if variance.value >= least:
        return variance
    freedom = min(MEASURED_BINS - 1, variance.freedom * (least / variance.value) ** 2)
    return Variance(least, freedom, variance.source)
