"""How the errors of a curve's points hang together. They do if the points share realisations."""

import numpy as np
import xarray as xr

from hpcghca_analysis.results.opening import settings_of

SUMS = {
    "stationary_rate": ("spike_count",),
    "activity_std": ("spike_count", "bin_square_sum"),
    "activity_autocorrelation": ("spike_count", "bin_square_sum", "bin_change_sum"),
    "second_cluster": ("bin_second_sum",),
}


def _steps_name(result: xr.Dataset) -> str:
    return "replica_steps" if "replica_steps" in result else "measured_steps"


def needed_for(whole: xr.Dataset, *names: str) -> list[str]:
    """The variables that `noise_of` needs beside these and their errors."""
    sums = dict.fromkeys([_steps_name(whole), *(x for name in names for x in SUMS[name])])
    return list(sums) if settings_of(whole).is_redrawn else []


def noise_of(curve: xr.Dataset, name: str) -> np.ndarray:
    """Independent shifts of the curve, as rows. Their squares add up to the errors'."""
    errors = np.nan_to_num(curve[f"{name}_stderr"].values)
    if not settings_of(curve).is_redrawn:
        return np.diag(errors)
    shifts = _by_realisation(curve, name)
    shifts = np.nan_to_num(shifts - shifts.mean(axis=0))
    sizes = np.linalg.norm(shifts, axis=0)
    shared = np.linalg.qr(shifts * errors / np.where(sizes > 0, sizes, 1), mode="r")
    return np.vstack([shared, np.diag(errors)[sizes == 0]])


def _by_realisation(curve: xr.Dataset, name: str) -> np.ndarray:
    """Each realisation's share in the estimate, to first order and up to a factor at each point."""
    sums = (curve[x].sum("measured_bin") if "bin" in x else curve[x] for x in SUMS[name])
    mean, *others = ((x / curve[_steps_name(curve)]).transpose("replica", ...).values for x in sums)
    if not others:
        return np.asarray(mean)
    variance = others[0] - mean**2
    if len(others) == 1:
        return np.asarray(variance)
    return np.asarray(variance * others[1].mean(axis=0) - others[1] * variance.mean(axis=0))
