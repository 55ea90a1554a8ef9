"""A table as the user gives it: its source, and the flags that name its columns."""

import io
import re
from collections.abc import Sequence
from functools import cache, partial
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from hpcghca.errors import InputError, naming
from hpcghca.for_analysis.inputs import (
    Cell,
    Cure,
    Merged,
    Missing,
    body_rows,
    heading_rows,
    looks_like_number,
    read_bytes,
    text,
    workbooks,
)
from hpcghca.for_analysis.results import FileName, user_path
from hpcghca_analysis.measured.tables import words
from hpcghca_analysis.measured.tables.table import (
    MAX_COLUMNS,
    SEARCHED_ROWS,
    Column,
    Sheet,
    SheetRow,
    Table,
    check_size,
    find_table,
    listed,
    table_at,
)

Names = str | int | Sequence[str | int] | None
ROLES = ("intensity", "response", "error", "condition", "total", "ignore")


class FitOptions(NamedTuple):
    """The user's flags. None leaves that choice to the table."""

    intensity: Names = None
    response: Names = None
    error: Names = None
    condition: Names = None
    log_intensity: str | int | None = None
    sheet: str | None = None
    total: Names = None
    ignore: Names = None
    hidden: str | None = None

    @property
    def flags(self) -> list[str]:
        given = ((f"--{key.replace('_', '-')}", _each(x)) for key, x in self._asdict().items())
        return [word for flag, values in given for value in values for word in (flag, value)]

    def cured(self, table: Table, cure: Cure) -> "FitOptions":
        changes: dict[str, Any] = {
            key: x if isinstance(x, str) else [_name_of(table, key, column) for column in x]
            for key, x in cure.items()
        }
        if "ignore" in cure:
            changes["ignore"] = list(dict.fromkeys([*_each(self.ignore), *changes["ignore"]]))
        return self._replace(**changes)

    def heads_intensity(self, heading: str) -> bool:
        names = [name for name in _each(self.intensity) if not name.isdigit()]
        if not names:
            return words.role(heading).name == "intensity"
        return _loose(names[0]) in (_loose(heading), _loose(words.without_units(heading)))


def _each(names: Names) -> list[str]:
    return [] if names is None else [str(x).strip() for x in np.ravel(np.array(names, object))]


def _loose(text: str) -> str:
    return "".join(text.casefold().split())


def named_columns(table: Table, options: FitOptions) -> dict[str, list[Column]]:
    """The columns that flags name, by role. An empty list means that the user wants none."""
    named = {
        role: list(dict.fromkeys(x for name in _each(names) for x in _find(table, role, name)))
        if role != "error"  # several responses may share one N
        else [x for name in _each(names) for x in _find(table, role, name)]
        for role in ROLES
        if (names := getattr(options, role)) is not None
    }
    if len(named.get("intensity", ())) > 1:
        cures = ({"intensity": [column]} for column in named["intensity"])
        raise table.doubt("--intensity fits several columns", *cures)
    for column in table.columns:
        roles = [f"--{role}" for role in named if column in named[role]]
        if len(roles) > 1 and roles != ["--response", "--total"]:  # a total may be a sum
            raise table.doubt(f"{' and '.join(roles)} name {column}, but each needs its own")
    return named


def _name_of(table: Table, role: str, column: Column) -> str:
    """The column's heading, if that is plain and finds it alone, and else its number."""
    is_plain = column.heading.isprintable() and column.heading and "`" not in column.heading
    is_unique = is_plain and _find(table, role, column.heading) == [column]
    return column.heading if is_unique else str(column.at + 1)


def _find(table: Table, role: str, name: str) -> list[Column]:
    def spellings(column: Column) -> list[str]:
        """The names that a flag may give this column, from the strictest on."""
        loose = column.title, column.heading, f"{column.group} {column.heading}"
        is_response = column.role.name != "error" and not words.is_count(column.heading)
        group = column.group if is_response else ""
        short = map(_loose, (*loose, words.without_units(column.heading), group))
        return [column.heading, *short, str(column.at + 1)]

    wanted = [name, *[_loose(name)] * 6]
    for level, spelling in enumerate(wanted if name else ()):
        if found := [column for column in table.columns if spellings(column)[level] == spelling]:
            return found
    if name.lower() == "none" and role in ("error", "condition", "total"):
        return []
    if "," in name:
        return [column for part in name.split(",") for column in _find(table, role, part.strip())]
    raise table.doubt(f"--{role}: no column has the heading or the number {name!r}")


Measured: TypeAlias = FileName | pd.DataFrame
FRAME = "the DataFrame"
MAX_UNPACKED_BYTES = 100_000_000
_COMMENT = text.comment_pattern("#", "//")


class TableSource:
    """A file or a DataFrame, opened once so that it can be read with several sets of flags."""

    def __init__(self, measured: Measured) -> None:
        self._is_frame, self._book = isinstance(measured, pd.DataFrame), None
        self._name = FRAME if self._is_frame else str(user_path(measured))
        self._worksheet = cache(self._chosen_sheet)
        if self._is_frame:
            self._sheet = _frame_sheet(measured)
        elif (raw := read_bytes(user_path(measured))).startswith(workbooks.MARKS):
            self._book = workbooks.Workbook(io.BytesIO(raw), self._name, self._check_bytes)
        else:
            self._sheet = _text_sheet(raw, self._name)
        self.sheet_titles = self._book.titles if self._book else []

    def table(self, options: FitOptions) -> Table:
        if self._book:
            return find_table(self._worksheet(self._book, options.sheet), options.heads_intensity)
        if options.sheet is not None:
            raise InputError(f"--sheet: {self._name} is not a workbook")
        if self._is_frame:
            return table_at(self._sheet, 0)
        return find_table(self._sheet, options.heads_intensity)

    def _check_bytes(self, size: int) -> None:
        if size > MAX_UNPACKED_BYTES:
            raise InputError(f"{self._name} unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB")

    def _chosen_sheet(self, book: workbooks.Workbook, wanted: str | None) -> Sheet:
        """The one that is named, or else the first visible one with numbers."""

        def has_numbers(title: str) -> bool:
            is_large = book.size(title) > MAX_UNPACKED_BYTES  # it is refused, should it be needed
            top = (x for _, row in islice(book.filled_rows(title), SEARCHED_ROWS) for x in row)
            return is_large or any(looks_like_number(_tidy(x)) for x in top)

        def shown(titles: list[str]) -> str:
            return listed(f"{x!r} (hidden)" if x in book.hidden else repr(x) for x in titles)

        if wanted is None:
            titles = list(filter(has_numbers, book.titles))
            chosen = [x for x in titles if x not in book.hidden]
        else:
            titles = chosen = [x for x in book.titles if x.casefold() == wanted.casefold()]
        if not chosen:
            which = "visible sheet of numbers" if wanted is None else f"sheet {wanted!r}"
            raise InputError(f"{self._name} has no {which}; it has {shown(book.titles)}")
        sheet = _worksheet(book, chosen[0], f"{self._name}, sheet {chosen[0]!r}")
        if others := shown([x for x in titles if x != chosen[0]]):
            return sheet._replace(cautions=(f"ignoring the sheets {others}; --sheet chooses one",))
        return (
            sheet._replace(cautions=("this sheet is hidden",))
            if chosen[0] in book.hidden
            else sheet
        )


def _tidy(cell: Cell) -> Cell:
    """The fit needs neither whole numbers nor the spaces in a text."""
    if isinstance(cell, Merged):
        return Merged(_tidy(cell.value))
    if isinstance(cell, str):
        return "" if isinstance(cell, Missing) else type(cell)(" ".join(cell.split()))
    return float(cell)


def _worksheet(book: workbooks.Workbook, title: str, name: str) -> Sheet:
    found, rows = book.sheet(title, partial(check_size, name)), []
    for at, cells in found.padded_rows():
        if at > 1 and at - 1 not in found.rows:
            rows.append(SheetRow(f"row {at - 1}", []))
        rows.append(SheetRow(f"row {at}", [*map(_tidy, cells)], is_hidden=at in found.hidden_rows))
    return Sheet(name, rows, hidden_columns=found.hidden_columns)


def _frame_sheet(frame: pd.DataFrame) -> Sheet:
    check_size(FRAME, *frame.shape[::-1])
    if any(level is not None for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    rows = []
    for level in heading_rows(frame):
        stems = (re.sub(r"(?<=\D)\.\d+$", "", x) for x in level)  # pandas renames repeated ones
        names = (x if x in frame.columns else y for x, y in zip(stems, level, strict=True))
        rows.append(SheetRow("headings", [*map(_tidy, names)]))
    for labels, part in body_rows(frame):
        rows += (SheetRow(f"row {x}", [*map(_tidy, y)]) for x, y in zip(labels, part, strict=True))
    return Sheet(FRAME, rows)


def _split(record: str, delimiter: str) -> list[Cell]:
    if delimiter == text.SPACES:  # a unit in brackets stays with its heading
        record = re.sub(r" (?=[(\[])", "", " ".join(record.split()))
    return [cell.strip() for cell in text.cells_of([record], delimiter)[0]] if record else []


def _text_sheet(raw: bytes, name: str) -> Sheet:
    parts, rows = list(text.lines_in(io.BytesIO(raw), name)), list[SheetRow]()
    lines = (x for part in parts for x in part.texts if x.strip() and not _COMMENT.match(x))
    delimiter = text.delimiter_of(list(islice(lines, 2 * SEARCHED_ROWS)))
    for first, last, mark, record, _ in (
        x for part in parts for x in text.records(part, delimiter, _COMMENT)
    ):
        with naming(name):
            cells = _split(re.sub(r'\s#\s[^"]*$', "", record), delimiter)
            if "#" in record and not any(map(looks_like_number, cells)):  # a heading like "Cell #"
                cells = _split(record, delimiter)
        check_size(name, len(cells) if any(cells[MAX_COLUMNS:]) else 0, len(rows))
        place = f"line {last}" if last == first else f"lines {first} to {last}"
        is_named = record.startswith('"') and record.count('"') < 2 * len(cells)
        rows.append(SheetRow(place, cells[:MAX_COLUMNS], mark, has_quoted_name=is_named))
    return Sheet(name, rows, delimiter)
