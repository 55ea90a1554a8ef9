"""A table's source, opened once, so that it can be read in several ways."""

import io
import re
from collections.abc import Iterator
from functools import cache, partial
from typing import TypeAlias

import pandas as pd

from hpcghca.errors import InputError, first_few, naming
from hpcghca.inputs import text, workbooks
from hpcghca.inputs.cells import Cell, Merged, Missing, body_rows, heading_rows
from hpcghca.inputs.text import read_bytes
from hpcghca.system.files import FileName, user_path
from hpcghca_analysis.measured.tables import sheets
from hpcghca_analysis.measured.tables.header import find_table, table_at
from hpcghca_analysis.measured.tables.naming import Wishes
from hpcghca_analysis.measured.tables.numbers import looks_like_number
from hpcghca_analysis.measured.tables.sheets import Row, Sheet, checked_row
from hpcghca_analysis.measured.tables.table import Table

Measured: TypeAlias = FileName | pd.DataFrame
FRAME = "the DataFrame"
MAX_UNPACKED_BYTES = 100_000_000
SEARCHED_ROWS = 200  # of a sheet, for its first number
_COMMENT = text.comment_pattern("#", "//")


class Source:
    def __init__(self, measured: Measured) -> None:
        self.sheet_titles: list[str] = []
        self._is_frame = isinstance(measured, pd.DataFrame)
        if isinstance(measured, pd.DataFrame):
            self._name, self._sheets = FRAME, [Sheet(FRAME, partial(_frame_rows, measured))]
            return
        path = user_path(measured)
        self._name, self._sheets, raw = str(path), [], read_bytes(path)
        if raw.startswith(workbooks.OLD_MARK):
            raise InputError(f"{path} is an old or locked workbook; {workbooks.SAVE_PLAINLY}")
        if raw.startswith(workbooks.MARK):
            self._book = workbooks.Workbook(io.BytesIO(raw), self._name, self._check_size)
            self.sheet_titles, self._worksheet = self._book.titles, cache(self._chosen_sheet)
            return
        lines = list(text.lines_in(io.BytesIO(raw), self._name))
        is_guessed = any(part.code_page_is_guessed for part in lines)
        self._sheets = [
            Sheet(self._name, partial(_text_rows, self._name, lines, x), x, is_guessed)
            for x in text.DELIMITERS
        ]

    def table(self, wishes: Wishes) -> Table:
        if self._sheets and wishes.sheet is not None:
            raise InputError(f"--sheet: {self._name} is not a workbook")
        if self._is_frame:
            return table_at(self._sheets[0], 0)
        return find_table(self._sheets or [self._worksheet(wishes.sheet)], wishes.heads_intensity)

    def _check_size(self, size: int) -> None:
        if size > MAX_UNPACKED_BYTES:
            raise InputError(f"{self._name} unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB")

    def _chosen_sheet(self, wanted: str | None) -> Sheet:
        """The one that is named, or else the first visible one with numbers."""
        book = self._book

        def has_numbers(title: str) -> bool:
            is_large = book.size(title) > MAX_UNPACKED_BYTES  # it is refused, should it be needed
            return is_large or any(
                looks_like_number(_tidy(x)) for x in book.top(title, SEARCHED_ROWS)
            )

        def listed(titles: list[str]) -> str:
            return first_few([f"{x!r}{' (hidden)' * (x in book.hidden)}" for x in titles], 20)

        if wanted is None:
            titles = list(filter(has_numbers, book.titles))
            chosen = [x for x in titles if x not in book.hidden]
        else:
            titles = chosen = [x for x in book.titles if x.casefold() == wanted.casefold()]
        if not chosen:
            which = "visible sheet of numbers" if wanted is None else f"sheet {wanted!r}"
            raise InputError(f"{self._name} has no {which}; it has {listed(book.titles)}")
        sheet = _worksheet(book, chosen[0], f"{self._name}, sheet {chosen[0]!r}")
        if others := listed([x for x in titles if x != chosen[0]]):
            return sheet._replace(cautions=(f"ignoring the sheets {others}; --sheet chooses one",))
        return sheet._replace(cautions=("this sheet is hidden",) * (chosen[0] in book.hidden))


def _tidy(cell: Cell) -> Cell:
    """The fit needs neither whole numbers nor the spaces in a text."""
    if isinstance(cell, Merged):
        return Merged(_tidy(cell.value))
    if isinstance(cell, str):
        return "" if isinstance(cell, Missing) else type(cell)(" ".join(cell.split()))
    return float(cell)


def _worksheet(book: workbooks.Workbook, title: str, name: str) -> Sheet:
    def check_row(number: int, width: int, count: int) -> None:
        if width > sheets.MAX_COLUMNS:
            raise sheets.too_wide(name, f"row {number}")
        if count > sheets.MAX_FILLED_ROWS:
            raise sheets.too_long(name)

    def rows() -> Iterator[Row]:
        for at, cells in found.padded_rows():
            if at > 1 and at - 1 not in found.rows:
                yield Row(f"row {at - 1}", [])
            yield Row(f"row {at}", list(map(_tidy, cells)), is_hidden=at in found.hidden_rows)

    found = book.sheet(title, check_row)
    return Sheet(name, rows, hidden_columns=found.hidden_columns)


def _frame_rows(frame: pd.DataFrame) -> Iterator[Row]:
    if any(level is not None for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    for level in heading_rows(frame):
        stems = (re.sub(r"(?<=\D)\.\d+$", "", x) for x in level)  # pandas renames repeated ones
        names = (x if x in frame.columns else y for x, y in zip(stems, level, strict=True))
        yield checked_row(FRAME, "headings", list(map(_tidy, names)))
    for labels, rows in body_rows(frame):
        for label, cells in zip(labels, rows, strict=True):
            yield checked_row(FRAME, f"row {label}", list(map(_tidy, cells)))


def _split(record: str, delimiter: str) -> list[Cell]:
    if delimiter == text.SPACES:  # a unit in brackets stays with its heading
        record = re.sub(r" (?=[(\[])", "", " ".join(record.split()))
    return [cell.strip() for cell in text.cells_of([record], delimiter)[0]] if record else []


def _text_rows(name: str, lines: list[text.Lines], delimiter: str) -> Iterator[Row]:
    for first, last, mark, record, _ in (
        x for part in lines for x in text.records(part, delimiter, _COMMENT)
    ):
        with naming(name):
            cells = _split(re.sub(r'\s#\s[^"]*$', "", record), delimiter)
            if "#" in record and not any(map(looks_like_number, cells)):  # a heading like "Cell #"
                cells = _split(record, delimiter)
        place = f"line {last}" if last == first else f"lines {first} to {last}"
        is_named = record.startswith('"') and record.count('"') < 2 * len(cells)
        yield checked_row(name, place, cells)._replace(comment_mark=mark, has_quoted_name=is_named)
