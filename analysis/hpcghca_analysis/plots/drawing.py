"""Pictures of a result file."""

from collections.abc import Callable, Sequence
from pathlib import Path

from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from hpcghca.errors import InputError
from hpcghca.options.values import choice
from hpcghca_analysis.plots import style
from hpcghca_analysis.plots.dynamics import activity_figure, raster_figure
from hpcghca_analysis.plots.response import pair_error_figure, response_figure
from hpcghca_analysis.plots.selection import select
from hpcghca_analysis.reading import FileName, Source, open_result, with_point_dimensions


def plot(
    source: Source,
    image: FileName | None = None,
    *,
    kind: str = "response",
    axes: str = "log",
    cluster: Sequence[int] = (),
    length: ArrayLike | None = None,
    states: ArrayLike | None = None,
    p: ArrayLike | None = None,
    stimulus: ArrayLike | None = None,
    overwrite: bool = False,
) -> Figure:
    """Draw the chosen points, and save the picture if `image` is given.

    `kind` is response, pair-error, activity or raster; `axes` is log, semilog or linear.
    """
    if image is not None:
        style.check_image(Path(image), overwrite)
    wanted = {"length": length, "states": states, "p": p, "stimulus": stimulus}
    result = select(with_point_dimensions(open_result(source)), wanted)
    if result.firing_rate.isnull().all():
        raise InputError("none of these points is finished yet")
    scales = choice(axes, "log", "semilog", "linear")
    kinds: dict[str, Callable[[], Figure]] = {
        "response": lambda: response_figure(result, scales, cluster),
        "pair-error": lambda: pair_error_figure(result, scales, cluster),
        "activity": lambda: activity_figure(result, scales),
        "raster": lambda: raster_figure(result),
    }
    draw = kinds[choice(kind, *kinds)]
    if image is not None:
        return style.save(draw, Path(image))
    with style.styled():
        return draw()
