"""What is counted of avalanches. All are sums of integers, so no order of trials changes them."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from hpcghca.model.point import Point

# Of the mean. In 14 systems at 30 to 1e4 trials, at most 0.4 % of the means were both below this
# and more than 4 errors off. Without it, up to 83 % were.
MOST_SKEWNESS = 0.2
GROUPS = 128  # trial k is in group k mod this, so that the analysis can resample trials
EVERY_STEP_UP_TO = 2**14
STEPS_AN_OCTAVE = 64  # beyond that
# Sizes up to 7 have a bin each, and then there are four for each doubling.
SIZE_EDGES = np.array([1, 2, 3, *(x << k for k in range(60) for x in (4, 5, 6, 7))])
DIGITS, DIGIT_BITS = 5, 32  # of a sum of squares, which 64 bits cannot hold


class FinishedTrials(NamedTuple):
    """A point's finished trials."""

    point: Point
    tallies: Mapping[str, np.ndarray]


def tallied_steps(max_steps: int) -> np.ndarray:
    later = np.outer(2 ** np.arange(8, 15), np.arange(STEPS_AN_OCTAVE, 2 * STEPS_AN_OCTAVE))
    steps = np.union1d(np.arange(EVERY_STEP_UP_TO), np.append(later, max_steps))
    return steps[steps <= max_steps]


def group_steps(max_steps: int) -> np.ndarray:
    """The steps at which each group is tallied: the last, its half, its quarter and so on."""
    return max_steps >> np.arange(max_steps.bit_length())[::-1]


def as_digits(number: int) -> np.ndarray:
    return np.array([number >> DIGIT_BITS * at & 2**DIGIT_BITS - 1 for at in range(DIGITS)])


def from_digits(digits: Iterable[int]) -> int:
    """The number with these digits, which may exceed their base, as sums of digits do."""
    return sum(int(digit) << DIGIT_BITS * at for at, digit in enumerate(digits))


def mean_and_error(total: int, squares: int, trials: int) -> tuple[float, float]:
    if trials < 2:
        return total / trials if trials else math.nan, math.nan
    return total / trials, math.sqrt((trials * squares - total**2) / (trials**2 * (trials - 1)))


def few_decide(counts: np.ndarray, error: float, point: Point) -> bool:
    """Whether the mean of sizes with this histogram is too far from normal for its error."""
    if math.isnan(error) and point.geometry.is_redrawn:  # for want of realisations
        return False
    if not error > 0:  # no trial has differed, although one may
        return bool(counts.any()) and (0 < point.p < 1 or point.geometry.may_sustain(point))
    trials = float(counts.sum())
    sizes = np.append(SIZE_EDGES[:-1] + (np.diff(SIZE_EDGES) - 1) / 2, 0)
    deviations = sizes - counts @ sizes / trials
    squares = max(counts @ deviations**2, (trials * error) ** 2)
    return bool(abs(counts @ deviations**3) > MOST_SKEWNESS * squares**1.5)


def mean_size_note(mean_size: float, share_cut_off: float) -> str:
    if share_cut_off > 0:
        return "trials were cut off"
    return "a few trials decide the mean" if share_cut_off == 0 and math.isnan(mean_size) else ""
