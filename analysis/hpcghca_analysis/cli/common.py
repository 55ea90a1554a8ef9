"""Options and printing that several commands share."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import typer
import xarray as xr

from hpcghca.cli.flags import passed_on
from hpcghca.for_analysis.results import Row, as_csv, as_text
from hpcghca_analysis.results.opening import nodes_of

Format = Annotated[
    Literal["table", "csv"],
    typer.Option("--format", help="Print a table, or CSV in full precision."),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an existing output.")]
Cluster = Annotated[
    int | None,
    typer.Option(
        metavar="K", help="Add the cluster approximation of K cells, for n^K up to 10,000."
    ),
]
Theory = Annotated[bool, typer.Option(help="Whether to add the theories, where they apply.")]
Population = Annotated[
    str | None, typer.Option(metavar="NAME", help="Take the rates of this population alone.")
]
SPONTANEOUS = passed_on(
    "spontaneous", "X", "The rate F0, per cell and step, from which the ranges are counted."
)


def output(metavar: str, description: str) -> Any:
    return typer.Option("-o", "--output", metavar=metavar, help=description)


def rows_of(data: xr.Dataset, columns: Sequence[Any]) -> list[dict[str, Any]]:
    """A row for each point. The columns' order decides which dimension varies slowest."""
    frame = data.to_dataframe([name for name in columns if name in data.dims]).reset_index()
    return [dict(row) for row in frame[list(columns)].to_dict("records")]


def with_own_lengths(rows: list[dict[str, Any]], result: xr.Dataset) -> list[dict[str, Any]]:
    is_cohort = bool(rows) and {"network", "length"} <= rows[0].keys()
    return [x | {"length": nodes_of(result, x["network"])} for x in rows] if is_cohort else rows


def show(rows: Sequence[Row], style: str, missing: str = "nan") -> None:
    print(as_csv(rows) if style == "csv" else as_text(rows, missing))
