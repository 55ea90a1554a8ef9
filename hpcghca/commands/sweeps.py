"""What `run` and `avalanches` share: their common flags, and a forecast in place of the work."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from hpcghca import api
from hpcghca.errors import InputError
from hpcghca.parallel.launcher import launch, speaks
from hpcghca.tables import as_text, show_bytes, show_duration

# Values stay text here: options/reading.py reads them, as it does those of run files.
Text = str | None
Texts = list[str] | None  # a LIST may be given several times


def option(metavar: str, description: str, default: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=f"{description}  [default: {default}]")


RunFile = Annotated[
    Path | None,
    typer.Argument(metavar="[RUN_FILE.toml]", help="A file of options. The command line wins."),
]
Dimensions = Annotated[Text, option("1|2|3", "A chain, a square lattice or a cubic lattice.", "1")]
States = Annotated[Texts, option("LIST", "Number n of a cell's states, from 3.", "3")]
Q = Annotated[
    Text,
    option("X", "Probability that two neighbours excite a chain's cell.", "1-(1-p)^2", "-q", "--q"),
]
Seed = Annotated[
    Text, option("S", "Random seed. It gives the same counts on any number of ranks.", "1")
]
Boundary = Annotated[
    Text, option("periodic|open", "Whether opposite ends or edges are joined.", "periodic")
]
Threshold = Annotated[
    Texts,
    option("LIST", "On a network, the input above which a node spikes, instead of -p.", "none"),
]
Recovery = Annotated[
    Text, option("X", "On a network, the probability to leave the last state in a step.", "1")
]
Output = Annotated[
    Text, option("FILE", "The netCDF file to write.", "hpcghca.nc", "-o", "--output")
]
Overwrite = Annotated[bool | None, typer.Option(help="Replace an existing result or checkpoint.")]
CheckpointEvery = Annotated[Text, option("D", "Time between checkpoints, or never.", "10m")]
MaxTime = Annotated[Text, option("D", "Time after which to stop with a checkpoint.", "never")]
Resume = Annotated[bool | None, typer.Option(help="Continue from the checkpoint, if there is one.")]
Extend = Annotated[
    bool | None, typer.Option(help="Add points, replicas or trials to an existing result.")
]
Quiet = Annotated[bool | None, typer.Option(help="Print only warnings and errors.")]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Forecast the time and memory, and run nothing.")
]
Ranks = Annotated[Text, option("N", "Number of MPI ranks that --dry-run plans for.", "the job's")]


def carry_out(context: typer.Context, simulate: Callable[..., Path]) -> None:
    options = {k: v for k, v in context.params.items() if v not in ((), [])}
    run_file, dry_run, ranks = (options.pop(name) for name in ("run_file", "dry_run", "ranks"))
    if not dry_run:
        if ranks:
            raise InputError("--ranks goes with --dry-run; for a real run, use mpirun -n N")
        simulate(run_file, **options)
        return
    launched = launch()
    ranks = ranks or (launched.size if launched else 1)
    plan = api.dry_run(run_file, ranks=ranks, command=simulate.__name__, **options)
    if speaks():
        _print_forecast(plan)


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
    bound = ", and maybe far more: short pilot runs will tell" if plan["is_lower_bound"] else ""
    print(f"estimated time   {show_duration(plan['seconds'])} on cores like this one{bound}")
    if plan["advice"]:
        print(plan["advice"])
