"""`hpcghca avalanches`."""

from typing import Annotated

import typer

from hpcghca import api
from hpcghca.commands import network_flags, sweeps
from hpcghca.commands.sweeps import Text, Texts, option


def avalanches(
    context: typer.Context,
    run_file: sweeps.RunFile = None,
    trials: Annotated[Text, option("N", "Avalanches at each point.", "1e4")] = None,
    max_steps: Annotated[Text, option("T", "Where a trial is cut off, up to 1e6.", "1024")] = None,
    first_trial: Annotated[Text, option("N", "Number of the first, for job arrays.", "0")] = None,
    dimensions: sweeps.Dimensions = None,
    length: Annotated[Texts, option("LIST", "Cells along each side.", "endless")] = None,
    states: sweeps.States = None,
    p: Annotated[
        Texts,
        option(
            "LIST", "Transmission chance from one neighbour.", "0.9, 0.401 or 0.2196", "-p", "--p"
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
    """Let one cell spike in a resting medium, many times over, and write one netCDF file.

    LISTs, durations and the exit status are those of `hpcghca run`. Above the critical point the
    time grows as a power of --max-steps, so try --dry-run first.
    """
    sweeps.carry_out(context, api.avalanches)
