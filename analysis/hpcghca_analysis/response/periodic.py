"""The periodic states of a chain's mean field and pair map under a result's course."""

import math
import warnings
from collections.abc import Iterator
from itertools import islice

import numpy as np
import xarray as xr

from hpcghca.for_analysis.model import CHAIN, Course, gained
from hpcghca.for_analysis.results import RATE
from hpcghca_analysis.results.opening import course_of
from hpcghca_analysis.solvers.approximations import mean_field_map, pair_map
from hpcghca_analysis.solvers.patience import keep_time

LONGEST_PERIOD, MOST_STATES = 20_000, 300  # for which a curve takes seconds
FIRST_STEPS, LAST_STEPS = 64, 2**14  # of the windows that are compared
SETTLED, STEADY = 1e-7, 0.005  # their relative difference: at any phase, or else in the mean
LONG_NAMES = {"mean_field": "periodic rate in the mean field", "pair": "that of the pair map"}


def _timed(rates: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
    for each in rates:
        keep_time()
        yield each


def _periodic(rates: Iterator[np.ndarray], course: Course) -> np.ndarray:
    """As (stimulus, bin). Where a map keeps a rhythm of its own, it is the mean over periods."""
    periods, last = math.ceil(FIRST_STEPS / course.period), np.array(np.inf)
    while True:
        steps = np.array([*islice(_timed(rates), periods * course.period)])
        window = steps.reshape(periods, course.period, -1).mean(axis=0)
        changes, peaks = abs(window - last).max(axis=0), window.max(axis=0)
        if (changes <= SETTLED * peaks).all() or (last.ndim and 2 * len(steps) > LAST_STEPS):
            means = np.add.reduceat(window, course.bin_edges[:-1]).T / np.diff(course.bin_edges)
            is_steady = abs((window - last).mean(axis=0)) <= STEADY * window.mean(axis=0)
            return np.where(is_steady[:, None], means, np.nan)
        periods, last = periods * (2 if last.ndim else 1), window


def course_theories(result: xr.Dataset) -> xr.Dataset:
    """Over (states, p, stimulus, phase); without variables if they would take too long."""
    course = course_of(result)
    if course.period > LONGEST_PERIOD or result.states.max() > MOST_STATES:
        limits = f"a period of {LONGEST_PERIOD:,} steps and {MOST_STATES} states"
        warnings.warn(f"the theories are left out: their limits are {limits}", stacklevel=3)
        return xr.Dataset()
    gains = course.gains[course.level_at(np.arange(course.period))]
    stimuli = np.transpose([gained(x, gains) for x in result.stimulus.values.tolist()])
    axes = "states", "p", "stimulus", "phase"
    rates = np.empty((2, *(result.sizes[x] for x in axes[:3]), len(course.bin_edges) - 1))
    for row, column in np.ndindex(rates.shape[1:3]):
        chances = CHAIN.transmissions(float(result.p[column]), float(result.q[column]))
        cell = stimuli, int(result.states[row]), chances
        maps = mean_field_map(*cell), (pairs[1].sum(axis=0) for pairs in pair_map(*cell))
        rates[:, row, column] = [_periodic(each, course) for each in maps]
    if np.isnan(rates).any():
        warnings.warn("a theory is nan where its map reached no periodic state", stacklevel=3)
    rates = rates[..., np.searchsorted(course.bin_edges, result.phase)]
    return xr.Dataset(
        {
            name: (axes, values, {"units": RATE, "long_name": long_name})
            for (name, long_name), values in zip(LONG_NAMES.items(), rates, strict=True)
        }
    )
