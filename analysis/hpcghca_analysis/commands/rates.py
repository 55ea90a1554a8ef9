"""The commands that print rates and ranges: `theory`, `compare` and `range`."""

import math
import re
from itertools import product
from pathlib import Path
from typing import Annotated, Any

import typer
import xarray as xr

from hpcghca.commands.habits import warn
from hpcghca.errors import InputError
from hpcghca.geometries.chain import CHAIN
from hpcghca.geometries.registry import GEOMETRIES
from hpcghca.options.reading import OPTIONS, read_option
from hpcghca.results.variables import RATE
from hpcghca.statistics import cautions
from hpcghca_analysis import curves, ranges
from hpcghca_analysis.commands import common
from hpcghca_analysis.commands.common import (
    Cluster,
    Dimensions,
    Format,
    P,
    Q,
    Rates,
    States,
    Stimuli,
)
from hpcghca_analysis.hertz import steps_per_second
from hpcghca_analysis.networks.ranges import along_keep, kept_shares, network_ranges
from hpcghca_analysis.networks.stored import network_of
from hpcghca_analysis.ranges import Range
from hpcghca_analysis.reading import axes_of, caution_lines, is_network, model_of, open_result

MAX_RANGES = 2000
RANGE_COLUMNS = ["states", "p", "q", *Range._fields]
Row = dict[str, Any]


def _or_default(name: str, value: object) -> Any:
    return read_option(name, OPTIONS[name][0] if value is None else value)


def _one_length(text: str) -> float:
    length, *others = read_option("length", text)
    if others:
        raise InputError("--length: theory takes one length")
    return length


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


def theory(
    states: States = None,
    p: P = None,
    q: Q = None,
    stimulus: Stimuli = None,
    rate: Rates = None,
    tau: Annotated[
        str | None,
        typer.Option(metavar="MS", help="Duration of a step in ms, for --rate.  [default: 1]"),
    ] = None,
    dimensions: Dimensions = None,
    cluster: Cluster = None,
    length: Annotated[
        str | None,
        typer.Option(
            metavar="L",
            help="Add the exact rate of L cells, for n^L up to 10,000, and the ring's closed form.",
        ),
    ] = None,
    boundary: Annotated[
        str, typer.Option(metavar="periodic|open", help="The ends of the chain of --length.")
    ] = "periodic",
    layout: Format = "table",
) -> None:
    """Solve the mean-field and pair approximations. Defaults are those of a run."""
    if tau and not rate:
        raise InputError("--tau goes with --rate")
    milliseconds = _or_default("tau", tau)
    grid = curves.theory(
        _or_default("states", states),
        _or_default("p", p),
        read_option("stimulus", stimulus) if rate else _or_default("stimulus", stimulus),
        read_option("q", q),
        dimensions=_or_default("dimensions", dimensions),
        rate=read_option("rate", rate),
        tau=milliseconds,
        cluster=cluster,
        length=None if length is None else _one_length(length),
        boundary=read_option("boundary", boundary),
    )
    if layout == "csv" and cluster is None:
        grid["cluster"] = grid.pair.copy(
            data=grid.pair.values * math.nan
        )  # scripts can count on the column
    rates, per_second = list(grid.data_vars), 1000 / milliseconds if rate else None
    common.show(
        _rate_rows(grid, ["states", "p", "q", "stimulus", *rates], layout, per_second), layout
    )


def compare(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A result file.")],
    cluster: Cluster = None,
    layout: Format = "table",
) -> None:
    """Print a simulation's rates and errors beside the theories."""
    table = curves.compare(file, cluster=cluster)
    measured = [name for name in table.data_vars if name not in ("cautions", "ring_law")]
    measured += ["cautions", "ring_law"]  # last, for scripts that count columns
    columns = [*axes_of(table)[:-1], "q", "stimulus", *measured]
    columns = [name for name in columns if name in table.variables]
    rows = _rate_rows(table, columns, layout, steps_per_second(table))
    common.show([row | {"cautions": cautions.names(row["cautions"])} for row in rows], layout)
    for line in caution_lines(table):
        warn(line)


def _theory_rows(states: Any, p: Any, model: dict[str, Any], first: list[Row]) -> list[Row]:
    solved = common.rows_of(ranges.theory_range(states, p, **model), ["source", *RANGE_COLUMNS])
    rows = first + [{"source": row["source"], "length": math.inf} | row for row in solved]
    for row in rows if GEOMETRIES[model["dimensions"]] == CHAIN else ():
        del row["spontaneous_rate"]
    return rows


def _range_rows(results: list[xr.Dataset]) -> list[Row]:
    if len(results) == 1 and not is_network(results[0]):
        found = ranges.grid_ranges(results[0])
        simulated = common.rows_of(found, ["length", *RANGE_COLUMNS])
        rows = [{"source": "simulation"} | row for row in simulated]
        return _theory_rows(found.states, found.p, model_of(found), rows)
    shares = kept_shares(results)
    found = along_keep(
        [network_ranges(ranges.open_curves(x), network_of(x)) for x in results], shares
    )
    return common.rows_of(found, ["source", *axes_of(results[0])[:-1], "keep", *Range._fields])


def dynamic_range(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE...]", help="A result file, or several that differ in --keep."
        ),
    ] = None,
    states: States = None,
    p: P = None,
    q: Q = None,
    dimensions: Dimensions = None,
    layout: Format = "table",
) -> None:
    """Print dynamic ranges in dB. Without a FILE, print those of the theories."""
    if not files:
        ns, ps = _or_default("states", states), _or_default("p", p)
        if len(ns) * len(ps) > MAX_RANGES:
            raise InputError(f"states times p is above the limit of {MAX_RANGES:,} ranges")
        model = {"q": read_option("q", q), "dimensions": _or_default("dimensions", dimensions)}
        rows, per_second = _theory_rows(ns, ps, model, []), None
    elif states or p or q or dimensions:
        raise InputError("give either a FILE or --states, -p and --dimensions, not both")
    else:
        results = [open_result(file) for file in files]
        rows, per_second = _range_rows(results), steps_per_second(results[0])
    if per_second:
        for row, end in product(rows, (10, 90)):
            row[f"rate_{end}_hz"] = -math.log1p(-row[f"lambda_{end}"]) * per_second
    common.show(rows, layout, missing="undefined")
