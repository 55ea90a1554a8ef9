"""Arrays and sparse matrices, and the files of numpy and MATLAB, which may hold several.

A file's sizes are checked before its values are loaded, and nothing is ever unpickled.
"""

import io
import math
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import IO, Any

import numpy as np
import scipy

from hpcghca.errors import InputError
from hpcghca.inputs.network import NetworkOptions
from hpcghca.networks.formats import members
from hpcghca.networks.formats.columns import SAMPLED_CELLS, Column, check_finite
from hpcghca.networks.formats.edge_lists import Roles
from hpcghca.networks.formats.members import MATLAB, NUMPY, Attempt, Item, NotRead, chosen
from hpcghca.networks.listing import Coder, Listing, Stack, check_limits, check_room, counted

Shape = tuple[int, ...]


def listing_of_array(given: Any, attempt: Attempt, first_label: int = 0) -> Listing | Stack:
    """A square one is a matrix, and one with two or three columns is an edge list."""
    is_sparse, request = scipy.sparse.issparse(given), attempt.request
    array: Any = given if is_sparse else np.asarray(np.ma.filled(given, 0))
    if array.dtype.kind not in "biuf":
        raise InputError(f"it holds values of the type {array.dtype}, which are no real numbers")
    asked = "matrix" if is_sparse else request.form or (request.columns and "list")
    rows, width = array.shape if array.ndim == 2 else (0, 0)
    is_list = not asked and rows != width and width in members.LIST_WIDTHS
    if rows and (is_list or (asked == "list" and width > 1)):
        return _listing_of_rows(array, attempt)
    if not 0 < rows == width:
        raise NotRead(
            f"its shape is {array.shape}, but a matrix is square, and an edge list has a row for "
            "each edge with its two nodes and perhaps its weight"
        )
    if request.names_weights or request.columns:
        raise InputError("it is a matrix, and has no columns for --weights or --columns to name")
    check_limits(array.shape[0], array.nnz if is_sparse else int(np.count_nonzero(array)))
    if is_sparse:
        if (np.diff(getattr(array, "indptr", [0])) < 0).any():  # which scipy may overlook
            raise InputError("the sparse matrix is damaged")
        getattr(array, "check_format", lambda: None)()
        entries = array.tocoo()
        rows, columns, values = entries.row, entries.col, entries.data
    else:
        values = array[(found := np.nonzero(array))]
        rows, columns = found
    return listing_of_entries(
        np.arange(array.shape[0]) + first_label,
        (rows, columns),
        values.astype(float),
        lambda at: f"row {rows[at] + first_label}, column {columns[at] + first_label}",
        request,
        below=rows > columns,
    )


def listing_of_entries(
    labels: np.ndarray,
    ends: tuple[np.ndarray, np.ndarray],
    values: np.ndarray,
    place: Callable[[int], str],
    request: NetworkOptions,
    below: np.ndarray,
) -> Listing:
    """The entries of a matrix, of which some lie below its diagonal.

    Numbers may lack on the diagonal, in one whole triangle, and in all of a node's row and column.
    """
    size, is_diagonal, notes = len(labels), ends[0] == ends[1], list[str]()
    triangles = below, ~(below | is_diagonal)
    if (is_void := ~np.isfinite(values) & is_diagonal).any():
        notes.append(f"{counted(is_void.sum(), 'cell')} of the diagonal without a number ignored")
    if (is_nan := np.isnan(values) & ~is_diagonal).any():
        lacking, held = (
            np.bincount(np.append(ends[0][x], ends[1][x]), minlength=size)
            for x in (is_nan, ~(is_nan | is_diagonal) & (values != 0))
        )
        is_uncovered = (lacking >= size - 1) & (held == 0)
        if is_uncovered.any() and not is_uncovered.all():
            is_void |= is_uncovered[ends[0]] | is_uncovered[ends[1]]
            notes.append(f"{counted(is_uncovered.sum(), 'node')} without any number left isolated")
        for side in (x for x in triangles if (is_nan & x).sum() == size * (size - 1) // 2):
            is_void |= side if np.any(held) else False
    values[is_void] = 0
    check_finite(values, place)
    is_triangle = sum(bool(values[side].any()) for side in triangles) == 1
    if is_void.any() or request.ignores_weights:
        is_kept = values != 0
        ends, values = (ends[0][is_kept], ends[1][is_kept]), values[is_kept]
    weights = None if request.ignores_weights else values
    return Listing(labels, *ends, weights, "a matrix", notes=notes, is_triangle=is_triangle)


def _listing_of_rows(array: np.ndarray, attempt: Attempt) -> Listing | Stack:
    check_limits(edges=len(array))
    sample = array[:SAMPLED_CELLS].T.tolist()
    columns = [Column(at, "", list(map(repr, x)), True) for at, x in enumerate(sample)]
    roles = Roles.of(columns, attempt.request)
    ends, values = np.empty((2, len(array)), np.int64), None
    for codes, column in zip(ends, (array[:, end.at] for end in roles.ends), strict=True):
        codes[:] = column
        if len(bad := np.flatnonzero((codes != column) | (codes > 10**18) | (codes < -(10**18)))):
            raise InputError(
                f"it is not square, and the nodes in row {bad[0]} are no whole numbers"
            )
    labels, ends = Coder().numbered([ends])
    del codes  # for its memory
    if roles.weight:
        values = array[:, roles.weight.at].astype(float)
        check_finite(values, lambda at: f"row {at}")
    is_rounded = array.dtype.kind == "f" and abs(labels).max() > 2 / np.finfo(array.dtype).eps
    groups: Any = [partial(np.unique, array[:, x.at], return_inverse=True) for x in roles.groupings]
    return roles.networks(roles.listing(labels, ends, values), groups, attempt, is_rounded)


def _listing(variables: list[Item], attempt: Attempt, first: int = NUMPY) -> Listing | Stack:
    return chosen(variables, partial(listing_of_array, first_label=first), attempt, "variable")


def listing_of_array_or_stack(given: Any, attempt: Attempt) -> Listing | Stack:
    array = given if scipy.sparse.issparse(given) else np.asarray(np.ma.filled(given, 0))
    return _listing([Item("", lambda: array, array.shape)], attempt)


def _check_size(shape: Shape, item_bytes: int) -> None:
    if len(shape) == 2:
        check_limits(*((shape[0], 0) if shape[0] == shape[1] else (0, shape[0])))
    check_room(math.prod(shape) * item_bytes)


def _of_npy(name: str, opened: Callable[[], IO[bytes]]) -> Item:
    def load() -> Any:
        if kind.hasobject:
            raise InputError(
                "it holds pickled objects, which could run any code and are never opened; save an "
                "array of numbers, or a sparse matrix with scipy.sparse.save_npz"
            )
        if is_mapped:
            return np.load(opened().name, mmap_mode="r")
        _check_size(shape, kind.itemsize)
        (file := opened()).seek(0)
        return np.load(file, allow_pickle=False)

    npy, file = np.lib.format, opened()
    is_first = npy.read_magic(file) == (1, 0)
    header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
    shape, is_fortran, kind = header(file)
    is_stack = len(shape) > 2 and shape[-1] == shape[-2] and not is_fortran
    is_mapped = is_stack and isinstance(file, io.BufferedReader)
    return Item(name, load, shape if kind.kind in "biufcO" else ())


def listing_of_npy(file: IO[bytes], attempt: Attempt) -> Listing | Stack:
    return _listing([_of_npy("", lambda: file)], attempt)


def listing_of_npz(file: IO[bytes], attempt: Attempt) -> Listing | Stack:
    archive = zipfile.ZipFile(file)
    found = [_of_npy(x.removesuffix(".npy"), partial(archive.open, x)) for x in archive.namelist()]
    variables = {x.name: x for x in found}
    if not {"format", "shape", "data"} <= variables.keys():
        return _listing(found, attempt)
    check_limits(max(variables["shape"].load()), math.prod(variables["data"].shape or ()))
    check_room(sum(part.file_size for part in archive.infolist()))
    file.seek(0)
    return listing_of_array(scipy.sparse.load_npz(file), attempt)


def _inside(name: str, value: Any) -> Iterator[Item]:
    """The arrays of numbers in structs and cells, at any depth."""
    if isinstance(value, scipy.io.matlab.mat_struct):
        value = {key: getattr(value, key) for key in value._fieldnames}
    if isinstance(value, dict):
        for key, held in value.items():
            yield from _inside(f"{name}.{key}", held)
    elif isinstance(value, list) or (type(value) is np.ndarray and value.dtype == object):
        items = value if isinstance(value, list) else value.ravel("F")
        for at, held in enumerate(islice(items, members.MOST_MEMBERS), 1):
            is_struct = isinstance(held, dict | scipy.io.matlab.mat_struct)
            yield from _inside(f"{name}({at})" if is_struct else f"{name}{{{at}}}", held)
    elif getattr(value, "ndim", 0) >= 2 and value.dtype.kind in "biufc":
        yield Item(name, lambda: value, value.shape, MATLAB)
    else:
        yield Item(name, lambda: np.asarray(value), ())


def listing_of_mat(file: IO[bytes], attempt: Attempt) -> Listing | Stack:
    def loaded(names: list[str] | None) -> Iterator[Item]:
        for name, value in scipy.io.loadmat(
            file, variable_names=names, simplify_cells=True
        ).items():
            yield from () if name.startswith("__") else _inside(name, value)

    def load(name: str, shape: Shape, kind: str) -> Any:
        _check_size(shape, 0 if kind in ("sparse", "logical") else 8)
        return scipy.io.loadmat(file, variable_names=[name])[name]

    if scipy.io.matlab.matfile_version(file)[0] == 2:
        raise NotRead("it is in MATLAB's format 7.3, and the option -v7 of save avoids that")
    try:
        contents = scipy.io.whosmat(file)
    except TypeError:  # it fails on strings and other objects, which loadmat passes over
        return _listing(list(loaded(None)), attempt, MATLAB)
    variables = list[Item]()
    for name, shape, kind in contents:
        if kind in ("struct", "cell"):
            variables += loaded([name])
        elif kind not in ("char", "object", "function", "opaque") and not name.startswith("__"):
            variables.append(Item(name, partial(load, name, shape, kind), shape, MATLAB))
    return _listing(variables, attempt, MATLAB)
