"""The window of cells and steps whose states are stored."""

import math
from dataclasses import replace

from hpcghca.errors import InputError
from hpcghca.options.settings import Settings

MAX_RASTER = 2**22  # states of one point
MAX_RASTERS = 2**25  # states of all points


def with_whole_window(settings: Settings, most_cells: int, most_steps: int) -> Settings:
    """The settings with a whole raster window. Either half of it gives the other its default."""
    if not (settings.raster_cells or settings.raster_steps):
        return settings
    cells, steps = _default_window(settings)
    side, duration = min(settings.length[0], most_cells), settings.steps or most_steps
    whole_cells = settings.raster_cells or (0, min(cells, side))
    whole_steps = settings.raster_steps or (0, min(steps, duration))
    for name, (_, end), size in (("cells", whole_cells, side), ("steps", whole_steps, duration)):
        if end > size:
            raise InputError(f"--raster-{name}: the window ends beyond {size:,}")
    return replace(settings, raster_cells=whole_cells, raster_steps=whole_steps)


def _default_window(settings: Settings) -> tuple[int, int]:
    room = min(MAX_RASTER, MAX_RASTERS // settings.point_count)
    cells, steps = (
        len(range(*x)) if x else 1 for x in (settings.raster_cells, settings.raster_steps)
    )
    return settings.geometry.default_raster(room, cells, steps)


def check_raster_size(settings: Settings) -> None:
    raster = math.prod(settings.raster_shape)
    if raster > MAX_RASTER or raster * settings.point_count > MAX_RASTERS:
        raise InputError(
            f"the raster has {raster:,} states for each of {settings.point_count:,} points; "
            f"the limits are {MAX_RASTER:,} a point and {MAX_RASTERS:,} in all"
        )
