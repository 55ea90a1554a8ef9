"""The rate F₀ that lasts without a stimulus, from a simulated response curve."""

import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from hpcghca.errors import naming
from hpcghca.for_analysis.inputs import real
from hpcghca.for_analysis.model import ACTIVE, NETWORK, SATURATED, Point
from hpcghca.for_analysis.results import UNSETTLED, Caution, names
from hpcghca_analysis.results.opening import way_to_run_on

LEAST_EXPONENT = 0.25  # of F - F₀ against weak stimuli, which it is near at the critical point
CLEAR = 3  # errors, from which a rate lies below a plateau
# Activity of so many standard deviations lasts about exp(4²/2) = 3,000 correlation times.
LASTING_SPREADS = 4
METASTABLE = (
    "F0 is not defined: the activity is metastable, so the range depends on where the sweep "
    "begins. State F0 with --spontaneous: 0, or the plateau near {:.2g}"
)


class Spontaneous(NamedTuple):
    rate: float = 0.0
    error: float = 0.0
    note: str = ""


def read_stated(value: Any) -> float | None:
    with naming("--spontaneous"):
        return None if value is None else real(value, 0, 1)


def cautions_of(curve: xr.Dataset) -> np.ndarray:
    """A dataset that users have put together may lack them."""
    return np.asarray(curve.get("cautions", xr.zeros_like(curve.stationary_rate, int)))


def spontaneous(curve: xr.Dataset, point: Point) -> Spontaneous:
    """F₀ from the settled points of a curve on which activity may last."""
    flags, has_error = cautions_of(curve), curve.stationary_rate_stderr.notnull().values
    is_settled, is_weak = has_error & (flags & UNSETTLED == 0), curve.stimulus.values > 0
    start = SATURATED if point.geometry.medium == NETWORK else ACTIVE
    cure = f"a run with --start {start} and the stimulus 0 measures it"
    at_zero = curve.isel(stimulus=0) if point.starts_active and not is_weak[0] else None
    if at_zero is not None:
        # A start that died tells nothing, whether its rate is 0 or NaN.
        if is_settled[0] and at_zero.stationary_rate > 0:
            rate, error = float(at_zero.stationary_rate), float(at_zero.stationary_rate_stderr)
            return _unless_shaky(Spontaneous(rate, error), at_zero, rate)
        cure = f"the stimulus 0 has the cautions {names(int(flags[0]) or Caution.DIED_OUT)}"
    settled = curve.isel(stimulus=is_settled & is_weak)
    if settled.stimulus.size < 2:
        return Spontaneous(math.nan, note=f"F0 needs two settled stimuli; {way_to_run_on(curve)}")
    lows, highs = _bounds(settled, point.shortest_cycle)
    highest = (settled.stationary_rate + CLEAR * settled.stationary_rate_stderr).values[0]
    low, high, has_died = lows[0], highs[0], at_zero is not None and flags[0] & Caution.DIED_OUT
    plateau = highs[lows.argmax()]  # where the curve is flattest
    if highest < lows.max() or (low and has_died and curve.get("firing_rate", [0])[0] > 0):
        return Spontaneous(math.nan, note=METASTABLE.format(plateau))
    if at_zero is not None and not low:  # what is still decaying bounds it, and no plateau shows
        high = 0.0 if has_died else float(np.fmin(high, at_zero.stationary_rate))
    error = math.hypot((high - low) / 2, settled.stationary_rate_stderr[0] if high else 0)
    found = Spontaneous((low + high) / 2, error, f"F0 is extrapolated; {cure}")
    return _unless_shaky(found, settled.isel(stimulus=0), plateau) if low else found


def _bounds(settled: xr.Dataset, cycle: float) -> tuple[np.ndarray, np.ndarray]:
    """The least and the largest F₀ that each pair of neighbouring stimuli suggests.

    A resting cell's chance to fire is extrapolated, because the rate itself saturates.
    """
    stimuli, rates = settled.stimulus.values, settled.stationary_rate.values
    chances, spans = rates / np.maximum(1 - (cycle - 1) * rates, rates), stimuli[1:] / stimuli[:-1]
    low, high = (
        np.maximum(0, chances[:-1] - abs(np.diff(chances)) / (spans**exponent - 1))
        for exponent in (LEAST_EXPONENT, 1)
    )
    return low / (1 + (cycle - 1) * low), high / (1 + (cycle - 1) * high)


def _unless_shaky(found: Spontaneous, weakest: xr.Dataset, plateau: float) -> Spontaneous:
    """A network's activity that often comes near 0 would die in a longer run."""
    correlation = float(weakest.get("activity_autocorrelation", 0))
    # Nodes that fire in turns make the activity swing, but never all fall silent.
    spread = float(weakest.get("activity_std", 0)) * (correlation > 0)
    if found.rate < LASTING_SPREADS * spread:
        return Spontaneous(math.nan, note=METASTABLE.format(plateau))
    return found
