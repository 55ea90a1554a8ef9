"""A table as columns under their headings, and how those are found among its rows."""

import math
import re
from collections.abc import Callable, Iterable, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from hpcghca.errors import InputError, first_few
from hpcghca.for_analysis.inputs import (
    Cell,
    Cure,
    Doubt,
    cell_text,
    decimal_mark,
    is_missing,
    looks_like_number,
    read_number,
    visible,
)
from hpcghca_analysis.measured.tables import words

MAX_COLUMNS = 1000
MAX_ROWS = 100_000


class SheetRow(NamedTuple):
    place: str
    cells: list[Cell]
    comment_mark: str = ""  # with the spaces after it
    is_hidden: bool = False
    has_quoted_name: bool = False  # before unquoted numbers, as R writes a row's name


class Sheet(NamedTuple):
    name: str
    rows: list[SheetRow]
    delimiter: str = ""
    cautions: tuple[str, ...] = ()
    hidden_columns: Set[int] = frozenset()


def check_size(name: str, columns: int, rows: int, spare_rows: int = MAX_ROWS) -> None:
    """The spare rows are for titles, comments and repeated headings."""
    if columns > MAX_COLUMNS:
        raise InputError(f"{name} has more than the limit of {MAX_COLUMNS:,} columns")
    if rows > MAX_ROWS + spare_rows:
        raise InputError(f"{name} has more than the limit of {MAX_ROWS:,} rows")


def rough_numbers(cells: list[Cell]) -> np.ndarray:
    """The cells' numbers, with NaN for all else. An unproven mark is taken for a decimal one."""
    mark, values = decimal_mark(cells, ""), np.full(len(cells), np.nan)
    for at, cell in enumerate(map(visible, cells)):
        if looks_like_number(cell):
            with suppress(InputError):
                values[at] = read_number(cell, mark or ",."["," not in str(cell)], "")
    return values


def irregularity(values: np.ndarray) -> float:
    """The relative scatter of the steps or of the ratios. Intensities are chosen to have little."""
    steps = np.unique(values[np.isfinite(values)])
    if len(steps) < 4:
        return math.inf
    scales = [steps, np.log(steps[steps > 0])] if steps[0] >= 0 else [steps]
    return float(min(np.std(np.diff(x)) / max(np.mean(np.diff(x)), 1e-300) for x in scales))


@dataclass(eq=False)
class Column:
    at: int
    heading: str
    cells: list[Cell]
    group: str = ""  # the heading above, where there are two rows of them
    unit: str = ""

    def __str__(self) -> str:
        name = f"{self.group} {self.heading}".strip()
        return repr(name) if self.heading else f"column {self.at + 1}"

    @property
    def title(self) -> str:
        return f"{self.heading} ({self.unit})" if self.unit else self.heading

    @cached_property
    def role(self) -> words.Role:
        return words.role(self.heading)

    @cached_property
    def holds_numbers(self) -> bool:
        present = [cell for cell in self.cells if not is_missing(cell)]
        return 2 * sum(map(looks_like_number, present)) > len(present)

    @cached_property
    def labels(self) -> list[str]:
        return [" ".join(cell_text(visible(cell)).split()) for cell in self.cells]

    @cached_property
    def values(self) -> np.ndarray:
        """The numbers by which the column's role is judged, with NaN where it has no plain one."""
        return rough_numbers(self.cells)

    @property
    def numbers_the_rows(self) -> bool:
        return len(self.cells) > 2 and bool((np.diff(np.sort(self.values)) == 1).all())


class Table(NamedTuple):
    sheet: Sheet
    header_place: str
    columns: list[Column]
    rows: list[SheetRow]
    blocks: list[int]  # for each row, how many blank lines, comments or headings came before
    above: list[SheetRow]  # the headings
    unit_rows: list[SheetRow]  # between the headings and the data
    comments: list[SheetRow]
    repeated_headers: list[SheetRow]

    def doubt(self, problem: str, *cures: Cure) -> Doubt:
        found = [f"{x.at + 1} {x if x.heading else '(no heading)'}" for x in self.columns]
        where = ", ".join(filter(None, (self.sheet.name, self.header_place)))
        return Doubt(f"{where}: {problem}. The columns are {first_few(found, 40)}", cures)

    def fault(self, row: SheetRow, problem: str, *cures: Cure) -> Doubt:
        return Doubt(f"{self.sheet.name}, {row.place}: {problem}", cures)


def listed(things: Iterable[object]) -> str:
    return first_few(list(map(str, things)), 20)


def claimants(columns: Sequence[Column], role: str) -> list[Column]:
    """The columns whose headings claim the role most strongly."""

    def strength(column: Column) -> tuple[bool, bool, bool]:
        suits = role == "condition" or column.holds_numbers
        return column.heading.lower() == role, suits, column.role.is_sure

    claims = [column for column in columns if column.role.name == role]
    strongest = max(map(strength, claims), default=None)
    return [column for column in claims if strength(column) == strongest]


SEARCHED_ROWS = 200
MAX_ROWS_BELOW = 2  # subheadings and units
SPARSEST_ROW_NUMBERS = 10  # those of a selection from a table of so many times the rows
REGULAR = 0.2  # the irregularity of 1, 2, 5, 10 is 0.13, and that of a sigmoid above 0.4
CLOSE_REPLICATES = 0.3  # their largest difference, as a share of their largest value


def _filled(row: SheetRow) -> int:
    return sum(cell != "" for cell in row.cells)


def _numbers(row: SheetRow) -> int:
    return 0 if row.comment_mark else sum(map(looks_like_number, row.cells))


def _named_header(rows: list[SheetRow], heads_intensity: Callable[[str], bool]) -> int | None:
    """The best of the lines that name the intensity, above its first number."""
    naming, places, data = list[int](), list[int](), None
    for at, row in enumerate(rows):
        beneath = (cell for place in places for cell in row.cells[place : place + 1])
        if row.comment_mark or not any(map(looks_like_number, beneath)):
            own = [place for place, x in enumerate(row.cells) if heads_intensity(cell_text(x))]
            if own and len(row.cells) >= 2:
                naming, places = [*naming, at], places + own
        elif _numbers(row) >= 2:
            data = row
            break

    def merit(at: int) -> tuple[bool, bool, int]:
        """A title may hold the same words."""
        row = rows[at]
        has_response = any(words.role(cell_text(x)).name == "response" for x in row.cells)
        fits = not row.comment_mark and data is not None and len(row.cells) == len(data.cells)
        return has_response or fits, not row.comment_mark, at

    is_above_data = data or not any(_numbers(row) >= 2 for row in rows)
    return max(naming, key=merit, default=None) if is_above_data else None


def _header_above_numbers(rows: list[SheetRow]) -> int:
    """The header that no word gives away: the fuller of the two lines above the data, or -1."""
    first = next(at for at, row in enumerate(rows) if _numbers(row) >= 2)
    above = [at for at in range(first) if _filled(rows[at]) and not _numbers(rows[at])]
    width = len(rows[first].cells)
    fitting = [at for at in above[-2:] if len(rows[at].cells) == width]
    return max(fitting or above[-1:], key=lambda at: _filled(rows[at]), default=-1)


def find_table(sheet: Sheet, heads_intensity: Callable[[str], bool]) -> Table:
    top = sheet.rows[:SEARCHED_ROWS]
    if (at := _named_header(top, heads_intensity)) is not None:
        return table_at(sheet, at)
    if not any(_numbers(row) >= 2 for row in top):
        raise InputError(
            f"{sheet.name}: none of the first {SEARCHED_ROWS} rows holds two numbers; "
            "a table needs a column of intensities and one of responses"
        )
    return table_at(sheet, _header_above_numbers(top))


def table_at(sheet: Sheet, at: int) -> Table:
    """The table whose headings are in this row, or which has none if it is -1."""
    above = [SheetRow("", [])] * 3 + sheet.rows[: at + 1]
    header, body, blocks, block = above.pop(), [], [], 0
    comments, repeats = list[SheetRow](), list[SheetRow]()
    for row in sheet.rows[at + 1 :]:
        if not _filled(row) or row.comment_mark or row.cells == header.cells:
            block += 1
            if _filled(row):
                (comments if row.comment_mark else repeats).append(row)
        else:
            body.append(row)
            blocks.append(block)
    below = list(takewhile(lambda row: not _numbers(row), body[:MAX_ROWS_BELOW]))
    rows, blocks = body[len(below) :], blocks[len(below) :]
    check_size(sheet.name, 0, len(rows), spare_rows=0)
    if not rows:
        raise InputError(f"{sheet.name} has 0 rows of data")
    if _has_row_names(sheet, header, rows):
        header = header._replace(cells=["", *header.cells])
    _check_widths(sheet, header, rows)
    columns = _columns(above[-2:], header, below, rows)
    return Table(sheet, header.place, columns, rows, blocks, above, below, comments, repeats)


def _has_row_names(sheet: Sheet, header: SheetRow, rows: list[SheetRow]) -> bool:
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
    made_up = r"\.\.\.\d+|Unnamed: \d+\w*"
    if {"X", "X.1"} <= set(headings):
        made_up += r"|X(\.\d+)?"
    return ["" if re.fullmatch(made_up, heading) else heading for heading in headings]


def _columns(
    above: list[SheetRow], header: SheetRow, below: list[SheetRow], rows: list[SheetRow]
) -> list[Column]:
    width = max(len(row.cells) for row in (header, *rows))

    def padded(row: SheetRow) -> list[Cell]:
        return [*row.cells, *[""] * width][:width]

    def texts(row: SheetRow) -> list[str]:
        return list(map(cell_text, padded(row)))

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


def _check_widths(sheet: Sheet, header: SheetRow, rows: list[SheetRow]) -> None:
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
