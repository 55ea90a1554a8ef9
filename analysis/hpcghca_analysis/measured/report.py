"""Both fits for each condition of a measured table, with their table and their picture."""

import math
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from hpcghca.errors import InputError
from hpcghca.for_analysis.inputs import read_option
from hpcghca.for_analysis.results import FileName
from hpcghca_analysis.measured import notes
from hpcghca_analysis.measured.hill import HillFit, fit_hill
from hpcghca_analysis.measured.model_fit import ModelFit, fit_model
from hpcghca_analysis.measured.tables.curves import Curve, ReadCurves, read_curves
from hpcghca_analysis.measured.tables.roles import ColumnRoles
from hpcghca_analysis.measured.tables.sources import FitOptions, Measured, Names
from hpcghca_analysis.plots import style
from hpcghca_analysis.plots.style import checked_image, save
from hpcghca_analysis.solvers.laws import uncoupled_range

PAPER_STATES = (3, 10)
MAX_STATES_TRIED = 20
FALLING = "the response falls with the intensity, so `maximum` is its change from `baseline`"


class Fitted(NamedTuple):
    data: Curve
    hill: HillFit | None  # None if the condition has no curve
    notes: list[str]
    model: ModelFit | None = None  # None also for a falling curve


def fit_curves(reading: ReadCurves, states: Sequence[int], baseline: bool) -> list[Fitted]:
    """The reading's cautions come only once no refusal can, so that a refusal stands alone."""
    tried = read_option("states", states)
    if len(tried) > MAX_STATES_TRIED:
        raise InputError(f"--states: give 1 to {MAX_STATES_TRIED} values to try")
    fits = [_with_hill(reading, at, baseline) for at in range(len(reading.curves))]
    if not any(fit.hill for fit in fits):
        raise InputError(
            f"{reading.name}, condition {fits[0].data.condition!r}: {'; '.join(fits[0].notes)}. "
            f"The table was read as [{reading.summary}]"
        )
    for caution in reading.cautions:
        warnings.warn(caution, stacklevel=3)
    return [
        fit._replace(model=fit_model(fit.data, tried, fit.hill, baseline))
        if fit.hill and FALLING not in fit.notes
        else fit
        for fit in fits
    ]


def _with_hill(reading: ReadCurves, at: int, baseline: bool) -> Fitted:
    data = reading.curves[at]
    try:
        hill = fit_hill(*data[1:], baseline=baseline)
    except InputError as error:
        return Fitted(data, None, [f"no curve: {error}", *notes.notes_on_turns(data)])
    turns = list(notes.notes_on_turns(data))
    if not notes.has_trend(data, hill):
        flat = "no curve: the response does not rise or fall steadily beyond its noise"
        return Fitted(data, None, [flat, *turns])
    change, start = hill.maximum.value, hill.baseline
    falls = abs(start + change) < abs(start) and (change < 0 or not baseline)
    found = [FALLING] if falls else []
    found += notes.notes_on_fit(data, hill, baseline, reading.places[at])
    if not reading.roles.scale_is_stated:
        found += notes.notes_on_scale(data, hill, reading.roles)
    return Fitted(data, hill, found + turns)


def _label(fitted: Fitted) -> str:
    name, hill = style.literal(fitted.data.condition), fitted.hill
    if not hill:
        return f"{name}: no curve"
    numbers = rf"$\alpha={hill.hill_exponent.value:.2f}$, {hill.dynamic_range_db.value:.1f} dB"
    note = " (see its note)" if fitted.notes else ""
    return f"{name}: {numbers}{note}; {_verdict(fitted.model)}"


def _verdict(model: ModelFit | None) -> str:
    if not model:
        return "no model fit"
    if model.misses:
        return "the model does not fit"
    if not model.fixes_p:
        return "$p$ is not fixed"
    return "model $n={}$, $p={:.3f}$ [{:.3f}, {:.3f}]".format(model.states, *model.p)


def _axis_labels(roles: ColumnRoles) -> dict[str, str]:
    intensity, response = style.literal(roles.intensity.title), roles.series[0].response
    if roles.logarithm:
        intensity = f"{roles.logarithm} for x = {intensity}"
    is_own = response.role.name == "response" or len(roles.series) == 1
    title = style.literal(response.title) if is_own and not roles.series[0].label else ""
    if roles.series[0].totals:
        title = f"share of {title or 'responders'}"
    return {"xlabel": intensity or "intensity", "ylabel": title or "response"}


def fit_figure(fits: list[Fitted], roles: ColumnRoles) -> Figure:
    figure = style.new_figure(6, 4 + 0.18 * len(fits))
    axes = figure.subplots()
    intensities = np.concatenate([fitted.data.intensity for fitted in fits])
    low, high = intensities[intensities > 0].min(), intensities.max()
    grid = np.geomspace(low, high, 300)
    if intensities.min() == 0:
        # A short linear stretch gives the zero intensity a place on the log axis.
        threshold = 10 ** np.floor(np.log10(low))
        axes.set_xscale("symlog", linthresh=threshold, linscale=0.5)
        axes.set_xlim(-0.3 * threshold, 1.6 * high)
    else:
        axes.set_xscale("log")
    for index, fitted in enumerate(fits):
        style.symbols(axes, *fitted.data[1:], index, label=_label(fitted))
        for fit, dashes in ((fitted.hill, "-"), (fitted.model, "--")):
            if fit:
                axes.plot(grid, fit.curve(grid), color=style.colour(index), ls=dashes)
    axes.set(**_axis_labels(roles))
    keys = style.key("Hill fit"), style.key("model fit (pair approximation)", ls="--")
    style.legend_beside(figure, *keys, loc="outside upper left")
    return figure


_NO_INTERVAL = math.nan, math.nan, math.nan


def _model_note(hill: HillFit | None, model: ModelFit | None) -> str:
    if not (hill and model):
        return "no model fit: the model's response only rises" if hill else "no model fit"
    if model.misses:
        is_steep = hill.dynamic_range_db.value < uncoupled_range(model.states)[1]
        why = ": they are steeper than any chain's curve" if is_steep and not model.p.value else ""
        return f"the model cannot describe the data{why}, so p means nothing"
    return "" if model.fixes_p else "the data do not fix p"


def _row(fitted: Fitted) -> dict[str, Any]:
    """What a condition has no fit for is NaN."""
    data, hill, notes, model = fitted
    row: dict[str, Any] = {"points": len(data.intensity)}
    for name in ("hill_exponent", "half_saturation", "dynamic_range_db", "maximum"):
        interval = getattr(hill, name, _NO_INTERVAL)
        row |= dict(zip((name, f"{name}_low", f"{name}_high"), interval, strict=True))
    row |= {name: getattr(hill, name, math.nan) for name in ("baseline", "chi_squared")}
    p, low, high = getattr(model, "p", _NO_INTERVAL)
    row |= {"model_states": getattr(model, "states", math.nan), "model_p": p}
    for name in ("intensity_scale", "maximum", "baseline", "chi_squared"):
        row[f"model_{name}"] = getattr(model, name, math.nan)
    row["note"] = "; ".join(notes)
    # Last, for scripts that count columns.
    return row | {"model_p_low": low, "model_p_high": high, "model_note": _model_note(hill, model)}


def fit(
    path: Measured,
    *,
    states: Sequence[int] = PAPER_STATES,
    baseline: bool = False,
    image: FileName | None = None,
    overwrite: bool = False,
    intensity: Names = None,
    response: Names = None,
    error: Names = None,
    condition: Names = None,
    log_intensity: str | int | None = None,
    sheet: str | None = None,
    total: Names = None,
    ignore: Names = None,
    hidden: str | None = None,
) -> xr.Dataset:
    """Fit the Hill function and the model's curve to each condition of a measured table.

    Args:
        path: A text table, an .xlsx workbook or a DataFrame.
        states: The values of n that the model fit tries.
        baseline: Whether to fit a response at zero intensity too.
        image: A file for a picture of the fits.
        overwrite: Whether that may replace an existing file.
        intensity, response, error, condition, total, ignore: The columns that have these roles,
            by heading or by number from 1, where the headings do not say so (docs/fitting.md).
        log_intensity: "10", "e", "2", "dB", "-10" or "none": the logarithm that intensities are.
        sheet: The name of a workbook's sheet.
        hidden: "keep" or "skip", for a workbook's hidden rows and columns.

    Returns:
        The parameters with their 95 % intervals, over `condition`. The attribute `columns` says
        which column was taken for what.

    Example:
        >>> fit("responses.csv").hill_exponent.values.round(1).tolist()
        [0.6]
    """
    target = None if image is None else checked_image(image, overwrite, [path])
    columns = intensity, response, error, condition
    reading = read_curves(path, FitOptions(*columns, log_intensity, sheet, total, ignore, hidden))
    fits = fit_curves(reading, states, baseline)
    if target:
        save(lambda: fit_figure(fits, reading.roles), target)
    rows = list(map(_row, fits))
    variables = {name: ("condition", [row[name] for row in rows]) for name in rows[0]}
    conditions = [fitted.data.condition for fitted in fits]
    return xr.Dataset(variables, {"condition": conditions}, {"columns": reading.summary})
