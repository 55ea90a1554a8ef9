"""Checks and numerics that the solvers share."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize.elementwise import find_root

from hpcghca.errors import HpcghcaError, InputError
from hpcghca.model.point import default_q

TINY = 1e-300


def chances(name: str, values: ArrayLike) -> np.ndarray:
    array = np.asarray(values, float)
    if not ((array >= 0) & (array <= 1)).all():
        raise InputError(f"{name} must lie between 0 and 1")
    return array


def checked_q(states: int, p: float, q: float | None) -> float:
    """q, or its default, once the cell's parameters are known to be valid."""
    if not (states >= 3 and states % 1 == 0):
        raise InputError(f"states must be a whole number from 3, not {states}")
    chances("p", p)
    return default_q(p) if q is None else float(chances("q", q))


def q_for_each(ps: np.ndarray, q: ArrayLike | None) -> np.ndarray:
    if q is None:
        return np.array([default_q(p) for p in chances("p", ps)])
    return np.broadcast_to(q, ps.shape)


def positive_root(
    equation: Callable[[np.ndarray, np.ndarray], np.ndarray],
    stimulus: np.ndarray,
    states: int,
    highest: float,
) -> np.ndarray:
    """For each stimulus, the x at which equation(x, stimulus) turns negative.

    It is sought on a log scale, so that a root of 1e-15 is as precise as one of 0.1.
    """
    stimulus = np.maximum(stimulus, TINY)
    found = find_root(
        lambda log_x, chance: equation(np.exp(log_x), chance) / np.exp(log_x),
        (np.log(stimulus / (4 * states)), np.log(highest)),
        args=(stimulus,),
        tolerances={"xatol": 1e-15, "fatol": 0},
    )
    if not np.all(found.success):
        raise HpcghcaError("the stationary equation has no root in its bracket")
    return np.exp(found.x)
