"""The rows of a text table, for each delimiter that it might have."""

import csv
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from hpcghca.errors import InputError
from hpcghca.parameters.text import UNREADABLE, lines_of
from hpcghca_analysis.measured.tables.numbers import Cell, looks_like_number
from hpcghca_analysis.measured.tables.sheets import Row, Sheet, checked_row

DELIMITERS = "\t;,| "
_COMMENT = re.compile(r"\s*(#(?!N/A|NV|[A-Z/0]+[!?])|//)[#/ ]*")  # #N/A and #DIV/0! are values


def text_sheets(path: Path, raw: bytes) -> list[Sheet]:
    is_guessed = any(UNREADABLE in line for line in lines_of(raw, path))
    lines = lines_of(raw, path, guess=True)
    return [Sheet(str(path), partial(_rows, path, lines, x), x, is_guessed) for x in DELIMITERS]


def _record_end(lines: list[str], first: int, delimiter: str) -> int:
    """A quoted cell may hold line breaks. A quote that never closes properly is mere text."""
    if lines[first].count('"') % 2 == 0:
        return first + 1
    following = (lines[at].rstrip(" ") for at in range(first, len(lines)))
    reader = csv.reader(following, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        next(reader)
    except csv.Error:
        return first + 1
    return first + reader.line_num


def _split(record: str, delimiter: str) -> list[Cell]:
    if delimiter == " ":  # a unit in brackets stays with its heading
        record = re.sub(r" (?=[(\[])", "", " ".join(record.split()))
    reader = csv.reader([record], delimiter=delimiter, skipinitialspace=True)
    return [cell.strip() for cell in next(reader, [])]


def _cells(record: str, delimiter: str) -> list[Cell]:
    cells = _split(re.sub(r'\s#\s[^"]*$', "", record), delimiter)
    is_heading = "#" in record and not any(map(looks_like_number, cells))  # such as "Cell #"
    return _split(record, delimiter) if is_heading else cells


def _rows(path: Path, lines: list[str], delimiter: str) -> Iterator[Row]:
    first = 0
    while first < len(lines):
        mark = comment[0] if (comment := _COMMENT.match(lines[first])) else ""
        end = first + 1 if mark else _record_end(lines, first, delimiter)
        record = " ".join(lines[first:end])[len(mark) :]
        try:
            cells = _cells(record, delimiter)
        except csv.Error as error:
            raise InputError(f"{path} is not a table: {error}") from None
        place = f"line {end}" if end == first + 1 else f"lines {first + 1} to {end}"
        is_named = record.startswith('"') and record.count('"') < 2 * len(cells)
        row = checked_row(str(path), place, cells)
        yield row._replace(comment_mark=mark, has_quoted_name=is_named)
        first = end
