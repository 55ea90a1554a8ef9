"""The variances that a review takes from counts. Reported errors come from `statistics` instead."""

import math

import numpy as np

LENGTHS_PER_MODE = 3
MODE_LOSS = 0.25
REWEIGHTINGS = 8


def along_chain(
    counts: np.ndarray, edges: np.ndarray, correlation: float, periodic: bool
) -> np.ndarray:
    """The variance of a replica's total, by each (replica, cosine mode) that is long enough."""
    shortest = LENGTHS_PER_MODE * correlation
    trim = 0 if periodic else shortest
    kept = (np.diff(edges) > 0) & (edges[:-1] >= trim) & (edges[-1] - edges[1:] >= trim)
    sizes, pieces = np.diff(edges)[kept].astype(float), counts[:, kept]
    modes = np.arange(1, int(min(sizes.sum() / shortest, len(sizes) // 2)) + 1)
    if not modes.size:
        return modes
    waves = np.cos(np.pi * modes[:, None] * (np.cumsum(sizes) - sizes / 2) / sizes.sum())
    waves -= (waves * sizes).sum(axis=1, keepdims=True) / sizes.sum()
    residuals = pieces - pieces.sum(axis=1, keepdims=True) / sizes.sum() * sizes
    power = np.einsum("rp,mp->rm", residuals, waves) ** 2 / (waves**2 * sizes).sum(axis=1)
    return np.asarray(power * (1 + MODE_LOSS * modes * shortest / sizes.sum()) * edges[-1])


def _unit_variances(weights: np.ndarray, edges: np.ndarray, memory: float) -> np.ndarray:
    """The variance of each row's sum from wandering like t^(4/3), and from noise at the edges."""
    on_edges = -np.diff(weights, prepend=0, append=0)
    apart = np.abs(edges[:, None] - edges) / edges[-1]
    growth = apart ** (4 / 3) / (apart + min(memory / edges[-1], 1e3) + 1e-30) ** (1 / 3)
    wandering = -0.5 * np.einsum("mi,ij,mj->m", on_edges, growth, on_edges, optimize=True)
    return np.stack([wandering, (on_edges**2).sum(axis=1)], axis=1)


def in_time(
    residuals: np.ndarray, first_mode: int, weights: np.ndarray, edges: np.ndarray, memory: float
) -> float:
    """The variance of a weighted sum of all bins, from the last bins less their trend."""
    bins = len(residuals)
    waves = np.cos(np.pi * np.arange(first_mode, bins)[:, None] * (np.arange(bins) + 0.5) / bins)
    power = (waves @ residuals) ** 2
    if not power.any():
        return math.nan
    units = _unit_variances(waves, edges[-bins - 1 :], memory)
    expected = units[:, 0] * np.mean(power / units[:, 0])
    for _ in range(REWEIGHTINGS):
        design, observed = units / expected[:, None], power / expected
        amplitudes = np.linalg.lstsq(design / design.max(axis=0), observed)[0] / design.max(axis=0)
        if not (used := amplitudes > 0).all():
            amplitudes = used * (observed @ design) / (design**2).sum(axis=0)
        expected = np.sqrt(expected * (units @ amplitudes))
    return float(_unit_variances(weights[None], edges, memory)[0] @ amplitudes)
