"""The variance of a weighted sum of time bins, from how the bins scatter.

A chain's cumulative count wanders with a variance like t^(4/3) up to its memory time, and like t
beyond. Cells that fire in step add noise of their own at each bin's edge. Both amplitudes are
fitted to the power of the bins' cosine modes.
"""

import math

import numpy as np

from hpcghca.statistics.scatter import UNKNOWN, Variance

REWEIGHTINGS = 8


def _unit_variances(weights: np.ndarray, edges: np.ndarray, memory: float) -> np.ndarray:
    """Of each row's sum of bins: from wandering, and from noise at the edges."""
    on_edges = -np.diff(weights, prepend=0, append=0)
    apart = np.abs(edges[:, None] - edges) / edges[-1]
    growth = apart ** (4 / 3) / (apart + min(memory / edges[-1], 1e3) + 1e-30) ** (1 / 3)
    wandering = -0.5 * np.einsum("mi,ij,mj->m", on_edges, growth, on_edges, optimize=True)
    return np.stack([wandering, (on_edges**2).sum(axis=1)], axis=1)


def variance_in_time(
    residuals: np.ndarray, first_mode: int, weights: np.ndarray, edges: np.ndarray, memory: float
) -> Variance:
    """`residuals` are the last bins' counts less their trend, which has absorbed the lower modes.

    `weights` and `edges` cover all bins.
    """
    bins = len(residuals)
    waves = np.cos(np.pi * np.arange(first_mode, bins)[:, None] * (np.arange(bins) + 0.5) / bins)
    power = (waves @ residuals) ** 2
    if not power.any():
        return UNKNOWN
    units = _unit_variances(waves, edges[-bins - 1 :], memory)
    wanted = _unit_variances(weights[None], edges, memory)[0]
    expected = units[:, 0] * np.mean(power / units[:, 0])
    for _ in range(REWEIGHTINGS):
        # A mode's power scatters in proportion to what is expected of it.
        design, observed = units / expected[:, None], power / expected
        amplitudes = np.linalg.lstsq(design / design.max(axis=0), observed)[0] / design.max(axis=0)
        used = amplitudes > 0
        if not used.all():
            amplitudes = used * (observed @ design) / (design**2).sum(axis=0)
        expected = np.sqrt(expected * (units @ amplitudes))
    shares = (design * amplitudes)[:, used]
    parts = (wanted * amplitudes)[used]
    spread = parts @ np.linalg.inv(shares.T @ shares) @ parts
    return Variance(float(parts.sum()), max(1, math.floor(parts.sum() ** 2 / spread)), "time")
