"""All figures and the table of claims, written to one folder."""

import warnings
from functools import partial
from typing import Any

from hpcghca.errors import InputError
from hpcghca.for_analysis.results import FileName, as_csv, check_output, replacing, user_path
from hpcghca_analysis.measured.report import PAPER_STATES, fit_curves
from hpcghca_analysis.measured.tables.curves import read_curves
from hpcghca_analysis.measured.tables.sources import FitOptions
from hpcghca_analysis.paper.claims import claims
from hpcghca_analysis.paper.figures import (
    crossover_figure,
    finite_size_figure,
    length_figure,
    mean_field_figure,
    pair_figure,
    range_figure,
    retina_figure,
    states_figure,
)
from hpcghca_analysis.paper.runs import read_runs
from hpcghca_analysis.plots import style


def figures(
    results: FileName,
    output: FileName,
    *,
    data: FileName | None = None,
    image_format: str = "png",
    overwrite: bool = False,
) -> list[dict[str, Any]]:
    """Draw the paper's eight figures, write claims.csv, and return its rows.

    Args:
        results: The folder of results that jobs/paper/run.sh has filled.
        output: The folder to write to.
        data: A table of measured curves for the last figure.
        image_format: "png", "pdf" or "svg".
        overwrite: Whether existing files may be replaced.

    Example:
        >>> claims = figures("paper-quick/results", "pdfs", image_format="pdf")  # doctest: +SKIP
    """
    runs, folder = read_runs(user_path(results)), user_path(output)
    fits = [] if data is None else fit_curves(read_curves(data, FitOptions()), PAPER_STATES, False)
    for fit in (fit for fit in fits if fit.notes):
        left_out = "" if fit.model else " is left out"
        warnings.warn(f"{fit.data.condition!r}{left_out}: {'; '.join(fit.notes)}", stacklevel=2)
    drawings: dict[str, Any] = {
        "mean_field": mean_field_figure,
        "pair": pair_figure,
        "dynamic_range": range_figure,
        "range_against_n": states_figure,
        "finite_size": finite_size_figure,
        "range_against_length": length_figure,
        "crossover": crossover_figure,
        "retina": partial(
            retina_figure, fits=[(x.data, x.hill) for x in fits if x.hill and x.model]
        ),
    }
    paths = [folder / f"figure{at}_{name}.{image_format}" for at, name in enumerate(drawings, 1)]
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    inputs = [data, *user_path(results).rglob("*.nc")]
    check_output(folder / "claims.csv", overwrite, inputs)
    for path in paths:
        style.checked_image(path, overwrite, inputs)
    for path, draw in zip(paths, drawings.values(), strict=True):
        style.save(partial(draw, runs), path)
    rows = [claim._asdict() for claim in claims(runs)]
    with replacing(folder / "claims.csv") as draft:
        draft.write_text(as_csv(rows) + "\n", encoding="utf-8")
    return rows
