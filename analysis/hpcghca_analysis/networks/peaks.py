"""The place of a noisy curve's maximum, from a polynomial through the points around it."""

import math
from typing import NamedTuple

import numpy as np
import scipy
from numpy.polynomial import polynomial

LEAST_POINTS, LEAST_LEVEL = 5, 4  # for a fit, and for a plateau
DEGREE = 4  # the window is as wide as one degree less allows, so that its bias stays small
FIT_CHANCE, PATIENCE = 0.05, 2  # it stops growing after so many fits in a row below that chance
CLEAR = 3  # errors, from which a point lies below the top, and a curve bends
CHANCE_VARIANCES = 2  # of the difference between two fits; what is beyond them is due to the grid
# These were chosen on made-up arches, and on the seeds 1 to 40 of tests/studies/ensemble_errors.py.
GRID_SHARE = 0.5  # of that, since the better fit errs less than the other
FLAT_GAIN = 2  # in χ², by which one height must fit the top better than an arch does
FLAT_BEND = 4  # errors of the curvature, up to which the noise of a peak is doubled
REPEATS = 16  # with new noise, which may choose another window
REPEAT_SHARE = 0.1  # of the variance that they add, since they have the noise twice


class NoPeak(Exception):
    """The curve has no peak, for the reason in the message."""


class Maximum(NamedTuple):
    place: float
    shifts: np.ndarray  # of the place, by each row of the noise
    bend: float  # the curvature there, over its error


class NoisyCurve(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    noise: np.ndarray  # independent shifts of y, as rows

    def is_below(self, point: int) -> np.ndarray:
        errors = np.linalg.norm(self.noise - self.noise[:, [point]], axis=0)
        return np.asarray(self.y[point] - self.y > CLEAR * errors)

    def solver(self, window: slice, degree: int) -> tuple[np.ndarray, np.ndarray]:
        """The powers of x, scaled to -1 to 1, and the matrix that takes y to their coefficients."""
        x, errors = self.x[window], np.linalg.norm(self.noise[:, window], axis=0)
        powers = polynomial.polyvander(2 * (x - x[0]) / np.ptp(x) - 1, degree)
        weights = 1 / np.maximum(errors / (errors.max() or 1), 1e-3)
        return powers, np.linalg.pinv(powers * weights[:, None]) * weights

    def fit_chance(self, window: slice, degree: int) -> float:
        """The probability of a worse fit, by χ²."""
        powers, solver = self.solver(window, degree)
        rest = np.eye(len(powers)) - powers @ solver
        variances = np.square(self.noise[:, window] @ rest.T).sum(axis=0)
        misfit = np.mean((rest @ self.y[window]) ** 2 / np.maximum(variances, 1e-200))
        freedom = len(powers) - degree - 1
        return float(scipy.special.chdtrc(freedom, freedom * misfit))

    def fit(self, window: slice, degree: int, near: float) -> Maximum | None:
        """The polynomial's maximum that is nearest to this place, if it has one in the window."""
        (_, solver), x = self.solver(window, degree), self.x[window]
        slope, bend = (polynomial.polyder(solver, order) for order in (1, 2))
        roots = polynomial.polyroots(slope @ self.y[window])
        found = []
        for root in roots[np.isreal(roots) & (abs(roots) < 1)].real:
            slopes, bends = (polynomial.polyval(root, weights) for weights in (slope, bend))
            if (curvature := bends @ self.y[window]) < 0:
                shifts = self.noise[:, window] @ slopes / -curvature * np.ptp(x) / 2
                noise = max(float(np.linalg.norm(self.noise[:, window] @ bends)), 1e-200)
                found.append(Maximum(x[0] + (root + 1) * np.ptp(x) / 2, shifts, -curvature / noise))
        return min(found, key=lambda fit: abs(fit.place - near), default=None)


def _level_with(curve: NoisyCurve, top: int) -> np.ndarray:
    """The points that are not clearly below the top. It must stand out on both sides."""
    x, is_lower = curve.x, curve.is_below(top)
    level = np.flatnonzero(~is_lower)
    if not (is_lower[:top].any() and is_lower[top:].any()):
        if len(level) >= LEAST_LEVEL:
            raise _plateau(x[level], " up to the sweep's edge")
        side = "higher" if is_lower[:top].any() else "lower"
        raise NoPeak(f"it is highest at the sweep's edge, near {x[top]:g}; add {side} values")
    for other in level.tolist():
        if curve.is_below(other)[min(top, other) : max(top, other)][1:].any():
            raise NoPeak(f"it has two maxima of like height, near {x[top]:g} and {x[other]:g}")
    return level


def _plateau(places: np.ndarray, reach: str = "") -> NoPeak:
    return NoPeak(
        f"it has a plateau{reach}: from {places[0]:g} to {places[-1]:g} it is flat "
        "within its errors"
    )


def _window(curve: NoisyCurve, top: int) -> slice:
    """The points that a cubic fits, grown from the top towards the higher neighbour."""
    y, low, high, failures, best = curve.y, top - 1, top + 2, 0, slice(0)
    while failures < PATIENCE and high - low < len(y):
        goes_down = high == len(y) or (low > 0 and y[low - 1] > y[high])
        low, high = low - goes_down, high + (not goes_down)
        if high - low >= LEAST_POINTS:
            fits = curve.fit_chance(slice(low, high), DEGREE - 1) > FIT_CHANCE
            failures = 0 if fits else failures + 1
            best = slice(low, high) if fits or high - low == LEAST_POINTS else best
    return best


def _is_flat(curve: NoisyCurve, level: np.ndarray, window: slice) -> bool:
    """Whether these points lie clearly nearer to one height than to the window's arch."""
    powers, solver = curve.solver(window, DEGREE - 1)
    own = level[(level >= window.start) & (level < window.stop)]
    errors = np.maximum(np.linalg.norm(curve.noise[:, own], axis=0), 1e-100)
    arch, y = (powers @ solver @ curve.y[window])[own - window.start], curve.y[own]
    return bool((((y - arch) ** 2 - (y - y.mean()) ** 2) / errors**2).sum() > FLAT_GAIN)


def _noise_of_place(curve: NoisyCurve, best: Maximum) -> float:
    """The peak's error from the fit, and from the other windows that other noise would choose."""
    surprises = []
    for draw in np.random.default_rng(0).standard_normal((REPEATS, len(curve.noise))):
        other = curve._replace(y=curve.y + draw @ curve.noise)
        top = int(other.y[1:-1].argmax()) + 1
        if fit := other.fit(_window(other, top), DEGREE, other.x[top]):
            surprises.append(fit.place - best.place - draw @ best.shifts)
    return math.sqrt(
        np.square(best.shifts).sum() + REPEAT_SHARE * np.mean(np.square(surprises or 0))
    )


def peak_of(curve: NoisyCurve) -> tuple[float, float]:
    """The place of the maximum, and its error from the noise and the grid."""
    x, top = curve.x, int(curve.y.argmax())
    level, window = _level_with(curve, top), _window(curve, top)
    near = curve.fit(slice(top - 1, top + 2), 2, x[top])
    best, cubic = (curve.fit(window, degree, x[top]) for degree in (DEGREE, DEGREE - 1))
    bend = max((fit.bend for fit in (best, cubic) if fit), default=0)
    if len(level) >= LEAST_LEVEL and (bend <= CLEAR or _is_flat(curve, level, window)):
        raise _plateau(x[level])
    if not (best := best or cubic or near):
        raise _plateau(x[level])
    # Where the least window hardly fits, the grid may be too coarse for any polynomial.
    others = filter(None, [cubic, near if window.stop - window.start == LEAST_POINTS else None])
    excesses = [
        (x.place - best.place) ** 2 - CHANCE_VARIANCES * np.square(x.shifts - best.shifts).sum()
        for x in others
    ]
    grid = GRID_SHARE * math.sqrt(max([0, *excesses]))
    # A top that is barely bent passes only if the noise has sharpened it, which shrinks its error.
    flatness = 1 + min(1, FLAT_BEND / max(bend, 1)) ** 2
    return best.place, math.hypot(flatness * _noise_of_place(curve, best), grid)
