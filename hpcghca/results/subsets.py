"""Result files that NCO or xarray have cut or reordered. They keep the whole run's settings."""

from dataclasses import replace
from typing import Any

import numpy as np

from hpcghca.errors import InputError
from hpcghca.networks.labels import ordered
from hpcghca.options.settings import Settings
from hpcghca.results.joining import axes_of
from hpcghca.results.kinds import dimensions_of, layout_of

MERGE = "Join the original files with `hpcghca-analysis merge FILE... -o NEW.nc`"


def lacks(names: list[str]) -> InputError:
    return InputError(f"this subset of a result lacks {', '.join(names)}; use the whole file")


def _held(file: Any, name: str) -> np.ndarray:
    if name not in file.variables:
        raise lacks([name])
    return np.sort(np.ravel(file[name][...]))


def held_settings(file: Any) -> Settings:
    """The settings of a run of just the points and replicas that the netCDF file holds."""
    whole, axes = Settings.from_json(file.settings), dict[str, Any]()
    for axis, name in zip(axes_of(whole), (*whole.axes, "replica"), strict=False):
        held = _held(file, name)
        axes[axis] = tuple(np.intersect1d(getattr(whole, axis), held).tolist())
        if len(axes[axis]) != len(held):
            raise InputError(
                f"the file was joined or altered: its {name} is not that of its settings. {MERGE}"
            )
    if whole.rate:
        rates = dict(zip(whole.stimulus, whole.rate, strict=True))
        axes["rate"] = tuple(rates[stimulus] for stimulus in axes["stimulus"])
    if "raster" not in file.variables:
        axes |= {"raster_cells": None, "raster_steps": None}
    part = replace(whole, **axes)
    if part.raster_cells and part.replicas[0] != whole.replicas[0]:
        raise lacks([f"replica {whole.replicas[0]}, to which its raster belongs"])
    for name, values in layout_of(part).coordinates(part).items():
        if isinstance(values, range | np.ndarray) and not np.array_equal(_held(file, name), values):
            raise lacks([f"a part of the dimension {name}"])
    if "node" in file.variables and file["node"].shape[:1] != part.length:
        raise lacks(["a part of the dimension node"])
    return part


def labels_in_order(file: Any) -> tuple[np.ndarray, np.ndarray]:
    """The labels in order, with the place that each of the file's has among them."""
    held = np.ravel(file["node"][...])
    return (
        np.unique(held, return_inverse=True) if held.dtype.kind == "i" else ordered(held.tolist())
    )


def in_order(file: Any, name: str, settings: Settings) -> np.ndarray:
    """The variable's values, with its dimensions as they were written, and each rising."""
    own, values = file[name].dimensions, np.asarray(file[name][...])
    for axis, dimension in enumerate(own):
        places = labels_in_order(file)[1] if dimension == "node" else file[dimension][:]
        if (places[1:] < places[:-1]).any():
            values = values.take(np.argsort(places), axis)
    return values.transpose([own.index(x) for x in dimensions_of(name, settings) if x in own])
