"""The rate F₀ that lasts without a stimulus, from a simulated response curve."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from hpcghca.statistics import cautions

LEAST_EXPONENT = 0.25  # of F - F₀ against weak stimuli, which it is near at the critical point
MEASURING = "--start active with stimulus 0 measures it"


class Spontaneous(NamedTuple):
    rate: float = 0.0
    error: float = 0.0
    note: str = ""


def spontaneous(curve: xr.Dataset) -> Spontaneous:
    finished = curve.isel(stimulus=curve.stationary_rate.notnull().values)
    stimulus, rate = finished.stimulus.values, finished.stationary_rate.values
    error = finished.stationary_rate_stderr.values
    was_tried = curve.attrs.get("start") == "active" and 0 in curve.stimulus
    # A start that died tells nothing. Earlier versions stored 0 for it, and this one NaN.
    if was_tried and 0 in stimulus and rate[0] > 0:
        flags = int(finished.cautions[0]) if "cautions" in finished else 0
        note = f"F0 has the cautions {cautions.names(flags)}" if flags else ""
        return Spontaneous(
            rate[0], error[0], "no error: F0 has none" if np.isnan(error[0]) else note
        )
    weakest = np.flatnonzero(stimulus > 0)[:2]
    if len(weakest) < 2:
        return Spontaneous(math.nan)
    (first, second), span = rate[weakest], stimulus[weakest[1]] / stimulus[weakest[0]]
    low, high = (
        max(0.0, first - abs(second - first) / (span**exponent - 1))
        for exponent in (LEAST_EXPONENT, 1)
    )
    uncertainty = math.hypot((high - low) / 2, *np.nan_to_num(error[weakest[:1]]))
    cure = "the active start died or is unfinished" if was_tried else MEASURING
    return Spontaneous((low + high) / 2, uncertainty, f"F0 is extrapolated; {cure}")
