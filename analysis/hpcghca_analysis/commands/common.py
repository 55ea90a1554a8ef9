"""Options and printing that several commands share."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import typer
import xarray as xr

from hpcghca.tables import Row, as_csv, as_text

Format = Annotated[
    Literal["table", "csv"], typer.Option("--format", help="For people, or in full precision.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an existing output.")]
List = list[str] | None  # repeats are joined
Lengths = Annotated[List, typer.Option("--length", metavar="LIST", help="Cells.")]
States = Annotated[List, typer.Option("--states", metavar="LIST", help="States n of a cell.")]
Stimuli = Annotated[
    List, typer.Option("--stimulus", metavar="LIST", help="Chance per cell and step.")
]
Rates = Annotated[
    List, typer.Option("--rate", metavar="LIST", help="Stimulus rate in Hz, instead.")
]
P = Annotated[
    List, typer.Option("-p", "--p", metavar="LIST", help="Transmission from one neighbour.")
]
Thresholds = Annotated[List, typer.Option("--threshold", metavar="LIST", help="Of a network.")]
Q = Annotated[
    str | None,
    typer.Option("-q", "--q", metavar="X", help="From two neighbours.  [default: 1-(1-p)^2]"),
]
Dimensions = Annotated[
    str | None, typer.Option(metavar="1|2|3", help="A chain, a square or a cube.  [default: 1]")
]
Cluster = Annotated[
    int | None, typer.Option(metavar="K", help="Add the K-site approximation (n^K up to 10,000).")
]


def output(metavar: str, description: str) -> Any:
    return typer.Option("-o", "--output", metavar=metavar, help=description)


def rows_of(data: xr.Dataset, columns: Sequence[Any]) -> list[dict[str, Any]]:
    """A row for each point. The columns' order decides which dimension varies slowest."""
    frame = data.to_dataframe([name for name in columns if name in data.dims]).reset_index()
    return [dict(row) for row in frame[list(columns)].to_dict("records")]


def show(rows: Sequence[Row], layout: str, missing: str = "nan") -> None:
    print(as_csv(rows) if layout == "csv" else as_text(rows, missing))
