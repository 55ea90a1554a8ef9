"""Whether groups of points follow one curve."""

from collections.abc import Hashable

import numpy as np
from scipy import stats

from hpcghca.errors import InputError
from hpcghca_analysis.measured.hill import SIGNIFICANCE, fit_hill, has_enough_intensities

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
