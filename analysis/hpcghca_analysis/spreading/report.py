"""The critical point and the exponents of each sweep in a result of avalanches."""

import math

import numpy as np
import xarray as xr

from hpcghca.errors import InputError
from hpcghca.for_analysis.results import AvalancheRealisations, cautions
from hpcghca_analysis.results import opening
from hpcghca_analysis.results.opening import Source
from hpcghca_analysis.spreading.critical import Critical, Refusal, critical_point
from hpcghca_analysis.spreading.exponents import LEAST_GROUPS, growth_exponent, size_exponent
from hpcghca_analysis.spreading.slopes import Slopes, realisation_groups, slopes_of

EXPONENTS, GAMMAS = ("delta", "theta", "tau"), ("gamma", "gamma_by_scaling")
# Those of directed percolation, by the dimension. Random networks have a branching process's.
KNOWN = {2: (0.451, 0.230, 1.268), 3: (0.735, 0.110, 1.40), math.inf: (1.0, 0.0, 1.5)}
LEAST_CYCLES = 10
CYCLES_FOR_THETA = 25  # in fewer, θ still lies towards that of percolation, by about 1.7 errors
NEEDED = [
    *("group_alive_count", "group_spike_count", "size_count", "cut_off_size_count"),
    *("trial_count", "mean_size", "mean_size_stderr", "share_cut_off", "survival", "mean_spikes"),
]


def known_exponents(result: xr.Dataset) -> tuple[str, tuple[float, ...]]:
    """A name and its δ, θ and τ, which are NaN unless they hold at all these points."""
    point = max(opening.points_of(result), key=lambda point: point.shortest_cycle)
    if math.isinf(dimensions := point.geometry.universality(point)):
        return "branching process", KNOWN[dimensions]
    # Cells that seldom recover within a trial make it a cluster of ordinary percolation.
    is_directed = point.max_steps >= LEAST_CYCLES * point.shortest_cycle
    return "directed percolation", KNOWN.get(dimensions if is_directed else 0, (math.nan,) * 3)


def needed_of(whole: xr.Dataset) -> list[str]:
    return NEEDED + [
        x.name for x in AvalancheRealisations.variables if opening.settings_of(whole).is_redrawn
    ]


def open_sweeps(source: Source) -> xr.Dataset:
    whole = opening.open_result(source)
    listed = [name for name in ("size", "duration") if name in whole]
    result = opening.open_points(whole, needed_of(whole) + listed, "avalanches")
    if not (result.trial_count > 0).any():
        raise InputError(f"none of these points is finished yet; {cautions.FINISHING}")
    return result


def finished(sweep: xr.Dataset) -> xr.Dataset:
    return sweep.isel({opening.coupling_of(sweep): (sweep.trial_count > 0).values})


def critical_of(sweep: xr.Dataset, slopes: Slopes) -> Critical:
    if not opening.settings_of(sweep).geometry.can_sustain:
        raise Refusal("there is no power law: below p = 1 a chain's avalanches end exponentially")
    if 0 < len(realisation_groups(sweep)) < LEAST_GROUPS:
        raise Refusal(
            f"errors over networks need {LEAST_GROUPS} realisations; add more with --extend"
        )
    return critical_point(slopes)


def _estimates(sweep: xr.Dataset) -> tuple[list[float], list[float], str]:
    try:
        if not sweep.trial_count.size:
            raise Refusal("no point is finished")
        slopes = slopes_of(sweep, opening.coupling_of(sweep))
        critical = critical_of(sweep, slopes)
    except Refusal as why:
        return [math.nan] * 6, [math.nan] * 6, str(why)
    tau, error = size_exponent(sweep, slopes, critical)
    first, last = slopes.steps[[critical.stencil.intervals.start, critical.stencil.intervals.stop]]
    gamma, its_error = growth_exponent(sweep, slopes, critical)
    note, point = f"from the steps {first} to {last}", opening.points_of(sweep)[0]
    if math.isnan(tau):
        note += "; too few sizes for tau"
    if math.isnan(gamma):
        note += "; too few durations for gamma"
    values = [*critical.values[:3], tau, gamma, critical.values[3]]
    errors = [*critical.errors[:3], error, its_error, critical.errors[3]]
    needed = math.ceil(CYCLES_FOR_THETA * point.shortest_cycle)
    if point.states < last < needed and not math.isinf(point.geometry.universality(point)):
        values[2] = errors[2] = values[5] = errors[5] = math.nan
        note += f"; theta needs {needed}, so raise "
        note += "--max-steps" if point.max_steps < needed else "--trials or the size"
    return values, errors, note


def avalanches(source: Source) -> xr.Dataset:
    """Estimate the critical point and the exponents δ, θ, τ and γ from a sweep of avalanches.

    Args:
        source: A result of `hpcghca avalanches`, as a file or an open dataset.

    Returns:
        `critical_p` or `critical_threshold`, `delta`, `theta`, `tau` and `gamma` over the other
        axes, each with a `_stderr`, and the `known_` exponents. `gamma_by_scaling` is 1 + δ + θ,
        which γ should equal. A value is NaN where `note` says why.

    Example:
        >>> round(avalanches("spread.nc").critical_p.item(), 2)
        0.4
    """
    result = open_sweeps(source)
    axes = opening.axes_of(result, opening.coupling_of(result))
    shape = [result.sizes[name] for name in axes]
    wholes = opening.parts_of(result, axes)
    values, errors, notes = zip(*(_estimates(finished(x)) for x in wholes), strict=True)
    found = xr.Dataset(coords={name: result[name] for name in axes})
    for at, name in enumerate((f"critical_{opening.coupling_of(result)}", *EXPONENTS, *GAMMAS)):
        for ending, column in (("", values), ("_stderr", errors)):
            found[name + ending] = axes, np.reshape([row[at] for row in column], shape)
    known = np.transpose([known_exponents(sweep)[1] for sweep in wholes])
    for name, column in zip(EXPONENTS, known, strict=True):
        found[f"known_{name}"] = axes, column.reshape(shape)
    found["note"] = axes, np.reshape(notes, shape)
    found["known_gamma"] = 1 + found.known_delta + found.known_theta
    # Those of γ come last, for scripts that count columns.
    return found[sorted(map(str, found.data_vars), key=lambda name: "gamma" in str(name))]
