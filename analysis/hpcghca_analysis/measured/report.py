"""The table and the picture of a measured file's fits."""

import math
from collections.abc import Sequence
from typing import Any

import xarray as xr

from hpcghca.files import FileName
from hpcghca_analysis.measured.figure import fit_figure
from hpcghca_analysis.measured.fitting import PAPER_STATES, Fitted, fit_curves
from hpcghca_analysis.measured.hill import HillFit
from hpcghca_analysis.measured.model_fit import ModelFit
from hpcghca_analysis.measured.tables.naming import Names, Wishes
from hpcghca_analysis.measured.tables.reading import read_curves
from hpcghca_analysis.measured.tables.sources import Measured
from hpcghca_analysis.plots.style import checked_image, save
from hpcghca_analysis.solvers.laws import uncoupled_range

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
    reading = read_curves(path, Wishes(*columns, log_intensity, sheet, total, ignore, hidden))
    fits = fit_curves(reading, states, baseline)
    if target:
        save(lambda: fit_figure(fits, reading.layout), target)
    rows = list(map(_row, fits))
    variables = {name: ("condition", [row[name] for row in rows]) for name in rows[0]}
    conditions = [fitted.data.condition for fitted in fits]
    return xr.Dataset(variables, {"condition": conditions}, {"columns": reading.account})
