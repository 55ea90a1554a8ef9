"""The command `hpcghca-analysis network`."""

import math
from typing import Annotated, Any

import typer

import hpcghca_analysis as analysis
from hpcghca.commands import network_flags as flags
from hpcghca.tables import as_csv, for_people
from hpcghca_analysis.commands.common import Format


def network(
    context: typer.Context,
    spec: Annotated[str, typer.Argument(metavar="SPEC", help=flags.SPEC)],
    edges: flags.Edges = None,
    weights: flags.Weights = None,
    normalise: flags.Normalise = None,
    keep: flags.Keep = None,
    network_seed: flags.NetworkSeed = None,
    form: flags.Form = None,
    heading: flags.Heading = None,
    sheet: flags.Sheet = None,
    states: Annotated[
        str,
        typer.Option(metavar="N", help="Number of a node's states, for the critical threshold."),
    ] = "3",
    recovery: Annotated[
        str, typer.Option(metavar="X", help="Probability of recovery, for the critical threshold.")
    ] = "1",
    layout: Format = "table",
) -> None:
    """Describe a network, and predict its critical point."""
    options: dict[str, Any] = {k: x for k, x in context.params.items() if k != "layout"}
    report = analysis.network(**options)
    if layout == "csv":
        print(as_csv([report]))
        return
    if math.isnan(report["critical_p"]):
        report["critical_p"] = "none: it has no loop that a spike can follow, or negative weights"
    width = max(map(len, report))
    for name, value in report.items():
        print(f"{name.replace('_', ' '):{width}}  {for_people(name, value)}")
