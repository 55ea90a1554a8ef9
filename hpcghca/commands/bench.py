"""The command `hpcghca bench`."""

import json
from typing import Annotated, Any, Literal

import typer

from hpcghca import api
from hpcghca.commands.flags import passed_on, with_flags
from hpcghca.parallel.launcher import speaks
from hpcghca.parameters.job import ENGINES
from hpcghca.tables import as_text

Format = Annotated[
    Literal["table", "json"], typer.Option("--format", help="Print a table, or JSON.")
]


@with_flags(
    passed_on("length", "L", "Cells that all ranks share. A network has up to 1e6.", "1e8"),
    passed_on("steps", "T", "Number of timed steps; if not given, enough for a steady figure."),
    "exchange_every",
    passed_on("repeats", "N", "Number of timings, whose median is shown.", "3"),
    passed_on("workload", "NAME", "Time only this set of parameters, such as waves or dense."),
    passed_on("engine", "|".join(ENGINES), "The algorithm to time, if not the workload's own."),
)
def bench(*, layout: Format = "table", **options: Any) -> None:
    """Measure this machine's speed, and the time for messages."""
    report = api.bench(**options)
    if not speaks():
        return
    if layout == "json":
        print(json.dumps(report, indent=2))
        return
    print(
        "ranks {ranks}, cells {length:,}, exchange every {exchange_every}; "
        "{cpu_description}; {mpi_library}".format(**report)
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
