"""The netCDF result file (docs/file-format.md)."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hpcghca.errors import InputError
from hpcghca.files import replacing
from hpcghca.model.point import events_per_step
from hpcghca.model.stream import STREAM_VERSION
from hpcghca.options.settings import Settings
from hpcghca.results.cautions import Caution
from hpcghca.results.collection import Results
from hpcghca.results.estimates import Estimate
from hpcghca.results.tallies import BURN_IN_BINS, segment_edges

# Files are complete before anyone sees them, so locks only fail, on some Lustre and NFS mounts.
# HDF5 reads this once, when it is loaded.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
import netCDF4

FORMAT_NAME = "hpcghca result"
FORMAT_VERSION = 1
POINT = ("length", "states", "p", "stimulus")
CHAIN = (*POINT, "replica")
RATE = "spikes / cell / step"

# Dimensions, units and long name.
VARIABLES: dict[str, tuple[tuple[str, ...], str, str]] = {
    "length": (("length",), "cells", "chain length L"),
    "states": (("states",), "1", "number of states n"),
    "p": (("p",), "1", "chance of transmission from one spiking neighbour"),
    "q": (("p",), "1", "chance of transmission from two spiking neighbours"),
    "stimulus": (("stimulus",), "1 / cell / step", "chance of a stimulus, lambda"),
    "r": (("stimulus",), "Hz", "stimulus rate"),
    "replica": (("replica",), "1", "replica number"),
    "time_bin": (("time_bin",), "1", "time bin; the first half covers the burn-in"),
    "segment": (("segment",), "1", "segment of the chain"),
    "raster_step": (("raster_step",), "steps", "measured step"),
    "raster_cell": (("raster_cell",), "cells", "place in the chain"),
    "spike_count": (CHAIN, "spikes", "spikes in the measured steps; -1 if unfinished"),
    "finished": (CHAIN, "1", "1 where the chain has taken all its steps"),
    "firing_rate": (POINT, RATE, "mean firing rate F"),
    "firing_rate_stderr": (POINT, RATE, "standard error of firing_rate"),
    "stationary_rate": (POINT, RATE, "estimate of the firing rate after the transient"),
    "stationary_rate_stderr": (POINT, RATE, "standard error of stationary_rate"),
    "stationary_method": (POINT, "1", "how stationary_rate was found"),
    "error_method": (POINT, "1", "whose scatter gave firing_rate_stderr"),
    "error_degrees_of_freedom": (POINT, "1", "degrees of freedom of firing_rate_stderr"),
    "cautions": (POINT, "1", "reasons to distrust the point, as bit flags"),
    "burn_in": (POINT, "steps", "steps before the measured ones"),
    "activity": ((*POINT, "time_bin"), RATE, "firing rate in each time bin"),
    "bin_start": ((*POINT, "time_bin"), "steps", "first step of the bin, from the start at rest"),
    "bin_steps": ((*POINT, "time_bin"), "steps", "steps in the bin"),
    "bin_count": ((*CHAIN, "time_bin"), "spikes", "spikes in each time bin; -1 if unfinished"),
    "segment_cells": (("length", "segment"), "cells", "cells in the segment"),
    "segment_count": ((*CHAIN, "segment"), "spikes", "measured spikes; -1 if unfinished"),
    "segment_slope": ((*CHAIN, "segment"), "spikes / step", "slope F of the t^(1/3) fit"),
    "raster": ((*POINT, "raster_step", "raster_cell"), "1", "states; -1 if unfinished"),
}


def partial_path(output: Path) -> Path:
    """Where the finished points of an unfinished run are shown."""
    return output.with_name(output.name.removesuffix(".nc") + ".partial.nc")


def _coordinates(settings: Settings, summary_shape: tuple[int, int]) -> dict[str, Any]:
    rates = [float(events_per_step(chance) * 1000) / settings.tau for chance in settings.stimulus]
    values: dict[str, Any] = {name: getattr(settings, name) for name in POINT}
    values |= {"q": [settings.q_for(p) for p in settings.p], "r": settings.rate or rates}
    values |= {"replica": settings.replicas}
    values |= {"time_bin": range(summary_shape[0]), "segment": range(summary_shape[1])}
    if settings.raster_steps and settings.raster_cells:
        values["raster_step"] = range(*settings.raster_steps)
        values["raster_cell"] = range(*settings.raster_cells)
    return values


def _measurements(results: Results) -> dict[str, Any]:
    settings, done = results.settings, results.finished
    values: dict[str, Any] = results.arrays() | {"finished": done.astype(np.int8)}
    if not results.raster.size:
        del values["raster"]
    if not done.all():
        for name, part in results.summary._asdict().items():
            values[name] = np.where(done[:, None], part, np.nan if part.dtype == float else -1)
    bins = results.summary.bin_count
    values["spike_count"] = np.where(done, bins[:, BURN_IN_BINS:].sum(axis=1), -1)
    values |= dict(zip(Estimate._fields, zip(*results.estimates(), strict=True), strict=True))

    edges = np.array([results.bin_edges(point) for point in range(settings.point_count)])
    cells = np.repeat(settings.length, len(edges) // len(settings.length)) * len(settings.replicas)
    updates = np.diff(edges) * (cells * results.finished_points())[:, None]
    spikes = bins.reshape(len(edges), -1, bins.shape[1]).sum(axis=1)
    values["activity"] = spikes / np.where(updates, updates, np.nan)
    values |= {"bin_start": edges[:, :-1], "bin_steps": np.diff(edges)}
    values["segment_cells"] = [np.diff(segment_edges(length)) for length in settings.length]
    return values


def _attributes(results: Results) -> dict[str, Any]:
    settings = results.settings
    return {
        "format_name": FORMAT_NAME,
        "format_version": FORMAT_VERSION,
        "stream_version": STREAM_VERSION,
        "complete": int(results.finished.all()),
        "settings": settings.to_json(),
        "seed": settings.seed,
        "steps": settings.steps,
        "burn_in_setting": "auto" if settings.burn_in is None else settings.burn_in,
        "replicas": len(settings.replicas),
        "boundary": settings.boundary,
        "tau_ms": settings.tau,
    }


def write_results(results: Results, path: Path, overwrite: bool) -> None:
    widths = results.summary.bin_count.shape[1], results.summary.segment_count.shape[1]
    values = _coordinates(results.settings, widths) | _measurements(results)
    with replacing(path, overwrite) as draft:
        try:
            with netCDF4.Dataset(_library_name(draft), "w", encoding="latin-1") as file:
                file.setncatts(_attributes(results))
                file.setncatts(results.provenance)
                for name in VARIABLES:
                    if name in values:
                        _write_variable(file, name, np.asarray(values[name]))
        except RuntimeError as error:
            raise OSError(str(error)) from None


def _library_name(path: Path) -> str:
    """The path's own bytes, whatever their encoding. Absolute, so it is never taken for a URL."""
    return os.fsencode(path.absolute()).decode("latin-1")


def _write_variable(file: netCDF4.Dataset, name: str, values: np.ndarray) -> None:
    dimensions, units, long_name = VARIABLES[name]
    if dimensions == (name,):
        file.createDimension(name, len(values))
    variable: Any
    if values.dtype.kind == "U":
        variable, values = file.createVariable(name, str, dimensions), values.astype(object)
    else:
        # No fill value: with one, xarray would turn the counts into floats.
        packing: Any = "zlib" if values.size > 4096 else None
        variable = file.createVariable(
            name, values.dtype, dimensions, packing, complevel=1, fletcher32=True, fill_value=False
        )
    variable.setncatts({"units": units, "long_name": long_name})
    if dimensions[:4] == POINT:
        variable.coordinates = "q r"
    if name == "cautions":
        variable.flag_masks = [int(caution) for caution in Caution]
        variable.flag_meanings = " ".join(str(caution.name).lower() for caution in Caution)
    variable[:] = values.reshape(variable.shape)


@contextmanager
def opened(path: Path) -> Iterator[netCDF4.Dataset]:
    """A result file of a known format. Failures to read it become one clear message."""
    try:
        with path.open("rb") as raw:
            is_hdf5 = raw.read(4) == b"\x89HDF"
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if not is_hdf5:
        raise InputError(f"{path} is not an hpcghca result: it is not a netCDF-4 file")
    try:
        with netCDF4.Dataset(_library_name(path), encoding="latin-1") as file:
            if getattr(file, "format_name", None) != FORMAT_NAME:
                raise InputError(f"{path} is a netCDF file, but not an hpcghca result")
            if int(file.format_version) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has the newer format version {file.format_version}, and this "
                    f"hpcghca reads up to {FORMAT_VERSION}; upgrade hpcghca"
                )
            for name in VARIABLES.keys() - file.variables.keys():
                if not name.startswith("raster"):
                    raise InputError(f"{path} was altered: it lacks the variable {name}")
            yield file
    except InputError:
        raise
    except (OSError, RuntimeError, AttributeError, LookupError, ValueError, TypeError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"{path} is cut short or damaged ({cause})") from None


def read_results(path: Path) -> Results:
    with opened(path) as file:
        if file.stream_version != STREAM_VERSION:
            raise InputError(f"{path} was made with random stream version {file.stream_version}")
        file.set_auto_mask(False)
        results = Results(Settings.from_json(file.settings))
        for name, array in results.arrays().items():
            if array.size:
                array[:] = file[name][:].reshape(array.shape)
        own = _attributes(results)
        results.provenance = {key: file.getncattr(key) for key in file.ncattrs() if key not in own}
    return results
