"""A table with a row and a column for each node. Only its entries other than 0 are held."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from hpcghca.errors import InputError
from hpcghca.networks.labels import of_nodes, ordered, whole_number
from hpcghca.networks.listing import Listing, check_limits, counted
from hpcghca.networks.reading.numbers import Numbers, is_number, is_value
from hpcghca.networks.reading.rows import Batch
from hpcghca.parameters.network import Request


class _Entries:
    def __init__(self) -> None:
        self.parts: list[tuple[np.ndarray, ...]] = []  # of rows, columns and values
        self.numbers, self.empty_cells, self._count = Numbers(), 0, 0

    def add(self, cells: Sequence[str], line: int, row: int, first_column: int) -> None:
        if not all(map(str.strip, cells)):
            self.empty_cells += sum(not cell.strip() for cell in cells)
            cells = [cell.strip() or "0" for cell in cells]
        values = self.numbers.read(cells, lambda at: f"line {line}, column {first_column + at + 1}")
        columns = np.flatnonzero(values).astype(np.int32)
        self.parts.append((np.full_like(columns, row), columns + first_column, values[columns]))
        self._count += len(columns)
        if len(cells) > 1 and row % 1024 == 0:
            check_limits(edges=self._count)


def _are_labels(cells: Sequence[str]) -> bool:
    """Whether the cells are words, or whole numbers that rise."""
    numbers = [whole_number(cell) for cell in cells]
    if None not in numbers:
        return bool((np.diff(np.array(numbers, np.int64)) > 0).all())
    return all(cells) and 2 * sum(map(is_value, cells)) <= len(cells)


def _margins(top: list[str], side: list[str], heading: bool | None) -> tuple[bool, bool]:
    """Whether the first row, and the first column, hold labels."""
    rows, columns = len(side), len(top)
    has_both = heading is not False and min(rows, columns) > 1
    if has_both and _are_labels(top[1:]) and _are_labels(side[1:]):
        if heading or not is_number(top[0]):
            if rows == columns or (not all(map(is_number, top[1:])) and set(top) & set(side[1:])):
                return True, True
        elif top == side and rows > 3:
            raise InputError(
                "its first row and column could number the nodes, or hold weights; "
                "pass --heading or --no-heading"
            )
    if rows == columns + 1 and (heading or (heading is None and _are_labels(top))):
        return True, False
    if rows == columns - 1 and not heading and _are_labels(side):
        return False, True
    if rows != columns:
        raise InputError(
            f"it has {counted(rows, 'row')} of {counted(columns, 'cell')}, with any labels, but a "
            "matrix is square; if it is an edge list, pass --form list"
        )
    has_words = heading is None and 2 * sum(map(is_value, top[1:])) < columns - 1
    return (bool(heading) or has_words,) * 2


def _nodes(
    of_rows: list[str], of_columns: list[str], may_differ: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The labels, and the places of the rows and of the columns among them."""
    if not all(of_rows + of_columns):
        raise InputError("a row or a column of the matrix lacks its label")
    as_of_r = [re.sub(r"^[VX](?=\d+$)", "", name).casefold() for name in of_columns]
    if [name.casefold() for name in of_rows] in (as_of_r, [x.casefold() for x in of_columns]):
        of_columns = of_rows
    sizes = [len(of_nodes(names)[0]) for names in (of_rows, of_columns)]
    labels, places = ordered(of_rows + of_columns)
    if len(labels) > (max if may_differ else min)(sizes):
        lone, kind, other = set(of_rows) - set(of_columns), "row", "column"
        if not lone:
            lone, kind, other = set(of_columns) - set(of_rows), other, kind
        cure = "; if it is a node all the same, pass --form matrix" * (len(labels) == max(sizes))
        raise InputError(f"the matrix's {kind} {min(lone)!r} has no {other} of that name{cure}")
    return labels, places[: len(of_rows)], places[len(of_rows) :]


def listing_of_matrix(head: Batch, rest: Iterator[Batch], request: Request) -> Listing:
    if request.names_weights:
        raise InputError(f"--weights {request.weights}: a matrix has no column of weights")
    # Empty columns at the left are a margin, if the first row has something above the labels.
    filled = [at for at in range(len(head.rows[0])) if any(row[at].strip() for row in head.rows)]
    is_full = all(cell.strip() for row in head.rows[1:] for cell in row[filled[0] : filled[-1]])
    span = slice(filled[0], filled[-1] + 1) if is_full else slice(0, None)
    top = [cell.strip() for cell in head.rows[0][span]]
    entries, side, lines = _Entries(), list[str](), list[int]()
    for batch in chain([head], rest):
        for line, row in zip(batch.lines, batch.rows, strict=True):
            if is_full and "".join(row[: span.start] + row[span.stop :]).strip():
                raise InputError(f"line {line} has a cell outside the columns of the first rows")
            if side:
                entries.add(row[span][1:], line, len(side), 1)
            side.append(row[span][0].strip())
            lines.append(line)
    has_top, has_side = _margins(top, side, request.heading)
    if not has_top:
        entries.add(top[has_side:], lines[0], 0, has_side)
    for row_number in range(1, len(side)) if not has_side else ():
        entries.add([side[row_number]], lines[row_number], row_number, 0)
    entries.numbers.check_marks()
    of_rows, of_columns = side[has_top:] * has_side, top[has_side:] * has_top
    names = of_rows or of_columns or [str(at) for at in range(len(side))]
    labels, row_places, column_places = _nodes(names, of_columns or names, bool(request.form))
    rows, columns, values = map(np.concatenate, zip(*entries.parts, strict=True))
    return Listing(
        labels,
        row_places[rows - has_top],
        column_places[columns - has_side],
        None if request.ignores_weights else values,
        f"a matrix with{'out' * (not has_top and not has_side)} labels",
        notes=[f"{counted(entries.empty_cells, 'empty cell')} read as 0"]
        * bool(entries.empty_cells),
    )
