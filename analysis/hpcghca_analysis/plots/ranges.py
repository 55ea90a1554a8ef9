"""The dynamic range of a chain or a lattice, against one of its axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hpcghca.errors import InputError
from hpcghca_analysis.plots import style
from hpcghca_analysis.plots.labels import Across, abscissa_at, split
from hpcghca_analysis.plots.response import MAX_CURVES, is_doubted
from hpcghca_analysis.response.ranges import grid_ranges, theory_range
from hpcghca_analysis.results.opening import axes_of, grid_of, settings_of

LINE_POINTS, MOST_BARS = 51, 7
BAR_SPACING = 0.055  # of the height
RANGE_LABEL = r"dynamic range $\delta_\lambda$ (dB)"


def draw_ranges(axes: Axes, curve: xr.Dataset, places: Any, index: int, **look: Any) -> None:
    values = places, curve.delta_lambda_db, curve.delta_lambda_db_stderr
    style.symbols(axes, *values, index, is_doubted(curve), **look)
    style.mark_missing(axes, *values[:2], index)


def mark_ranges(axes: Axes, result: xr.Dataset) -> None:
    """A bar for each response curve in these axes, from 10 % to 90 % of its rise."""
    _, curves = split(
        grid_ranges(result).assign_attrs(result.attrs), axes_of(result, "stimulus"), MOST_BARS
    )
    if all(curve.delta_lambda_db.isnull() for _, curve in curves):
        raise InputError(f"there is no range to draw: {curves[0][1].note.item()}")
    room, scale = BAR_SPACING * (len(curves) + 0.5), axes.yaxis.get_transform()
    low, high = scale.transform(np.array(axes.get_ylim()))
    ticks = [x for x in axes.get_yticks() if 0 <= x <= axes.get_ylim()[1]]
    axes.set_ylim(
        *scale.inverted().transform(np.array([low - (high - low) * room / (1 - room), high]))
    )
    if axes.get_yscale() == "linear":
        axes.set_yticks(ticks)
    for index, (label, curve) in enumerate(curves):
        if np.isfinite(curve.delta_lambda_db):
            ends = abscissa_at(result, np.array([curve.lambda_10, curve.lambda_90]))
            look: Any = {"color": style.colour(index), "transform": axes.get_xaxis_transform()}
            height, text = BAR_SPACING * (index + 1), f"{curve.delta_lambda_db.item():.1f} dB"
            axes.plot(ends, [height] * 2, marker="|", ms=6, **look)
            text = style.with_doubt(f"{label}: {text}" if curves[1:] else text, is_doubted(curve))
            axes.text(ends[0], height, f"{text}  ", ha="right", va="center", **look)


def _theories(curve: xr.Dataset, across: Across) -> tuple[np.ndarray, xr.DataArray]:
    """Some places, and the theories' ranges there. They are those of an endless length."""
    geometry, places = grid_of(curve), across.places
    model = {"states": curve.states.values, "p": curve.p.values}
    if across.name == "p":
        cusps = np.clip(1 / (geometry.neighbours - np.arange(2)), *places[[0, -1]])
        model["p"] = places = np.union1d(np.linspace(places[0], places[-1], LINE_POINTS), cusps)
    solved = theory_range(**model, q=settings_of(curve).q, dimensions=geometry.dimensions)
    return places, solved.delta_lambda_db


def ranges_panel(
    ranges: xr.Dataset, names: Sequence[str], across: Across
) -> tuple[Figure, list[xr.Dataset]]:
    """The simulated ranges, with a curve for each point of the other axes; and those curves."""
    simulated = {"source": "simulation"} if "source" in ranges.dims else {}
    if (own := ranges.sel(simulated)).delta_lambda_db.isnull().all():
        raise InputError(f"there is no range to draw: {own.note.values.flat[0]}")
    title, curves = split(ranges, [x for x in names if x != across.dimension], MAX_CURVES)
    figure = style.new_figure(6.4, 3.8)
    axes = figure.subplots()
    for index, (label, curve) in enumerate(curves):
        draw_ranges(axes, curve.sel(simulated), across.places, index, label=label)
    across.mark(axes)
    axes.set(ylabel=RANGE_LABEL, title=title)
    return figure, [curve for _, curve in curves]


def range_figure(
    result: xr.Dataset, stated: float | None, against: str | None, theory: bool
) -> Figure:
    ranges = grid_ranges(result, stated).assign_attrs(result.attrs)
    names = axes_of(result, "stimulus")
    figure, curves = ranges_panel(ranges, names, across := Across(ranges, names, against))
    for index, curve in enumerate(curves if theory else ()):
        places, solved = _theories(curve, across)
        for source, dashes in (("pair", "-"), ("mean_field", "--")):
            line = np.broadcast_to(solved.sel(source=source).values.ravel(), places.shape)
            figure.axes[0].plot(places, line, color=style.colour(index), ls=dashes, lw=0.9)
    keys = [style.key("pair", lw=0.9), style.key("mean field", ls="--", lw=0.9)] if theory else []
    style.legend_beside(figure, *keys)
    return figure
