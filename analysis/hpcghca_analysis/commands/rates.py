"""The commands that print rates and ranges: `theory`, `compare` and `range`."""

import math
import re
from itertools import product
from pathlib import Path
from typing import Annotated, Any

import typer
import xarray as xr

from hpcghca.commands.flags import passed_on, with_flags
from hpcghca.commands.habits import warn
from hpcghca.errors import InputError
from hpcghca.observables.declaration import RATE
from hpcghca.parameters.registry import read_or_default, read_single
from hpcghca.statistics import cautions
from hpcghca_analysis import curves, media, ranges
from hpcghca_analysis.commands import common
from hpcghca_analysis.commands.common import Cluster, Format
from hpcghca_analysis.reading import (
    axes_of,
    caution_lines,
    open_result,
    precision_of,
    steps_per_second,
)
from hpcghca_analysis.spontaneous import read_stated

MAX_RANGES = 2000
MODEL = "states", "p", "q", "dimensions"


def _rate_rows(
    table: xr.Dataset, columns: list[Any], layout: str, per_second: float | None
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
    if layout == "csv":
        return rows
    return [{x: row[x] for x in (names.get(name, name) for name in columns)} for row in rows]


@with_flags(
    *(*MODEL, "stimulus", "rate", "tau"),
    passed_on(
        "length", "L", "Add the exact rate of L cells, for n^L up to 10,000, and the ring law."
    ),
    "boundary",
)
def theory(*, cluster: Cluster = None, layout: Format = "table", **given: Any) -> None:
    """Solve the mean-field and pair approximations. Defaults are those of a run."""
    if "tau" in given and "rate" not in given:
        raise InputError("--tau goes with --rate")
    needed = "states", "p", "tau", "rate" if "rate" in given else "stimulus"
    model = {name: read_or_default(name, given.get(name)) for name in (*needed, *given)}
    if "length" in given:
        model["length"] = read_single("length", given["length"])
    grid = curves.theory(**model, cluster=cluster)
    if layout == "csv" and cluster is None:  # scripts can count on the column
        grid["cluster"] = grid.pair.copy(data=grid.pair.values * math.nan)
    columns = ["states", "p", "q", "stimulus", *grid.data_vars]
    per_second = 1000 / model["tau"] if "rate" in given else None
    common.show(_rate_rows(grid, columns, layout, per_second), layout)


def compare(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A result file.")],
    cluster: Cluster = None,
    layout: Format = "table",
) -> None:
    """Print a simulation's rates and errors beside the theories."""
    table = media.compare(file, cluster=cluster)
    measured = [name for name in table.data_vars if name not in ("cautions", "ring_law")]
    measured += ["cautions", "ring_law"]  # last, for scripts that count columns
    if precision_of(table) and layout != "csv":  # its two rates are one
        measured = [x for x in measured if not str(x).startswith("stationary_rate")]
        table = table.assign(
            firing_rate=table.stationary_rate, firing_rate_stderr=table.stationary_rate_stderr
        )
    columns = [*axes_of(table, "stimulus"), "q", "stimulus", *measured]
    columns = [name for name in columns if name in table.variables]
    rows = common.with_own_lengths(
        _rate_rows(table, columns, layout, steps_per_second(table)), table
    )
    common.show([row | {"cautions": cautions.names(row["cautions"])} for row in rows], layout)
    for line in caution_lines(table, file):
        warn(line)


def _range_rows(table: xr.Dataset) -> list[dict[str, Any]]:
    axes = [*table.delta_lambda_db.dims, *["q"] * ("q" in table.coords)]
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
    layout: Format = "table",
    **given: Any,
) -> None:
    """Print dynamic ranges in dB. Without a FILE, print those of the theories."""
    stated = read_stated(given.pop("spontaneous", None))
    if not files:
        if stated is not None:
            raise InputError("--spontaneous goes with a FILE")
        model = {name: read_or_default(name, given.get(name)) for name in MODEL}
        if len(model["states"]) * len(model["p"]) > MAX_RANGES:
            raise InputError(f"states times p is above the limit of {MAX_RANGES:,} ranges")
        tables, per_second = [ranges.theory_table(**model)], None
    elif given:
        raise InputError("give either a FILE or --states, -p and --dimensions, not both")
    else:
        results = [open_result(file) for file in files]
        tables = media.medium_of(results).range_tables(results, stated)
        per_second = steps_per_second(results[0])
    rows = [row for table in tables for row in _range_rows(table)]
    rows = common.with_own_lengths(rows, results[0]) if files else rows
    if per_second:
        for row, end in product(rows, (10, 90)):
            row[f"rate_{end}_hz"] = -math.log1p(-row[f"lambda_{end}"]) * per_second
    common.show(rows, layout, missing="undefined")
