"""The flags that say which network is meant, and how to read it. Both programs have them."""

from typing import Annotated, Any

import typer


def _text(metavar: str, description: str) -> Any:
    return typer.Option(metavar=metavar, help=description)


SPEC = (
    "A file of edges or a matrix, or a family: random:N:K, regular:N:K, scale-free:N:K, "
    "small-world:N:K:REWIRING, tree:N:BRANCHES, ring:L, square:L, square:AxB or cube:L."
)
Network = Annotated[str | None, _text("SPEC", SPEC)]
Edges = Annotated[
    str | None,
    _text(
        "directed|transposed|undirected",
        "Directed edges lead from the first column, or the row, to the second. "
        "This is needed unless the file states its direction or is symmetric.",
    ),
]
Weights = Annotated[
    str | None,
    _text(
        "X",
        "The column or variable that holds the weights. `none` makes them all 1; `uniform` or "
        "`exponential` draws them with mean 1.",
    ),
]
Normalise = Annotated[
    bool | None,
    typer.Option(
        "--normalise/--no-normalise",
        "--normalize/--no-normalize",
        help="Scale each node's incoming weights to a sum of 1.",
    ),
]
Keep = Annotated[str | None, _text("X", "Keep each edge with this probability.  [default: 1]")]
NetworkSeed = Annotated[
    str | None,
    _text("S", "Random seed for a family's edges, drawn weights and --keep.  [default: 1]"),
]
Form = Annotated[str | None, _text("list|matrix", "Whether a table is an edge list or a matrix.")]
Heading = Annotated[
    bool | None, typer.Option(help="Whether a table's first row names its columns.")
]
Sheet = Annotated[
    str | None, _text("NAME", "The sheet or variable to read, if a file has several.")
]
