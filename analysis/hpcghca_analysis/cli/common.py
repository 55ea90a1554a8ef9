"""Options and printing that several commands share."""

from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
import typer
import xarray as xr

from hpcghca.cli.flags import passed_on
from hpcghca.for_analysis.results import Row, as_csv, as_text, for_people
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
QuickTheory = Annotated[
    bool | None,
    typer.Option(help="Whether to add the theories; by default, where they apply and are quick."),
]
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


def show_in_parts(parts: Callable[[], Iterable[pd.DataFrame]], style: str) -> None:
    """As `show`, for millions of rows with few distinct values in each column."""

    def cells(column: "pd.Series[Any]") -> tuple[np.ndarray, list[str]]:
        codes, values = pd.factorize(column)
        if style == "csv":
            return codes, [as_csv([{"_": x}])[2:] for x in values.tolist()]
        return codes, [for_people(str(column.name), x) for x in values.tolist()]

    def padded(cells: list[str], name: Any) -> list[str]:
        pad, end = str.ljust if name in texts else str.rjust, "\n" if name == [*widths][-1] else gap
        return [pad(text, 0 if style == "csv" else widths[name]) + end for text in cells]

    widths, texts, gap = dict[Any, int](), set[Any](), "," if style == "csv" else "  "
    for part in parts():  # which may refuse, before any row is printed
        for name, column in part.items():
            lengths = map(len, () if style == "csv" else cells(column)[1])
            widths[name] = max([widths.get(name, len(str(name))), *lengths])
            texts |= set() if column.dtype.kind in "if" else {name}
    print("".join(padded([name], name)[0] for name in widths), end="")
    for part in parts():
        table = np.empty(part.shape, object)
        for at, (name, column) in enumerate(part.items()):
            codes, distinct = cells(column)
            table[:, at] = np.array(padded(distinct, name), object)[codes]
        print("".join(table.ravel().tolist()), end="")
