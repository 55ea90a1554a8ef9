"""The variance of a total whose correlations are not known in advance (docs/lattices.md).

The total is the mode of zero frequency. The slower modes lie on a plateau at its variance, and the
counts must show where that ends. All places of this knee are weighed by their likelihood.
"""

import numpy as np

from hpcghca.statistics.scatter import UNKNOWN, Variance, mode_powers

KNEES = np.geomspace(0.25, 100, 48)[:, None]  # mode numbers
FLAT_ODDS = 0.3  # before the counts are seen, of a plateau that holds all modes
QUANTILES = 0.16, 0.84  # a standard deviation to either side
# Powers of 1 + (mode/knee)². Cells that fire regularly make fast modes stronger than the total.
BENDS = {"space": (-2, -1.5), "time": (-1, 1)}


def _spectra(source: str, modes: int) -> np.ndarray:
    """As (shape, mode), over the plateau. The first is flat."""
    beyond = 1 + (np.arange(1, modes + 1) / KNEES) ** 2
    return np.concatenate([np.ones((1, modes)), *(beyond**power for power in BENDS[source])])


def from_plateau(counts: np.ndarray, edges: np.ndarray, source: str, trim: float = 0) -> Variance:
    """Of one replica's total, from counts (replica, piece)."""
    power, _ = mode_powers(counts, edges, 1, trim)
    if not power.any():
        return UNKNOWN
    spectra = _spectra(source, power.shape[1])
    levels = np.log((power.mean(axis=0) / spectra).mean(axis=1))
    fits = -0.5 * power.size * (levels + np.log(spectra).mean(axis=1))
    weights = np.exp(fits - fits.max())
    weights[0] *= FLAT_ODDS * (len(spectra) - 1)
    level = np.average(levels, weights=weights)
    low, high = np.quantile(levels, QUANTILES, weights=weights, method="inverted_cdf")
    doubt = ((high - low) / 2) ** 2
    freedom = 1 / (1 / power.size + doubt / 2)  # the logarithm of a variance has a variance of 2/ν
    return Variance(float(np.exp(level) * (edges[-1] - edges[0])), round(freedom), source)


def pooled(*estimates: Variance) -> Variance:
    """Of one variance, from different modes. Taking just the surest would favour low values."""
    known = [x for x in estimates if x.degrees_of_freedom]
    if not known:
        return UNKNOWN
    values, freedoms, sources = zip(*known, strict=True)
    value = np.exp(np.average(np.log(values), weights=freedoms))
    return Variance(float(value), sum(freedoms), sources[np.argmax(freedoms)])
