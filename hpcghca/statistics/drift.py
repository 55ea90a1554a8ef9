"""The test for drift: the counts of a step are fitted to c + a·d(t^(1/4))/dt.

Such a drift fades as t^-0.75, which is about as slowly as any does, at p = 1 or at p_c.
"""

import math

import numpy as np

from hpcghca.statistics.tallies import MEASURED

POWER = 0.25
WINDOWS = 16  # so that each holds several bins
SIGMAS = 3.5  # from which a counts: for Student's t with ν = 14, one false alarm in 300
CLEAR_CORRELATION = 0.4  # of neighbouring bins: three times what chance gives
MEMORIES = 8  # correlation times in a burn-in that suffices, which leave e^-8 of the start


def bias(bins: np.ndarray, edges: np.ndarray, noise: float) -> float:
    """The mean of a·d(t^(1/4))/dt over the measured steps, or 0 if the counts have settled.

    `noise` is the error of the mean count of a step. The fit is also made to the last three
    quarters of the whole run, if the bins cover them. That counts unless the last half
    contradicts it.
    """
    begin, end = float(edges[:-1][MEASURED][0]), float(edges[-1])
    counts = np.append(0, bins.cumsum()), edges, np.nan_to_num(noise) ** 2 * (end - begin)
    found, error = _amplitude(*counts, begin)
    if begin < MEMORIES * memory(bins, edges):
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


def memory(bins: np.ndarray, edges: np.ndarray) -> float:
    """The correlation time width·ρ/(1 - ρ), if neighbouring bins have a clear correlation ρ."""
    counts, widths = bins[MEASURED], np.diff(edges)[MEASURED]
    rates = counts[widths > 0] / widths[widths > 0]
    left = rates - rates.mean()
    correlation = left[1:] @ left[:-1] / (left @ left) if left.any() else 0.0
    return widths.max() * correlation / (1 - correlation) if correlation > CLEAR_CORRELATION else 0
