"""What the data themselves say against a Hill fit."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import stats

from hpcghca.errors import InputError
from hpcghca_analysis.measured.hill import SIGNIFICANCE, HillFit, fit_hill, has_enough_intensities
from hpcghca_analysis.measured.tables.curves import Curve
from hpcghca_analysis.measured.tables.roles import ColumnRoles

LEAST_NOISE = 1e-3  # of the responses' span; tables are rounded about that finely
# A trend is clear if it is significant at the first level, or explains the share after it. The
# second test serves few points, which can reach no level.
SOME_TREND, CLEAR_TREND = (0.01, 0.8), (SIGNIFICANCE, 0.95)
LEAST_REVERSAL = 0.15  # of the span
REVERSAL_ERRORS = 3 * math.sqrt(2)  # three errors of a difference
STEEP = 1.5  # α; logarithms that are fitted as they stand give 2 to 20
EVEN_GAPS, UNEVEN_GAPS = 2.5, 10  # the widest gap between intensities, over the narrowest
SUSPECTS = 4  # the rows with the largest residuals, which are left out in turn
OUTLIER_SHIFT, DECISIVE_SHIFT = 0.05, 0.3  # in ln α, or a fifth of that in ln x0


def _weights(data: Curve) -> np.ndarray:
    return np.ones_like(data.response) if data.error is None else data.error.min() / data.error


def _misfit(data: Curve, hill: HillFit) -> np.ndarray:
    return (data.response - hill.curve(data.intensity)) * _weights(data) / np.ptp(data.response)


def has_trend(data: Curve, hill: HillFit, levels: tuple[float, float] = SOME_TREND) -> bool:
    """Whether the response has a trend, by an F test against a constant or by Spearman's ranks."""
    weights, left = _weights(data), np.square(_misfit(data, hill)).sum()
    about_mean = data.response - np.average(data.response, weights=weights**2)
    total = np.square(about_mean * weights / np.ptp(data.response)).sum()
    freedom, added = hill.degrees_of_freedom, len(weights) - 1 - hill.degrees_of_freedom
    chance = stats.f.sf((total - left) / added / max(left / freedom, 1e-30), added, freedom)
    by_ranks = stats.spearmanr(data.intensity, data.response)[1]
    return bool(min(chance, by_ranks) < levels[0] or 1 - left / total > levels[1])


def notes_on_fit(data: Curve, hill: HillFit, baseline: bool, places: list[str]) -> Iterator[str]:
    reach, freedom = 9 ** (1 / hill.hill_exponent.value), hill.degrees_of_freedom
    if hill.half_saturation.value * reach > data.intensity.max():
        yield "the data end below 90 % of the maximum"
    if hill.half_saturation.value / reach < data.intensity[data.intensity > 0].min():
        yield "the data begin above 10 % of the maximum"
    if data.error is not None and stats.chi2.sf(hill.chi_squared, freedom) < SIGNIFICANCE:
        yield "the Hill curve misses the points by more than their errors"
    if not baseline and len(set(data.intensity)) > 5 and has_enough_intensities(data[1], True):
        floored = fit_hill(*data[1:], baseline=True).chi_squared
        gain = (hill.chi_squared - floored) / max(floored, 1e-15) * (freedom - 1)
        if stats.f.sf(gain, 1, freedom - 1) < SIGNIFICANCE:
            yield "--baseline fits clearly better"
    if _replicates_reject(data, hill):
        yield "the replicates reject the Hill curve, which misses their means"
    if not has_trend(data, hill, CLEAR_TREND):
        yield "the trend is weak, and may be noise"
    yield from _of_deciding_row(data, hill, baseline, places)


def _replicates_reject(data: Curve, hill: HillFit) -> bool:
    """The F test for lack of fit: the misfit of the means against the scatter about them."""
    which, weights = np.unique(data.intensity, return_inverse=True)[1], _weights(data)
    misfit, within = _misfit(data, hill), len(which) - which.max() - 1
    between = hill.degrees_of_freedom - within
    if not within or between <= 0:
        return False
    lack = (np.bincount(which, misfit * weights) ** 2 / np.bincount(which, weights**2)).sum()
    noise = max((misfit @ misfit - lack) / within, LEAST_NOISE**2 * np.mean(weights**2))
    return bool(stats.f.sf(lack / between / noise, between, within) < SIGNIFICANCE)


def notes_on_turns(data: Curve) -> Iterator[str]:
    """A mean response that lies clearly beyond those at both ends."""
    doses, which, sizes = np.unique(data.intensity, return_inverse=True, return_counts=True)
    means = np.bincount(which, data.response) / sizes
    for sign, turn in ((1, "falls"), (-1, "rises")):
        peak = int(np.argmax(sign * means))
        excess = min(sign * (means[peak] - means[[0, -1]]))
        if excess > LEAST_REVERSAL * np.ptp(means):
            noise = _noise(data, means[which], doses[peak]) / math.sqrt(min(sizes[[0, peak, -1]]))
            if excess > REVERSAL_ERRORS * noise:
                yield f"the response {turn} again beyond {doses[peak]:.3g}, as no Hill curve does"


def _noise(data: Curve, means: np.ndarray, turn: float) -> float:
    """The noise of a point near the turn: as stated, from replicates, or about the longer flank."""
    if data.error is not None:
        return float(data.error[data.intensity == turn].mean())
    if within := len(means) - len(set(data.intensity)):
        return math.sqrt(np.square(data.response - means).sum() / within)
    flank = max(data.intensity <= turn, data.intensity >= turn, key=np.sum)
    x, y = data.intensity[flank], data.response[flank]
    try:
        hill = fit_hill(x, y)
    except InputError:
        return LEAST_REVERSAL * float(np.ptp(means))
    return math.sqrt(np.square(y - hill.curve(x)).sum() / hill.degrees_of_freedom)


def notes_on_scale(data: Curve, hill: HillFit, roles: ColumnRoles) -> Iterator[str]:
    """Notes on intensities whose scale the user has not stated."""
    doses = np.unique(data.intensity)
    if roles.logarithm:
        gaps = np.diff(np.log(doses[doses > 0]))
        if (np.diff(gaps) > 0).all() and gaps[-1] > UNEVEN_GAPS * gaps[0]:
            yield "the intensities do not look like logarithms"
        return
    gaps = np.diff(doses[doses > 0])
    if doses[0] in (0, 1) and (np.diff(doses) == 1).all():
        yield "the intensities look like row numbers or logarithms"
    elif gaps.max() < EVEN_GAPS * gaps.min() and hill.hill_exponent.value > STEEP:
        yield "the intensities are evenly spaced, and look like logarithms"


def _of_deciding_row(
    data: Curve, hill: HillFit, baseline: bool, places: list[str]
) -> Iterator[str]:
    """The note on a row whose absence moves the result far, or somewhat if it is an outlier."""
    worst, shifts = np.argsort(-np.abs(_misfit(data, hill)))[:SUSPECTS], []
    for at in {0, len(places) - 1, *worst.tolist()}:
        try:
            rest = [None if x is None else np.delete(x, at) for x in data[1:]]
            other = fit_hill(*rest, baseline=baseline)  # type: ignore[arg-type]
        except InputError:
            continue
        shift = max(
            abs(math.log(other.hill_exponent.value / hill.hill_exponent.value)),
            abs(math.log(other.half_saturation.value / hill.half_saturation.value)) / 5,
        )
        left = np.square(np.delete(_misfit(data, other), at)).sum()
        noise = max(left / other.degrees_of_freedom, LEAST_NOISE**2)
        ratio = (np.square(_misfit(data, hill)).sum() - left) / noise
        is_outlier = stats.f.sf(ratio, 1, other.degrees_of_freedom) < SIGNIFICANCE
        if shift > (OUTLIER_SHIFT if is_outlier else DECISIVE_SHIFT):
            shifts.append((is_outlier, shift, at, other))
    if shifts:
        *_, at, other = max(shifts)
        yield (
            f"{places[at]} decides the result: without it the range is "
            f"{other.dynamic_range_db.value:.1f} dB and the half saturation "
            f"{other.half_saturation.value:.3g}"
        )
