"""Matrix Market. No number may be cut short, and their count must be the stated one."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import IO, Any

import numpy as np

from hpcghca.errors import InputError
from hpcghca.inputs import text
from hpcghca.inputs.cells import Doubt
from hpcghca.inputs.network import NetworkOptions
from hpcghca.model.limits import MAX_NODES
from hpcghca.networks.formats.arrays import listing_of_array, listing_of_entries
from hpcghca.networks.formats.columns import read_weights
from hpcghca.networks.formats.members import Attempt
from hpcghca.networks.listing import Listing, Stack, check_limits, check_room, counted

OPENING = re.compile(r"(?i)%+ ?MatrixMarket\b")
_BANNER = re.compile(
    r"(?i)\s+matrix\s+(coordinate|array)\s+(real|double|(?:unsigned-)?integer|pattern)"
    r"\s+(general|symmetric|hermitian|skew-symmetric)\b"
)
_MIRRORS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}


def listing_of_matrix_market(file: IO[bytes], attempt: Attempt) -> Listing | Stack:
    above, parts = _header(text.lines_in(file, "it"))
    if not (banner := _BANNER.match(OPENING.sub("", above[0], 1))):
        raise InputError(f"{above[0][:80]!r} announces no real matrix of Matrix Market")
    storage, field, symmetry = map(str.lower, banner.groups())
    is_sparse, request = storage == "coordinate", attempt.request
    sizes, parts = _sizes(above[-1], parts, 2 + is_sparse)
    check_limits(max(sizes[:2]), *sizes[2:])
    if sizes[0] != sizes[1] or not sizes[0]:
        raise InputError(f"it has {sizes[0]} rows and {sizes[1]} columns, but a matrix is square")
    if is_sparse:
        return _sparse(_columns(parts, sizes[2], 2), sizes[0], field, _MIRRORS[symmetry], request)
    if field == "pattern":
        raise InputError("a dense matrix of Matrix Market cannot be a pattern")
    return listing_of_array(_dense(parts, sizes[0], _MIRRORS[symmetry]), attempt, 1)


def _header(parts: Iterator[text.Lines]) -> tuple[list[str], Iterator[text.Lines]]:
    """The banner and the comments, and the lines after them."""
    above = list[str]()
    for part in parts:
        for at, line in enumerate(map(str.strip, part.texts)):
            if line and not line.startswith("%"):
                return above, chain([text.Lines(part.first + at, part.texts[at:], "")], parts)
            if line:
                above.append(line)
    raise InputError("it ends before the sizes that Matrix Market needs")


def _sizes(
    comment: str, parts: Iterator[text.Lines], count: int
) -> tuple[list[int], Iterator[text.Lines]]:
    """Some collections put them into the last comment."""
    part, pattern = next(parts), r"\s+".join(["([0-9]{1,18})"] * count)
    own, said = (re.fullmatch(pattern, x.strip("% \t")) for x in (part.texts[0], comment))
    if own and (own[1] == own[2] or not said):
        return list(map(int, own.groups())), chain(
            [part._replace(first=part.first + 1, texts=part.texts[1:])], parts
        )
    if not said:
        raise InputError(f"line {part.first} lacks the {count} sizes that Matrix Market needs")
    return list(map(int, said.groups())), chain([part], parts)


def _columns(parts: Iterator[text.Lines], count: int, places: int) -> list[np.ndarray]:
    """The columns of numbers, of which the first hold places and are whole."""
    columns, filled = list[np.ndarray](), 0
    for part in parts:
        rows: Any = None
        with suppress(ValueError):
            if columns:
                kind = [(str(at), column.dtype) for at, column in enumerate(columns)]
                rows = np.loadtxt(part.texts, kind, comments="%", ndmin=1, unpack=True)
        rows = rows or _slowly(part, len(columns), places)
        kinds = (np.int32 if at < places else float for at in range(len(rows)))
        columns = columns or [np.empty(count, kind) for kind in kinds]
        if (end := filled + (len(rows[0]) if rows else 0)) > count:
            raise InputError(f"it has more than the {count:,} entries that it announces")
        for column, own in zip(columns, rows, strict=False):
            column[filled:end] = own
        filled = end
    if filled < count:
        raise InputError(f"it announces {count:,} entries, but ends after {filled:,}")
    return columns


def _slowly(part: text.Lines, width: int, places: int) -> list[np.ndarray]:
    rows = list[np.ndarray]()
    for at, cells in enumerate((x.partition("%")[0].split() for x in part.texts), part.first):
        if not cells:
            continue
        if len(cells) != (width := width or len(cells)) or not 0 <= width - places <= 1:
            raise InputError(f"line {at} of Matrix Market has {counted(len(cells), 'cell')}")
        rows.append(row := read_weights(cells, f"line {at} of Matrix Market".format, None))
        if not all(x.is_integer() and abs(x) <= MAX_NODES for x in row[:places].tolist()):
            raise InputError(f"line {at} of Matrix Market does not begin with two nodes")
    return list(np.transpose(rows))


def _sparse(
    columns: list[np.ndarray], size: int, field: str, mirror: int, request: NetworkOptions
) -> Listing:
    rows, targets, *rest = columns or [np.empty(0, np.int32)] * 2
    if columns and bool(rest) == (field == "pattern") and not request.ignores_weights:
        if not rest or request.weights != "3":
            problem = f"it announces a {field} matrix, but its entries have {len(columns)} cells"
            raise Doubt(problem, ([{"weights": "3"}] if rest else []) + [{"weights": "none"}])
    elif request.columns or request.names_weights:
        raise InputError("it is a matrix, and has no columns for --weights or --columns to name")
    columns.clear()
    for nodes in (rows, targets):
        if len(bad := np.flatnonzero((nodes < 1) | (nodes > size))):
            raise InputError(f"its entry {bad[0] + 1:,} names a node that is none of 1 to {size:,}")
        nodes -= 1
    is_pattern, values = not rest, rest.pop() if rest else np.ones(len(rows))
    if mirror:
        is_lone = rows != targets
        if (rows < targets).any() and (rows > targets).any():  # some list both triangles
            is_lone &= ~np.isin(rows * np.int64(size) + targets, targets * np.int64(size) + rows)
        rows, targets = np.append(rows, targets[is_lone]), np.append(targets, rows[is_lone])
        values = np.append(values, mirror * values[is_lone])
    listing = listing_of_entries(
        np.arange(size) + 1,
        (rows, targets),
        values,
        lambda at: f"row {rows[at] + 1}, column {targets[at] + 1}",
        request,
        below=rows > targets,
    )
    listing.weights = None if is_pattern else listing.weights
    return listing


def _dense(parts: Iterator[text.Lines], size: int, mirror: int) -> np.ndarray:
    """A dense matrix is listed by columns; a symmetric one only from the diagonal down."""
    check_room(24 * size**2)
    count = size * (size + mirror) // 2 if mirror else size**2
    (cells,) = _columns(parts, count, 0) or [np.empty(0)]
    if not mirror:
        return cells.reshape(size, size).T
    upper = np.zeros((size, size))
    upper[np.triu_indices(size, int(mirror < 0))] = cells
    return upper.T + mirror * np.triu(upper, 1)
