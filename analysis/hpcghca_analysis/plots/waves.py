"""Snapshots and movies of a lattice's stored window."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from hpcghca.errors import InputError, naming
from hpcghca.files import replacing
from hpcghca.parameters.values import integer
from hpcghca_analysis.plots import style
from hpcghca_analysis.plots.dynamics import shades, states_figure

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
    rasters = result.raster.values.reshape(-1, *result.raster.shape[-3:])
    for at, step in enumerate(result.raster_step.values):
        for axes, raster in zip(figure.axes, rasters, strict=True):
            axes.images[0].set_data(shades(raster[at]))
        heading.set_text(_caption(title, step))
        canvas.draw()
        figure.set_layout_engine("none")  # or the panels would wobble
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").quantize(64)
