"""Pictures of a result file."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from hpcghca.errors import InputError, naming
from hpcghca.files import FileName
from hpcghca.geometries.chain import CHAIN
from hpcghca.options.values import choice, integer, number_list
from hpcghca_analysis.networks.ranges import kept_shares
from hpcghca_analysis.plots import networks, style
from hpcghca_analysis.plots.avalanches import avalanche_figure
from hpcghca_analysis.plots.dynamics import activity_figure, raster_figure
from hpcghca_analysis.plots.ranges import range_figure
from hpcghca_analysis.plots.response import pair_error_figure, response_figure
from hpcghca_analysis.plots.selection import select
from hpcghca_analysis.plots.waves import save_movie, snapshot_figure
from hpcghca_analysis.reading import geometry_of, is_network, open_points
from hpcghca_analysis.simulated_ranges import Sources, open_results
from hpcghca_analysis.spreading import report

RATES = ["stationary_rate", "stationary_rate_stderr"]
NEEDED = {
    "response": RATES,
    "pair-error": RATES,
    "range": RATES,
    "transition": [*RATES, "cautions"],
    "avalanches": report.NEEDED,
    "activity": ["activity", "bin_start", "bin_steps", "burn_in"],
    **{kind: ["raster"] for kind in ("raster", "snapshot", "movie")},
}


def _check_kind(result: xr.Dataset, kind: str, has_clusters: bool) -> None:
    is_chain = geometry_of(result) == CHAIN
    if has_clusters and not is_chain:
        raise InputError("--cluster is only for chains")
    if kind == "avalanches":
        report.open_sweeps(result)
    if kind == "transition" and not is_network(result):
        raise InputError("--kind transition is for networks; a chain is --network ring:L")
    if kind == "pair-error" and is_network(result):
        raise InputError("--kind pair-error is for chains and lattices")
    if "raster" not in NEEDED[kind]:
        return
    is_flat = is_chain or is_network(result)
    if (kind == "raster") != is_flat:
        fitting = f"a {geometry_of(result).name}'s kind is raster"
        fitting = fitting if is_flat else "a lattice's are snapshot and movie"
        raise InputError(f"--kind {kind} does not fit this file: {fitting}")
    if "raster" not in result:
        window = "steps 0:200" if is_network(result) else f"cells 0:{400 if is_chain else 256}"
        raise InputError(f"the file has no raster; run with --raster-{window}")


def _chosen(whole: xr.Dataset, kind: str, wanted: Mapping[str, Any]) -> xr.Dataset:
    optional = ["firing_rate", *["cautions"] * (kind == "range" and is_network(whole))]
    if kind == "transition":
        optional += [name + end for name in networks.PANELS for end in ("", "_stderr")]
    needed = dict.fromkeys(NEEDED[kind] + [name for name in optional if name in whole])
    result = select(open_points(whole, list(needed)), wanted)
    if "firing_rate" in result and result.firing_rate.isnull().all():
        raise InputError("none of these points is finished yet")
    return result


def plot(
    source: Sources,
    image: FileName | None = None,
    *,
    kind: str = "response",
    axes: str = "log",
    cluster: Sequence[int] = (),
    length: ArrayLike | None = None,
    states: ArrayLike | None = None,
    p: ArrayLike | None = None,
    threshold: ArrayLike | None = None,
    stimulus: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    step: int | str | None = None,
    overwrite: bool = False,
) -> Figure:
    """Draw a result, and return the matplotlib figure; of a movie, its last frame.

    Args:
        source: A result file or an open dataset. A list of them gives the range against `keep`.
        image: A .png, .pdf or .svg file to save the picture in. A movie needs a .gif file.
        kind: "response", "pair-error", "range", "transition", "avalanches", "activity",
            "raster", "snapshot" or "movie".
        axes: "log", "semilog" or "linear".
        cluster: The sizes of cluster approximations to add to the residuals.
        length, states, p, threshold, stimulus, rate: The points to draw; by default, all.
        step: The measured step that a snapshot shows; by default, the last that is stored.
        overwrite: Whether the image may replace an existing file.

    Example:
        >>> figure = plot("curve.nc", "coupled.pdf", p=1)
    """
    kind, scales = choice(kind, *NEEDED), choice(axes, "log", "semilog", "linear")
    formats = ("gif",) if kind == "movie" else style.FORMATS
    target = None if image is None else style.checked_image(image, overwrite, formats)
    if step is not None and kind != "snapshot":
        raise InputError("--step goes with --kind snapshot")
    with naming("--cluster"):
        sizes = number_list(cluster, integer, 1, 64) if np.size(cluster) else ()
    whole, *others = wholes = open_results(source)
    if others and kind != "range":
        raise InputError("several files go with --kind range; join others with `merge`")
    shares = kept_shares(wholes) if others else []
    _check_kind(whole, kind, bool(sizes))
    wanted = {"length": length, "states": states, "p": p, "threshold": threshold}
    wanted |= {"stimulus": stimulus, "rate": rate}
    result, *_ = results = [_chosen(each, kind, wanted) for each in wholes]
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
        "avalanches": lambda: avalanche_figure(result),
        "raster": lambda: raster_figure(result),
    }
    if is_network(whole):
        kinds["response"] = lambda: networks.response_figure(result, whole, scales)
        kinds["range"] = lambda: networks.range_figure(results, wholes, shares)
        kinds["transition"] = lambda: networks.transition_figure(result, whole)
    if target:
        return style.save(kinds[kind], target)
    with style.styled():
        return kinds[kind]()
