"""Whether a run's counts have settled, with no scales known in advance (docs/lattices.md)."""

import numpy as np

from hpcghca.statistics.tallies import BURN_IN_BINS, MEASURED_BINS

# The bins at which windows begin. They are held against the last, which is half the measured steps.
WINDOWS = BURN_IN_BINS + np.array([-48, -32, -16, 0, 4, 16, 32, MEASURED_BINS])
SLOWEST_DECAY = 0.75  # a drift is taken to fade as t^-0.75, as it does at p = 1
FADED = 5  # but one that implies this many times what a later window allows has ended faster
FAR_OFF = 0.25  # of the rate. The first window may be off by less, since it ends in mid burn-in
CLEAR_CORRELATION = 0.4  # of neighbouring bins: three times what chance gives
MEMORIES = 8  # in a burn-in that suffices


def bias(
    bins: np.ndarray, edges: np.ndarray, variance: float, jitter: float, freedom: int
) -> float:
    """Of the mean spikes a step, roughly; 0 if they have settled.

    `variance` is that of the measured total, and `jitter` that of one bin.
    """
    times, counts = edges[WINDOWS].astype(float), np.diff(np.append(0, bins.cumsum())[WINDOWS])
    held, (begin, end) = np.diff(times) > 0, edges[[BURN_IN_BINS, -1]].astype(float)
    widths, power = np.diff(times)[held], 1 - SLOWEST_DECAY
    rates, tails = counts[held] / widths, np.diff(times**power)[held] / widths
    variances = (variance * widths / (end - begin) + jitter) / widths**2
    differences, errors = np.abs(rates - rates[-1])[:-1], np.sqrt(variances[:-1] + variances[-1])
    sigmas = 3.7 * (1 + 4 / max(freedom, 1))  # Student's t, for one false alarm in 5,000 windows
    is_off = differences > sigmas * errors
    if held[0]:
        is_off[0] = differences[0] > max(FAR_OFF * rates[-1], 3 * errors[0])
    is_off |= begin < MEMORIES * _memory(bins[BURN_IN_BINS:], np.diff(edges[BURN_IN_BINS:]))
    levers = (end**power - begin**power) / (end - begin) / (tails[:-1] - tails[-1])
    implied, allowed = differences * levers, (differences + 2 * errors) * levers
    allowed = np.minimum.accumulate(allowed[::-1])[::-1]  # by this window and all later ones
    lasts = is_off & (implied < FADED * allowed)
    return float(np.minimum(implied, allowed)[lasts].max(initial=0))


def _memory(bins: np.ndarray, widths: np.ndarray) -> float:
    """The steps over which the rate is correlated, if the bins are short enough to show that."""
    rates = bins[widths > 0] / widths[widths > 0]
    left = rates - rates.mean()
    correlation = left[1:] @ left[:-1] / (left @ left) if left.any() else 0.0
    return widths.max() * correlation / (1 - correlation) if correlation > CLEAR_CORRELATION else 0
