"""The fit of cumulative spikes to the growth law N(t) = F·t + a·t^(1/3) + b.

The law is fitted by least squares to the means of N over some windows of bin edges. F is linear
in the counts, so it can be taken segment by segment and given an error like a mean. Those slopes
are stored in results, so the windows are part of the file format.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hpcghca.statistics.tallies import BINS, BURN_IN_BINS

# With --precision the burn-in is an eighth of the run, so these lie near 1/50, 1/9 and 19/20 of it.
FAR_WINDOWS = range(6, 16), range(BURN_IN_BINS - 15, BURN_IN_BINS + 1), range(BINS - 7, BINS + 1)
SKIPPED_SHARE = 1 / 8  # with --steps, each edge from here on is a window


class GrowthLaw(NamedTuple):
    terms: np.ndarray  # t, t^(1/3) and 1 at each edge, with t as a share of the run
    solution: np.ndarray  # from N at the edges to F, a and b
    groups: tuple[np.ndarray, ...]  # of edges at which N scatters alike
    steps: int

    @property
    def slope_weights(self) -> np.ndarray:
        """The weight of each bin's count in F."""
        return np.cumsum(self.solution[0, ::-1] / self.steps)[::-1][1:]

    def residuals(self, counts: np.ndarray) -> np.ndarray:
        """The cumulative spikes at each edge, less the fitted growth law."""
        cumulative = np.append(0, np.cumsum(counts)).astype(float)
        return np.asarray(cumulative - self.terms @ (self.solution @ cumulative))

    def misfit(self, counts: np.ndarray) -> float:
        """The error of F from the scatter about the law: √Σ (∂F/∂N)² var(residuals)."""
        left, weights = self.residuals(counts), self.solution[0] / self.steps
        return sum(left[x].var(ddof=1) * weights[x] @ weights[x] for x in self.groups) ** 0.5


@lru_cache(maxsize=64)
def growth_law(edges: tuple[int, ...], far_windows: bool) -> GrowthLaw:
    times, widths = np.array(edges) / edges[-1], np.diff(edges, prepend=0)
    terms, each = np.stack([times, np.cbrt(times), np.ones_like(times)], axis=1), np.eye(BINS + 1)
    if far_windows:
        groups, digits = tuple(map(np.array, FAR_WINDOWS)), 9
        windows, weights = np.array([each[group].mean(axis=0) for group in groups]), np.ones(3)
    else:
        groups, digits = np.nonzero((times >= SKIPPED_SHARE) & (widths > 0)), 11
        # Weighted by width, so that the fit does not depend on where the burn-in ends.
        windows, weights = each[groups], np.sqrt(widths[groups])
    # Rounded, so that jobs on CPUs with different BLAS kernels agree to the last bit.
    inverse = np.round(np.linalg.pinv(windows @ terms * weights[:, None]) * weights, digits)
    return GrowthLaw(terms, inverse @ windows, groups, edges[-1])
