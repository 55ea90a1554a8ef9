"""Closed forms: the uncoupled cell, and the limits of weak stimuli."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from hpcghca.errors import InputError
from hpcghca_analysis.solvers.parameters import chances, checked_q

RING_LAW_END = 0.01  # the stimulus at which that law is 0.1 % to 0.2 % low


def uncoupled(stimulus: ArrayLike, states: int) -> np.ndarray:
    """The exact firing rate of an uncoupled cell, λ / (1 + (n-1)λ).

    Args:
        stimulus: The probability λ of a stimulus per cell and step.
        states: The number n of a cell's states.

    Example:
        >>> float(uncoupled(0.5, states=3))
        0.25
    """
    checked_q(states, 0, 0)
    chance = chances("stimulus", stimulus)
    return chance / (1 + (states - 1) * chance)


def uncoupled_range(states: int) -> tuple[float, float]:
    """The dynamic ranges δ_λ and δ_r of an uncoupled cell, in dB.

    Args:
        states: The number n of a cell's states.

    Example:
        >>> [round(x, 1) for x in uncoupled_range(3)]
        [13.2, 15.8]
    """
    checked_q(states, 0, 0)
    return (
        10 * math.log10((1 + 9 * states) / (1 + states / 9)),
        10 * math.log10(math.log1p(9 / states) / math.log1p(1 / (9 * states))),
    )


def square_root_law(stimulus: ArrayLike) -> np.ndarray:
    """The firing rate √(2λ) of an endless chain at p = 1, for weak stimuli.

    Args:
        stimulus: The probability λ of a stimulus per cell and step.

    Example:
        >>> float(square_root_law(2e-4))
        0.02
    """
    return np.sqrt(2 * chances("stimulus", stimulus))


def linear_law(stimulus: ArrayLike, p: float) -> np.ndarray:
    """The firing rate λ(1+p)/(1-p) of a chain at p < 1, for weak stimuli.

    Args:
        stimulus: The probability λ of a stimulus per cell and step.
        p: The probability of transmission from one spiking neighbour.

    Example:
        >>> float(linear_law(1e-4, p=0.5).round(6))
        0.0003
    """
    if not 0 <= p < 1:
        raise InputError("the linear law needs 0 <= p < 1")
    return chances("stimulus", stimulus) * (1 + p) / (1 - p)


def finite_size_law(stimulus: ArrayLike, length: int) -> np.ndarray:
    """The firing rate Lλ of a chain at p = 1, for stimuli below `crossover_stimulus`.

    Args:
        stimulus: The probability λ of a stimulus per cell and step.
        length: The number L of cells.

    Example:
        >>> float(finite_size_law(1e-6, length=100).round(6))
        0.0001
    """
    return length * chances("stimulus", stimulus)


def ring_law(stimulus: ArrayLike, states: int, length: float) -> np.ndarray:
    """The firing rate of a ring at p = q = 1, for weak stimuli. It joins Lλ to √(2λ).

    With v = √(-2 ln(1 - λ)), the rate is given by 1/F = n - 1/2 + I₀(Lv) / (v·I₁(Lv)).

    Args:
        stimulus: The probability λ of a stimulus per cell and step.
        states: The number n of a cell's states.
        length: The number L of cells, which may be infinite.

    Example:
        >>> float(ring_law(1e-6, states=3, length=100).round(6))
        0.0001
    """
    checked_q(states, 1, 1)
    if not length >= 3:
        raise InputError(f"length must be 3 or more, not {length}")
    with np.errstate(divide="ignore", invalid="ignore"):
        speed = np.sqrt(-2 * np.log1p(-chances("stimulus", stimulus)))
        size = np.where(speed > 0, np.minimum(length * speed, 1e300), 0)
        return 1 / (states - 0.5 + special.i0e(size) / (speed * special.i1e(size)))


def crossover_stimulus(length: ArrayLike) -> np.ndarray:
    """The stimulus λ_c = 2/L² at which Lλ meets √(2λ).

    Args:
        length: The number L of cells.

    Example:
        >>> float(crossover_stimulus(100))
        0.0002
    """
    return 2 / np.asarray(length, float) ** 2
