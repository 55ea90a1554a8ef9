"""The model's own curve, in the pair approximation, fitted to a measured one."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from hpcghca_analysis.measured.table import Curve
from hpcghca_analysis.solvers.pair import pair


class ModelFit(NamedTuple):
    states: int
    p: float
    intensity_scale: float  # the intensity at which rτ = 1
    maximum: float
    baseline: float
    chi_squared: float

    def curve(self, intensity: ArrayLike) -> np.ndarray:
        shape = normalised_response(np.divide(intensity, self.intensity_scale), self.states, self.p)
        return self.baseline + self.maximum * shape


def normalised_response(events_per_step: np.ndarray, states: int, p: float) -> np.ndarray:
    return states * pair(-np.expm1(-events_per_step), states, p)


def fit_model(curve: Curve, states: int, half_saturation: float, baseline: bool) -> ModelFit:
    sigma = np.abs(curve.response).max() if curve.error is None else curve.error
    weights = np.ones_like(curve.response) / sigma
    half = np.clip(
        half_saturation, curve.intensity[curve.intensity > 0].min(), curve.intensity.max()
    )

    def solved(guess: np.ndarray) -> tuple[ModelFit, np.ndarray]:
        # The curve changes fastest near p = 1, so that end is stretched.
        p, scale = 1 - guess[0] ** 2, half * np.exp(guess[1])
        shape = normalised_response(curve.intensity / scale, states, p)
        terms = np.column_stack([shape, np.ones_like(shape)][: 1 + baseline]) * weights[:, None]
        levels = np.linalg.lstsq(terms, curve.response * weights)[0]
        residuals = terms @ levels - curve.response * weights
        numbers = p, scale, levels[0], levels[1:].sum(), residuals @ residuals
        return ModelFit(states, *map(float, numbers)), residuals

    starts = [0.8, np.log(2 * states)], [0.1, np.log(2 * states**2)]
    ends = [least_squares(lambda x: solved(x)[1], s, bounds=([0, -30], [1, 50])) for s in starts]
    return solved(min(ends, key=lambda end: end.cost).x)[0]
