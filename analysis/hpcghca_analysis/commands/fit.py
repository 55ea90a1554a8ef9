"""The command `hpcghca-analysis fit`."""

import math
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import hpcghca_analysis as analysis
from hpcghca_analysis.commands import common
from hpcghca_analysis.commands.common import Format, List, Overwrite
from hpcghca_analysis.measured.fitting import PAPER_STATES


def fit(
    data: Annotated[Path, typer.Argument(metavar="DATA", help="A text table or .xlsx workbook.")],
    image: Annotated[Path | None, common.output("IMAGE", "Draw the fits into this file.")] = None,
    states: Annotated[
        List, typer.Option(metavar="LIST", help="Values of n to try.  [default: 3,10]")
    ] = None,
    baseline: Annotated[
        bool, typer.Option("--baseline", help="Also fit a response at zero intensity.")
    ] = False,
    intensity: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The column of stimulus intensities.")
    ] = None,
    log_intensity: Annotated[
        str | None,
        typer.Option(metavar="10|e|dB|2|-10|none", help="Which logarithm the intensities are."),
    ] = None,
    response: Annotated[
        List,
        typer.Option(
            metavar="COLUMNS", help="The responses: a column for each condition or replicate."
        ),
    ] = None,
    error: Annotated[
        List,
        typer.Option(
            metavar="COLUMNS", help="Each response's standard error, or its pair SD,N; or none."
        ),
    ] = None,
    condition: Annotated[
        List,
        typer.Option(
            metavar="COLUMNS", help="The columns that tell curves apart. `none` pools all rows."
        ),
    ] = None,
    total: Annotated[
        List, typer.Option(metavar="COLUMNS", help="The number tested, if responses are counts.")
    ] = None,
    ignore: Annotated[
        List, typer.Option(metavar="COLUMNS", help="The columns to leave out.")
    ] = None,
    hidden: Annotated[
        str | None,
        typer.Option(
            metavar="keep|skip", help="What to do with a workbook's hidden rows and columns."
        ),
    ] = None,
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="The workbook's sheet to read.")
    ] = None,
    layout: Format = "table",
    overwrite: Overwrite = False,
) -> None:
    """Fit the Hill function and the model to measured curves.

    Columns are found by headings like intensity, response, error and condition. Name any others
    by heading, or by number from 1.
    """
    fits = analysis.fit(
        data,
        states=states or PAPER_STATES,  # type: ignore[arg-type]
        baseline=baseline,
        image=image,
        overwrite=overwrite,
        intensity=intensity,
        response=response,
        error=error,
        condition=condition,
        log_intensity=log_intensity,
        sheet=sheet,
        total=total,
        ignore=ignore,
        hidden=hidden,
    )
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
