"""`hpcghca run`."""

from typing import Annotated

import typer

from hpcghca import api
from hpcghca.commands import network_flags, sweeps
from hpcghca.commands.sweeps import Text, Texts, option


def run(
    context: typer.Context,
    run_file: sweeps.RunFile = None,
    dimensions: sweeps.Dimensions = None,
    length: Annotated[
        Texts, option("LIST", "Cells along each side.", "5e5, 1000 or 100; with --precision, auto")
    ] = None,
    states: sweeps.States = None,
    p: Annotated[
        Texts, option("LIST", "Transmission chance from one neighbour.", "0,0.6,1", "-p", "--p")
    ] = None,
    q: sweeps.Q = None,
    stimulus: Annotated[
        Texts, option("LIST", "Chance of a stimulus per cell and step.", "log:1e-5:1:21")
    ] = None,
    rate: Annotated[Texts, option("LIST", "Stimulus rate in Hz, instead.", "none")] = None,
    tau: Annotated[Text, option("MS", "Duration of a step in ms.", "1")] = None,
    steps: Annotated[Text, option("T", "Measured steps.", "3000")] = None,
    precision: Annotated[
        Text, option("X", "Instead, the relative error to reach: 1e-3 or 0.1%.", "none")
    ] = None,
    burn_in: Annotated[Text, option("B", "Steps before them, or auto.", "auto")] = None,
    replicas: Annotated[Text, option("R", "Independent repeats of each point.", "1")] = None,
    first_replica: Annotated[
        Text, option("N", "Number of the first replica, for job arrays.", "0")
    ] = None,
    seed: sweeps.Seed = None,
    boundary: sweeps.Boundary = None,
    start: Annotated[
        Text, option("rest|active", "In active, one cell in 8 spikes.", "rest")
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
    threshold: sweeps.Threshold = None,
    recovery: sweeps.Recovery = None,
    clusters: Annotated[
        bool | None, typer.Option(help="On a network, measure the two largest clusters.")
    ] = None,
    trace: Annotated[
        bool | None, typer.Option(help="On a network, store the spikes of each measured step.")
    ] = None,
    raster_cells: Annotated[
        Text, option("FIRST:END", "Store the states of these cells, or of this square.", "none")
    ] = None,
    raster_steps: Annotated[
        Text, option("FIRST:END", "Store the states at these measured steps.", "none")
    ] = None,
    engine: Annotated[
        Text, option("NAME", "packed, events, lattice or network; changes no number.", "auto")
    ] = None,
    exchange_every: Annotated[
        Text, option("K", "Steps between halo exchanges, up to 256.", "1")
    ] = None,
    output: sweeps.Output = None,
    overwrite: sweeps.Overwrite = None,
    checkpoint_every: sweeps.CheckpointEvery = None,
    max_time: sweeps.MaxTime = None,
    resume: sweeps.Resume = None,
    extend: sweeps.Extend = None,
    quiet: sweeps.Quiet = None,
    dry_run: sweeps.DryRun = False,
    ranks: sweeps.Ranks = None,
) -> None:
    """Simulate every combination of the LISTs and write one netCDF file.

    A LIST is 0.1, 0,0.3,0.6, log:1e-6:1:25 or lin:0:1:11; repeated, they are joined. A duration D
    is 90s, 15m, 2h, MM:SS or [D-]HH:MM:SS. Exit status: 0 done, 2 bad input, 75 stopped with a
    checkpoint.
    """
    sweeps.carry_out(context, api.run)
