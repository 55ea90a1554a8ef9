"""The command `hpcghca bench`."""

import json
from typing import Annotated, Literal

import typer

from hpcghca import api
from hpcghca.parallel.launcher import speaks
from hpcghca.tables import as_text


def bench(
    length: Annotated[
        str,
        typer.Option(
            metavar="L", help="Number of cells, which all ranks share. A network has up to 1e6."
        ),
    ] = "1e8",
    steps: Annotated[
        str | None, typer.Option(metavar="T", help="Number of timed steps.  [default: automatic]")
    ] = None,
    exchange_every: Annotated[
        str, typer.Option(metavar="K", help="Steps between the ranks' messages.")
    ] = "1",
    repeats: Annotated[
        str, typer.Option(metavar="N", help="Number of timings, whose median is shown.")
    ] = "3",
    workload: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Time only this set of parameters, such as waves or dense."
        ),
    ] = None,
    engine: Annotated[
        str | None,
        typer.Option(
            metavar="auto|packed|events|lattice|network",
            help="The algorithm to time.  [default: the workload's own]",
        ),
    ] = None,
    layout: Annotated[
        Literal["table", "json"],
        typer.Option("--format", help="Print a table, or JSON for programs."),
    ] = "table",
) -> None:
    """Measure this machine's speed, and the time for messages."""
    report = api.bench(
        length=length,
        steps=steps,
        exchange_every=exchange_every,
        repeats=repeats,
        workload=workload,
        engine=engine,
    )
    if not speaks():
        return
    if layout == "json":
        print(json.dumps(report, indent=2))
        return
    print(
        "ranks {ranks}, cells {length:,}, exchange every {exchange_every}; "
        "{cpu} with {vector_bits}-bit vectors; {mpi_library}".format(**report)
    )
    rows = [
        {
            "workload": row["workload"],
            "engine": row["engine"],
            "steps": row["steps"],
            "stimuli/s": float(f"{row['stimuli_per_second']:.3g}"),
            "updates/ns": float(f"{row['updates_per_ns']:.3g}"),
            "us/step": float(f"{row['us_per_step']:.3g}"),
            **{part: f"{row[f'{part}_share']:6.1%}" for part in ("compute", "exchange", "wait")},
            "copy limit": round(row["copy_limit_updates_per_ns"]),
            "F": row["firing_rate"],
        }
        for row in report["workloads"]
    ]
    print(as_text(rows))
    print(
        f"Memory copies at {report['copy_gb_per_s']:.0f} GB/s. The copy limit is the updates/ns of "
        "one copy of the chain a step;\nstepping in cache can beat it."
    )
