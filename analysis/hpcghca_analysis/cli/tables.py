"""The commands that print tables."""

import math
import re
import sys
from functools import partial
from itertools import product
from pathlib import Path
from typing import Annotated, Any

import typer
import xarray as xr

import hpcghca_analysis as analysis
from hpcghca.cli.flags import passed_on, with_flags
from hpcghca.cli.program import warn
from hpcghca.errors import InputError
from hpcghca.for_analysis.inputs import NetworkOptions, read_or_default, read_single
from hpcghca.for_analysis.model import shown
from hpcghca.for_analysis.results import (
    RATE,
    as_csv,
    cautions,
    for_people,
    mean_size_note,
    narrowed,
)
from hpcghca_analysis import media
from hpcghca_analysis.cli import common
from hpcghca_analysis.cli.common import Cluster, Format, Overwrite, Population, Theory
from hpcghca_analysis.response import curves, ranges
from hpcghca_analysis.response.spontaneous import read_stated
from hpcghca_analysis.results import opening
from hpcghca_analysis.solvers.patience import with_theories
from hpcghca_analysis.spreading import report

MAX_RANGES = 2000
MODEL = "states", "p", "q", "dimensions"


def _rate_rows(
    table: xr.Dataset, columns: list[Any], style: str, per_second: float | None
) -> list[dict[str, Any]]:
    """The rows of a table of rates. Rates in Hz replace those per step, or in a CSV follow them."""
    if not per_second:
        return common.rows_of(table, columns)
    rates = [name for name in columns if table[name].attrs.get("units") == RATE]
    names = {"stimulus": "rate_hz"} | {
        x: re.sub("(?=_stderr$)|(?<!stderr)$", "_hz", x) for x in rates
    }
    hertz = {names[name]: table[name] * per_second for name in rates} | {"rate_hz": table.r}
    rows = common.rows_of(table.assign(hertz), [*columns, *names.values()])
    if style == "csv":
        return rows
    return [{x: row[x] for x in (names.get(name, name) for name in columns)} for row in rows]


@with_flags(
    *(*MODEL, "stimulus", "rate", "tau"),
    passed_on(
        "length", "L", "Add the exact rate of L cells, for n^L up to 10,000, and the ring law."
    ),
    "boundary",
)
def theory(*, cluster: Cluster = None, style: Format = "table", **given: Any) -> None:
    """Solve the mean-field and pair approximations. Defaults are those of a run."""
    if "tau" in given and "rate" not in given:
        raise InputError("--tau goes with --rate")
    needed = "states", "p", "tau", "rate" if "rate" in given else "stimulus"
    model = {name: read_or_default(name, given.get(name)) for name in (*needed, *given)}
    if "length" in given:
        model["length"] = read_single("length", given["length"])
    grid = curves.theory(**model, cluster=cluster)
    if style == "csv" and cluster is None:  # scripts can count on the column
        grid["cluster"] = grid.pair.copy(data=grid.pair.values * math.nan)
    columns = ["states", "p", "q", "stimulus", *grid.data_vars]
    per_second = 1000 / model["tau"] if "rate" in given else None
    common.show(_rate_rows(grid, columns, style, per_second), style)


def compare(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A result file.")],
    cluster: Cluster = None,
    style: Format = "table",
    theory: Theory = True,
    population: Population = None,
) -> None:
    """Print a simulation's rates and errors beside the theories."""
    table = media.compare(file, cluster=cluster, theory=theory, population=population)
    measured = [name for name in table.data_vars if name not in ("cautions", "ring_law")]
    measured += ["cautions", "ring_law"]  # last, for scripts that count columns
    if opening.precision_of(table) and style != "csv":  # its two rates are one
        measured = [x for x in measured if not str(x).startswith("stationary_rate")]
        table = table.assign(
            firing_rate=table.stationary_rate, firing_rate_stderr=table.stationary_rate_stderr
        )
    if "phase" in table.dims:  # a row for each phase
        measured = ["phase", "gain", *(x for x in table if "phase" in table[x].dims), "cautions"]
    columns = [*opening.axes_of(table, "stimulus"), "q", "stimulus", *measured]
    columns = [name for name in columns if name in table.variables]
    rows = common.with_own_lengths(
        _rate_rows(table, columns, style, opening.steps_per_second(table)), table
    )
    rows = [row | {"cautions": cautions.names(row["cautions"])} for row in rows]
    if style == "csv" or not opening.settings_of(table).network:
        common.show(rows, style)
    else:
        print(
            narrowed(
                rows, [x for x in opening.axes_of(table) if x in rows[0]], [["stationary_method"]]
            )
        )
    for line in opening.caution_lines(table, file):
        warn(line)


def dynamics(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A result of a run with --course.")],
    style: Format = "table",
) -> None:
    """Print a pulse's latency, peak, adapted rate and decay time, or a sine's amplitude and lag."""
    found = analysis.dynamics(file)
    columns = [*opening.axes_of(found), *found.drop_vars("cautions").data_vars]
    rows = _rate_rows(found, columns, style, opening.steps_per_second(found))
    common.show(common.with_own_lengths(rows, found), style, missing="none")
    for line in opening.caution_lines(found, file):
        warn(line)


def _range_rows(table: xr.Dataset) -> list[dict[str, Any]]:
    axes = [name for name in (*table.delta_lambda_db.dims, "q") if name in table.coords]
    return common.rows_of(table, [*axes, *table.data_vars])


@with_flags(*MODEL, common.SPONTANEOUS)
def dynamic_range(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE...]", help="A result file, or several that differ in --keep."
        ),
    ] = None,
    *,
    style: Format = "table",
    theory: common.QuickTheory = None,
    population: Population = None,
    **given: Any,
) -> None:
    """Print dynamic ranges in dB. Without a FILE, print those of the theories."""
    stated = read_stated(given.pop("spontaneous", None))
    if not files:
        if stated is not None or population or theory is False:
            raise InputError("each of --spontaneous, --population and --no-theory goes with a FILE")
        model = {name: read_or_default(name, given.get(name)) for name in MODEL}
        if len(model["states"]) * len(model["p"]) > MAX_RANGES:
            raise InputError(f"states times p is above the limit of {MAX_RANGES:,} ranges")
        tables, per_second = [ranges.theory_table(**model)], None
    elif given:
        raise InputError("give either a FILE or --states, -p and --dimensions, not both")
    else:
        results = [opening.of_population(opening.open_result(x), population) for x in files]
        make = partial(media.medium_of(results).range_tables, results, stated)
        tables = with_theories(opening.has_stationary_theories(results[0]) and theory, make)
        per_second = opening.steps_per_second(results[0])
    rows = [row for table in tables for row in _range_rows(table)]
    rows = common.with_own_lengths(rows, results[0]) if files else rows
    if per_second:
        for row, end in product(rows, (10, 90)):
            row[f"rate_{end}_hz"] = -math.log1p(-row[f"lambda_{end}"]) * per_second
    common.show(rows, style, missing="undefined")


SPEC, *READING = NetworkOptions.PARAMETERS.values()
Spec = Annotated[str, typer.Argument(metavar="SPEC", help=SPEC.help)]


@with_flags(
    *READING,
    passed_on("states", "N", "Number of a node's states, for the critical threshold.", "3"),
    passed_on("recovery", "X", "Probability of recovery, for the critical threshold.", "1"),
)
def network(spec: Spec, *, style: Format = "table", **options: Any) -> None:
    """Describe a network, and predict its critical point."""
    report = analysis.network(spec, **options)
    if style == "csv":
        print(as_csv([report]))
        return
    if math.isnan(report["critical_p"]):
        causes = "no loop that a spike can follow, or a quorum, or the warning above"
        report["critical_p"] = f"none: it has {causes}"
    shown_threshold = for_people("", report["critical_threshold"])
    report["critical_threshold"] = (
        f"{shown_threshold} (a rough prediction; it can be off by half or more)"
    )
    width = max(map(len, report))
    for name, value in report.items():
        print(f"{name.replace('_', ' '):{width}}  {for_people(name, value)}")


def transition(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A result of a network or a cohort.")
    ],
    style: Format = "table",
) -> None:
    """Print the threshold, or the p, at which each indicator of the transition peaks."""
    found = analysis.transition(file)
    axes, own = list(found.peak.dims), ["peak", "peak_stderr", "note"]
    of_cohort = [name for name in found.data_vars if name not in own]
    in_rows = own + of_cohort if style == "csv" else own
    common.show(common.rows_of(found[in_rows], axes + in_rows), style, missing="none")
    if of_cohort and style != "csv":
        print()
        common.show(common.rows_of(found[of_cohort], axes[1:] + of_cohort), style, missing="none")


def avalanches(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A result of `hpcghca avalanches`.")],
    points: Annotated[
        bool, typer.Option("--points", help="Print each point's mean size instead.")
    ] = False,
    style: Format = "table",
) -> None:
    """Estimate the critical point and the exponents from avalanches."""
    result = report.open_sweeps(file)
    if points:
        numbers = ["trial_count", "mean_size", "mean_size_stderr", "share_cut_off"]
        numbers += [x for x in ("mean_size_so_far", "mean_size_so_far_stderr") if x in result]
        rows = common.rows_of(result[numbers], [*opening.axes_of(result), *numbers])
        rows = common.with_own_lengths(rows, result)
        for row in rows:
            row["note"] = mean_size_note(row["mean_size"], row["share_cut_off"])
        common.show(rows, style)
        return
    found = report.avalanches(result)
    rows = common.rows_of(found, [*found.delta.dims, *found.data_vars])
    rows = common.with_own_lengths(rows, result)
    if style == "csv":
        common.show(rows, style)
        return
    for row in rows:
        others = "".join(
            f", {x} {shown(row[x])}"
            for x in map(str, found.delta.dims)
            if x not in ("length", "states")
        )
        print(f"length {row['length']:,}, {row['states']} states{others}: {row['note']}")
        names = [name for name in row if f"{name}_stderr" in row and row[name] == row[name]]
        table = [
            {"quantity": x, "value": row[x], "stderr": row[f"{x}_stderr"]}
            | {"known": row.get(f"known_{x}", float("nan"))}
            for x in names
        ]
        if table:
            common.show(table, style, missing="")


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
    style: Format = "table",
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
    if style == "csv":
        common.show(rows, style)
        return
    rows = list(map(_with_intervals, rows))
    hill = [{k: v for k, v in row.items() if not k.startswith("model_")} for row in rows]
    model = [{k: v for k, v in row.items() if k.startswith(("model_", "cond"))} for row in rows]
    for heading, table in (("Hill fit, with 95 % intervals", hill), ("\nModel fit", model)):
        print(heading)
        common.show(table, style)


def _with_intervals(row: dict[str, Any]) -> dict[str, Any]:
    for name in [name for name in row if f"{name}_low" in row]:
        low, high = row.pop(f"{name}_low"), row.pop(f"{name}_high")
        row[name] = "nan" if math.isnan(low) else f"{row[name]:.4g} [{low:.4g}, {high:.4g}]"
    return row
