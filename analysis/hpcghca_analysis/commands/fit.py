"""The command `hpcghca-analysis fit`."""

import math
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import hpcghca_analysis as analysis
from hpcghca.commands.flags import passed_on, with_flags
from hpcghca_analysis.commands import common
from hpcghca_analysis.commands.common import Format, Overwrite


@with_flags(
    passed_on("states", "LIST", "Values of n to try.", "3,10"),
    passed_on("intensity", "COLUMN", "The column of stimulus intensities."),
    passed_on("log_intensity", "10|e|dB|2|-10|none", "Which logarithm the intensities are."),
    passed_on("response", "COLUMNS", "The responses: a column for each condition or replicate."),
    passed_on("error", "COLUMNS", "Each response's standard error, or its pair SD,N; or none."),
    passed_on("condition", "COLUMNS", "The columns that tell curves apart. `none` pools all rows."),
    passed_on("total", "COLUMNS", "The number tested, if responses are counts."),
    passed_on("ignore", "COLUMNS", "The columns to leave out."),
    passed_on("hidden", "keep|skip", "What to do with a workbook's hidden rows and columns."),
    passed_on("sheet", "NAME", "The workbook's sheet to read."),
)
def fit(
    data: Annotated[Path, typer.Argument(metavar="DATA", help="A text table or .xlsx workbook.")],
    image: Annotated[Path | None, common.output("IMAGE", "Draw the fits into this file.")] = None,
    baseline: Annotated[
        bool, typer.Option("--baseline", help="Also fit a response at zero intensity.")
    ] = False,
    *,
    layout: Format = "table",
    overwrite: Overwrite = False,
    **options: Any,
) -> None:
    """Fit the Hill function and the model to measured curves.

    Columns are found by headings like intensity, response, error and condition. Name any others
    by heading, or by number from 1.
    """
    fits = analysis.fit(data, baseline=baseline, image=image, overwrite=overwrite, **options)
    print(f"columns - {fits.attrs['columns']}", file=sys.stderr)
    rows = common.rows_of(fits, ["condition", *fits.data_vars])
    if layout == "csv":
        common.show(rows, layout)
        return
    rows = list(map(_with_intervals, rows))
    hill = [{k: v for k, v in row.items() if not k.startswith("model_")} for row in rows]
    model = [{k: v for k, v in row.items() if k.startswith(("model_", "cond"))} for row in rows]
    for heading, table in (("Hill fit, with 95 % intervals", hill), ("\nModel fit", model)):
        print(heading)
        common.show(table, layout)


def _with_intervals(row: dict[str, Any]) -> dict[str, Any]:
    for name in [name for name in row if f"{name}_low" in row]:
        low, high = row.pop(f"{name}_low"), row.pop(f"{name}_high")
        row[name] = "nan" if math.isnan(low) else f"{row[name]:.4g} [{low:.4g}, {high:.4g}]"
    return row
