"""Where the indicators of a network's transition peak, along the threshold or p."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from hpcghca.errors import InputError
from hpcghca.for_analysis.results import TOO_SHORT, UNSETTLED, Caution, cautions
from hpcghca_analysis.networks.disorder import needed_for, noise_of
from hpcghca_analysis.networks.peaks import LEAST_POINTS, NoisyCurve, NoPeak, peak_of
from hpcghca_analysis.results import opening
from hpcghca_analysis.results.opening import Source

INDICATORS = "activity_std", "activity_autocorrelation", "second_cluster"
DOUBTS = UNSETTLED | Caution.DOUBTFUL_ERRORS
# A step of the rate is a jump from this factor on, if it is so much steeper than the next ones.
JUMP_FACTOR, JUMP_STEEPNESS = 3, 4
LIKE_SIZES = 1.2  # as far as subjects' numbers of regions may differ


class Peak(NamedTuple):
    peak: float = math.nan
    peak_stderr: float = math.nan
    note: str = ""


def _check_jump(curve: xr.Dataset, x: np.ndarray, top: int) -> None:
    near, rates = range(max(0, top - 1), min(len(x), top + 2)), curve.stationary_rate.values
    if bistable := [at for at in near if curve.cautions.values[at] & Caution.BISTABLE]:
        raise NoPeak(
            f"it is highest at a jump: {x[bistable[0]]:g} has the caution bistable. "
            "--start rest,saturated shows the two branches"
        )
    slopes = np.pad(abs(np.diff(rates) / np.diff(x)), 1)
    for at in near[:-1]:
        low, high = sorted(rates[at : at + 2])
        if (
            high > JUMP_FACTOR * low
            and slopes[at + 1] > JUMP_STEEPNESS * slopes[[at, at + 2]].max()
        ):
            raise NoPeak(
                f"it is highest at a jump of the rate, between {x[at]:g} and {x[at + 1]:g}; "
                "values between these show whether the rate changes continuously"
            )


def _peak(curve: xr.Dataset, name: str) -> Peak:
    coupling, is_short = opening.coupling_of(curve), curve.cautions.values & TOO_SHORT > 0
    more = opening.way_to_finish(curve) or "add more"
    curve = curve.isel({coupling: np.isfinite(curve[name].values) | is_short})
    x, y, flags = curve[coupling].values, curve[name].values, curve.cautions.values
    has_error = np.isfinite(curve[f"{name}_stderr"].values) & (flags & Caution.NO_ERROR == 0)
    if len(x) < LEAST_POINTS:
        raise NoPeak(f"a peak needs {LEAST_POINTS} finished values of {coupling}; {more}")
    if not y.any():
        cure = (
            ", as where all nodes are joined; --density thins them"
            if name == "second_cluster"
            else ""
        )
        raise NoPeak(f"it is 0 throughout{cure}")
    near = slice(max(0, (top := int(np.nan_to_num(y, nan=-1).argmax())) - 1), top + 2)
    _check_jump(curve, x, top)
    if not has_error[near].all() or has_error.sum() < LEAST_POINTS:
        cure = opening.way_to_run_on(curve) + (
            ", or add realisations" if opening.settings_of(curve).is_redrawn else ""
        )
        raise NoPeak(f"the points near its highest, {x[top]:g}, have no error that holds; {cure}")
    found = peak_of(NoisyCurve(x[has_error], y[has_error], noise_of(curve, name)[:, has_error]))
    doubts = cautions.names(int(np.bitwise_or.reduce(flags[near])) & DOUBTS)
    note = f"it rests on points with the cautions {doubts}; {opening.way_to_run_on(curve)}"
    return Peak(*found, note if doubts else "")


def peak_on(curve: xr.Dataset, name: str) -> Peak:
    try:
        return _peak(curve, name)
    except NoPeak as why:
        return Peak(note=str(why))


def variables_of(whole: xr.Dataset) -> list[str]:
    """The variables that the peaks of this result need."""
    names = [name for name in INDICATORS if name in whole] or [INDICATORS[0]]
    errors = [f"{name}_stderr" for name in names]
    return ["stationary_rate", "cautions", *names, *errors, *needed_for(whole, *names)]


def transition(source: Source) -> xr.Dataset:
    """Find the threshold, or the p, at which each indicator of a network's transition peaks.

    Args:
        source: A result file or an open dataset, of a network or a cohort.

    Returns:
        `peak` and `peak_stderr`, over `indicator` and the other axes that have several values.
        They are NaN where `note` says why. A cohort also has the `cohort_mean` of its members'
        peaks with `cohort_mean_stderr`, their `cohort_scatter`, and their number `cohort_peaks`,
        unless the members are a series of sizes.

    Example:
        >>> round(transition("threshold.nc").peak.sel(indicator="activity_autocorrelation").item())
        2
    """
    if not opening.settings_of(whole := opening.open_result(source)).network:
        raise InputError("transition is for networks; a chain is --network ring:L")
    result = opening.open_points(whole, variables_of(whole))
    axes, names = (
        opening.axes_of(result, opening.coupling_of(result)),
        [x for x in INDICATORS if x in result],
    )
    peaks = [peak_on(curve, name) for curve in opening.parts_of(result, axes) for name in names]
    found = xr.Dataset(coords={name: result[name].values for name in axes} | {"indicator": names})
    for name, column in zip(Peak._fields, zip(*peaks, strict=True), strict=True):
        shape = [found.sizes[x] for x in (*axes, "indicator")]
        found[name] = (*axes, "indicator"), np.reshape(column, shape)
    found = found.squeeze([name for name in axes if found.sizes[name] == 1])
    if "network" in found.dims and not _is_series_of_sizes(result):
        found = found.assign(_of_cohort(found.peak))
    return found.assign_attrs(coupling=opening.coupling_of(result))


def _is_series_of_sizes(result: xr.Dataset) -> bool:
    """The peak moves with the size, so the members are then no samples of one."""
    networks = opening.settings_of(result).network
    assert networks
    members = [networks.members[name] for name in result.network.values.tolist()]
    sizes = [x.nodes for x in members]
    return max(sizes) > min(sizes) * (1 if all(x.family for x in members) else LIKE_SIZES)


def _of_cohort(peaks: xr.DataArray) -> dict[str, xr.DataArray]:
    count = peaks.count("network")
    mean = peaks.sum("network") / count.where(count > 0)
    scatter = (((peaks - mean) ** 2).sum("network") / (count - 1).where(count > 1)) ** 0.5
    own = {"mean": mean, "mean_stderr": scatter / count**0.5, "scatter": scatter, "peaks": count}
    return {f"cohort_{name}": values for name, values in own.items()}
