"""Finding the headings, and the columns beneath them."""

import re
from collections.abc import Callable
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np

from hpcghca.errors import InputError
from hpcghca.inputs.cells import Cell
from hpcghca_analysis.measured.tables import words
from hpcghca_analysis.measured.tables.numbers import (
    as_text,
    irregularity,
    looks_like_number,
    rough_numbers,
)
from hpcghca_analysis.measured.tables.sheets import MAX_FILLED_ROWS, MAX_ROWS, Row, Sheet, too_long
from hpcghca_analysis.measured.tables.table import Column, Table

SEARCHED_ROWS = 200
MAX_ROWS_BELOW = 2  # subheadings and units
SPARSEST_ROW_NUMBERS = 10  # those of a selection from a table of so many times the rows
REGULAR = 0.2  # the irregularity of 1, 2, 5, 10 is 0.13, and that of a sigmoid above 0.4
CLOSE_REPLICATES = 0.3  # their largest difference, as a share of their largest value


class _Candidate(NamedTuple):
    has_data: bool
    is_likely: bool  # a title may hold the same words
    is_no_comment: bool
    at: int


def _filled(row: Row) -> int:
    return sum(cell != "" for cell in row.cells)


def _numbers(row: Row) -> int:
    return 0 if row.comment_mark else sum(map(looks_like_number, row.cells))


def _named_header(rows: list[Row], heads_intensity: Callable[[str], bool]) -> _Candidate | None:
    """The best of the lines that name the intensity, above its first number."""
    naming: list[int] = []
    places: list[int] = []
    data = None
    for at, row in enumerate(rows):
        if not row.comment_mark and any(
            looks_like_number(cell) for place in places for cell in row.cells[place : place + 1]
        ):
            if _numbers(row) >= 2:
                data = row
                break
        elif len(row.cells) >= 2 and (
            own := [i for i, x in enumerate(row.cells) if heads_intensity(as_text(x))]
        ):
            naming, places = [*naming, at], places + own

    def candidate(at: int) -> _Candidate:
        row = rows[at]
        has_response = any(words.role(as_text(x)).name == "response" for x in row.cells)
        fits = not row.comment_mark and data is not None and len(row.cells) == len(data.cells)
        return _Candidate(data is not None, has_response or fits, not row.comment_mark, at)

    return max(map(candidate, naming), default=None)


def _header_above_numbers(rows: list[Row]) -> int:
    """The header that no word gives away: the fuller of the two lines above the data, or -1."""
    first = next(at for at, row in enumerate(rows) if _numbers(row) >= 2)
    above = [at for at in range(first) if _filled(rows[at]) and not _numbers(rows[at])]
    width = len(rows[first].cells)
    fitting = [at for at in above[-2:] if len(rows[at].cells) == width]
    return max(fitting or above[-1:], key=lambda at: _filled(rows[at]), default=-1)


def find_table(sheets: list[Sheet], heads_intensity: Callable[[str], bool]) -> Table:
    """The table from the first of the ways to read a file that gives the likeliest header."""
    tops = [(sheet, list(islice(sheet.rows(), SEARCHED_ROWS))) for sheet in sheets]
    named = [(sheet, x) for sheet, top in tops if (x := _named_header(top, heads_intensity))]
    with_data = [(sheet, top) for sheet, top in tops if any(_numbers(row) >= 2 for row in top)]
    if named:
        sheet, best = max(named, key=lambda found: found[1][:2])
        if best.has_data or not with_data:
            return table_at(sheet, best.at)
    if not with_data:
        raise InputError(
            f"{sheets[0].name}: none of the first {SEARCHED_ROWS} rows holds two numbers; "
            "a table needs a column of intensities and one of responses"
        )
    sheet, top = max(with_data, key=lambda x: sum(2 * _numbers(y) - _filled(y) for y in x[1]))
    return table_at(sheet, _header_above_numbers(top))


def table_at(sheet: Sheet, at: int) -> Table:
    """The table whose headings are in this row, or which has none if it is -1."""
    source = sheet.rows()
    above = [Row("", [])] * 3 + list(islice(source, at + 1))
    header, body, blocks, block = above.pop(), [], [], 0
    comments, repeats = list[Row](), list[Row]()
    for row in source:
        if not _filled(row) or row.comment_mark or row.cells == header.cells:
            block += 1
            if _filled(row):
                (comments if row.comment_mark else repeats).append(row)
        else:
            body.append(row)
            blocks.append(block)
        if len(body) > MAX_ROWS + MAX_ROWS_BELOW or len(comments) + len(repeats) > MAX_FILLED_ROWS:
            raise too_long(sheet.name)
    below = list(takewhile(lambda row: not _numbers(row), body[:MAX_ROWS_BELOW]))
    rows, blocks = body[len(below) :], blocks[len(below) :]
    if len(rows) > MAX_ROWS:
        raise too_long(sheet.name)
    if not rows:
        raise InputError(f"{sheet.name} has 0 rows of data")
    if _has_row_names(sheet, header, rows):
        header = header._replace(cells=["", *header.cells])
    _check_widths(sheet, header, rows)
    columns = _columns(above[-2:], header, below, rows)
    return Table(sheet, header.place, columns, rows, blocks, above, below, comments, repeats)


def _has_row_names(sheet: Sheet, header: Row, rows: list[Row]) -> bool:
    """R writes no heading for them, so that all rows are one cell longer than the header."""
    width = len(header.cells) + 1
    if not (sheet.delimiter and header.cells) or any(len(row.cells) != width for row in rows):
        return False
    first, *others = map(list, zip(*(row.cells for row in rows), strict=True))
    if len(set(first)) < len(rows) or not any(others[-1]) or len(others) < 2:
        return False
    if not any(map(looks_like_number, first)):
        return len(rows) > 1
    if all(row.has_quoted_name for row in rows):
        return True
    # Or else the numbers are intensities, and a replicate or a decimal comma adds the cell.
    numbers, values = np.sort(rough_numbers(first)), np.array(list(map(rough_numbers, others)))
    if sheet.delimiter == "," or len(rows) < 4 or np.any(numbers % 1 != 0):
        return False
    if numbers[-1] <= SPARSEST_ROW_NUMBERS * len(rows) and min(map(irregularity, values)) < REGULAR:
        return True
    gap, size = (np.nanmax(np.abs(x), initial=0) for x in (values[-1] - values[-2], values[-2:]))
    return bool((np.diff(numbers) == 1).all() and not 0 < gap < CLOSE_REPLICATES * size)


def _without_stand_ins(headings: list[str]) -> list[str]:
    """R and pandas make up names for blank headings. Only beside `X.1` is `X` surely one."""
    made_up = r"\.\.\.\d+|Unnamed: \d+\w*" + r"|X(\.\d+)?" * ({"X", "X.1"} <= set(headings))
    return ["" if re.fullmatch(made_up, heading) else heading for heading in headings]


def _columns(above: list[Row], header: Row, below: list[Row], rows: list[Row]) -> list[Column]:
    width = max(len(row.cells) for row in (header, *rows))

    def padded(row: Row) -> list[Cell]:
        return [*row.cells, *[""] * width][:width]

    def texts(row: Row) -> list[str]:
        return list(map(as_text, padded(row)))

    headings, named = _without_stand_ins(texts(header)), _filled(header)
    upper, groups = ([""] * width if row.comment_mark else texts(row) for row in above)
    # A title has its first cell, and is seldom as wide as the table.
    is_spread = above[1].cells[:1] == [""] or len(above[1].cells) >= len(header.cells)
    if 0 < named < width and all(headings[:named]) and groups[named]:
        # pandas gives the names of the index a row of their own, below the columns' levels.
        headings[named:], groups = groups[named:], [""] * named + upper[named:]
    elif not is_spread or sum(map(bool, groups[1:])) < 2:
        groups = [""] * width
    by_column = zip(headings, zip(*map(padded, rows), strict=True), strict=True)
    columns = [Column(i, heading, list(cells)) for i, (heading, cells) in enumerate(by_column)]
    _add_groups(columns, groups)
    for row in below:
        _add_row_below(columns, texts(row))
    return [x for x in columns if x.heading or any(cell != "" for cell in x.cells)]


def _check_widths(sheet: Sheet, header: Row, rows: list[Row]) -> None:
    if not header.cells or sheet.delimiter not in (",", " "):
        return
    for row in rows:
        if any(row.cells[len(header.cells) :]):
            raise InputError(
                f"{sheet.name}, {row.place}: more values than the header's {len(header.cells)} "
                "columns; is the delimiter also a decimal mark, or part of a label?"
            )


def _add_groups(columns: list[Column], above: list[str]) -> None:
    """A merged cell is saved as its text and some empty cells."""
    group = ""
    for column, text in zip(columns[1:], above[1:], strict=True):
        column.group = group = text or group


def _add_row_below(columns: list[Column], below: list[str]) -> None:
    group = ""
    for column, text in zip(columns, below, strict=True):
        group = column.heading or group
        if words.is_subheading(text):
            column.group, column.heading = group, text
        else:
            column.unit = text or column.unit
