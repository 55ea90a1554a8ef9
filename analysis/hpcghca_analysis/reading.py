"""Result files as xarray datasets."""

import json
import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from hpcghca.errors import InputError
from hpcghca.files import FileName, followed, user_path
from hpcghca.geometries.registry import GEOMETRIES
from hpcghca.model.geometry import Geometry, Grid
from hpcghca.model.point import Point
from hpcghca.options.settings import Settings
from hpcghca.results.file import opened, partial_path
from hpcghca.results.kinds import layout_of
from hpcghca.results.subsets import lacks
from hpcghca.results.variables import POINT, VARIABLES
from hpcghca.statistics import cautions
from hpcghca_analysis.alterations import check_estimates, in_rising_order, with_gaps_unfinished
from hpcghca_analysis.hertz import steps_per_second

Source = FileName | xr.Dataset


def open_result(source: Source) -> xr.Dataset:
    """Check a result file, and load it as an xarray dataset.

    Args:
        source: The file's name. While its run is under way, the finished points are loaded.

    Example:
        >>> open_result("curve.nc").stationary_rate.dims
        ('length', 'states', 'p', 'stimulus')
    """
    if isinstance(source, xr.Dataset):
        return source
    path = user_path(source)
    target = followed(path)
    if target.name and os.path.lexists(partial := partial_path(target)):
        if os.path.lexists(target):
            warnings.warn(f"{path} may be from an earlier run than {partial}", stacklevel=2)
        else:
            warnings.warn(f"{path} is not finished; reading {partial}", stacklevel=2)
            path = partial
    with opened(path) as file:
        result = xr.open_dataset(xr.backends.NetCDF4DataStore(file), decode_timedelta=False).load()
        _restore_q_and_r(result)
    result.set_close(None)
    for variable in (x for x in result.data_vars.values() if x.dtype == object):
        variable.values = variable.values.astype(str)  # xarray decodes characters to objects
    return result


def _restore_q_and_r(result: xr.Dataset) -> None:
    """NCO's -v leaves them out, but they follow from the settings."""
    for name, along in (("q", "p"), ("r", "stimulus")):
        if name not in result.variables and along in result.coords:
            if name not in (
                whole := layout_of(settings := settings_of(result)).coordinates(settings)
            ):
                continue
            known = xr.DataArray(list(whole[name]), {along: list(whole[along])})
            result.coords[name] = known.sel({along: result[along]})


def open_points(source: Source, needed: Sequence[str]) -> xr.Dataset:
    """Open these variables with each coordinate rising, also one that .sel(p=1) made a scalar."""
    result = open_result(source)
    axes = axes_of(result)
    if missing := [name for name in (*needed, *axes) if name not in result.variables]:
        if is_avalanches(result) and set(missing) & VARIABLES.keys():
            raise InputError(
                "the file holds avalanches: use `hpcghca-analysis avalanches`, or plot it with "
                "--kind avalanches"
            )
        raise lacks(missing)
    check_estimates(result, list(needed))
    result = with_gaps_unfinished(in_rising_order(result[list(needed)]))
    dropped = [name for name in axes if name not in result.dims]
    return result.expand_dims(dropped).transpose(*axes, ...)


def settings_of(result: xr.Dataset) -> Settings:
    """The settings of the whole run."""
    return Settings.from_json(result.attrs["settings"])


def is_network(result: xr.Dataset) -> bool:
    return "network_fingerprint" in result.attrs


def is_avalanches(result: xr.Dataset) -> bool:
    return "max_steps" in result.attrs


def axes_of(result: xr.Dataset) -> tuple[str, ...]:
    return settings_of(result).axes if is_network(result) or is_avalanches(result) else POINT


def grid_of(result: xr.Dataset) -> Grid:
    return GEOMETRIES[int(result.attrs.get("dimensions", 1))]


def geometry_of(result: xr.Dataset) -> Geometry:
    return settings_of(result).geometry if is_network(result) else grid_of(result)


def points_of(result: xr.Dataset) -> list[Point]:
    """The points in the order of the axes of `open_points`. Their q is not set."""
    axes, attributes = axes_of(result), result.attrs
    recovery, is_active = attributes.get("recovery", 1.0), attributes.get("start") == "active"
    shared = Point(geometry_of(result), 0, 0, 0, 0, 0, starts_active=is_active, recovery=recovery)
    values = product(*(np.ravel(result[name]).tolist() for name in axes))
    return [replace(shared, **dict(zip(axes, own, strict=True))) for own in values]


def model_of(result: xr.Dataset) -> dict[str, Any]:
    """What the theories take beside the states, p and the stimulus."""
    geometry = grid_of(result)
    return {"q": result.q if geometry.has_q else None, "dimensions": geometry.dimensions}


def given_q(result: xr.Dataset) -> float | None:
    """The run's q, or None if it has its default."""
    q: float | None = json.loads(result.attrs.get("settings", "{}")).get("q")
    return q


def caution_lines(result: xr.Dataset) -> list[str]:
    flags, points = result.cautions.stack(point=axes_of(result)), points_of(result)
    rates = flags.r.values.tolist() if steps_per_second(result) else None
    return cautions.warnings(points, flags.values.tolist(), rates)
