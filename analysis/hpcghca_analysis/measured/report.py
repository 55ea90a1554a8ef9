"""The table and the picture of a measured file's fits."""

from collections.abc import Sequence
from typing import Any

import xarray as xr
from scipy import stats

from hpcghca.files import FileName
from hpcghca_analysis.measured.figure import fit_figure
from hpcghca_analysis.measured.fitting import PAPER_STATES, fit_curves
from hpcghca_analysis.measured.hill import SIGNIFICANCE, HillFit, fit_hill
from hpcghca_analysis.measured.model_fit import ModelFit
from hpcghca_analysis.measured.tables.curves import Curve, Measured, read_curves
from hpcghca_analysis.measured.tables.naming import Names, Wishes
from hpcghca_analysis.plots.style import checked_image, save
from hpcghca_analysis.solvers.laws import uncoupled_range


def _note(data: Curve, hill: HillFit) -> str:
    notes, reach = [], 9 ** (1 / hill.hill_exponent.value)
    if hill.half_saturation.value * reach > data.intensity.max():
        notes.append("the data end below 90 % of the maximum")
    if hill.half_saturation.value / reach < data.intensity[data.intensity > 0].min():
        notes.append("the data begin above 10 % of the maximum")
    freedom = hill.degrees_of_freedom
    if data.error is not None and stats.chi2.sf(hill.chi_squared, freedom) < SIGNIFICANCE:
        notes.append("the Hill curve misses the points by more than their errors")
    if not hill.baseline and len(set(data.intensity)) > 5:
        floored = fit_hill(*data[1:], baseline=True).chi_squared
        gain = (hill.chi_squared - floored) / max(floored, 1e-15) * (freedom - 1)
        if stats.f.sf(gain, 1, freedom - 1) < SIGNIFICANCE:
            notes.append("--baseline fits clearly better")
    return "; ".join(notes)


def _model_note(hill: HillFit, model: ModelFit) -> str:
    if model.misses:
        is_steep = hill.dynamic_range_db.value < uncoupled_range(model.states)[1]
        why = ": they are steeper than any chain's curve" if is_steep and not model.p.value else ""
        return f"the model cannot describe the data{why}, so p means nothing"
    return "" if model.fixes_p else "the data do not fix p"


def _row(data: Curve, hill: HillFit, model: ModelFit) -> dict[str, Any]:
    row: dict[str, Any] = {"points": len(data.intensity)}
    for name in ("hill_exponent", "half_saturation", "dynamic_range_db", "maximum"):
        row |= dict(zip((name, f"{name}_low", f"{name}_high"), getattr(hill, name), strict=True))
    row |= {"baseline": hill.baseline, "chi_squared": hill.chi_squared}
    row |= {"model_states": model.states, "model_p": model.p.value}
    for name in ("intensity_scale", "maximum", "baseline", "chi_squared"):
        row[f"model_{name}"] = getattr(model, name)
    row["note"] = _note(data, hill)
    # Last, for scripts that count columns.
    row |= {"model_p_low": model.p.low, "model_p_high": model.p.high}
    return row | {"model_note": _model_note(hill, model)}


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
) -> xr.Dataset:
    """Hill parameters and the model's best curve, with 95 % intervals, over `condition`.

    `path` is a text table, an .xlsx workbook or a DataFrame. The attribute `columns` says which
    column was taken for what.
    """
    target = None if image is None else checked_image(image, overwrite)
    reading = read_curves(path, Wishes(intensity, response, error, condition, log_intensity, sheet))
    fits = fit_curves(reading, states, baseline)
    if target:
        save(lambda: fit_figure(fits, reading.layout), target)
    rows = [_row(*fitted) for fitted in fits]
    variables = {name: ("condition", [row[name] for row in rows]) for name in rows[0]}
    conditions = [fitted.data.condition for fitted in fits]
    return xr.Dataset(variables, {"condition": conditions}, {"columns": reading.account})
