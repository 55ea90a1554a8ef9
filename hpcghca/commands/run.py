"""The command `hpcghca run`."""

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
        Texts,
        option(
            "LIST", "Number of cells L along each side.", "5e5, 1000 or 100; with --precision, auto"
        ),
    ] = None,
    states: sweeps.States = None,
    p: Annotated[
        Texts,
        option(
            "LIST", "Probability that one spiking neighbour excites a cell.", "0,0.6,1", "-p", "--p"
        ),
    ] = None,
    q: sweeps.Q = None,
    stimulus: Annotated[
        Texts, option("LIST", "Probability of a stimulus per cell and step.", "log:1e-5:1:21")
    ] = None,
    rate: Annotated[
        Texts, option("LIST", "Stimulus rate in Hz, instead of --stimulus.", "none")
    ] = None,
    tau: Annotated[Text, option("MS", "Duration of a step in ms, for --rate.", "1")] = None,
    steps: Annotated[
        Text, option("T", "Number of steps in which spikes are counted.", "3000")
    ] = None,
    precision: Annotated[
        Text, option("X", "Relative error to reach, as 1e-3 or 0.1%, instead of --steps.", "none")
    ] = None,
    burn_in: Annotated[
        Text, option("B", "Number of steps before the counting begins.", "auto")
    ] = None,
    replicas: Annotated[Text, option("R", "Number of independent runs of each point.", "1")] = None,
    first_replica: Annotated[
        Text, option("N", "Number of the first replica, for job arrays.", "0")
    ] = None,
    seed: sweeps.Seed = None,
    boundary: sweeps.Boundary = None,
    start: Annotated[
        Text, option("rest|active", "Start with all cells at rest, or one in 8 spiking.", "rest")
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
        bool | None, typer.Option(help="On a network, store the number of spikes at each step.")
    ] = None,
    raster_cells: Annotated[
        Text, option("FIRST:END", "Store the states of these cells, for pictures.", "none")
    ] = None,
    raster_steps: Annotated[
        Text, option("FIRST:END", "Store the states at these measured steps.", "none")
    ] = None,
    engine: Annotated[
        Text,
        option(
            "NAME", "Algorithm: packed, events, lattice or network. It changes no result.", "auto"
        ),
    ] = None,
    exchange_every: Annotated[
        Text,
        option("K", "Steps between the ranks' messages, up to 256. It changes no result.", "1"),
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
    """Simulate firing rates under a stimulus.

    The result is one netCDF file. Every combination of the LISTs is a point of the sweep. A LIST is
    a number, numbers like 0,0.3,0.6, or a range like log:1e-6:1:25 or lin:0:1:11 (first, last and
    count). A duration D is written as 90s, 15m, 2h, MM:SS or [D-]HH:MM:SS. The exit status is 0
    when the run is done, 2 for bad input, and 75 when it has stopped with a checkpoint.

    \b
    Example:
      hpcghca run -p 0,1 --stimulus log:1e-6:1:13 --precision 1% -o curve.nc
    """
    sweeps.carry_out(context, api.run)
