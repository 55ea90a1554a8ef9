"""The variance of a sum of correlated counts."""

import math
from typing import NamedTuple

import numpy as np


class Variance(NamedTuple):
    """Of one replica's total."""

    value: float
    degrees_of_freedom: int
    source: str


# Share of the total's variance that the shortest mode in use lacks. Along a chain at p = 1, the
# spectra of 3,000 seeds fall linearly, by about this much, for λ from 1e-4 to 0.5.
MODE_LOSS = {"space": 0.25, "time": 0.0}
UNKNOWN = Variance(math.nan, 0, "none")


def between_replicas(totals: np.ndarray) -> Variance:
    if len(totals) < 2:
        return UNKNOWN
    return Variance(float(np.var(totals - totals[0], ddof=1)), len(totals) - 1, "replicas")


def from_slow_modes(
    counts: np.ndarray, edges: np.ndarray, shortest: float, source: str, trim: float = 0
) -> Variance:
    """From the cosine modes of counts (replica, piece) with half waves of at least `shortest`.

    The total is the mode of zero frequency, and modes much longer than the correlations scatter
    just as it does. Unlike block means, they lose no correlation at the blocks' borders.
    """
    power, kept = mode_powers(counts, edges, shortest, trim)
    if not power.size:
        return UNKNOWN
    power *= 1 + MODE_LOSS[source] * np.arange(1, power.shape[1] + 1) * shortest / kept
    return Variance(float(power.mean() * (edges[-1] - edges[0])), power.size, source)


def mode_powers(
    counts: np.ndarray, edges: np.ndarray, shortest: float, trim: float
) -> tuple[np.ndarray, float]:
    """As (replica, mode), for each unit of extent; and the extent that they cover.

    Pieces within `trim` of either end are left out.
    """
    kept = (np.diff(edges) > 0) & (edges[:-1] - edges[0] >= trim) & (edges[-1] - edges[1:] >= trim)
    sizes = np.diff(edges)[kept].astype(float)
    modes = int(min(sizes.sum() / shortest, len(sizes) // 2))
    if modes == 0:
        return np.zeros((len(counts), 0)), 0.0
    centres = (np.cumsum(sizes) - sizes / 2) / sizes.sum()
    waves = np.cos(np.pi * np.arange(1, modes + 1)[:, None] * centres)
    waves -= (waves * sizes).sum(axis=1, keepdims=True) / sizes.sum()
    pieces = counts[:, kept]
    residuals = pieces - pieces.sum(axis=1, keepdims=True) / sizes.sum() * sizes
    power = np.einsum("rp,mp->rm", residuals, waves) ** 2 / (waves**2 * sizes).sum(axis=1)
    return power, sizes.sum()
