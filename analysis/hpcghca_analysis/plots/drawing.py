"""Pictures of a result file."""

from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from hpcghca.errors import InputError, naming
from hpcghca.files import FileName
from hpcghca.geometries.chain import CHAIN
from hpcghca.options.values import choice, integer, number_list
from hpcghca_analysis.plots import style
from hpcghca_analysis.plots.dynamics import activity_figure, raster_figure
from hpcghca_analysis.plots.ranges import range_figure
from hpcghca_analysis.plots.response import pair_error_figure, response_figure
from hpcghca_analysis.plots.selection import select
from hpcghca_analysis.plots.waves import save_movie, snapshot_figure
from hpcghca_analysis.reading import Source, geometry_of, open_points, open_result

RATES = ["stationary_rate", "stationary_rate_stderr"]
NEEDED = {
    "response": RATES,
    "pair-error": RATES,
    "range": RATES,
    "activity": ["activity", "bin_start", "bin_steps", "burn_in"],
    **{kind: ["raster"] for kind in ("raster", "snapshot", "movie")},
}


def _check_kind(result: xr.Dataset, kind: str, has_clusters: bool) -> None:
    is_chain = geometry_of(result) == CHAIN
    if has_clusters and not is_chain:
        raise InputError("--cluster is only for chains")
    if "raster" not in NEEDED[kind]:
        return
    if (kind == "raster") != is_chain:
        fitting = "a chain's kind is raster" if is_chain else "a lattice's are snapshot and movie"
        raise InputError(f"--kind {kind} does not fit this file: {fitting}")
    if "raster" not in result:
        cells = 400 if is_chain else 256
        raise InputError(f"the file has no raster; run with --raster-cells 0:{cells}")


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
    rate: ArrayLike | None = None,
    step: int | str | None = None,
    overwrite: bool = False,
) -> Figure:
    """Draw the chosen points, and save the picture if `image` is given.

    `kind` is response, pair-error, range, activity, raster, snapshot or movie. `axes` is log,
    semilog or linear.
    """
    kind, scales = choice(kind, *NEEDED), choice(axes, "log", "semilog", "linear")
    formats = ("gif",) if kind == "movie" else style.FORMATS
    target = None if image is None else style.checked_image(image, overwrite, formats)
    if step is not None and kind != "snapshot":
        raise InputError("--step goes with --kind snapshot")
    with naming("--cluster"):
        sizes = number_list(cluster, integer, 1, 64) if np.size(cluster) else ()
    whole = open_result(source)
    _check_kind(whole, kind, bool(sizes))
    needed = NEEDED[kind] + ["firing_rate"] * ("firing_rate" in whole)
    wanted = {"length": length, "states": states, "p": p, "stimulus": stimulus, "rate": rate}
    result = select(open_points(whole, needed), wanted)
    if "firing_rate" in result and result.firing_rate.isnull().all():
        raise InputError("none of these points is finished yet")
    if kind == "movie":
        if not target:
            raise InputError("a movie needs a .gif file to be written to")
        return save_movie(result, target)
    kinds: dict[str, Callable[[], Figure]] = {
        "response": lambda: response_figure(result, scales, sizes),
        "pair-error": lambda: pair_error_figure(result, scales, sizes),
        "range": lambda: range_figure(result),
        "snapshot": lambda: snapshot_figure(result, step),
        "activity": lambda: activity_figure(result, scales),
        "raster": lambda: raster_figure(result),
    }
    if target:
        return style.save(kinds[kind], target)
    with style.styled():
        return kinds[kind]()
