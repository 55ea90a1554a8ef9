"""Fits of the Hill function, baseline + maximum · x^α / (x0^α + x^α)."""

import math
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats
from scipy.optimize import least_squares

from hpcghca.errors import InputError

CONFIDENCE = 0.95
SIGNIFICANCE = 0.001  # of the tests behind the notes
RANGE_AT_UNIT_EXPONENT = 10 * math.log10(81)
SEARCH_MARGIN = 25  # e-folds of intensity beyond the data


class Interval(NamedTuple):
    """A value with its 95 % confidence interval."""

    value: float
    low: float
    high: float


class HillFit(NamedTuple):
    hill_exponent: Interval
    half_saturation: Interval
    dynamic_range_db: Interval
    maximum: Interval
    baseline: float
    chi_squared: float  # without errors, in units of the largest response
    degrees_of_freedom: int

    def curve(self, intensity: ArrayLike) -> np.ndarray:
        return self.baseline + self.maximum.value * self.shape(intensity)

    def shape(self, intensity: ArrayLike) -> np.ndarray:
        """The curve scaled to run from 0 to 1."""
        return _shape(intensity, self.hill_exponent.value, math.log(self.half_saturation.value))


def _shape(intensity: ArrayLike, exponent: float, log_half: float) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return special.expit(exponent * (np.log(intensity) - log_half))


def _interval(value: float, reach: float, undo: Callable[[np.ndarray], np.ndarray]) -> Interval:
    with np.errstate(over="ignore"):
        return Interval(*undo(value + np.array([0, -reach, reach])).tolist())


def errors_to_reach(chi_squared: float, freedom: int, has_errors: bool) -> float:
    """Half the width of an interval. Stated errors are trusted, unless the points scatter more."""
    scatter, level = math.sqrt(chi_squared / freedom), (1 + CONFIDENCE) / 2
    if has_errors:
        return stats.norm.ppf(level) * max(1, scatter)
    return stats.t.ppf(level, freedom) * scatter


def has_enough_intensities(intensity: np.ndarray, baseline: bool = False) -> bool:
    return len(set(intensity[intensity > 0])) > 3 + baseline


def fit_hill(
    intensity: ArrayLike,
    response: ArrayLike,
    error: ArrayLike | None = None,
    *,
    baseline: bool = False,
) -> HillFit:
    """Fit the Hill function maximum·x^α / (x₀^α + x^α) by least squares.

    Args:
        intensity: The stimulus x of each point, from 0.
        response: The response at each point.
        error: The responses' standard errors. Without them all points weigh the same.
        baseline: Whether to fit a constant too. Otherwise the curve starts at 0, or ends there if
            the responses shrink.

    Returns:
        `hill_exponent` α, `half_saturation` x₀, `dynamic_range_db` and `maximum`, each with a
        `value` and the ends `low` and `high` of a 95 % interval; and `curve(intensity)`. The
        maximum is negative for a curve that goes down.

    Example:
        >>> x = np.logspace(-2, 2, 9)
        >>> round(float(fit_hill(x, x / (1 + x)).dynamic_range_db.value), 1)
        19.1
    """
    x, y = np.asarray(intensity, float), np.asarray(response, float)
    unknowns = 3 + baseline
    if not (np.isfinite(x).all() and np.isfinite(y).all() and (x >= 0).all()):
        raise InputError("intensities and responses must be finite, and intensities not negative")
    if not has_enough_intensities(x, baseline):
        raise InputError(f"a fit needs at least {unknowns + 1} different intensities above 0")
    size = np.abs(y).max()
    sigma = np.broadcast_to(size if error is None else error, y.shape)
    trend, growth = np.cov(stats.rankdata(x), np.array([y, np.abs(y)]) / (size or 1))[0, 1:]
    if abs(trend) <= 1e-12:
        raise InputError("the response does not rise or fall with the intensity")
    size, ends_at_zero = math.copysign(size, trend), not baseline and growth < 0
    if not (sigma > 0).all():
        raise InputError("errors must be above 0")

    def residuals(guess: np.ndarray) -> np.ndarray:
        curve = guess[2] * (_shape(x, math.exp(guess[0]), guess[1]) - ends_at_zero)
        curve = curve + guess[3:].sum()
        return (curve * size - y) / sigma

    logs = np.log(x[x > 0])
    lows = [-4, logs.min() - SEARCH_MARGIN, 0, -np.inf][:unknowns]
    highs = [4, logs.max() + SEARCH_MARGIN, np.inf, np.inf][:unknowns]
    starts = [[0, half, 1, 0][:unknowns] for half in np.quantile(logs, [0.2, 0.5, 0.8])]
    fits = [
        least_squares(residuals, s, bounds=(lows, highs), xtol=1e-12, ftol=1e-12) for s in starts
    ]
    best, freedom = min(fits, key=lambda fit: fit.cost), len(y) - unknowns

    reach = errors_to_reach(2 * best.cost, freedom, error is not None)
    _, singular, directions = np.linalg.svd(best.jac, full_matrices=False)
    reaches = reach * np.linalg.norm(directions / np.maximum(singular, 1e-100)[:, None], axis=0)
    return HillFit(
        _interval(best.x[0], reaches[0], np.exp),
        _interval(best.x[1], reaches[1], np.exp),
        _interval(-best.x[0], reaches[0], lambda log: RANGE_AT_UNIT_EXPONENT * np.exp(log)),
        _interval(best.x[2], math.copysign(reaches[2], size), lambda share: share * size),
        float((best.x[3:].sum() - best.x[2] * ends_at_zero) * size + 0.0),
        float(2 * best.cost),
        freedom,
    )


MAX_GROUPS = 20  # more are names of single measurements, and could not be conditions
LEAST_DIFFERENCE = 0.03  # rms, as a share of the responses' span; less hardly moves a fit
# Few points can never reach SIGNIFICANCE, so there it suffices that groups explain most scatter.
MOST_SCATTER, WEAK_SIGNIFICANCE = 0.8, 0.05


def groups_differ(points: list[tuple[float, float, float]], labels: list[Hashable]) -> bool:
    """F tests of one Hill curve against one for each label, linearised about the common curve.

    Each group gets its own baseline, height or half saturation, and then all parameters.
    A point is an intensity, a response and its error, which is 0 if none is known.
    """
    numbers = {label: at for at, label in enumerate(dict.fromkeys(labels))}
    if not 1 < len(numbers) <= MAX_GROUPS or len({point[1] for point in points}) == 1:
        return False
    intensity, response, error = np.array(points).T
    members = np.eye(len(numbers))[[numbers[label] for label in labels]][:, 1:]
    weights = error.min() / error if error.all() else np.ones_like(error)
    target, terms = response / np.ptp(response), _derivatives(intensity, response)

    def scatter(own: list[np.ndarray]) -> tuple[float, int]:
        design = np.column_stack([*terms, *(members * x[:, None] for x in own)]) * weights[:, None]
        levels, _, rank, _ = np.linalg.lstsq(design, target * weights, rcond=1e-6)
        return float(np.square(design @ levels - target * weights).sum()), len(target) - int(rank)

    common, freedom = scatter([])
    choices = [*([term] for term in terms[:3]), terms]
    for left, remaining in map(scatter, choices):
        gain = common - left
        if 0 < remaining < freedom and gain > LEAST_DIFFERENCE**2 * (weights @ weights):
            ratio = gain / (freedom - remaining) / max(left / remaining, 1e-30)
            level = WEAK_SIGNIFICANCE if gain > MOST_SCATTER * common else SIGNIFICANCE
            if stats.f.sf(ratio, freedom - remaining, remaining) < level / len(choices):
                return True
    return False


def _derivatives(intensity: np.ndarray, response: np.ndarray) -> list[np.ndarray]:
    """The common curve's derivatives by its baseline, height, ln x0 and α, up to factors."""
    try:
        hill = fit_hill(intensity, response, baseline=has_enough_intensities(intensity, True))
    except InputError:
        return [np.ones_like(response)]
    shape = hill.shape(intensity)
    logs = np.log(np.where(intensity > 0, intensity / hill.half_saturation.value, 1))
    return [np.ones_like(shape), shape, shape * (1 - shape), shape * (1 - shape) * logs]
