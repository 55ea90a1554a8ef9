"""The fit of cumulative spikes to F·t + a·t^(1/3) + b, over the last 7/8 of a run.

F is linear in the counts, so it can be taken segment by segment and given an error like a mean.
"""

from functools import lru_cache

import numpy as np

SKIPPED_SHARE = 1 / 8
MIN_SAMPLES = 16


@lru_cache(maxsize=64)
def _design(edges: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which bins' ends are fitted, the fit's terms there, and the terms' pseudo-inverse."""
    ends, widths = np.array(edges[1:]) / edges[-1], np.diff(edges)
    used = (ends >= SKIPPED_SHARE) & (widths > 0)
    terms = np.stack([ends, np.cbrt(ends), np.ones_like(ends)], axis=1)[used]
    # Weighted by width, so that the fit does not depend on where the burn-in ends.
    weights = np.sqrt(widths[used])
    return used, terms, np.linalg.pinv(terms * weights[:, None]) * weights


def has_enough_samples(edges: np.ndarray) -> bool:
    return bool(_design(tuple(edges.tolist()))[0].sum() >= MIN_SAMPLES)


def slope_weights(edges: np.ndarray) -> np.ndarray:
    """The weight of each bin's count in the fitted slope."""
    used, _, inverse = _design(tuple(edges.tolist()))
    by_end = np.zeros(len(used))
    # Rounded, so that jobs on CPUs with different BLAS kernels agree to the last bit.
    by_end[used] = np.round(inverse[0], 11) / edges[-1]
    return np.cumsum(by_end[::-1])[::-1]


def misfit_and_lag(counts: np.ndarray, edges: np.ndarray) -> tuple[float, float]:
    """The slope's error from the scatter about the fit, and how far the last rate is below it."""
    used, terms, inverse = _design(tuple(edges.tolist()))
    cumulative = np.cumsum(counts)[used].astype(float)
    coefficients = (inverse * cumulative).sum(axis=1)
    residuals = cumulative - (terms * coefficients).sum(axis=1)
    scatter = np.sqrt((residuals**2).sum() / (len(residuals) - 3))
    misfit = scatter * np.sqrt((inverse[0] ** 2).sum())
    return float(misfit / edges[-1]), float(abs(coefficients[1]) / 3 / edges[-1])
