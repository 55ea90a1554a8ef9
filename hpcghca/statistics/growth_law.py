"""The law F·t + a·t^(1/3) + b, laid through three windows of a run's cumulative spikes.

The burn-in is an eighth of the run, and the windows lie near 1/50, 1/9 and 19/20 of it. So long a
lever makes F scatter only 1.5 times as much as a plain mean.
"""

import numpy as np

from hpcghca.statistics.tallies import BINS, BURN_IN_BINS

STEPS_PER_BURN_IN = 7
EARLIEST_SHARE = 6 / BURN_IN_BINS / (1 + STEPS_PER_BURN_IN)
# Of bin edges. Averaging over them tames the noise of cells that fire in step.
WINDOWS = slice(6, 16), slice(BURN_IN_BINS - 15, BURN_IN_BINS + 1), slice(BINS - 7, BINS + 1)


def _terms(edges: np.ndarray) -> np.ndarray:
    times = edges / edges[-1]
    return np.stack([times, np.cbrt(times), np.ones_like(times)], axis=1)


def _solution(edges: np.ndarray) -> np.ndarray:
    """From the windows' means to the three coefficients."""
    means = np.array([_terms(edges)[window].mean(axis=0) for window in WINDOWS])
    # Rounded, so that jobs on CPUs with different BLAS kernels agree to the last bit.
    return np.round(np.linalg.inv(means), 9)


def slope_weights(edges: np.ndarray) -> np.ndarray:
    """The weight of each bin's count in F."""
    on_edges = np.zeros(len(edges))
    for window, weight in zip(WINDOWS, _solution(edges)[0], strict=True):
        on_edges[window] = weight / len(edges[window]) / edges[-1]
    return np.cumsum(on_edges[::-1])[::-1][1:]


def residuals(counts: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The cumulative counts at all edges, less the law."""
    cumulative = np.append(0, np.cumsum(counts)).astype(float)
    means = [cumulative[window].mean() for window in WINDOWS]
    return np.asarray(cumulative - _terms(edges) @ (_solution(edges) @ means))


def edge_error(counts: np.ndarray, edges: np.ndarray) -> float:
    """Of F, from the scatter about the law within each window."""
    left = residuals(counts, edges)
    variances = [left[window].var(ddof=1) / len(left[window]) for window in WINDOWS]
    return float(np.sqrt(_solution(edges)[0] ** 2 @ variances) / edges[-1])
