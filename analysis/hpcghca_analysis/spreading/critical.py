"""The coupling at which the local slopes level off, and their limits there.

The slopes are interpolated between the simulated couplings. At the critical one, both curves
follow A·t^x·exp(c·t^-ω) with a free c, so that the errors allow for this correction to scaling.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
import scipy

from hpcghca.for_analysis.results import GROUPS
from hpcghca_analysis.spreading.slopes import SPIKES, SURVIVAL, Slopes, jackknife_variance

FIRST_STEP, LEAST_INTERVALS = 4, 4
# ω, and others to see what it matters. A branching process has ln(t)/t, which is like the second.
CORRECTION, SLOWER_CORRECTION, SLOWEST_CORRECTION = 1.0, 0.75, 0.5
# For polynomials of each degree, how far the last slopes of their points may lie apart. On a
# square lattice, interpolation then errs by less than 0.005.
SPREADS = {1: 0.2, 2: 1.2, 3: 3.0}
CLEAR_SPREAD = 6  # errors of those slopes; points that are closer do not show which way they turn
OVERSHOOT = 0.25  # of the gap between two points, by which a fit between them may lie outside
LEAST_FIT_CHANCE = 1e-3
RIVAL_ODDS = 20  # against a fit, from which it no longer counts as an alternative
NOISE = np.array([4, 1, 1, 1])  # variances that chance explains; the coupling is the better known
CLEAR_CHANGE = 3  # errors, from which a message says that a slope rises or falls
DIE, SPREAD = "die out", "spread ever more surely"
LEAST_DECAY = 0.03  # with a smaller δ, trials simply survive. Percolation in a plane has 0.09
FILL = "fill the system"
WIDE_GAP = 1.05  # between two couplings; so far above p_c, avalanches fill a system of any size


class Refusal(Exception):
    """No exponent can be given, for the reason in the message."""


class Stencil(NamedTuple):
    """The points and the intervals that a fit uses."""

    points: np.ndarray
    degree: int
    intervals: range

    def weights(self, slopes: Slopes, coupling: np.ndarray | float, order: int = 0) -> np.ndarray:
        """The points' weights in the polynomial's value there, or in its derivative."""
        own = slopes.couplings[self.points]
        middle, scale = own.mean(), np.ptp(own)
        inverse = np.linalg.pinv(
            np.vander((own - middle) / scale, self.degree + 1, increasing=True)
        )
        terms = np.polynomial.polynomial.polyder(inverse, order) / scale**order
        return np.asarray(np.polynomial.polynomial.polyval((coupling - middle) / scale, terms).T)


class Fit(NamedTuple):
    stencil: Stencil
    samples: np.ndarray  # of the coupling, δ, θ and 1 + δ + θ; the first is of all trials
    chance: float  # of a worse fit


class Critical(NamedTuple):
    stencil: Stencil
    values: np.ndarray  # the coupling, δ, θ and 1 + δ + θ
    errors: np.ndarray


def _stencil(slopes: Slopes, gap: int, first: int) -> Stencil | None:
    """The stencil with the latest steps, for a critical point between `gap` and `gap` + 1."""
    for end in range(slopes.usable[gap : gap + 2].min(), first + LEAST_INTERVALS - 1, -1):
        last, choices = slopes.values[0, :, SPIKES, end - 1], []
        noise = np.sqrt(jackknife_variance(slopes.values[:, :, SPIKES, end - 1]))
        for degree, spread in SPREADS.items():
            low, high = gap, gap + 2
            while wider := [
                (np.ptp(last[a:b]), a, b)
                for a, b in ((low - 1, high), (low, high + 1))
                if a >= 0 and b <= len(last) and np.ptp(last[a:b]) <= spread
            ]:
                _, low, high = min(wider)
            least = CLEAR_SPREAD * noise[low:high].max()
            if high - low > degree and least < np.ptp(last[low:high]) <= spread:
                choices.append(Stencil(np.arange(low, high), degree, range(first, end)))
        if choices:
            return max(choices, key=lambda x: (len(x.points) - x.degree, x.degree))
    return None


def _fit(slopes: Slopes, stencil: Stencil, start: float, correction: float) -> Fit:
    """Generalised least squares, by Gauss and Newton's method, for every sample of the trials."""
    data = slopes.values[:, stencil.points][..., stencil.intervals]
    data = data.reshape(*data.shape[:2], -1)
    steps = slopes.steps[stencil.intervals.start : stencil.intervals.stop + 1] * 1.0
    fading = np.diff(steps**-correction) / np.diff(np.log(steps))
    design = np.kron(np.eye(2), np.column_stack([np.ones_like(fading), fading]))
    groups, couplings = min(len(data) - 1, GROUPS), np.full(len(data), start)
    low, high = slopes.couplings[stencil.points[[0, -1]]]
    for turn in range(12):
        values, changes = (
            np.einsum("sp,spi->si", stencil.weights(slopes, couplings, order), data)
            for order in (0, 1)
        )
        if turn in (0, 6):
            of_trials = stencil.weights(slopes, couplings[0]) @ data[1 : groups + 1]
            scatter = np.cov(of_trials, rowvar=False, ddof=0)
            precision = np.linalg.pinv(scatter * (groups - 1), hermitian=True)
            solution = np.linalg.pinv(design.T @ precision @ design) @ design.T @ precision
            misfit = precision - precision @ design @ solution
        pulls = changes @ misfit
        moves = (pulls * values).sum(axis=1) / np.maximum((pulls * changes).sum(axis=1), 1e-300)
        couplings = np.clip(couplings - moves, 2 * low - high, 2 * high - low)
    limits = (values @ solution.T)[:, ::2]
    freedom = len(design) - design.shape[1] - 1
    hotelling = values[0] @ misfit @ values[0] * (groups - freedom) / (freedom * (groups - 1))
    chance = float(scipy.special.fdtrc(freedom, groups - freedom, max(hotelling, 0)))
    decay, growth = -limits[:, SURVIVAL], limits[:, SPIKES]
    return Fit(stencil, np.column_stack([couplings, decay, growth, 1 + decay + growth]), chance)


def _fit_in_gap(slopes: Slopes, gap: int) -> Fit | None:
    """Early steps are left out until the rest fits."""
    found = None
    for first in itertools.count(int(np.searchsorted(slopes.steps, FIRST_STEP))):
        if not (stencil := _stencil(slopes, gap, first)):
            break
        found = _fit(slopes, stencil, slopes.couplings[gap : gap + 2].mean(), CORRECTION)
        if found.chance > 10 * LEAST_FIT_CHANCE:
            break
    return found


def _systematic(slopes: Slopes, fit: Fit) -> np.ndarray:
    """How far other fits move the results, beyond what chance explains.

    One leaves out the earliest steps. The others have slower corrections, and the slowest counts
    only if the trials allow it.
    """
    stencil, start = fit.stencil, fit.samples[0, 0]
    others = [_fit(slopes, stencil, start, x) for x in (SLOWER_CORRECTION, SLOWEST_CORRECTION)]
    others = others[: 1 + (others[1].chance > fit.chance / RIVAL_ODDS)]
    if len(stencil.intervals) > LEAST_INTERVALS:
        later = stencil._replace(intervals=stencil.intervals[1:])
        others.append(_fit(slopes, later, start, CORRECTION))
    excess = np.zeros(len(NOISE))
    for differences in (other.samples - fit.samples for other in others):
        excess = np.maximum(excess, differences[0] ** 2 - NOISE * jackknife_variance(differences))
    return np.sqrt(excess)


def critical_point(slopes: Slopes) -> Critical:
    couplings, fits = slopes.couplings, []
    if len(couplings) < 2:
        raise Refusal("one point cannot bracket the critical point; sweep across it")
    if (slopes.steps >= FIRST_STEP).sum() <= LEAST_INTERVALS:
        raise Refusal(f"--max-steps must be {FIRST_STEP << LEAST_INTERVALS} or more")
    for gap, (low, high) in enumerate(itertools.pairwise(couplings)):
        if fit := _fit_in_gap(slopes, gap):
            found, decay, *_ = fit.samples[0]
            outside = max(low - found, found - high, 0) / (high - low)
            if (
                outside <= OVERSHOOT
                and couplings[0] < found < couplings[-1]
                and decay > LEAST_DECAY
            ):
                fits.append((fit.chance < LEAST_FIT_CHANCE, outside, gap, fit))
    if not fits:
        raise Refusal(_why_none(slopes))
    is_poor, _, _, fit = min(fits)
    if is_poor:
        raise Refusal(
            f"no power law is seen: up to step {slopes.steps[fit.stencil.intervals.stop]} the "
            "local slopes level off at no coupling. They may later, with a larger --max-steps"
        )
    errors = np.sqrt(jackknife_variance(fit.samples) + _systematic(slopes, fit) ** 2)
    return Critical(fit.stencil, fit.samples[0], errors)


def _why_none(slopes: Slopes) -> str:
    """The reason why no critical point was found, from the fate of each point's avalanches."""
    needed = int(np.searchsorted(slopes.steps, FIRST_STEP)) + LEAST_INTERVALS
    fates = []
    for own, errors, usable, fills in zip(
        slopes.values[0], slopes.errors(), slopes.usable, slopes.fills, strict=True
    ):
        if usable < needed:
            fates.append(FILL if fills else DIE)
            continue
        early, late = usable - 3, usable - 1
        noise = math.hypot(errors[SPIKES, early], errors[SPIKES, late])
        change = (own[SPIKES, late] - own[SPIKES, early]) / (noise or 1)
        spreads = change > CLEAR_CHANGE or -own[SURVIVAL, late] < LEAST_DECAY
        fate = DIE if change < -CLEAR_CHANGE else "are too near it to tell"
        fates.append(SPREAD if spreads else fate)
    dying, spreading = (slopes.couplings[np.isin(fates, x)] for x in (DIE, [SPREAD, FILL]))
    if len(dying) and len(spreading):
        low, high = sorted(min(itertools.product(dying, spreading), key=lambda x: abs(x[0] - x[1])))
        if SPREAD in fates or high > WIDE_GAP * low:
            return (
                f"no power law is seen. Avalanches change from dying to spreading between {low:g} "
                f"and {high:g}; if that is a critical point, it needs more points between these"
            )
    if FILL in fates:
        other = "" if DIE in fates else ", or the sweep must reach weaker coupling"
        cure = f"it must be far larger{other}"
        return f"no power law is seen: avalanches fill the system too soon; {cure}"
    return (
        "the sweep does not bracket the critical point: its avalanches "
        f"{' or '.join(dict.fromkeys(fates))}; widen it, or run more trials"
    )
