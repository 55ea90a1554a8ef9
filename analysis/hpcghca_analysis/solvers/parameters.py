"""Checks and numerics that the solvers share."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize.elementwise import find_root

from hpcghca.errors import HpcghcaError, InputError
from hpcghca.for_analysis.inputs import read_option
from hpcghca.for_analysis.model import CHAIN, GEOMETRIES, Grid, default_q
from hpcghca.for_analysis.results import NO_Q

TINY = 1e-300


def read_geometry(dimensions: object) -> Grid:
    return GEOMETRIES[read_option("dimensions", dimensions)]


def chances(name: str, values: ArrayLike) -> np.ndarray:
    array = np.asarray(values, float)
    if not ((array >= 0) & (array <= 1)).all():
        raise InputError(f"{name} must lie between 0 and 1")
    return array


def checked_q(states: int, p: float, q: float | None) -> float:
    """Check the cell's parameters, and return q or its default."""
    if not (states >= 3 and states % 1 == 0):
        raise InputError(f"states must be a whole number from 3, not {states}")
    chances("p", p)
    return default_q(p) if q is None else float(chances("q", q))


def coupling(states: int, p: float, q: float | None, geometry: Grid) -> tuple[float, ...]:
    """The chance of transmission from 0, 1, 2, … spiking neighbours."""
    both = checked_q(states, p, q)
    return geometry.transmissions(float(p), both)


def averaged(by_count: Sequence[float]) -> np.ndarray:
    """The coefficients of their mean, as a polynomial in each neighbour's chance to spike."""
    most = len(by_count) - 1
    return np.array([math.comb(most, k) * np.diff(by_count, k)[0] for k in range(most + 1)])


def q_for_each(ps: np.ndarray, q: ArrayLike | None, geometry: Grid = CHAIN) -> np.ndarray:
    if q is not None and not geometry.has_q:
        raise InputError(f"-q: {NO_Q}")
    if q is None:
        return np.array([default_q(p) for p in chances("p", ps)])
    return np.broadcast_to(q, ps.shape)


def positive_root(
    equation: Callable[[np.ndarray, np.ndarray], np.ndarray],
    stimulus: np.ndarray,
    states: int,
    highest: float,
) -> np.ndarray:
    """The x at which equation(x, stimulus) turns negative, for each stimulus."""
    stimulus = np.maximum(stimulus, TINY)
    bracket = np.log(stimulus / (4 * states)), np.log(highest)
    return root_on_log_scale(lambda x, chance: equation(x, chance) / x, stimulus, bracket, 1e-15)


def root_on_log_scale(
    equation: Callable[[np.ndarray, np.ndarray], np.ndarray],
    values: np.ndarray,
    log_bracket: tuple[ArrayLike, ArrayLike],
    tolerance: float,
) -> np.ndarray:
    """The root of equation(x, value) for each value. One of 1e-15 is as precise as one of 0.1."""
    found = find_root(
        lambda log_x, value: equation(np.exp(log_x), value),
        log_bracket,
        args=(values,),
        tolerances={"xatol": tolerance, "fatol": 0},
    )
    if not np.all(found.success):
        raise HpcghcaError("the stationary equation has no root in its bracket")
    return np.exp(found.x)
