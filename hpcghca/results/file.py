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
from hpcghca.networks.request import Facts
from hpcghca.networks.store import Labelled
from hpcghca.options.settings import Settings
from hpcghca.results.collection import OPTIONAL
from hpcghca.results.kinds import AnyResults, dimensions_of, layout_of, new_results
from hpcghca.results.network_variables import EDGE_VARIABLES, network_from_edges
from hpcghca.results.subsets import held_settings, in_order, labels_in_order, lacks
from hpcghca.results.variables import Rows, described
from hpcghca.stale_names import look_again
from hpcghca.statistics.cautions import Caution

# Files are complete before anyone sees them, so locks only fail, on some Lustre and NFS mounts.
# HDF5 reads this once, when it is loaded.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
import netCDF4

FORMAT_NAME = "hpcghca result"
FORMAT_VERSION = 6  # the newest
GRID_FORMAT_VERSION = 4  # which holds all that chains and lattices need
TEXT_BYTES = 32  # at least; tools can join files only if it is the same in all
CHUNK_ROWS, CHUNK_VALUES = 1024, 2**17
_netcdf = threading.RLock()  # the library crashes if two threads call it, even for different files


def partial_path(output: Path) -> Path:
    """The file that shows the finished points of an unfinished run."""
    return output.with_name(output.name.removesuffix(".nc") + ".partial.nc")


def _medium(settings: Settings) -> dict[str, Any]:
    if not (facts := settings.network):
        return {"boundary": settings.boundary, "dimensions": settings.dimensions}
    return {
        "network": facts.request.name,
        "network_reading": facts.reading,
        "network_fingerprint": facts.fingerprint,
        "network_seed": facts.request.network_seed,
        "keep": facts.request.keep,
        "recovery": settings.recovery,
    }


def _lengths(settings: Settings) -> dict[str, Any]:
    if settings.trials:
        first, end = settings.trials
        return {"trials": end - first, "first_trial": first, "max_steps": settings.max_steps}
    return {
        "steps": settings.steps or "auto",
        **({"precision": settings.precision} if settings.precision else {}),
        "burn_in_setting": "auto" if settings.burn_in is None else settings.burn_in,
        "replicas": len(settings.replicas),
        "start": settings.start,
        "tau_ms": settings.tau,
    }


def _attributes(results: AnyResults) -> dict[str, Any]:
    settings = results.settings
    return {
        "format_name": FORMAT_NAME,
        "format_version": max(GRID_FORMAT_VERSION, settings.format_version),
        "stream_version": settings.stream_version,
        "complete": int(results.is_complete),
        "settings": settings.to_json(),
        "seed": settings.seed,
        **_lengths(settings),
        **_medium(settings),
    }


def write_results(results: AnyResults, path: Path, overwrite: bool) -> None:
    layout = layout_of(results.settings)
    small, large = layout.small_values(results), layout.large_values(results)
    with replacing(path, overwrite) as draft:
        try:
            draft.touch()
            with _dataset(draft, "w") as file:
                attributes = _attributes(results) | results.provenance
                file.setncatts({key: _as_characters(x) for key, x in attributes.items()})
                # A dimension comes before the variables along it.
                for name in sorted(layout.VARIABLES, key=lambda name: name != "threshold"):
                    dimensions = dimensions_of(name, results.settings)
                    if name in small:
                        _write_whole(file, name, dimensions, np.asarray(small[name]))
                    elif name in large:
                        _write_in_chunks(file, name, dimensions, large[name])
                    if name in file.variables:
                        _describe(file[name], results.settings)
        except RuntimeError as error:
            raise OSError(str(error)) from None


def _as_characters(value: Any) -> Any:
    """Text as bytes. Beyond ASCII, netCDF4 would use the type string, which Octave cannot read."""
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
    if dimensions[0] not in file.dimensions:
        file.createDimension(dimensions[0], len(values))
    if values.dtype.kind not in "UO":
        variable = _create(file, name, dimensions, values.dtype)
        variable[:] = values.reshape(variable.shape)
        return
    # Octave cannot list a file with a variable of the type string.
    encoded = np.char.encode(values.astype(str), "utf-8", "replace")
    width = max(TEXT_BYTES, encoded.itemsize)
    letters = file.createDimension(f"{name}_letter", width).name
    variable = _create(file, name, (*dimensions, letters), "S1")
    variable[:] = encoded.astype(f"S{width}").view("S1").reshape(variable.shape)
    variable.setncattr("_Encoding", "utf-8")


def _write_in_chunks(
    file: netCDF4.Dataset, name: str, dimensions: tuple[str, ...], rows: Rows
) -> None:
    *shape, width = (len(file.dimensions[dimension]) for dimension in dimensions)
    most = max(1, min(CHUNK_ROWS, CHUNK_VALUES // width))
    axis = next(at for at in range(len(shape)) if math.prod(shape[at + 1 :]) <= most)
    inner = shape[axis + 1 :]
    depth, first = min(shape[axis], most // math.prod(inner)), 0
    variable = _create(
        file, name, dimensions, rows(slice(0, 1)).dtype, [*[1] * axis, depth, *inner, width]
    )
    for outer in np.ndindex(*shape[:axis]):
        for start in range(0, shape[axis], depth):
            stop = min(start + depth, shape[axis])
            end = first + (stop - start) * math.prod(inner)
            chunk = rows(slice(first, end)).reshape(-1, *inner, width)
            variable[(*outer, slice(start, stop))], first = chunk, end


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
    is_flag = kind == np.dtype(bool)  # which netCDF lacks, and xarray restores
    variable = file.createVariable(
        name, "i1" if is_flag else kind, dimensions, chunk_cache=1, **storage
    )
    variable.setncatts({"dtype": "bool"} if is_flag else {})
    return variable


def _describe(variable: Any, settings: Settings) -> None:
    variable.setncatts(described(variable.name, settings.geometry, layout_of(settings).VARIABLES))
    riders = ["q"] * (not settings.network) + ["r"] * (not settings.trials)
    if riders and variable.dimensions[: len(settings.axes)] == settings.axes:
        variable.coordinates = " ".join(riders)
    if variable.name == "cautions":
        possible = [x for x in Caution if settings.network or x != Caution.BISTABLE]
        variable.flag_masks = [int(caution) for caution in possible]
        variable.flag_meanings = " ".join(str(caution.name).lower() for caution in possible)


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


def _stored_network(file: netCDF4.Dataset, facts: Facts) -> Labelled | None:
    """The file's network; None if it holds only the fingerprint, or another network."""
    if not {"node", *EDGE_VARIABLES} <= file.variables.keys():
        return None
    network = network_from_edges(facts, *(np.asarray(file[x][...]) for x in EDGE_VARIABLES))
    found = network and Labelled(network, labels_in_order(file)[0])
    return found if found and found.label_digest == facts.label_digest else None


def read_network(path: Path, facts: Facts) -> Labelled | None:
    with opened(path) as file, naming(str(path)):
        file.set_auto_mask(False)
        return _stored_network(file, facts)


def read_results(path: Path) -> AnyResults:
    with opened(path) as file, naming(str(path)):
        file.set_auto_mask(False)
        results = new_results(held_settings(file))
        if file.stream_version != results.settings.stream_version:
            raise InputError(f"it was made with random stream version {file.stream_version}")
        arrays = {name: array for name, array in results.stored_arrays().items() if array.size}
        if missing := sorted(arrays.keys() - file.variables.keys() - set(OPTIONAL)):
            raise lacks(missing)
        for name in arrays.keys() & file.variables.keys():
            file[name].set_var_chunk_cache(size=1)
            arrays[name][:] = in_order(file, name, results.settings).reshape(arrays[name].shape)
        if results.settings.network and "node" in file.variables:
            results.labels = labels_in_order(file)[0]
            results.labelled = _stored_network(file, results.settings.network)
        own = _attributes(results)
        results.provenance = {key: file.getncattr(key) for key in file.ncattrs() if key not in own}
    return results
