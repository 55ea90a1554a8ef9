"""The activity over time, and the stored states as rasters, snapshots and movies."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from PIL import Image

from hpcghca.errors import InputError, naming
from hpcghca.for_analysis.inputs import integer
from hpcghca.for_analysis.model import REST
from hpcghca.for_analysis.results import replacing
from hpcghca_analysis.plots import style
from hpcghca_analysis.plots.labels import add_hertz_axis, split
from hpcghca_analysis.results.opening import axes_of, parts_of, settings_of, tiles

MAX_TRACES = 21
MAX_RASTERS = 16
STATE_COLOURS = {"resting": "white", "spiking": "black", "refractory": style.COLOURS[5]}
_COLOURS = ListedColormap(list(STATE_COLOURS.values())).with_extremes(under="0.8")
_SHADING: Any = {"cmap": _COLOURS, "vmin": -0.5, "vmax": 2.5}
MOST_PIXELS = 1024  # along a panel's side, which is twice what is drawn
PANEL_LETTERS = 34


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
    add_hertz_axis(axes, result)
    mark = style.key("end of burn-in", marker="|", ls="none", ms=9)
    style.legend_beside(figure, mark)
    return figure


def raster_figure(result: xr.Dataset) -> Figure:
    return states_figure(result, "raster_step", "measured step", "auto")


def _picture(states: xr.DataArray) -> np.ndarray:
    """The kinds of state; or, if they are too many to be seen, the mean colours of blocks."""
    if max(states.shape) <= MOST_PIXELS:
        return np.asarray(np.minimum(states.values, 2))
    # Each row's and each column's block. They differ in size by one at most.
    shape = [min(size, MOST_PIXELS) for size in states.shape]
    counts = np.zeros((*shape, 4))
    for spans, values in tiles(states):
        rows, columns = (
            np.arange(span.start, span.start + count) * blocks // size
            for span, count, blocks, size in zip(
                spans, values.shape, shape, states.shape, strict=True
            )
        )
        own = counts[rows[0] : rows[-1] + 1]
        places = ((rows - rows[0])[:, None] * shape[1] + columns) * 4 + np.clip(values + 1, 0, 3)
        own += np.bincount(places.ravel(), minlength=own.size).reshape(own.shape)
    colours = _COLOURS(np.arange(-1, 3))[:, :3]
    return np.asarray(np.rint(255 * counts @ colours / counts.sum(axis=2, keepdims=True)), np.uint8)


def states_figure(result: xr.Dataset, upwards: str, name: str, aspect: str) -> Figure:
    """A panel for each point, with the cells from left to right."""
    title, points = split(result, axes_of(result), MAX_RASTERS)
    columns = math.ceil(math.sqrt(len(points)))
    rows = math.ceil(len(points) / columns)
    figure = style.new_figure(2.4 + 2.6 * columns, 1.8 + 2.4 * rows)
    cells, heights = result.raster_cell.values, result[upwards].values
    extent = cells[0] - 0.5, cells[-1] + 0.5, heights[0] - 0.5, heights[-1] + 0.5
    for index, (label, point) in enumerate(points, 1):
        axes = figure.add_subplot(rows, columns, index)
        look: Any = {"origin": "lower", "aspect": aspect, "interpolation_stage": "rgba"}
        axes.imshow(_picture(point.raster), extent=extent, **look, **_SHADING)
        unfinished = " (unfinished)" if point.raster[0, 0] < 0 else ""
        axes.set_title(style.wrapped(label if len(points) > 1 else "", PANEL_LETTERS) + unfinished)
    figure.suptitle(title, fontsize="medium")
    figure.supxlabel("cell", fontsize="medium")
    figure.supylabel(name, fontsize="medium")
    patches = [Patch(fc=shade, ec=style.GREY, label=kind) for kind, shade in STATE_COLOURS.items()]
    figure.legend(handles=patches, loc="outside right center")
    return figure


MAX_FRAMES = 1000
FRAME_MILLISECONDS = 80


def _caption(title: str, step: int) -> str:
    return ", ".join(filter(None, (title, f"measured step {step}")))


def snapshot_figure(result: xr.Dataset, step: int | str | None) -> Figure:
    """The picture of the last stored step, unless another is chosen."""
    stored = result.raster_step.values.tolist()
    with naming("--step"):
        chosen = stored[-1] if step is None else integer(step, stored[0], stored[-1])
        if chosen not in stored:
            raise InputError(f"the file has no step {chosen}")
    figure = states_figure(result.sel(raster_step=chosen), "raster_row", "row", "equal")
    figure.suptitle(_caption(figure.get_suptitle(), chosen), fontsize="medium")
    return figure


def save_movie(result: xr.Dataset, path: Path) -> Figure:
    """Write the movie, and return its last frame."""
    stored = result.raster_step.values.tolist()
    if len(stored) > MAX_FRAMES:
        raise InputError(f"a movie has up to {MAX_FRAMES:,} frames, and the file {len(stored):,}")
    with style.styled():
        figure = states_figure(result.isel(raster_step=0), "raster_row", "row", "equal")
        first, *later = _frames(figure, result)
    with replacing(path) as draft:
        first.save(
            draft, "gif", save_all=True, append_images=later, duration=FRAME_MILLISECONDS, loop=0
        )
    return figure


def _frames(figure: Figure, result: xr.Dataset) -> Iterator[Image.Image]:
    title, canvas = figure.get_suptitle(), FigureCanvasAgg(figure)
    heading = figure.suptitle(title, fontsize="medium")
    figure.set_dpi(style.SCREEN_DPI)
    parts = parts_of(result, axes_of(result))
    for at, step in enumerate(result.raster_step.values):
        for axes, part in zip(figure.axes, parts, strict=True):
            axes.images[0].set_data(_picture(part.raster[at]))
        heading.set_text(_caption(title, step))
        canvas.draw()
        figure.set_layout_engine("none")  # or the panels would wobble
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").quantize(64)
