"""The netCDF result file (docs/file-format.md)."""

import fcntl
import math
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, Literal

import numpy as np

from hpcghca.errors import InputError, naming
from hpcghca.files import replacing
from hpcghca.geometries.registry import GEOMETRIES
from hpcghca.options.settings import Settings
from hpcghca.results.collection import OPTIONAL, Results
from hpcghca.results.subsets import held_settings, in_order, lacks
from hpcghca.results.variables import (
    POINT,
    VARIABLES,
    Rows,
    described,
    dimensions_of,
    large_values,
    small_values,
)
from hpcghca.stale_names import look_again
from hpcghca.statistics.cautions import Caution

# Files are complete before anyone sees them, so locks only fail, on some Lustre and NFS mounts.
# HDF5 reads this once, when it is loaded.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
import netCDF4

FORMAT_NAME = "hpcghca result"
FORMAT_VERSION = 4
TEXT_BYTES = 32  # at least; tools can join files only if it is the same in all
SLAB_ROWS = 1024
_netcdf = threading.RLock()  # the library crashes if two threads call it, even for different files


def partial_path(output: Path) -> Path:
    """Where the finished points of an unfinished run are shown."""
    return output.with_name(output.name.removesuffix(".nc") + ".partial.nc")


def _attributes(results: Results) -> dict[str, Any]:
    settings = results.settings
    return {
        "format_name": FORMAT_NAME,
        "format_version": FORMAT_VERSION,
        "stream_version": settings.stream_version,
        "complete": int(results.accepted().all()),
        "settings": settings.to_json(),
        "seed": settings.seed,
        "steps": settings.steps or "auto",
        **({"precision": settings.precision} if settings.precision else {}),
        "burn_in_setting": "auto" if settings.burn_in is None else settings.burn_in,
        "replicas": len(settings.replicas),
        "boundary": settings.boundary,
        "dimensions": settings.dimensions,
        "start": settings.start,
        "tau_ms": settings.tau,
    }


def write_results(results: Results, path: Path, overwrite: bool) -> None:
    small, large = small_values(results), large_values(results)
    with replacing(path, overwrite) as draft:
        try:
            draft.touch()
            with _dataset(draft, "w") as file:
                attributes = _attributes(results) | results.provenance
                file.setncatts({key: _as_characters(x) for key, x in attributes.items()})
                for name in VARIABLES:
                    dimensions = dimensions_of(name, results.settings)
                    if name in small:
                        _write_whole(file, name, dimensions, np.asarray(small[name]))
                    elif name in large:
                        _write_in_slabs(file, name, dimensions, large[name])
        except RuntimeError as error:
            raise OSError(str(error)) from None


def _as_characters(value: Any) -> Any:
    """Beyond ASCII, netCDF4 would store text as the type string, which Octave cannot read."""
    return value.encode(errors="backslashreplace") if isinstance(value, str) else value


def _is_locked(raw: IO[bytes]) -> bool:
    try:
        fcntl.flock(raw, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    fcntl.flock(raw, fcntl.LOCK_UN)
    return False


@contextmanager
def _dataset(path: Path, mode: Literal["r", "w"]) -> Iterator[netCDF4.Dataset]:
    name = str(path.absolute())  # so that it is never taken for a URL
    with path.open("rb" if mode == "r" else "r+b") as raw:
        # netCDF turns backslashes into slashes, and fails on bytes that are no text.
        if "\\" in name or not name.isprintable():
            name = f"/dev/fd/{raw.fileno()}"
        # HDF5 heeds other programs' locks if the caller loaded it before us.
        content = raw.read() if mode == "r" and _is_locked(raw) else None
        with _netcdf, netCDF4.Dataset(name, mode, memory=content) as file:
            yield file


def _write_whole(
    file: netCDF4.Dataset, name: str, dimensions: tuple[str, ...], values: np.ndarray
) -> None:
    if dimensions == (name,):
        file.createDimension(name, len(values))
    if values.dtype.kind != "U":
        variable = _create(file, name, dimensions, values.dtype)
        variable[:] = values.reshape(variable.shape)
        return
    # Octave cannot list a file with a variable of the type string.
    encoded = np.char.encode(values, "utf-8")
    width = max(TEXT_BYTES, encoded.itemsize)
    letters = file.createDimension(f"{name}_letter", width).name
    variable = _create(file, name, (*dimensions, letters), "S1")
    variable[:] = encoded.astype(f"S{width}").view("S1").reshape(variable.shape)
    variable.setncattr("_Encoding", "utf-8")


def _write_in_slabs(
    file: netCDF4.Dataset, name: str, dimensions: tuple[str, ...], rows: Rows
) -> None:
    *shape, width = (len(file.dimensions[dimension]) for dimension in dimensions)
    axis = next(at for at in range(len(shape)) if math.prod(shape[at + 1 :]) <= SLAB_ROWS)
    inner = shape[axis + 1 :]
    depth, first = min(shape[axis], SLAB_ROWS // math.prod(inner)), 0
    variable = _create(
        file, name, dimensions, rows(slice(0, 1)).dtype, [*[1] * axis, depth, *inner, width]
    )
    for outer in np.ndindex(*shape[:axis]):
        for start in range(0, shape[axis], depth):
            stop = min(start + depth, shape[axis])
            end = first + (stop - start) * math.prod(inner)
            slab = rows(slice(first, end)).reshape(-1, *inner, width)
            variable[(*outer, slice(start, stop))], first = slab, end


def _create(
    file: netCDF4.Dataset,
    name: str,
    dimensions: tuple[str, ...],
    kind: Any,
    chunk: list[int] | None = None,
) -> Any:
    # No fill value: with one, xarray would turn the counts into floats.
    storage: dict[str, Any] = {"fletcher32": True, "fill_value": False, "chunksizes": chunk}
    if math.prod(len(file.dimensions[dimension]) for dimension in dimensions) > 4096:
        storage |= {"compression": "zlib", "complevel": 1}
    variable = file.createVariable(name, kind, dimensions, chunk_cache=1, **storage)
    variable.setncatts(described(name, GEOMETRIES[file.getncattr("dimensions")]))
    if dimensions[:4] == POINT:
        variable.coordinates = "q r"
    if name == "cautions":
        variable.flag_masks = [int(caution) for caution in Caution]
        variable.flag_meanings = " ".join(str(caution.name).lower() for caution in Caution)
    return variable


@contextmanager
def opened(path: Path) -> Iterator[netCDF4.Dataset]:
    """A result file of a known format. Failures to read it become one clear message."""
    look_again(path)
    try:
        with path.open("rb") as raw:
            is_netcdf = raw.read(4).startswith((b"\x89HDF", b"CDF"))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if not is_netcdf:
        raise InputError(f"{path} is not an hpcghca result: it is not a netCDF-4 file")
    try:
        with _dataset(path, "r") as file:
            if getattr(file, "format_name", None) != FORMAT_NAME:
                raise InputError(f"{path} is a netCDF file, but not an hpcghca result")
            if int(file.format_version) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has the newer format version {file.format_version}, and this "
                    f"hpcghca reads up to {FORMAT_VERSION}; upgrade hpcghca"
                )
            yield file
    except InputError:
        raise
    except (OSError, RuntimeError, AttributeError, LookupError, ValueError, TypeError) as error:
        cause = getattr(error, "strerror", error)
        with suppress(OSError), path.open("rb") as raw:
            if _is_locked(raw):
                problem = f"{path} is locked by another program, and cannot be read ({cause})"
                raise InputError(f"{problem}; close it there") from None
        raise InputError(f"{path} is cut short or damaged ({cause})") from None


def read_settings(path: Path) -> Settings:
    with opened(path) as file, naming(str(path)):
        return held_settings(file)


def read_results(path: Path) -> Results:
    with opened(path) as file, naming(str(path)):
        file.set_auto_mask(False)
        results = Results(held_settings(file))
        if file.stream_version != results.settings.stream_version:
            raise InputError(f"it was made with random stream version {file.stream_version}")
        arrays = {name: array for name, array in results.arrays().items() if array.size}
        if missing := sorted(arrays.keys() - file.variables.keys() - set(OPTIONAL)):
            raise lacks(missing)
        for name in arrays.keys() & file.variables.keys():
            file[name].set_var_chunk_cache(size=1)
            arrays[name][:] = in_order(file, name).reshape(arrays[name].shape)
        own = _attributes(results)
        results.provenance = {key: file.getncattr(key) for key in file.ncattrs() if key not in own}
    return results
