"""Exponential random numbers with the same bits on every machine.

The logarithms of libm and numpy differ between CPUs and versions. This one uses only additions,
multiplications and a division, which IEEE 754 fixes.
"""

import math

import numpy as np

LN_2 = 0.6931471805599453
LEAST_MANTISSA = math.sqrt(0.5)
# Of atanh(s)/s in s², highest first. Since s² < 0.03, the next would add less than 1e-18.
SERIES = tuple(1 / odd for odd in range(21, 0, -2))


def uniform(words: np.ndarray) -> np.ndarray:
    """Numbers strictly between 0 and 1, from the highest 52 bits."""
    return np.asarray(((words >> 12) + 0.5) * 2.0**-52)


def exponential(words: np.ndarray) -> np.ndarray:
    """The value of -ln(uniform), by ln m = 2·atanh((m - 1)/(m + 1)) for a mantissa m near 1."""
    mantissa, exponent = np.frexp(uniform(words))
    is_low = mantissa < LEAST_MANTISSA
    mantissa, exponent = mantissa * (1 + is_low), exponent - is_low
    s = (1 - mantissa) / (1 + mantissa)
    square, series = s * s, np.full_like(s, SERIES[0])
    for factor in SERIES[1:]:
        series = series * square + factor
    return np.asarray((s + s) * series - exponent * LN_2)
