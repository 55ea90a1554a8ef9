"""The exponents τ and γ of the sizes. Avalanches of the duration T have A·T^γ·exp(c·T^-ω) spikes.

Of the trials that reach one bin of sizes, a binomial number reaches the next. One that was cut off
counts as far as it got. The share that reaches s is A·s^(1-τ)·exp(c·s^-Ω), with a free c.
"""

import math

import numpy as np
import xarray as xr

from hpcghca.for_analysis.results import GROUPS
from hpcghca_analysis.results.opening import coupling_of, settings_of
from hpcghca_analysis.spreading.critical import CORRECTION, SLOWEST_CORRECTION, Critical
from hpcghca_analysis.spreading.slopes import (
    LEAST_SURVIVORS,
    Slopes,
    by_realisation,
    realisation_groups,
    variance_over_realisations,
)

# The share of those that reach a bin that may have been cut off below it. Such trials are the slow
# ones, and so no fair sample.
MOST_CUT_OFF = 0.01
LEAST_BINS = 8


def reaching(sweep: xr.Dataset) -> np.ndarray:
    """The trials that are known to have reached each bin."""
    counts = (sweep.size_count + sweep.cut_off_size_count).values
    return np.asarray(counts[..., ::-1].cumsum(axis=-1)[..., ::-1])


def _likeliest(
    edges: np.ndarray, passed: np.ndarray, ended: np.ndarray, correction: float
) -> tuple[float, float]:
    """The likeliest τ and its variance, by Fisher's scoring."""
    middles, tried = edges - 0.5, passed + ended
    design = np.column_stack([-np.diff(np.log(middles)), np.diff(middles**-correction)])
    found = np.array([max(ended.sum() / -(tried @ design[:, 0]), 1e-9), 0.0])
    for _ in range(25):
        chances = np.exp(np.minimum(design @ found, -1e-12))
        information = design.T @ (design * (tried * chances / (1 - chances))[:, None])
        covariance = np.linalg.pinv(information)
        found += covariance @ design.T @ ((passed - tried * chances) / (1 - chances))
    return 1 + found[0], covariance[0, 0]


def size_exponent(sweep: xr.Dataset, slopes: Slopes, critical: Critical) -> tuple[float, float]:
    """The exponent τ at the critical point, with its error; NaN if the sizes span too little."""
    stencil, (coupling, decay, growth, _) = critical.stencil, critical.values
    edges, reached = sweep.size_bin.values, reaching(sweep)[stencil.points]
    ended, cut = (sweep[x].values[stencil.points] for x in ("size_count", "cut_off_size_count"))
    ends = [stencil.intervals.start, stencil.intervals.stop]
    least, most = slopes.sizes[stencil.points][:, ends].min(axis=0)
    is_fair = (cut.cumsum(axis=1) <= MOST_CUT_OFF * reached) & (reached >= LEAST_SURVIVORS)
    bins = np.flatnonzero(is_fair.all(axis=0) & (edges >= least) & (edges <= most))
    if len(bins) < LEAST_BINS:
        return math.nan, math.nan
    weights, changes = (stencil.weights(slopes, coupling, order) for order in (0, 1))
    borders, fits = edges[bins[0] : bins[-1] + 2], []
    for correction in (CORRECTION, SLOWEST_CORRECTION):  # in time; sizes grow as t^(1 + θ + δ)
        each = zip(reached[:, bins + 1], ended[:, bins], strict=True)
        fits.append(
            np.array([_likeliest(borders, *x, correction / (1 + growth + decay)) for x in each])
        )
    (values, variances), other = fits[0].T, fits[1][:, 0]
    moved = changes @ values * critical.errors[0], weights @ (other - values)
    variance = float(weights**2 @ variances)
    if len(realisation_groups(sweep)):
        own = (
            by_realisation(sweep, x)[:, stencil.points]
            for x in ("size_count", "cut_off_size_count")
        )
        lost_ended, lost_cut = own
        lost = (lost_ended + lost_cut)[..., ::-1].cumsum(axis=-1)[..., ::-1]
        fading, samples = CORRECTION / (1 + growth + decay), []
        for passed, stopped in zip(
            (reached - lost)[..., bins + 1], (ended - lost_ended)[..., bins], strict=True
        ):
            each = zip(passed, stopped, strict=True)
            samples.append(weights @ [_likeliest(borders, *x, fading)[0] for x in each])
        variance = variance_over_realisations(np.array(samples)).item()
    return float(weights @ values), math.hypot(math.sqrt(variance), *moved)


LEAST_DOUBLINGS = 4  # doublings of the duration
LEAST_GROUPS = 5


def _group_sums(point: xr.Dataset, edges: np.ndarray) -> np.ndarray:
    """The trials, their durations and their sizes, by group and doubling of the duration."""
    durations, each = point.duration.values, getattr(settings_of(point), "network_trials", 0) or 1
    bins, count = np.searchsorted(edges, durations) - 1, len(edges) - 1
    places = np.where(
        (bins >= 0) & (bins < count), point.trial.values // each % GROUPS * count + bins + 1, 0
    )
    sums = [
        np.bincount(places, x, GROUPS * count + 1)[1:]
        for x in (None, durations, point["size"].values)
    ]
    return np.reshape(sums, (3, GROUPS, count))


def _exponents(samples: np.ndarray, correction: float) -> np.ndarray:
    """The γ of each sample, by least squares. A bin weighs as much as its trials."""
    counts, durations, sizes = samples
    means, weights = durations / counts, np.sqrt(counts[0])
    design = np.stack([np.log(means), np.ones_like(means), means**-correction], axis=-1)
    solver = np.linalg.pinv(design * weights[:, None])[:, 0]
    return np.asarray((solver * weights * np.log(sizes / counts)).sum(axis=-1))


def growth_exponent(sweep: xr.Dataset, slopes: Slopes, critical: Critical) -> tuple[float, float]:
    """The exponent γ at the critical point, with its error; NaN if too few trials ended late."""
    if "size" not in sweep or "duration" not in sweep:
        return math.nan, math.nan
    stencil, coupling = critical.stencil, coupling_of(sweep)
    edges = slopes.steps[stencil.intervals.start : stencil.intervals.stop + 1]
    groups = np.array([_group_sums(sweep.isel({coupling: at}), edges) for at in stencil.points])
    groups = groups[:, :, groups[:, 0].any(axis=(0, 2))]
    whole = groups.sum(axis=2, keepdims=True)
    samples = np.concatenate([whole, whole - groups], axis=2)
    is_filled = (samples[:, 0] >= LEAST_SURVIVORS).all(axis=(0, 1))
    if is_filled.sum() < LEAST_DOUBLINGS or groups.shape[2] < LEAST_GROUPS:
        return math.nan, math.nan
    weights, changes = (stencil.weights(slopes, critical.values[0], order) for order in (0, 1))
    fits, other = (
        np.array([_exponents(own[..., is_filled], correction) for own in samples])
        for correction in (CORRECTION, SLOWEST_CORRECTION)
    )
    moved = changes @ fits[:, 0] * critical.errors[0], weights @ (other - fits)[:, 0]
    noise = math.sqrt(variance_over_realisations(weights @ fits[:, 1:]))
    return float(weights @ fits[:, 0]), math.hypot(noise, *moved)
