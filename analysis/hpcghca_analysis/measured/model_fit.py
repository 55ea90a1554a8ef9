"""The model's own curve, in the pair approximation, fitted to a measured one."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.interpolate import CubicSpline
from scipy.optimize import least_squares, minimize_scalar

from hpcghca_analysis.measured.hill import SIGNIFICANCE, HillFit, Interval, errors_to_reach
from hpcghca_analysis.measured.tables.curves import Curve
from hpcghca_analysis.solvers.approximations import pair

# The curve changes fastest near p = 1, so the search runs over the root √(1 - p).
ROOTS = np.r_[0, np.geomspace(1e-3, 0.05, 5), np.linspace(0.1, 1, 13)]
LOG_EVENTS = np.arange(-60, 3.6, 0.08)  # ln(rτ) of the tabulated curves
LOG_SCALES = np.arange(-10, 41, 1.5)  # in units of the half saturation
HALVINGS = 9  # of the step in which an interval ends
LEAST_NOISE = 1e-5  # of the largest response: below it lie the errors of our own numerics
WIDEST_USEFUL = 0.5  # interval of p


class ModelFit(NamedTuple):
    states: int
    p: Interval
    intensity_scale: float  # the intensity at which rτ = 1
    maximum: float
    baseline: float
    chi_squared: float
    misses: bool = False  # the data, by more than their noise

    def curve(self, intensity: ArrayLike) -> np.ndarray:
        events = np.divide(intensity, self.intensity_scale)
        return self.baseline + self.maximum * normalised_response(events, self.states, self.p.value)

    @property
    def fixes_p(self) -> bool:
        return self.p.high - self.p.low <= WIDEST_USEFUL


def normalised_response(events_per_step: np.ndarray, states: int, p: float) -> np.ndarray:
    return states * pair(-np.expm1(-events_per_step), states, p)


@lru_cache(maxsize=512)
def _tabulated(states: int, root: float) -> CubicSpline:
    """The solver is too slow for the thousands of curves that an interval takes."""
    response = normalised_response(np.exp(LOG_EVENTS), states, 1 - root**2)
    return CubicSpline(LOG_EVENTS, np.log(response))


class _Problem:
    """The maximum and the baseline enter linearly, so only √(1 - p) and the scale are sought."""

    def __init__(self, curve: Curve, half_saturation: float, baseline: bool) -> None:
        sigma = np.abs(curve.response).max() if curve.error is None else curve.error
        self.weights = np.ones_like(curve.response) / sigma
        self.target, self.baseline = curve.response * self.weights, baseline
        lowest, highest = curve.intensity[curve.intensity > 0].min(), curve.intensity.max()
        self.unit = float(np.clip(half_saturation, lowest, highest))
        self.intensities, self.places = np.unique(curve.intensity / self.unit, return_inverse=True)
        self.logs = np.log(np.maximum(self.intensities, 1e-300))

    def levels(self, shape: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The best maximum and baseline for this shape, and the residuals."""
        terms = np.array([shape[self.places] * self.weights, self.weights][: 1 + self.baseline])
        levels = np.linalg.lstsq(terms.T, self.target)[0]
        return levels, levels @ terms - self.target

    def best_scale(self, states: int, root: float) -> tuple[float, float]:
        """The least χ² for this √(1 - p), and its log scale."""
        table = _tabulated(states, root)

        def chi_squared(log_scale: float) -> float:
            shape = np.exp(table(np.clip(self.logs - log_scale, LOG_EVENTS[0], LOG_EVENTS[-1])))
            return float(np.square(self.levels(shape)[1]).sum())

        near, step = min(LOG_SCALES, key=chi_squared), LOG_SCALES[1] - LOG_SCALES[0]
        found = minimize_scalar(chi_squared, bounds=(near - step, near + step))
        return found.fun, found.x

    def polished(self, states: int, root: float, log_scale: float) -> ModelFit:
        def solved(p: float, log_scale: float) -> tuple[np.ndarray, np.ndarray]:
            return self.levels(
                normalised_response(self.intensities / math.exp(log_scale), states, p)
            )

        start = np.clip(root, ROOTS[1] / 2, 0.99), log_scale  # at a bound, the search would stall
        root, log_scale = least_squares(
            lambda x: solved(1 - x[0] ** 2, x[1])[1], start, bounds=([0, -30], [1, 50])
        ).x
        p = 1 - root**2
        p = 0.0 if p < 1e-6 else 1.0 if p > 1 - 1e-10 else float(p)  # it only nears its bounds
        levels, residuals = solved(p, log_scale)
        return ModelFit(
            states,
            Interval(p, p, p),
            intensity_scale=self.unit * math.exp(log_scale),
            maximum=float(levels[0]),
            baseline=float(levels[1:].sum()),
            chi_squared=float(residuals @ residuals),
        )


def _ends(inside: list[float], is_inside: Callable[[float], bool]) -> list[float]:
    """The outermost roots that pass, each sought towards the next of ROOTS, which does not."""
    ends = []
    for inner, beyond in (
        (min(inside), ROOTS[min(inside) > ROOTS][-1:]),
        (max(inside), ROOTS[max(inside) < ROOTS][:1]),
    ):
        outer = beyond[0] if beyond.size else inner
        for _ in range(HALVINGS if beyond.size else 0):
            middle = (inner + outer) / 2
            inner, outer = (middle, outer) if is_inside(middle) else (inner, middle)
        ends.append(float(outer))
    return ends


def _misses(curve: Curve, model: ModelFit, hill: HillFit) -> bool:
    freedom = hill.degrees_of_freedom
    if curve.error is not None and stats.chi2.sf(model.chi_squared, freedom) < SIGNIFICANCE:
        return True
    # The Hill curve has as many parameters, so the scatter about it measures the noise.
    noise = max(hill.chi_squared / freedom, LEAST_NOISE**2 if curve.error is None else 1.0)
    excess = (model.chi_squared - hill.chi_squared) / noise
    return bool(stats.f.sf(excess, 1, freedom) < SIGNIFICANCE)


def fit_model(curve: Curve, states: Sequence[int], hill: HillFit, baseline: bool) -> ModelFit:
    """The interval holds each p that, with some n and scale, fits nearly as well as the best."""
    problem = _Problem(curve, hill.half_saturation.value, baseline)
    profiles = {n: {root: problem.best_scale(n, root) for root in ROOTS} for n in states}
    fits = []
    for n, profile in profiles.items():
        root = min(profile, key=profile.__getitem__)
        fits.append(problem.polished(n, root, profile[root][1]))
    best = min(fits, key=lambda fit: fit.chi_squared)
    reach = errors_to_reach(best.chi_squared, hill.degrees_of_freedom, curve.error is not None)
    most, ends = best.chi_squared + reach**2, [best.p.value]
    for fit in (fit for fit in fits if fit.chi_squared <= most):
        n = fit.states
        inside = [root for root, (chi_squared, _) in profiles[n].items() if chi_squared <= most]
        roots = _ends(
            [math.sqrt(1 - fit.p.value), *inside],
            lambda root, n=n: problem.best_scale(n, root)[0] <= most,  # type: ignore[misc]
        )
        ends += [1 - root**2 for root in roots]
    p = Interval(best.p.value, min(ends), max(ends))
    return best._replace(p=p, misses=_misses(curve, best, hill))
