"""The commands `run`, `avalanches`, `bench` and `doctor`."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from hpcghca import api
from hpcghca.cli.flags import passed_on, with_flags
from hpcghca.errors import InputError
from hpcghca.inputs.options import ENGINES, OF_COMMAND
from hpcghca.system.mpi.launcher import launch, speaks
from hpcghca.system.printing import as_text, show_bytes, show_duration

RUN_HELP = """Simulate firing rates under a stimulus.

The result is one netCDF file. Every combination of the LISTs is a point of the sweep. A LIST is
a number, numbers like 0,0.3,0.6, or a range like log:1e-6:1:25 or lin:0:1:11 (first, last and
count). A duration D is written as 90s, 15m, 2h, MM:SS or [D-]HH:MM:SS. The exit status is 0
when the run is done, 2 for bad input, and 75 when it was stopped and can go on.

\b
Example:
  hpcghca run -p 0,1 --stimulus log:1e-6:1:13 --precision 1% -o curve.nc
"""
AVALANCHES_HELP = """Start avalanches from single spikes.

In each trial one cell spikes, all others rest, and there is no stimulus. LISTs, durations and
the exit status are those of `hpcghca run`. Above the critical point the time grows as a power
of --max-steps, so try --dry-run first.

\b
Example:
  hpcghca avalanches --dimensions 2 -p lin:0.397:0.405:5 -o spread.nc
"""

RunFile = Annotated[
    Path | None,
    typer.Argument(metavar="[RUN_FILE.toml]", help="A file of options. The command line wins."),
]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Forecast the time and memory, and run nothing.")
]
RANKS = passed_on("ranks", "N", "Number of MPI ranks that --dry-run plans for, if not the job's.")


def _command(simulate: Callable[..., Path], description: str) -> Callable[..., None]:
    @with_flags(*OF_COMMAND[simulate.__name__].values(), RANKS)
    def command(run_file: RunFile = None, *, dry_run: DryRun = False, **options: Any) -> None:
        ranks = options.pop("ranks", None)
        if not dry_run:
            if ranks:
                raise InputError("--ranks goes with --dry-run; for a real run, use mpirun -n N")
            simulate(run_file, **options)
            return
        count = ranks or (launched.size if (launched := launch()) else 1)
        plan = api.dry_run(run_file, ranks=count, command=simulate.__name__, **options)
        if speaks():
            _print_forecast(plan)

    command.__doc__ = description
    return command


run, avalanches = _command(api.run, RUN_HELP), _command(api.avalanches, AVALANCHES_HELP)


def _print_forecast(plan: dict[str, Any]) -> None:
    if plan["network"]:
        print(plan["network"])
    print(as_text(plan["decomposition"]) if plan["decomposition"] else "nothing is missing")
    print(f"ranks            {plan['ranks']}")
    print(f"memory           {show_bytes(plan['bytes_per_rank'])} a rank")
    print(f"checkpoint       {show_bytes(plan['checkpoint_bytes'])} (two are kept)")
    if plan["stimuli"]:
        pace = f"{plan['stimuli_per_second']:.2g} a second on each rank"
        print(f"event engine     {plan['stimuli']:.3g} stimuli, {pace}")
    bound = ", and maybe far more: only the run can tell" if plan["is_lower_bound"] else ""
    print(f"estimated time   {show_duration(plan['seconds'])} on cores like this one{bound}")
    if plan["advice"]:
        print(plan["advice"])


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
def bench(*, style: Format = "table", **options: Any) -> None:
    """Measure this machine's speed, and the time for messages."""
    report = api.bench(**options)
    if not speaks():
        return
    if style == "json":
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


def doctor() -> None:
    """Check the installation. Start it under mpirun or srun, as you would a run."""
    findings = api.doctor()
    if speaks():
        for name, finding in findings.items():
            print(f"{name:14} {finding}")
