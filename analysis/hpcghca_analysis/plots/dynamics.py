"""The activity over time, and the raster."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from hpcghca.model.start import REST
from hpcghca_analysis.plots import style, units
from hpcghca_analysis.plots.labels import split
from hpcghca_analysis.reading import axes_of, settings_of

MAX_TRACES = 21
MAX_RASTERS = 16
STATE_COLOURS = {"resting": "white", "spiking": "black", "refractory": style.COLOURS[5]}


def activity_figure(result: xr.Dataset, scales: str) -> Figure:
    title, points = split(result, axes_of(result), MAX_TRACES)
    figure = style.new_figure(7, 4)
    axes = figure.subplots()
    for index, (label, point) in enumerate(points):
        point = point.isel(time_bin=(point.bin_steps > 0).values)
        middle = point.bin_start + point.bin_steps / 2
        dashes = ("-", "--", ":")[index // len(style.COLOURS)]
        axes.plot(middle, point.activity, color=style.colour(index), ls=dashes, label=label)
        level = np.interp(point.burn_in, middle, point.activity)
        axes.plot(point.burn_in, level, "|", color=style.colour(index), ms=9, mew=1.5)
    start = "rest" if settings_of(result).options()["start"] == REST else "the start"
    axes.set(xlabel=f"time since {start} (steps)", ylabel=style.RATE_LABEL, title=title)
    if scales != "linear":
        axes.set_xscale("log")
    if scales == "log" and (result.activity > 0).any():
        axes.set_yscale("log", nonpositive="mask")
    units.add_hertz_axis(axes, result)
    mark = style.key("end of burn-in", marker="|", ls="none", ms=9)
    style.legend_beside(figure, mark)
    return figure


def raster_figure(result: xr.Dataset) -> Figure:
    return states_figure(result, "raster_step", "measured step", "auto")


def shades(states: ArrayLike) -> np.ndarray:
    return np.asarray(np.minimum(states, 2))


def states_figure(result: xr.Dataset, upwards: str, name: str, aspect: str) -> Figure:
    """A panel for each point, with the cells from left to right."""
    title, points = split(result, axes_of(result), MAX_RASTERS)
    columns = math.ceil(math.sqrt(len(points)))
    rows = math.ceil(len(points) / columns)
    figure = style.new_figure(2.4 + 2.6 * columns, 1.8 + 2.4 * rows)
    cells, heights = result.raster_cell.values, result[upwards].values
    extent = cells[0] - 0.5, cells[-1] + 0.5, heights[0] - 0.5, heights[-1] + 0.5
    colours = ListedColormap(list(STATE_COLOURS.values())).with_extremes(under="0.8")
    for index, (label, point) in enumerate(points, 1):
        axes = figure.add_subplot(rows, columns, index)
        kinds = shades(point.raster)
        look: Any = {"origin": "lower", "aspect": aspect, "interpolation_stage": "rgba"}
        axes.imshow(kinds, colours, vmin=-0.5, vmax=2.5, extent=extent, **look)
        unfinished = " (unfinished)" if (kinds < 0).all() else ""
        axes.set_title((label if len(points) > 1 else "") + unfinished)
    figure.suptitle(title, fontsize="medium")
    figure.supxlabel("cell", fontsize="medium")
    figure.supylabel(name, fontsize="medium")
    patches = [Patch(fc=shade, ec=style.GREY, label=kind) for kind, shade in STATE_COLOURS.items()]
    figure.legend(handles=patches, loc="outside right center")
    return figure
