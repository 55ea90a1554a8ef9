"""The command `hpcghca avalanches`."""

from typing import Annotated

import typer

from hpcghca import api
from hpcghca.commands import network_flags, sweeps
from hpcghca.commands.sweeps import Text, Texts, option


def avalanches(
    context: typer.Context,
    run_file: sweeps.RunFile = None,
    trials: Annotated[Text, option("N", "Number of avalanches at each point.", "1e4")] = None,
    max_steps: Annotated[
        Text, option("T", "Step at which an avalanche is cut off, up to 1e6.", "1024")
    ] = None,
    first_trial: Annotated[
        Text, option("N", "Number of the first trial, for job arrays.", "0")
    ] = None,
    dimensions: sweeps.Dimensions = None,
    length: Annotated[
        Texts, option("LIST", "Number of cells L along each side.", "infinite")
    ] = None,
    states: sweeps.States = None,
    p: Annotated[
        Texts,
        option(
            "LIST",
            "Probability that one spiking neighbour excites a cell.",
            "0.9, 0.401 or 0.2196, by --dimensions",
            "-p",
            "--p",
        ),
    ] = None,
    q: sweeps.Q = None,
    seed: sweeps.Seed = None,
    boundary: sweeps.Boundary = None,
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
    """Start avalanches from single spikes.

    In each trial one cell spikes, all others rest, and there is no stimulus. LISTs, durations and
    the exit status are those of `hpcghca run`. Above the critical point the time grows as a power
    of --max-steps, so try --dry-run first.

    \b
    Example:
      hpcghca avalanches --dimensions 2 -p lin:0.397:0.405:5 -o spread.nc
    """
    sweeps.carry_out(context, api.avalanches)
