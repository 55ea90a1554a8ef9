"""The least-squares fit of cumulative spikes to the growth law N(t) = F·t + a·t^(1/3) + b.

F is linear in the counts, so it can be taken segment by segment and given an error like a mean.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

SKIPPED_SHARE = 1 / 8  # of the whole run


class GrowthLaw(NamedTuple):
    terms: np.ndarray  # t, t^(1/3) and 1 at each edge, with t as a share of the run
    solution: np.ndarray  # from N at the edges to F, a and b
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
        left = self.residuals(counts)[self.solution.any(axis=0)]
        return float(left.std(ddof=1) * np.linalg.norm(self.solution[0]) / self.steps)


@lru_cache(maxsize=64)
def growth_law(edges: tuple[int, ...]) -> GrowthLaw:
    times, widths = np.array(edges) / edges[-1], np.diff(edges, prepend=0)
    terms = np.stack([times, np.cbrt(times), np.ones_like(times)], axis=1)
    used = (times >= SKIPPED_SHARE) & (widths > 0)
    # Weighted by width, so that the fit does not depend on where the burn-in ends.
    weights, solution = np.sqrt(widths[used]), np.zeros(terms.T.shape)
    # Rounded, so that jobs on CPUs with different BLAS kernels agree to the last bit.
    solution[:, used] = np.round(np.linalg.pinv(terms[used] * weights[:, None]) * weights, 11)
    return GrowthLaw(terms, solution, edges[-1])
