"""A table with a row and a column for each node, and with labels in its margins."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import accumulate, chain, product
from typing import NamedTuple

import numpy as np

from hpcghca.errors import InputError
from hpcghca.inputs.cells import Cure, Doubt, Uncomputed, flaw_of
from hpcghca.inputs.network import NetworkOptions
from hpcghca.inputs.numbers import decimal_mark
from hpcghca.networks.formats.arrays import listing_of_entries
from hpcghca.networks.formats.columns import counts_up, is_number, is_value, read_weights
from hpcghca.networks.formats.members import NotRead
from hpcghca.networks.formats.tables import Batch
from hpcghca.networks.listing import Listing, check_limits, counted, of_nodes, ordered, whole_number

DEPTH = 5  # the most rows, or columns, before the weights
DWARFING = 100  # times the largest weight, from which numbers in the margins look like labels
_TOTALS = {"All", "Sum", "Total", "total", "TOTAL", "Grand Total"}


class Rim(NamedTuple):
    """The first rows and the first cells of all rows, as text, and what else is known."""

    top: list[list[str]]
    side: list[list[str]]
    has_blanks: bool  # beside the corner
    largest: float  # of the numbers further in


class Margins(NamedTuple):
    rows: int  # above the weights
    columns: int  # to their left
    of_rows: list[str]  # the labels, if there are any
    of_columns: list[str]


def loose(label: str) -> str:
    """A label without what R changes in the name of a column."""
    return re.sub(r"[\W_]", ".", re.sub(r"^[VX](?=[\d._])", "", label.strip())).casefold()


def _are_words(cells: Sequence[str]) -> bool:
    return all(cells) and 2 * sum(map(is_value, cells)) <= len(cells)


def _wholes(cells: Sequence[str]) -> list[int]:
    """The cells' numbers, if they are whole and distinct."""
    numbers = [x for x in map(whole_number, cells) if x is not None]
    return numbers if len(set(numbers)) == len(cells) else []


def surely_label(cells: Sequence[str]) -> bool:
    numbers = _wholes(cells)
    return numbers == sorted(numbers) if numbers else _are_words(cells)


def _may_label(cells: Sequence[str]) -> bool:
    return bool(_wholes(cells)) or _are_words(cells)


def _keys(cells: Sequence[str]) -> set[str]:
    return set(map(str, _wholes(cells)) if _wholes(cells) else map(loose, cells))


def margins_of(rim: Rim, heading: bool | None) -> Margins:
    if heading is not False and (found := deep_margins(rim.top, rim.side)):
        return found
    # Without labels, an empty column at the left may be that of a node without sources.
    blank = next((at for at, cells in enumerate(zip(*rim.side, strict=True)) if any(cells)), 0)
    with suppress(Doubt):
        if blank and (found := _from_column(blank, rim, heading)).of_columns:
            return found
    return _from_column(0, rim, heading)


def _from_column(first: int, rim: Rim, heading: bool | None) -> Margins:
    rim = rim._replace(top=[x[first:] for x in rim.top], side=[x[first:] for x in rim.side])
    top, side = rim.top[0], [row[0] for row in rim.side]
    has_top, has_side = _single(top, side, rim, heading)
    of_rows, of_columns = side[has_top:] if has_side else [], top[has_side:] if has_top else []
    return Margins(has_top, first + has_side, of_rows, of_columns)


def _or_last(last: str, cell: str) -> str:
    return cell or last


def _namings(lines: Sequence[Sequence[str]]) -> list[list[str]]:
    """Each line that tells the nodes apart, the last first; then all of them together."""
    filled = [list(accumulate(line, _or_last)) for line in lines if any(line)]
    joined = [" ".join(parts) for parts in zip(*filled, strict=True)]
    return [list(x) for x in (*lines[::-1], joined) if x and all(x) and len(set(x)) == len(x)]


def _is_first_node(top: list[list[str]], end: int) -> bool:
    """Whether the second row has the name of the second column, and weights after their corner."""
    return loose(top[0][1]) == loose(top[1][0]) and all(map(is_value, top[1][2:end]))


def deep_margins(top: list[list[str]], side: list[list[str]]) -> Margins | None:
    """The margins, if they hold groups, sums or row numbers beside labels that both agree on."""
    end = max(at for row in top for at, cell in enumerate(row, 1) if cell)
    for rows, columns in sorted(product(range(1, DEPTH + 1), repeat=2), key=sum):
        if len(side) - rows != end - columns or end - columns < 2:
            continue
        corner = [cell for row in top[:rows] for cell in row[:columns]]
        inner = (cell for row in (*top[rows:], *side[rows:]) for cell in row[columns:])
        if any(map(is_number, corner)) or not all(map(is_value, inner)):
            continue
        across = _namings([row[columns:end] for row in top[:rows]])
        down = _namings(list(zip(*side[rows:], strict=True))[:columns])
        pairs = [(b, a) for a, b in product(across, down) if _keys(a) == _keys(b)]
        if pairs and rows == columns == 1:
            return None
        for of_rows, of_columns in sorted(pairs, key=lambda pair: not _are_words(pair[0])):
            # With labels beside the corner, the first node would be taken for a margin.
            has_first = min(rows, columns) > 1 and top[0][1] and top[1][0]
            is_cut = has_first and (of_columns == top[0][columns:end] or _is_first_node(top, end))
            may_be_weights = rows == columns and not any(corner)
            if not is_cut and (_are_words if may_be_weights else _may_label)(of_rows):
                return Margins(rows, columns, of_rows, of_columns)
    return None


def _single(top: list[str], side: list[str], rim: Rim, heading: bool | None) -> tuple[bool, bool]:
    """Whether the first row, and the first column, hold labels."""
    rows, columns = len(side), len(top)
    may_have_both = min(rows, columns) > 1 and _may_label(top[1:]) and _may_label(side[1:])
    if heading is not False and may_have_both and _has_both(top, side, rim, heading):
        return True, True
    if rows == columns + 1 and (heading or (heading is None and surely_label(top))):
        return True, False
    if (
        rows == columns - 1
        and not heading
        and (_may_label if heading is False else surely_label)(side)
    ):
        return False, True
    if rows != columns:
        cures = list[Cure]()
        if abs(rows - columns) == 1 and _may_label(top if rows > columns else side):
            cures.append({"heading": rows > columns})
        ends = (x for row in rim.side[1:] for x in row[:2])
        has_nodes = all(whole_number(x) is not None or not is_value(x) for x in ends)
        problem = f"it has {counted(rows, 'row')} of {counted(columns, 'cell')}, with any labels"
        if has_nodes:
            cures.append({"form": "list"})
        if not cures:
            raise NotRead(f"{problem}, but a matrix is square")
        raise Doubt(f"{problem}, but a matrix is square", cures)
    has_words = heading is None and 2 * sum(map(is_value, top[1:])) < columns - 1
    return (bool(heading) or has_words,) * 2


def _has_both(top: list[str], side: list[str], rim: Rim, heading: bool | None) -> bool:
    corner, across, down = top[0], top[1:], side[1:]
    is_square, shared = len(top) == len(side), _keys(across) & _keys(down)
    are_sure, are_same = surely_label(across) and surely_label(down), _keys(across) == _keys(down)
    is_weight = bool(corner) and is_value(corner)
    if heading and is_square:
        return True
    if not is_weight and (corner or not rim.has_blanks or are_sure):
        return is_square or bool(shared)
    if not (is_square and _wholes(across) and _wholes(down)):
        return is_square and not corner and _are_words(across)
    if are_same and not corner and all(row[at] for at, row in enumerate(rim.top[1:], 1)):
        return True
    inner = [
        abs(float(x)) for row in rim.side[1:] for x in row[1:] if is_number(x) and "," not in x
    ]
    dwarfs = np.median(_wholes(across)) > DWARFING * max(rim.largest, *inner, 1e-300)
    if len(top) > 3 and ((dwarfs and shared) or (are_same and (are_sure or not corner))):
        raise Doubt(
            "its first row and column could number the nodes, or hold weights; "
            "pass --heading or --no-heading",
            [{"heading": True}, {"heading": False}],
        )
    return False


def nodes_of(margins: Margins, size: int, may_differ: bool) -> tuple[np.ndarray, ...]:
    """The labels, and the places of the rows and of the columns among them."""
    if not size:
        raise InputError("it has a heading, but no edges")
    of_rows = margins.of_rows or margins.of_columns or list(map(str, range(size)))
    of_rows, of_columns = _agreed(of_rows, margins.of_columns or of_rows)
    if not all(of_rows + of_columns):
        raise InputError("a row or a column of the matrix lacks its label")
    if of_rows[-1] == of_columns[-1] and of_rows[-1] in _TOTALS:
        raise InputError(f"its last row and column, {of_rows[-1]!r}, seem to be sums; remove them")
    sizes = [len(of_nodes(names)[0]) for names in (of_rows, of_columns)]
    labels, places = ordered(of_rows + of_columns)
    if len(labels) > min(sizes) and not (may_differ and len(labels) < sum(sizes)):
        lone, kind, other = set(of_rows) - set(of_columns), "row", "column"
        if not lone:
            lone, kind, other = set(of_columns) - set(of_rows), other, kind
        cure = (
            "; if it is a node all the same, pass --form matrix" if len(labels) < sum(sizes) else ""
        )
        problem = f"the matrix's {kind} {min(lone)!r} has no {other} of that name{cure}"
        raise Doubt(
            problem,
            ([{"form": "matrix"}] if cure else [])
            + ([{"form": "list"}] if labels.dtype.kind == "i" else []),
        )
    return labels, places[: len(of_rows)], places[len(of_rows) :]


def _agreed(of_rows: list[str], of_columns: list[str]) -> tuple[list[str], list[str]]:
    """Both lists in one spelling. One that merely counts takes the labels of the other."""
    if set(of_rows) == set(of_columns) or len(of_rows) != len(of_columns):
        return of_rows, of_columns
    rows, columns = (list(map(loose, names)) for names in (of_rows, of_columns))
    if rows == columns:
        return of_rows, of_rows
    if len(set(rows)) == len(rows) and set(rows) == set(columns):
        return of_rows, list(map(dict(zip(rows, of_rows, strict=True)).__getitem__, columns))
    if 2 * len(_keys(of_rows) & _keys(of_columns)) < len(rows):
        if counts_up(of_rows):
            return of_columns, of_columns
        if counts_up(columns):
            return of_rows, of_rows
    return of_rows, of_columns


class _Entries:
    def __init__(self, mark: str | None) -> None:
        self.parts: list[tuple[np.ndarray, ...]] = []  # of rows, columns and values
        self.places: list[str] = []  # of the rows
        self._mark, self.empty_cells, self._count = mark, 0, 0

    def place(self, row: int, column: int) -> str:
        return f"{self.places[row]}, column {column + 1}"

    def add(self, cells: Sequence[str], row: int, first_column: int) -> None:
        if not all(map(str.strip, cells)):
            self.empty_cells += sum(not cell.strip() for cell in cells)
            cells = [cell if cell.strip() else "0" for cell in cells]
        values = read_weights(cells, lambda at: self.place(row, first_column + at), self._mark)
        columns = np.flatnonzero(values).astype(np.int32)
        self.parts.append((np.full_like(columns, row), columns + first_column, values[columns]))
        self._count += len(columns)
        if row % 1024 == 0:
            check_limits(edges=self._count)


def listing_of_matrix(head: Batch, rest: Iterator[Batch], request: NetworkOptions) -> Listing:
    if request.names_weights or request.columns:
        flag = "--columns" if request.columns else f"--weights {request.weights}"
        raise InputError(f"{flag}: it is read as a matrix; for an edge list, pass --form list")
    mark = decimal_mark({cell for row in head.rows[1:] for cell in row[1:]}, "")
    entries, top, side = _Entries(mark), list[list[str]](), list[list[str]]()
    for row in _rows(head, rest, entries):
        if len(top) < DEPTH:
            top.append(list(map(str.strip, row)))
        elif len(row) > DEPTH:
            entries.add(row[DEPTH:], len(side), DEPTH)
        side.append(list(map(str.strip, row[:DEPTH])))
    has_blanks = entries.empty_cells or not all(chain(top[0][1:], *top[1:], *side[DEPTH:]))
    largest = max((np.fmax.reduce(abs(x[2]), initial=0) for x in entries.parts), default=0)
    margins = margins_of(Rim(top, side, bool(has_blanks), largest), request.heading)
    size = len(side) - margins.rows
    labels, row_places, column_places = nodes_of(margins, size, may_differ=bool(request.form))
    for at in range(margins.rows, len(side)):
        entries.add((top if at < DEPTH else side)[at][margins.columns :], at, margins.columns)
    rows, columns, values = map(np.concatenate, zip(*entries.parts, strict=True))
    entries.parts.clear()
    if len(outside := np.flatnonzero(columns >= margins.columns + len(column_places))):
        raise InputError(f"{entries.place(rows[outside[0]], columns[outside[0]])} has no label")
    listing = listing_of_entries(
        labels,
        (row_places[rows - margins.rows], column_places[columns - margins.columns]),
        values,
        lambda at: entries.place(rows[at], columns[at]),
        request,
        below=rows - margins.rows > columns - margins.columns,
    )
    listing.form += " with labels" if margins.of_rows or margins.of_columns else " without labels"
    beside = sum(map(any, list(zip(*side, strict=True))[: margins.columns]))
    if further := max(margins.rows - 1, 0) + max(beside - 1, 0):
        listing.notes.append(f"{further} further rows or columns beside the labels unused")
    if entries.empty_cells:
        listing.notes.append(f"{counted(entries.empty_cells, 'empty cell')} read as 0")
    if len(labels) > min(size, len(column_places)):
        listing.notes.append(
            f"{size} rows and {len(column_places)} columns matched by their labels"
        )
    return listing


def _rows(head: Batch, rest: Iterator[Batch], entries: _Entries) -> Iterator[list[str]]:
    """Empty columns at the sides are cut off, if no other cell is empty."""
    filled = [at for at in range(len(head.rows[0])) if any(row[at].strip() for row in head.rows)]
    is_full = all(cell.strip() for row in head.rows[1:] for cell in row[filled[0] : filled[-1]])
    span = slice(filled[0], filled[-1] + 1) if is_full else slice(0, None)
    for batch in chain([head], rest):
        for at, row in enumerate(map(list, batch.rows)):
            entries.places.append(place := batch.place(at))
            if is_full and "".join(row[: span.start] + row[span.stop :]).strip():
                raise InputError(f"{place} has a cell outside the columns of the first rows")
            if batch.unit == "row" and Uncomputed in map(type, row):
                raise InputError(f"{place}: {flaw_of(Uncomputed())}")
            yield row[span]
