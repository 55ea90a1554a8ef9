"""Arrays and sparse matrices, and the files of numpy and MATLAB, which may hold several.

A file's sizes are checked before its values are loaded, and nothing is ever unpickled.
"""

import io
import math
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from typing import IO, Any, NamedTuple

import numpy as np
import scipy

from hpcghca.errors import InputError
from hpcghca.inputs.cells import Doubt
from hpcghca.inputs.network import NetworkOptions
from hpcghca.networks.formats.columns import (
    SAMPLED_CELLS,
    Column,
    check_finite,
    listed,
    named_among,
)
from hpcghca.networks.formats.edge_lists import Roles
from hpcghca.networks.formats.tables import Attempt
from hpcghca.networks.listing import Coder, Listing, Stack, check_limits, check_room, counted

Shape = tuple[int, ...]
LIST_WIDTHS = (2, 3)


def listing_of_array(given: Any, request: NetworkOptions, first_label: int = 0) -> Listing:
    """A square one is a matrix, and one with two or three columns is an edge list."""
    is_sparse = scipy.sparse.issparse(given)
    array: Any = given if is_sparse else np.asarray(np.ma.filled(given, 0))
    if array.dtype.kind not in "biuf":
        raise InputError(f"it holds values of the type {array.dtype}, which are no real numbers")
    asked = "matrix" if is_sparse else request.form or (request.columns and "list")
    if _form(array.shape, asked) == "list":
        return _listing_of_rows(array, request)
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
    )


def listing_of_entries(
    labels: np.ndarray,
    ends: tuple[np.ndarray, np.ndarray],
    values: np.ndarray,
    place: Callable[[int], str],
    request: NetworkOptions,
) -> Listing:
    """The entries of a matrix. Its diagonal has no effect, and so need not hold numbers."""
    is_void = ~np.isfinite(values) & (ends[0] == ends[1])
    values[is_void] = 0
    check_finite(values, place)
    voids = int(is_void.sum())
    if voids or request.ignores_weights:
        is_kept = values != 0
        ends, values = (ends[0][is_kept], ends[1][is_kept]), values[is_kept]
    notes = [f"{counted(voids, 'cell')} of the diagonal without a number ignored"] if voids else []
    return Listing(
        labels, *ends, None if request.ignores_weights else values, "a matrix", None, notes
    )


def _form(shape: Shape, asked: str | None) -> str:
    rows, width = shape if len(shape) == 2 else (0, 0)
    forms = ["matrix"] if 0 < rows == width else []
    if rows and (width in LIST_WIDTHS or (asked == "list" and width > 1)):
        forms.append("list")
    if not forms or (asked and asked not in forms):
        raise InputError(
            f"its shape is {shape}, but a matrix is square, and an edge list has a row for each "
            "edge with its two nodes and perhaps its weight"
        )
    return asked or forms[0]


def _listing_of_rows(array: np.ndarray, request: NetworkOptions) -> Listing:
    check_limits(edges=len(array))
    sample = array[:SAMPLED_CELLS].T.tolist()
    roles = Roles.of(
        [Column(at, "", list(map(repr, x)), True) for at, x in enumerate(sample)], request
    )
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
    listing = roles.listing(labels, ends, values)
    if array.dtype.kind == "f" and abs(listing.labels).max() > 2 / np.finfo(array.dtype).eps:
        listing.warnings.append(
            "its identifiers have lost digits as floats, so that several nodes may have become one"
        )
    return listing


MOST_MEMBERS = 10**5  # of a stack, that can be named
LARGEST_TRANSFORM = 4  # the side of a square array that may be no network, beside an edge list
NUMPY, MATLAB = 0, 1  # the numbers from which they count


class NamedArray(NamedTuple):
    name: str
    shape: Shape
    load: Callable[[], Any]
    is_mapped: bool = False  # so that a member can be read without the others

    @property
    def is_square(self) -> bool:
        return len(self.shape) == 2 and self.shape[0] == self.shape[1] > 1

    def members(self, first: int) -> Iterator["NamedArray"]:
        """The matrices of a stack, under the names by which its language knows them."""
        shape, whole = self.shape, [slice(None)] * 2
        layouts = [0, len(shape) - 2][:: 1 if first == MATLAB else -1] if len(shape) > 2 else []
        place = next((at for at in layouts if shape[at] == shape[at + 1] > 1), None)
        if place is None:
            yield self
            return
        loaded = self.load if self.is_mapped else cache(self.load)
        counts, brackets = shape[:place] + shape[place + 2 :], ("[]", "()")[first]
        for number in range(min(math.prod(counts), MOST_MEMBERS)):
            at = np.unravel_index(number, counts)
            index: tuple[Any, ...] = (*at[:place], *whole, *at[place:])
            text = ",".join(":" if isinstance(x, slice) else str(x + first) for x in index)
            load = partial(lambda own: loaded()[own], index)
            yield NamedArray(self.name + text.join(brackets), shape[place : place + 2], load)


def _listing(wholes: list[NamedArray], attempt: Attempt, first: int) -> Listing | Stack:
    request, variables = attempt.request, {x.name: x for y in wholes for x in y.members(first)}
    if attempt.takes_stacks and (stack := _stack(list(variables.values()), request)):
        unused = [
            repr(x) for x in dict.fromkeys(map(_stem, variables)) if x != _stem(stack[0].name)
        ]
        plain = replace(request, weights=None) if request.names_weights else request
        return {x.name: partial(_of_variable, x, plain, first, unused) for x in stack}
    if request.sheet:
        name = named_among(request.sheet, list(variables), "--sheet", "variable")
    elif request.names_weights and list(variables) != [""]:
        name = named_among(request.weights, list(variables), "--weights", "variable")
        request = replace(request, weights=None)
    else:
        name = _only_network(list(variables.values()), request)
    assert name is not None
    return _of_variable(variables[name], request, first, [repr(x) for x in variables if x != name])


def _of_variable(
    variable: NamedArray, request: NetworkOptions, first: int, unused: list[str]
) -> Listing:
    listing = listing_of_array(variable.load(), request, first)
    if variable.name:
        listing.form += f" in the variable {variable.name!r}"
    listing.note_unused("variable", unused)
    return listing


def _stem(name: str) -> str:
    """What the members of a stack share: their name without its numbers."""
    return re.sub(r"[\[({][\d,:]*[\])}]|\d+", "", name)


def _stack(variables: list[NamedArray], request: NetworkOptions) -> list[NamedArray]:
    """The stack that is asked for, or that holds what is asked for; or else the only one."""
    stacks = defaultdict(list)
    for variable in (x for x in variables if x.is_square):
        stacks[_stem(variable.name)].append(variable)
    several = {stem: own for stem, own in stacks.items() if len(own) > 1}
    if asked := request.sheet or (request.names_weights and request.weights):
        return several.get(_stem(asked), [])
    if len(several) > 1:
        raise Doubt(
            f"it holds {len(several):,} stacks that could be the cohort; name one with --sheet: "
            f"{listed(list(several))}",
            [{"sheet": stem} for stem in several],
        )
    return next(iter(several.values()), [])


def _only_network(variables: list[NamedArray], request: NetworkOptions) -> str:
    tables = [x for x in variables if len(x.shape) == 2 and min(x.shape) > 1]
    likely = [x for x in tables if x.is_square]
    if likely and (side := max(x.shape[0] for x in likely)) <= LARGEST_TRANSFORM:
        likely += [x for x in tables if x.shape[1] in LIST_WIDTHS and x.shape[0] > side]
    names = [x.name for x in likely or tables or variables]
    if len(names) == 1:
        return names[0]
    if not names:
        raise InputError("it holds no array of numbers")
    is_stack = len(set(map(_stem, names))) < len(names)
    option = "sheet" if request.ignores_weights else "weights"
    raise Doubt(
        f"it holds {len(names):,} arrays that could be the network; name one with --{option}: "
        f"{listed(names)}" + (". --cohort runs all of a stack" if is_stack else ""),
        [{option: name} for name in names[:2] + names[2:][-1:]],
    )


def listing_of_array_or_stack(given: Any, attempt: Attempt) -> Listing | Stack:
    array = given if scipy.sparse.issparse(given) else np.asarray(np.ma.filled(given, 0))
    return _listing([NamedArray("", array.shape, lambda: array)], attempt, NUMPY)


def _check_size(shape: Shape, item_bytes: int) -> None:
    if len(shape) == 2:
        check_limits(*((shape[0], 0) if shape[0] == shape[1] else (0, shape[0])))
    check_room(math.prod(shape) * item_bytes)


def _of_npy(name: str, opened: Callable[[], IO[bytes]]) -> NamedArray:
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
    return NamedArray(name, shape, load, is_mapped)


def listing_of_npy(file: IO[bytes], attempt: Attempt) -> Listing | Stack:
    return _listing([_of_npy("", lambda: file)], attempt, NUMPY)


def listing_of_npz(file: IO[bytes], attempt: Attempt) -> Listing | Stack:
    archive = zipfile.ZipFile(file)
    found = [_of_npy(x.removesuffix(".npy"), partial(archive.open, x)) for x in archive.namelist()]
    variables = {x.name: x for x in found}
    if not {"format", "shape", "data"} <= variables.keys():
        return _listing(found, attempt, NUMPY)
    check_limits(max(variables["shape"].load()), math.prod(variables["data"].shape))
    check_room(sum(part.file_size for part in archive.infolist()))
    file.seek(0)
    return listing_of_array(scipy.sparse.load_npz(file), attempt.request)


def _inside(name: str, value: Any) -> Iterator[NamedArray]:
    """The arrays of numbers in structs and cells, at any depth."""
    if isinstance(value, scipy.io.matlab.mat_struct):
        value = {key: getattr(value, key) for key in value._fieldnames}
    if isinstance(value, dict):
        for key, held in value.items():
            yield from _inside(f"{name}.{key}", held)
    elif isinstance(value, list) or (type(value) is np.ndarray and value.dtype == object):
        items = value if isinstance(value, list) else value.ravel("F")
        for at, held in enumerate(islice(items, MOST_MEMBERS), 1):
            is_struct = isinstance(held, dict | scipy.io.matlab.mat_struct)
            yield from _inside(f"{name}({at})" if is_struct else f"{name}{{{at}}}", held)
    elif getattr(value, "ndim", 0) >= 2 and value.dtype.kind in "biufc":
        yield NamedArray(name, value.shape, lambda: value)


def listing_of_mat(file: IO[bytes], attempt: Attempt) -> Listing | Stack:
    def loaded(names: list[str] | None) -> Iterator[NamedArray]:
        for name, value in scipy.io.loadmat(
            file, variable_names=names, simplify_cells=True
        ).items():
            yield from () if name.startswith("__") else _inside(name, value)

    def load(name: str, shape: Shape, kind: str) -> Any:
        _check_size(shape, 0 if kind in ("sparse", "logical") else 8)
        return scipy.io.loadmat(file, variable_names=[name])[name]

    if scipy.io.matlab.matfile_version(file)[0] == 2:
        raise InputError("it is in MATLAB's format 7.3; save it with the option -v7")
    try:
        contents = scipy.io.whosmat(file)
    except TypeError:  # it fails on strings and other objects, which loadmat passes over
        return _listing(list(loaded(None)), attempt, MATLAB)
    variables = list[NamedArray]()
    for name, shape, kind in contents:
        if kind in ("struct", "cell"):
            variables += loaded([name])
        elif kind not in ("char", "object", "function", "opaque") and not name.startswith("__"):
            variables.append(NamedArray(name, shape, partial(load, name, shape, kind)))
    return _listing(variables, attempt, MATLAB)
