"""Pictures of a result file."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from hpcghca.errors import InputError, naming
from hpcghca.for_analysis.inputs import choice, integer, number_list
from hpcghca.for_analysis.model import CHAIN, GRID, NETWORK
from hpcghca.for_analysis.results import FileName, cautions
from hpcghca_analysis.networks.disorder import needed_for
from hpcghca_analysis.networks.stored import check_series
from hpcghca_analysis.networks.transition import variables_of
from hpcghca_analysis.plots import networks, response, states, style, transition
from hpcghca_analysis.plots.avalanches import avalanche_figure
from hpcghca_analysis.plots.course import course_figure
from hpcghca_analysis.plots.networks import clusters_figure, coactivation_figure
from hpcghca_analysis.plots.ranges import mark_ranges, range_figure
from hpcghca_analysis.plots.transition import transition_figure
from hpcghca_analysis.response.ranges import HELPFUL
from hpcghca_analysis.response.spontaneous import read_stated
from hpcghca_analysis.results import opening
from hpcghca_analysis.results.opening import Sources
from hpcghca_analysis.results.selection import select
from hpcghca_analysis.solvers.patience import with_theories
from hpcghca_analysis.spreading import report

RATES = ["stationary_rate", "stationary_rate_stderr"]
OF_RASTERS = {"raster": 1, "snapshot": 2, "movie": 2}  # the dimensions of the cells that these show
NEEDED = {
    "response": RATES,
    "pair-error": RATES,
    "range": RATES,
    "rate": [*RATES, "cautions"],
    "transition": [*RATES, "cautions"],
    "course": ["phase_rate", "phase_rate_stderr"],
    "coactivation": ["coactivation"],
    "clusters": ["cluster_count"],
    "avalanches": report.NEEDED,
    "activity": ["activity", "bin_start", "bin_steps", "burn_in"],
    **{kind: ["raster"] for kind in OF_RASTERS},
}
OF_POPULATIONS = "response", "range", "rate"
WITH_THEORIES = *OF_POPULATIONS, "course", "transition"
LEAST_STIMULI = 5  # for a response curve, unless no other axis has more values
FEW_POINTS = 4  # which are no sweep
CONFINED = {
    **dict.fromkeys(
        ("transition", "coactivation", "clusters"),
        (NETWORK, "networks; a chain is --network ring:L"),
    ),
    "pair-error": (GRID, "chains and lattices"),
}


def _check_kind(result: xr.Dataset, kind: str, has_clusters: bool) -> None:
    geometry = opening.settings_of(result).geometry
    if has_clusters and geometry.dimensions != 1:
        raise InputError("--cluster is only for chains")
    if kind == "course":
        opening.course_of(result)
    if kind == "avalanches":
        report.open_sweeps(result)
    if kind in CONFINED and CONFINED[kind][0] != geometry.medium:
        raise InputError(f"--kind {kind} is for {CONFINED[kind][1]}")
    fitting = [name for name, axes in OF_RASTERS.items() if axes == len(geometry.raster_axes)]
    if kind in OF_RASTERS and kind not in fitting:
        own = " and ".join(fitting)
        raise InputError(f"--kind {kind} does not fit this file: a {geometry.name} has {own}")


def _chosen(whole: xr.Dataset, kind: str, wanted: Mapping[str, Any]) -> xr.Dataset:
    opening.check_command(whole, command := "avalanches" if kind == "avalanches" else "run")
    if kind in OF_RASTERS:
        opening.check_raster(whole)
    if kind in ("coactivation", "clusters") and not getattr(opening.settings_of(whole), kind):
        raise InputError(f"the file has no {kind}; run with --{kind}")
    optional, more = ["firing_rate", "cautions"], []
    if kind == "clusters":
        optional.append("cluster_count_stderr")
    elif kind == "range":
        optional, more = [*HELPFUL], needed_for(whole, "stationary_rate")
    elif kind == "transition":
        optional += [name + end for name in transition.PANELS for end in ("", "_stderr")]
        more = variables_of(whole)
    elif kind == "avalanches":
        more = report.needed_of(whole)
    needed = dict.fromkeys(NEEDED[kind] + more + [name for name in optional if name in whole])
    result = select(opening.open_points(whole, list(needed), command), wanted, "plot")
    if "firing_rate" in result and result.firing_rate.isnull().all():
        raise InputError(f"none of these points is finished yet; {cautions.FINISHING}")
    return result


def _fitting(
    whole: xr.Dataset, wanted: Mapping[str, Any], able: Collection[str], against: str | None
) -> tuple[str, str | None]:
    """The kind of picture that shows what was swept, and the axis along which it runs.

    `able` are the kinds that take the other arguments.
    """
    settings = opening.settings_of(whole)
    points = select(opening.open_points(whole, RATES), wanted, "plot")
    sizes = {name: points.sizes[name] for name in settings.axes}
    stimuli = sizes.pop("stimulus")
    curves = math.prod(sizes.values())
    # A coupling comes first, since a cohort's members can be drawn as a crowd.
    longest = max(sizes, key=lambda x: (x == settings.coupling and sizes[x] > 2, sizes[x]))
    has_curves = stimuli >= LEAST_STIMULI or stimuli >= max(2, sizes[longest])
    if not against and stimuli < LEAST_STIMULI:
        if (
            "course" in able
            and opening.has_course(whole)
            and curves * stimuli <= response.MAX_CURVES
        ):
            return "course", None
        if "raster" in able and "raster" in whole and stimuli == 1 and curves <= FEW_POINTS:
            return "snapshot" if "raster_row" in whole.dims else "raster", None
    is_sweep = sizes[longest] > FEW_POINTS or (settings.network and sizes[longest] > 2)
    if not against and curves <= response.MAX_CURVES and (has_curves or not is_sweep):
        return "response", None
    if stimuli >= LEAST_STIMULI and against != "stimulus":
        return "range", against or longest
    return "transition" if settings.network and "transition" in able else "rate", against or longest


def _grid_response(
    result: xr.Dataset, scales: str, clusters: Sequence[int], theory: bool | None, ranges: bool
) -> Figure:
    if theory or (theory is None and response.theories_apply(result)):
        figure = response.response_figure(result, scales, clusters)
    else:
        figure = response.plain_figure(result, scales, with_exponents=theory is None)
    if ranges:
        mark_ranges(figure.axes[0], result)
    return figure


def plot(
    source: Sources,
    image: FileName | None = None,
    *,
    kind: str | None = None,
    axes: str = "log",
    against: str | None = None,
    cluster: Sequence[int] = (),
    step: int | str | None = None,
    spontaneous: float | None = None,
    theory: bool | None = None,
    ranges: bool = False,
    population: str | None = None,
    overwrite: bool = False,
    **chosen: ArrayLike | None,
) -> Figure:
    """Draw a result, and return the matplotlib figure; of a movie, its last frame.

    Args:
        source: A result file or an open dataset. A list of them gives the range against `keep`.
        image: A .png, .pdf or .svg file to save the picture in. A movie needs a .gif file.
        kind: "response", "pair-error", "range", "rate", "course", "transition", "coactivation",
            "clusters", "avalanches", "activity", "raster", "snapshot" or "movie". By default it is
            the one that fits the chosen points and the other arguments.
        axes: "log", "semilog" or "linear".
        against: The axis along which a range, a rate or a transition is drawn, such as "keep".
        cluster: The sizes of cluster approximations to add to the residuals.
        step: The measured step that a snapshot shows; by default, the last that is stored.
        spontaneous: The rate F₀ from which the ranges are counted, if you know it.
        theory: Whether a response, a range, a course or a transition shows the theories. By default
            it does where they apply and take less than 4 s.
        ranges: Whether the response of a chain or a lattice shows each dynamic range as a bar.
        population: The name of the population whose response or range is drawn.
        overwrite: Whether the image may replace an existing file.
        **chosen: The points to draw, as values of any axis such as `p`, or of `rate`.

    Example:
        >>> figure = plot("curve.nc", "coupled.pdf", p=1)
    """
    scales, wholes = choice(axes, "log", "semilog", "linear"), opening.open_results(source)
    if kind is None:
        implied = {
            "avalanches": opening.settings_of(wholes[0]).command == "avalanches",
            "movie": str(image).lower().endswith(".gif") and "raster_row" in wholes[0].dims,
            "snapshot": step is not None,
            "range": spontaneous is not None or len(wholes) > 1,
            "response": ranges or np.size(cluster),
        }
        if not (kind := next(filter(implied.get, implied), "")):
            able = OF_POPULATIONS if population else NEEDED if theory is None else WITH_THEORIES
            kind, against = _fitting(wholes[0], chosen, able, against)
    kind = choice(kind, *NEEDED)
    formats = ("gif",) if kind == "movie" else style.FORMATS
    inputs = source if isinstance(source, list | tuple) else [source]
    target = None if image is None else style.checked_image(image, overwrite, inputs, formats)
    if step is not None and kind != "snapshot":
        raise InputError("--step goes with --kind snapshot")
    if (stated := read_stated(spontaneous)) is not None and kind != "range":
        raise InputError("--spontaneous goes with --kind range")
    if against is not None and kind not in ("range", "rate", "transition"):
        raise InputError("--against goes with --kind range, rate or transition")
    if theory is not None and kind not in WITH_THEORIES:
        raise InputError(
            "--theory and --no-theory go with --kind response, range, course or transition"
        )
    if population is not None and kind not in OF_POPULATIONS:
        raise InputError("--population goes with --kind response, range or rate")
    if theory is False and np.size(cluster):
        raise InputError("--cluster adds theories, so it excludes --no-theory")
    with naming("--cluster"):
        sizes = number_list(cluster, integer, 1, 64) if np.size(cluster) else ()
    whole, *others = wholes = [opening.of_population(x, population) for x in wholes]
    is_solved = opening.has_stationary_theories(whole)
    if kind == "course":
        is_solved = opening.settings_of(whole).geometry == CHAIN
    if not is_solved and (theory or sizes or kind == "pair-error"):
        raise InputError("no theory applies to this picture of a course or of populations")
    if others and kind != "range":
        raise InputError(
            "several files go with --kind range; join others with `hpcghca-analysis merge`"
        )
    if others:
        check_series(wholes)
    _check_kind(whole, kind, bool(sizes))
    if ranges and (kind != "response" or scales == "linear" or opening.settings_of(whole).network):
        raise InputError("--ranges is for a chain's or a lattice's response, on a log axis")
    result, *_ = results = [_chosen(each, "range" if ranges else kind, chosen) for each in wholes]
    if kind == "movie":
        if not target:
            raise InputError("a movie needs a .gif file to be written to")
        return states.save_movie(result, target)

    def draw(with_theory: bool) -> Figure:
        solves = is_solved and with_theory
        own: dict[str, dict[str, Callable[[], Figure]]] = {
            GRID: {
                "response": lambda: _grid_response(
                    result, scales, sizes, solves and theory, ranges
                ),
                "pair-error": lambda: response.pair_error_figure(result, scales, sizes),
                "range": lambda: range_figure(result, stated, against, solves),
                "snapshot": lambda: states.snapshot_figure(result, step),
            },
            NETWORK: {
                "response": lambda: (
                    networks.response_figure(result, whole, scales)
                    if solves
                    else response.plain_figure(result, scales)
                ),
                "range": lambda: networks.range_figure(
                    results, wholes, stated, against, with_theory
                ),
                "transition": lambda: transition_figure(result, whole, against, with_theory),
                "coactivation": lambda: coactivation_figure(result, whole),
                "clusters": lambda: clusters_figure(result),
            },
        }
        kinds = own[opening.settings_of(whole).geometry.medium] | {
            "rate": lambda: transition_figure(result, whole, against, False),
            "activity": lambda: states.activity_figure(result, scales),
            "course": lambda: course_figure(result, scales, solves),
            "avalanches": lambda: avalanche_figure(result),
            "raster": lambda: states.raster_figure(result),
        }
        return kinds[kind]()

    is_asked = sizes or kind == "pair-error"
    drawing = partial(with_theories, True if is_asked else theory, draw)
    if target:
        return style.save(drawing, target)
    with style.styled():
        return drawing()
