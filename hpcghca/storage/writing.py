"""The one writer of result files (docs/file-format.md)."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hpcghca.experiments.observable import Arrays, Coordinate, Variable, axis_coordinate, described
from hpcghca.experiments.results import Results
from hpcghca.model.planes import unpacked
from hpcghca.storage.netcdf import FORMAT_NAME, dataset
from hpcghca.storage.networks import network_coordinates
from hpcghca.system.files import replacing
from hpcghca.upgrade import FORMAT_VERSION

TEXT_BYTES = 32  # at least; tools can join files only if it is the same in all
CHUNK_ROWS, CHUNK_VALUES = 1024, 2**17
PIECE_VALUES = 2**20  # of a longer row at a time


class Rows(NamedTuple):
    """A variable's values, which whole would multiply the memory."""

    leading: int  # the dimensions that count its rows
    make: Callable[[slice], np.ndarray]
    is_shown: np.ndarray  # for each point or replica; the others' rows are all `unfinished`


def attributes(results: Results) -> dict[str, Any]:
    """The file's attributes, less those of its provenance."""
    return {
        "format_name": FORMAT_NAME,
        "format_version": FORMAT_VERSION,
        "stream_version": sorted(results.streams),
        "complete": int(results.is_complete),
        "settings": results.settings.to_json(),
        **results.settings.attributes(),
    }


def write_results(results: Results, path: Path, overwrite: bool) -> None:
    estimates = results.estimates()  # before the library is locked for other threads
    with replacing(path, overwrite) as draft:
        try:
            draft.touch()
            with dataset(draft, "w") as file:
                own = attributes(results) | results.provenance
                file.setncatts({key: _as_characters(x) for key, x in own.items()})
                _write_variables(file, results, estimates)
        except RuntimeError as error:
            raise OSError(str(error)) from None


def _write_variables(file: Any, results: Results, estimates: list[Any]) -> None:
    contents, settings = results.contents, results.settings
    followers = [axis_coordinate(*each) for each in settings.followers().items()]
    others: list[Coordinate] = followers + network_coordinates(results)
    coordinates = contents.coordinates | {x.name: x for x in others}

    def write_coordinates(are_dimensions: bool) -> None:
        for each in (x for x in coordinates.values() if bool(x.along) != are_dimensions):
            _write_whole(file, each.name, each.along or (each.name,), each.values)
            file[each.name].setncatts(described(each, settings.geometry))

    write_coordinates(True)
    names = [each.name for each in others if each.along and {*each.along} <= {*settings.axes}]
    riders = {"coordinates": " ".join(names)} if names else {}
    estimated = {
        name: np.array([found[name] for found in estimates]) for name in contents.estimated
    }
    # Each point's own estimates come first, since xarray prints only the first few variables.
    for name, variable in sorted(
        contents.variables.items(), key=lambda x: (bool(x[1].along), x[0] not in estimated)
    ):
        dimensions = settings.axes + variable.along
        if name in estimated:
            _write_whole(file, name, dimensions, estimated[name])
        elif getattr(variable, "bits", 0):
            _write_in_chunks(file, variable, dimensions, _unpacked_rows(results, variable))
        else:
            _write_in_chunks(file, variable, dimensions, _rows(results, variable, estimated))
        file[name].setncatts(described(variable, settings.geometry) | riders | variable.attributes)
    write_coordinates(False)


def _rows(results: Results, variable: Variable, estimated: Arrays) -> Rows:
    leading, array = len(results.settings.axes), results.arrays.get(variable.name)
    by_place = variable.along[:1] == (results.settings.repeat,)
    is_shown = results.finished_points()
    if array is not None and by_place and array.ndim > 2:  # one point's replicas may be too many
        leading, array = leading + 1, array.reshape(-1, *array.shape[2:])
        by_place, is_shown = False, results.finished_places(slice(None)).ravel()

    def known(some: slice) -> Arrays:
        return {**results.view(some), **{name: x[some] for name, x in estimated.items()}}

    def rows(some: slice) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):
            values = variable.of(known(some)) if variable.of else np.asarray(array)[some]
        if variable.unfinished is None:
            return values
        mask = results.finished_places(some) if by_place else is_shown[some]
        return values if mask.all() else np.where(mask.T, values.T, variable.unfinished).T

    has_some = results.finished_places(slice(None)).any(axis=1) if by_place else is_shown
    return Rows(leading, rows, np.logical_or(has_some, variable.unfinished is None))


def _unpacked_rows(results: Results, variable: Variable) -> Rows:
    """The same for a packed tally, with a row for each place along its own first dimension."""
    array = results.arrays[variable.name]
    cells = results.contents.coordinates[variable.along[-1]].values
    is_shown, steps = results.finished_places(slice(None))[:, 0], array.shape[1]
    ends = np.array([results.point(at).length if x else 0 for at, x in enumerate(is_shown)])
    array = array.reshape(-1, *array.shape[2:])

    def rows(some: slice) -> np.ndarray:
        values = unpacked(array[some], len(cells))
        points = np.arange(some.start, some.stop) // steps
        is_cell = np.arange(cells.start, cells.stop) < ends[points, None]
        is_cell = is_cell.reshape(len(points), *[1] * (values.ndim - 2), -1)
        return np.where(is_cell, values, np.int16(variable.unfinished))

    return Rows(len(results.settings.axes) + 1, rows, is_shown)


def _as_characters(value: Any) -> Any:
    """Text as bytes. Beyond ASCII, netCDF4 would use the type string, which Octave cannot read."""
    return value.encode(errors="backslashreplace") if isinstance(value, str) else value


def _write_whole(file: Any, name: str, dimensions: tuple[str, ...], values: Any) -> None:
    if dimensions[0] not in file.dimensions:
        file.createDimension(dimensions[0], len(values))
    if isinstance(values, range) and len(values) > PIECE_VALUES:
        variable = _create(file, name, dimensions, np.int64, [PIECE_VALUES])
        for at in range(0, len(values), PIECE_VALUES):
            piece = values[at : at + PIECE_VALUES]
            variable[at : at + len(piece)] = np.arange(piece.start, piece.stop, piece.step)
        return
    values = np.asarray(values)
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
    file: Any, declared: Variable, dimensions: tuple[str, ...], rows: Rows
) -> None:
    """A chunk with nothing finished is not written, and reads as the fill value."""
    leading, make, is_shown = rows
    sizes = [len(file.dimensions[dimension]) for dimension in dimensions]
    shape, row = sizes[:leading], sizes[leading:]
    most = max(1, min(CHUNK_ROWS, CHUNK_VALUES // math.prod(row)))
    axis = next(at for at in range(leading) if math.prod(shape[at + 1 :]) <= most)
    inner = shape[axis + 1 :]
    depth, first = min(shape[axis], most // math.prod(inner)), 0
    piece = [min(size, max(1, PIECE_VALUES // math.prod(row[1:]))) for size in row[:1]]
    chunk, kind = [*[1] * axis, depth, *inner, *piece, *row[1:]], make(slice(0, 1)).dtype
    fill, each = False if is_shown.all() else declared.unfinished, math.prod(shape) // len(is_shown)
    variable = _create(file, declared.name, dimensions, declared.file_type or kind, chunk, fill)
    cuts = (
        [(slice(x, x + piece[0]),) for x in range(0, row[0], piece[0])] if row and row[0] else [()]
    )
    for outer in np.ndindex(*shape[:axis]):
        for start in range(0, shape[axis], depth):
            stop = min(start + depth, shape[axis])
            end = first + (stop - start) * math.prod(inner)
            if is_shown[first // each : (end - 1) // each + 1].any():
                values = make(slice(first, end)).reshape(-1, *inner, *row)
                for cut in cuts:
                    within = *[slice(None)] * len(inner), *cut
                    variable[(*outer, slice(start, stop), *within)] = values[:, *within]
            first = end


def _create(
    file: Any,
    name: str,
    dimensions: tuple[str, ...],
    kind: Any,
    chunk: list[int] | None = None,
    fill: Any = False,
) -> Any:
    storage: dict[str, Any] = {"fletcher32": True, "fill_value": fill, "chunksizes": chunk}
    if math.prod(len(file.dimensions[dimension]) for dimension in dimensions) > 4096:
        storage |= {"compression": "zlib", "complevel": 1}
    is_flag = kind == np.dtype(bool)  # which netCDF lacks, and xarray restores
    variable = file.createVariable(
        name, "i1" if is_flag else kind, dimensions, chunk_cache=1, **storage
    )
    if fill is not False:  # HDF5 goes on filling, and xarray leaves the counts integers
        file.sync()
        variable.delncattr("_FillValue")
    variable.setncatts({"dtype": "bool"} if is_flag else {})
    return variable
