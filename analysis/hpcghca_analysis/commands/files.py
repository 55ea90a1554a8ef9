"""The commands that make files: `plot`, `merge`, `fit` and `figures`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import hpcghca_analysis as analysis
from hpcghca.errors import naming
from hpcghca.options.reading import read_option
from hpcghca.options.values import integer, number_list
from hpcghca_analysis.commands import common
from hpcghca_analysis.commands.common import Format, Lengths, Overwrite, P, States, Stimuli


def _output(metavar: str, description: str) -> Any:
    return typer.Option("-o", "--output", metavar=metavar, help=description)


def plot(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A result file.")],
    image: Annotated[Path, _output("IMAGE", "A .png, .pdf or .svg file.")],
    kind: Annotated[
        Literal["response", "pair-error", "activity", "raster"], typer.Option(help="What to draw.")
    ] = "response",
    axes: Annotated[
        Literal["log", "semilog", "linear"], typer.Option(help="semilog has a linear rate.")
    ] = "log",
    cluster: Annotated[
        str | None, typer.Option(metavar="LIST", help="Add these K-site approximations.")
    ] = None,
    length: Lengths = None,
    states: States = None,
    p: P = None,
    stimulus: Stimuli = None,
    overwrite: Overwrite = False,
) -> None:
    """Draw a result. --length, --states, -p and --stimulus choose among its points."""
    with naming("--cluster"):
        sizes = () if cluster is None else number_list(cluster, integer, 1, 64)
    chosen: Any = {"length": length, "states": states, "p": p, "stimulus": stimulus}
    analysis.plot(file, image, kind=kind, axes=axes, cluster=sizes, overwrite=overwrite, **chosen)
    print(f"wrote {image}")


def merge(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Result files.")],
    output: Annotated[Path, _output("FILE", "The joint result.")],
    overwrite: Overwrite = False,
) -> None:
    """Join the files of a job array into what one run would have written."""
    print(f"wrote {analysis.merge(files, output, overwrite=overwrite)}")


def fit(
    data: Annotated[Path, typer.Argument(metavar="DATA.csv", help="Measured responses.")],
    image: Annotated[Path | None, _output("IMAGE", "Also draw the fits.")] = None,
    states: Annotated[str, typer.Option(metavar="LIST", help="Values of n to try.")] = "3,10",
    baseline: Annotated[
        bool, typer.Option("--baseline", help="Also fit a response at zero intensity.")
    ] = False,
    layout: Format = "table",
    overwrite: Overwrite = False,
) -> None:
    """Fit the Hill function and the model to measured response curves.

    The file has the columns intensity and response, and optionally error and condition.
    """
    tried = read_option("states", states)
    fits = analysis.fit(data, states=tried, baseline=baseline, image=image, overwrite=overwrite)
    rows = common.rows_of(fits, ["condition", *fits.data_vars])
    if layout == "csv":
        common.show(rows, layout)
        return
    for row in rows:
        for name in ("hill_exponent", "half_saturation", "dynamic_range_db", "maximum"):
            low, high = row.pop(f"{name}_low"), row.pop(f"{name}_high")
            row[name] = f"{row[name]:.4g} [{low:.4g}, {high:.4g}]"
    hill = [{k: v for k, v in row.items() if not k.startswith("model_")} for row in rows]
    model = [{k: v for k, v in row.items() if k.startswith(("model_", "cond"))} for row in rows]
    for heading, table in (("Hill fit, with 95 % intervals", hill), ("\nModel fit", model)):
        print(heading)
        common.show(table, layout)


def figures(
    results: Annotated[Path, typer.Argument(metavar="DIR", help="Results of jobs/paper/run.sh.")],
    output: Annotated[Path, _output("DIR", "For the figures and claims.csv.")],
    data: Annotated[
        Path | None, typer.Option(metavar="DATA.csv", help="Measured curves for the last figure.")
    ] = None,
    image_format: Annotated[
        Literal["png", "pdf", "svg"], typer.Option(help="Of the figures.")
    ] = "png",
    layout: Format = "table",
    overwrite: Overwrite = False,
) -> None:
    """Redraw the paper's eight figures, and check its claims."""
    claims = analysis.figures(
        results, output, data=data, image_format=image_format, overwrite=overwrite
    )
    common.show(claims, layout)
