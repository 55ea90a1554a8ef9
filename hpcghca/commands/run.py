"""`hpcghca run`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hpcghca import api
from hpcghca.commands import network_flags
from hpcghca.errors import InputError
from hpcghca.parallel.launcher import launch, speaks
from hpcghca.tables import as_text, show_bytes, show_duration

# Values stay text here: options/reading.py reads them, as it does those of run files.
Text = str | None
Texts = list[str] | None  # a LIST may be given several times


def _option(metavar: str, description: str, default: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=f"{description}  [default: {default}]")


def run(
    context: typer.Context,
    run_file: Annotated[
        Path | None,
        typer.Argument(metavar="[RUN_FILE.toml]", help="Long options as keys; flags win over it."),
    ] = None,
    dimensions: Annotated[Text, _option("1|2|3", "A chain, a square or a cube.", "1")] = None,
    length: Annotated[
        Texts, _option("LIST", "Cells along each side.", "5e5, 1000 or 100; with --precision, auto")
    ] = None,
    states: Annotated[Texts, _option("LIST", "States n of a cell, from 3.", "3")] = None,
    p: Annotated[
        Texts, _option("LIST", "Transmission chance from one neighbour.", "0,0.6,1", "-p", "--p")
    ] = None,
    q: Annotated[
        Text, _option("X", "Transmission chance from two, on a chain.", "1-(1-p)^2", "-q", "--q")
    ] = None,
    stimulus: Annotated[
        Texts, _option("LIST", "Chance of a stimulus per cell and step.", "log:1e-5:1:21")
    ] = None,
    rate: Annotated[Texts, _option("LIST", "Stimulus rate in Hz, instead.", "none")] = None,
    tau: Annotated[Text, _option("MS", "Duration of a step in ms.", "1")] = None,
    steps: Annotated[Text, _option("T", "Measured steps.", "3000")] = None,
    precision: Annotated[
        Text, _option("X", "Instead, the relative error to reach: 1e-3 or 0.1%.", "none")
    ] = None,
    burn_in: Annotated[Text, _option("B", "Steps before them, or auto.", "auto")] = None,
    replicas: Annotated[Text, _option("R", "Independent repeats of each point.", "1")] = None,
    first_replica: Annotated[
        Text, _option("N", "Number of the first replica, for job arrays.", "0")
    ] = None,
    seed: Annotated[Text, _option("S", "One seed, one answer, on any ranks.", "1")] = None,
    boundary: Annotated[Text, _option("periodic|open", "The ends or edges.", "periodic")] = None,
    start: Annotated[
        Text, _option("rest|active", "In active, one cell in 8 spikes.", "rest")
    ] = None,
    network: network_flags.Network = None,
    edges: network_flags.Edges = None,
    weights: network_flags.Weights = None,
    normalise: network_flags.Normalise = None,
    keep: network_flags.Keep = None,
    network_seed: network_flags.NetworkSeed = None,
    form: network_flags.Form = None,
    heading: network_flags.Heading = None,
    sheet: network_flags.Sheet = None,
    threshold: Annotated[
        Texts, _option("LIST", "On a network, the threshold rule instead of -p.", "none")
    ] = None,
    recovery: Annotated[
        Text, _option("X", "On a network, the chance to leave the last state.", "1")
    ] = None,
    clusters: Annotated[
        bool | None, typer.Option(help="On a network, measure the two largest clusters.")
    ] = None,
    trace: Annotated[
        bool | None, typer.Option(help="On a network, store the spikes of each measured step.")
    ] = None,
    raster_cells: Annotated[
        Text, _option("FIRST:END", "Store the states of these cells, or of this square.", "none")
    ] = None,
    raster_steps: Annotated[
        Text, _option("FIRST:END", "Store the states at these measured steps.", "none")
    ] = None,
    engine: Annotated[
        Text, _option("NAME", "packed, events, lattice or network; changes no number.", "auto")
    ] = None,
    exchange_every: Annotated[
        Text, _option("K", "Steps between halo exchanges, up to 256.", "1")
    ] = None,
    output: Annotated[
        Text, _option("FILE", "The netCDF result.", "hpcghca.nc", "-o", "--output")
    ] = None,
    overwrite: Annotated[
        bool | None, typer.Option(help="Replace an existing result or checkpoint.")
    ] = None,
    checkpoint_every: Annotated[
        Text, _option("D", "Time between checkpoints, or never.", "10m")
    ] = None,
    max_time: Annotated[
        Text, _option("D", "Then stop with a checkpoint and status 75.", "never")
    ] = None,
    resume: Annotated[
        bool | None, typer.Option(help="Continue from the checkpoint, if there is one.")
    ] = None,
    extend: Annotated[
        bool | None, typer.Option(help="Add what an existing result lacks, and keep what it has.")
    ] = None,
    quiet: Annotated[bool | None, typer.Option(help="Print only warnings and errors.")] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only print the decomposition, memory and time.")
    ] = False,
    ranks: Annotated[Text, _option("N", "Ranks that --dry-run plans for.", "the job's")] = None,
) -> None:
    """Simulate every combination of the LISTs and write one netCDF file.

    A LIST is 0.1, 0,0.3,0.6, log:1e-6:1:25 or lin:0:1:11; repeated, they are joined. A duration D
    is 90s, 15m, 2h, MM:SS or [D-]HH:MM:SS. Exit status: 0 done, 2 bad input, 75 stopped with a
    checkpoint.
    """
    options = {k: v for k, v in context.params.items() if v not in ((), [])}
    del options["run_file"], options["dry_run"], options["ranks"]
    if not dry_run:
        if ranks:
            raise InputError("--ranks goes with --dry-run; for a real run, use mpirun -n N")
        api.run(run_file, **options)
        return
    launched = launch()
    plan = api.dry_run(run_file, ranks=ranks or (launched.size if launched else 1), **options)
    if speaks():
        if plan["network"]:
            print(plan["network"])
        print(as_text(plan["decomposition"]) if plan["decomposition"] else "nothing is missing")
        print(f"ranks            {plan['ranks']}")
        print(f"memory           {show_bytes(plan['bytes_per_rank'])} a rank")
        print(f"checkpoint       {show_bytes(plan['checkpoint_bytes'])} (two are kept)")
        if plan["stimuli"]:
            pace = f"{plan['stimuli_per_second']:.2g} a second on each rank"
            print(f"event engine     {plan['stimuli']:.3g} stimuli, {pace}")
        bound = ", and maybe far more: the pilots will tell" if plan["is_lower_bound"] else ""
        print(f"estimated time   {show_duration(plan['seconds'])} on cores like this one{bound}")
        if plan["advice"]:
            print(plan["advice"])
