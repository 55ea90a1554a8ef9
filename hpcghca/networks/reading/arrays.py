"""Arrays and sparse matrices, from Python or from the files of numpy, MATLAB and Matrix Market.

A file's sizes are checked before its values are loaded, and nothing is ever unpickled.
"""

import math
import zipfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import IO, Any

import numpy as np
import scipy

from hpcghca.errors import InputError
from hpcghca.networks.labels import Coder
from hpcghca.networks.listing import Listing, check_limits, check_room
from hpcghca.networks.reading import weights
from hpcghca.parameters.network import Request

Shape = tuple[int, ...]
LIST_WIDTHS = (2, 3)


def listing_of_array(given: Any, request: Request, first_label: int = 0) -> Listing:
    """A square one is a matrix, and one with two or three columns is an edge list."""
    is_sparse = scipy.sparse.issparse(given)
    array: Any = given if is_sparse else np.asarray(np.ma.filled(given, 0))
    if array.dtype.kind not in "biuf":
        raise InputError(f"it holds values of the type {array.dtype}, which are no real numbers")
    if request.names_weights:
        raise InputError(f"--weights {request.weights}: it has no named columns or variables")
    if _form(array.shape, "matrix" if is_sparse else request.form) == "list":
        return _listing_of_rows(array, request)
    check_limits(array.shape[0], array.nnz if is_sparse else int(np.count_nonzero(array)))
    if is_sparse:
        getattr(array, "check_format", lambda: None)()
        entries = array.tocoo()
        rows, columns, values = entries.row, entries.col, entries.data
    else:
        values = array[(found := np.nonzero(array))]
        rows, columns = found
    values = values.astype(float)
    weights.check_finite(
        values, lambda at: f"row {rows[at] + first_label}, column {columns[at] + first_label}"
    )
    labels = np.arange(array.shape[0]) + first_label
    if request.ignores_weights:
        return Listing(labels, rows[values != 0], columns[values != 0], None, "a matrix")
    return Listing(labels, rows, columns, values, "a matrix")


def _form(shape: Shape, asked: str | None) -> str:
    forms = ["matrix"] * (len(shape) == 2 and shape[0] == shape[1] > 0)
    forms += ["list"] * (len(shape) == 2 and shape[0] > 0 and shape[1] in LIST_WIDTHS)
    if not forms or (asked and asked not in forms):
        raise InputError(
            f"its shape is {shape}, but a matrix is square, and an edge list has a row for each "
            "edge with its two nodes and perhaps its weight"
        )
    return asked or forms[0]


def _listing_of_rows(array: np.ndarray, request: Request) -> Listing:
    check_limits(edges=len(array))
    ends, values = array[:, :2].T, None
    if len(bad := np.flatnonzero(((ends != np.rint(ends)) | (np.abs(ends) > 1e18)).any(axis=0))):
        raise InputError(f"it is not square, and the nodes in row {bad[0]} are no whole numbers")
    codes = ends.astype(np.int64)
    labels, (sources, targets) = Coder().numbered([codes])
    if array.shape[1] > 2 and not request.ignores_weights:
        weights.check_finite(values := array[:, 2].astype(float), lambda at: f"row {at}")
    return Listing(labels, sources, targets, values, "an edge list")


def _header(file: IO[bytes]) -> tuple[Shape, np.dtype]:
    layout = np.lib.format
    is_first = layout.read_magic(file) == (1, 0)
    shape, _, kind = (layout.read_array_header_1_0 if is_first else layout.read_array_header_2_0)(
        file
    )
    return shape, kind


def _check_header(shape: Shape, kind: np.dtype) -> None:
    if kind.hasobject:
        raise InputError(
            "it holds pickled objects, which could run any code and are never opened; save an "
            "array of numbers, or a sparse matrix with scipy.sparse.save_npz"
        )
    if len(shape) == 2:
        check_limits(*((shape[0], 0) if shape[0] == shape[1] else (0, shape[0])))
    check_room(math.prod(shape) * kind.itemsize)


def listing_of_npy(file: IO[bytes], request: Request) -> Listing:
    _check_header(*_header(file))
    file.seek(0)
    return listing_of_array(np.load(file, allow_pickle=False), request)


def listing_of_npz(file: IO[bytes], request: Request) -> Listing:
    archive = zipfile.ZipFile(file)
    headers = {
        name.removesuffix(".npy"): _header(archive.open(name)) for name in archive.namelist()
    }

    def load(name: str) -> Any:
        _check_header(*headers[name])
        return np.load(archive.open(f"{name}.npy"), allow_pickle=False)

    if {"format", "shape", "data"} <= headers.keys():
        check_limits(max(load("shape")), math.prod(headers["data"][0]))
        for header in headers.values():
            _check_header(*header)
        file.seek(0)
        return listing_of_array(scipy.sparse.load_npz(file), request)
    shapes = {name: shape for name, (shape, _) in headers.items()}
    return _listing_of_variable(shapes, load, request, 0)


def _listing_of_variable(
    shapes: Mapping[str, Shape], load: Callable[[str], Any], request: Request, first_label: int
) -> Listing:
    if request.sheet:
        name = weights.named(request.sheet, list(shapes), "--sheet", "variable")
    elif request.names_weights:
        name = weights.named(str(request.weights), list(shapes), "--weights", "variable")
    else:
        tables = [x for x, shape in shapes.items() if len(shape) == 2 and min(shape) > 1]
        likely = [x for x in tables if len(set(shapes[x])) == 1] or tables or list(shapes)
        if len(likely) != 1:
            flag = "--sheet" if request.ignores_weights else "--weights"
            raise InputError(
                f"name the variable that holds the network with {flag}: {weights.listed(likely)}"
            )
        name = likely[0]
    rest = replace(request, weights=None) if request.names_weights else request
    listing = listing_of_array(load(name), rest, first_label)
    listing.form += f" in the variable {name!r}"
    return listing


def _fields(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The fields of a struct, at any depth."""
    if isinstance(value, dict):
        for inner, held in value.items():
            yield from _fields(f"{name}.{inner}", held)
    elif getattr(value, "ndim", 0) >= 2:
        yield name, value


def listing_of_mat(file: IO[bytes], request: Request) -> Listing:
    if scipy.io.matlab.matfile_version(file)[0] == 2:
        raise InputError("it is in MATLAB's format 7.3; save it with the option -v7")
    shapes, sparse, fields = {}, set(), dict[str, Any]()
    for name, shape, kind in scipy.io.whosmat(file):
        if kind == "struct":
            struct = scipy.io.loadmat(file, variable_names=[name], simplify_cells=True)[name]
            fields |= _fields(name, struct)
        elif kind not in ("char", "cell", "object", "function", "opaque"):
            shapes[name] = shape
            sparse |= {name} if kind in ("sparse", "logical") else set()

    def load(name: str) -> Any:
        if name in fields:
            return fields[name]
        _check_header(shapes[name], np.dtype("V0" if name in sparse else float))
        return scipy.io.loadmat(file, variable_names=[name])[name]

    return _listing_of_variable(shapes | {k: x.shape for k, x in fields.items()}, load, request, 1)


def listing_of_matrix_market(file: IO[bytes], request: Request) -> Listing:
    banner = file.readline().lower()
    sizes = next(x.split() for x in file if x.strip() and not x.lstrip().startswith(b"%"))
    rows, columns, *entries = map(int, sizes)
    check_limits(max(rows, columns), *entries)
    check_room(0 if entries else 8 * rows * columns)
    file.seek(0)
    listing = listing_of_array(scipy.io.mmread(file), replace(request, form="matrix"), 1)
    listing.weights = None if b"pattern" in banner else listing.weights
    return listing
