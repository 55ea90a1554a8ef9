"""The two fits to counts that are still changing: a test for drift, and the growth law.

Such a drift fades as t^-0.75, which is about as slowly as any does, at p = 1 or at p_c.

F is linear in the counts, so it can be taken segment by segment and given an error like a mean.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hpcghca.model.biases import SKIPPED_SHARE
from hpcghca.model.bins import MEASURED

POWER = 0.25
WINDOWS = 16  # so that each holds several bins
SIGMAS = 3.5  # from which a counts: for Student's t with ν = 14, one false alarm in 300
CLEAR_CORRELATION = 0.4  # of neighbouring bins: three times what chance gives
MEMORIES = 8  # correlation times in a burn-in that suffices, which leave e^-8 of the start


def drift_bias(bins: np.ndarray, edges: np.ndarray, noise: float) -> float:
    """The mean of a·d(t^(1/4))/dt over the measured steps, or 0 if the counts have settled.

    `noise` is the error of the mean count of a step. The fit is also made to the last three
    quarters of the whole run, if the bins cover them. That counts unless the last half
    contradicts it.
    """
    begin, end = float(edges[:-1][MEASURED][0]), float(edges[-1])
    counts = np.append(0, bins.cumsum()), edges, np.nan_to_num(noise) ** 2 * (end - begin)
    found, error = _amplitude(*counts, begin)
    if begin < MEMORIES * correlation_time(bins, edges):
        found = math.hypot(found, error)
    elif found < SIGMAS * error:
        found = 0.0
    if edges[0] <= end / 4 < begin:
        (early, error), (late, its_error) = (_amplitude(*counts, x * end) for x in (1 / 4, 1 / 2))
        if SIGMAS * error < early < late + SIGMAS * its_error:
            found = max(found, early)
    return float(found * (end**POWER - begin**POWER) / (end - begin))


def _amplitude(
    cumulative: np.ndarray, edges: np.ndarray, step_variance: float, begin: float
) -> tuple[float, float]:
    """The size of a from this step on, and its error by the known noise or a larger scatter."""
    borders = np.unique(np.searchsorted(edges, np.linspace(begin, edges[-1], WINDOWS + 1)))
    widths = np.diff(edges[borders]).astype(float)
    if len(widths) < 4:
        return 0.0, math.inf
    rates, tails = np.diff(cumulative[borders]) / widths, np.diff(edges[borders] ** POWER) / widths
    rates, tails = (x - x @ widths / widths.sum() for x in (rates, tails))
    if not tails.any():  # the steps are too few beside the burn-in
        return 0.0, math.inf
    amplitude = widths @ (rates * tails) / (widths @ tails**2)
    scatter = widths @ (rates - amplitude * tails) ** 2 / (len(widths) - 2)
    return abs(amplitude), math.sqrt(max(scatter, step_variance) / (widths @ tails**2))


def correlation_time(bins: np.ndarray, edges: np.ndarray) -> float:
    """The correlation time width·ρ/(1 - ρ), if neighbouring bins have a clear correlation ρ."""
    counts, widths = bins[MEASURED], np.diff(edges)[MEASURED]
    rates = counts[widths > 0] / widths[widths > 0]
    left = rates - rates.mean()
    correlation = left[1:] @ left[:-1] / (left @ left) if left.any() else 0.0
    return widths.max() * correlation / (1 - correlation) if correlation > CLEAR_CORRELATION else 0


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
