"""The command `hpcghca-analysis avalanches`."""

from pathlib import Path
from typing import Annotated

import typer

from hpcghca.model.point import shown
from hpcghca.statistics.trial_tallies import mean_size_note
from hpcghca_analysis.commands import common
from hpcghca_analysis.commands.common import Format
from hpcghca_analysis.reading import axes_of
from hpcghca_analysis.spreading import report


def avalanches(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A result of `hpcghca avalanches`.")],
    points: Annotated[
        bool, typer.Option("--points", help="Print each point's mean size instead.")
    ] = False,
    layout: Format = "table",
) -> None:
    """Estimate the critical point and the exponents from avalanches."""
    result = report.open_sweeps(file)
    if points:
        numbers = ["trial_count", "mean_size", "mean_size_stderr", "share_cut_off"]
        numbers += [x for x in ("mean_size_so_far", "mean_size_so_far_stderr") if x in result]
        rows = common.rows_of(result[numbers], [*axes_of(result), *numbers])
        rows = common.with_own_lengths(rows, result)
        for row in rows:
            row["note"] = mean_size_note(row["mean_size"], row["share_cut_off"])
        common.show(rows, layout)
        return
    found = report.avalanches(result)
    rows = common.rows_of(found, [*found.delta.dims, *found.data_vars])
    rows = common.with_own_lengths(rows, result)
    if layout == "csv":
        common.show(rows, layout)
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
            common.show(table, layout, missing="")
