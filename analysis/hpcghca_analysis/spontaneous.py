"""The rate F₀ that a lattice keeps up without a stimulus, from a simulated response curve."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from hpcghca_analysis.reading import geometry_of

LEAST_EXPONENT = 0.25  # of F - F₀ against weak stimuli, which it is near at the critical point


class Spontaneous(NamedTuple):
    rate: float = 0.0
    error: float = 0.0
    note: str = ""


def spontaneous(curve: xr.Dataset) -> Spontaneous:
    """A chain has none, and neither has a lattice at p = 1, where no spiral forms."""
    if not geometry_of(curve).may_sustain(float(curve.p)):
        return Spontaneous()
    finished = curve.isel(stimulus=curve.stationary_rate.notnull().values)
    stimulus, rate = finished.stimulus.values, finished.stationary_rate.values
    error = finished.stationary_rate_stderr.values
    if curve.attrs.get("start") == "active" and 0 in stimulus:
        return Spontaneous(rate[0], error[0], "no error: F0 has none" * math.isnan(error[0]))
    weakest = np.flatnonzero(stimulus > 0)[:2]
    if len(weakest) < 2:
        return Spontaneous()
    (first, second), span = rate[weakest], stimulus[weakest[1]] / stimulus[weakest[0]]
    low, high = (
        max(0.0, first - abs(second - first) / (span**exponent - 1))
        for exponent in (LEAST_EXPONENT, 1)
    )
    doubt = math.hypot((high - low) / 2, *np.nan_to_num(error[weakest[:1]]))
    note = "F0 is extrapolated; --start active with stimulus 0 measures it"
    return Spontaneous((low + high) / 2, doubt, note)
