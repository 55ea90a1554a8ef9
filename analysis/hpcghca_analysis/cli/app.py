"""The `hpcghca-analysis` program, and its commands that write files."""

import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import hpcghca_analysis as analysis
from hpcghca.cli.flags import passed_on, with_flags
from hpcghca.cli.program import make_app, run_app, warn
from hpcghca.for_analysis.inputs import SELECTORS
from hpcghca_analysis.cli import common, tables
from hpcghca_analysis.cli.common import Format, Overwrite
from hpcghca_analysis.plots.drawing import NEEDED
from hpcghca_analysis.results.spike_table import spike_tables

Kind: Any = Literal[*NEEDED]
Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Result files.")]
SELECTING = [replace(declared, default=None) for declared in SELECTORS.values()]


@with_flags(
    passed_on("against", "AXIS", "The axis along which a range, a rate or a transition is drawn."),
    passed_on("cluster", "LIST", "Add cluster approximations of these sizes."),
    passed_on("step", "T", "The step of a snapshot, if not the last stored."),
    common.SPONTANEOUS,
    *SELECTING,
)
def plot(
    files: Files,
    image: Annotated[Path, common.output("IMAGE", "A .png, .pdf or .svg file; for a movie, .gif.")],
    kind: Annotated[
        Kind | None, typer.Option(help="What to draw, if not what fits the file.")
    ] = None,
    axes: Annotated[
        Literal["log", "semilog", "linear"],
        typer.Option(help="The scales. In semilog, only the stimulus is logarithmic."),
    ] = "log",
    *,
    theory: common.QuickTheory = None,
    ranges: Annotated[bool, typer.Option("--ranges", help="Mark each dynamic range.")] = False,
    population: common.Population = None,
    overwrite: Overwrite = False,
    **options: Any,
) -> None:
    """Draw a result. The flags from --length to --network choose among its points.

    Several results give the range against --keep.
    """
    options |= {"theory": theory, "ranges": ranges, "population": population}
    analysis.plot(files, image, kind=kind, axes=axes, overwrite=overwrite, **options)
    print(f"wrote {image}")


@with_flags(*SELECTING)
def spikes(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A result with a raster.")],
    *,
    style: Format = "table",
    **chosen: Any,
) -> None:
    """List the cell and the step of each spike in a raster. The LISTs choose among its points."""
    common.show_in_parts(partial(spike_tables, analysis.open_result(file), chosen), style)


def merge(
    files: Files,
    output: Annotated[str, common.output("FILE", "The file to write.")],
    overwrite: Overwrite = False,
) -> None:
    """Join result files into what one run would have written."""
    print(f"wrote {analysis.merge(files, output, overwrite=overwrite)}")


def figures(
    results: Annotated[
        Path, typer.Argument(metavar="DIR", help="The results of jobs/paper/run.sh.")
    ],
    output: Annotated[Path, common.output("DIR", "The folder for the figures and claims.csv.")],
    data: Annotated[
        Path | None, typer.Option(metavar="DATA.csv", help="Measured curves for the last figure.")
    ] = None,
    image_format: Annotated[
        Literal["png", "pdf", "svg"], typer.Option(help="The figures' file format.")
    ] = "png",
    style: Format = "table",
    overwrite: Overwrite = False,
) -> None:
    """Redraw the paper's eight figures, and check its claims."""
    claims = analysis.figures(
        results, output, data=data, image_format=image_format, overwrite=overwrite
    )
    common.show(claims, style)


app = make_app(
    "hpcghca-analysis",
    "Compare hpcghca's results with theory, and draw them.",
    theory=tables.theory,
    compare=tables.compare,
    range=tables.dynamic_range,
    dynamics=tables.dynamics,
    transition=tables.transition,
    network=tables.network,
    avalanches=tables.avalanches,
    fit=tables.fit,
    plot=plot,
    spikes=spikes,
    merge=merge,
    figures=figures,
)


def _show_warning(message: Warning | str, *origin: Any, **named: Any) -> None:
    warn(str(message))


def main() -> None:
    warnings.showwarning = _show_warning
    run_app(app)
