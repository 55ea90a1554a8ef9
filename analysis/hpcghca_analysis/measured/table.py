"""CSV files of measured responses, as people save them."""

import csv
import re
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hpcghca.errors import InputError, naming
from hpcghca.options.text import UNREADABLE, read_lines
from hpcghca_analysis.measured.numbers import decimal_mark, read_number

MAX_ROWS = 100_000
MAX_CONDITIONS = 20
HEADER_SEARCH_LINES = 200
DELIMITERS = "\t;,| "
# A heading belongs to the first column that has one of its words: "response error" is an error.
HEADINGS = {
    "error": {"error", "errors", "err", "stderr", "sem", "se", "sd", "std", "sigma", "uncertainty"},
    "condition": {"condition", "conditions", "group", "genotype"},
    "intensity": {"intensity", "intensities", "stimulus", "concentration", "dose"},
    "response": {"response", "responses", "rate"},
}


class Curve(NamedTuple):
    condition: str
    intensity: np.ndarray
    response: np.ndarray
    error: np.ndarray | None


class Header(NamedTuple):
    line: int
    delimiter: str
    width: int
    columns: dict[str, int]


def _cells(line: str, delimiter: str) -> list[str]:
    text = " ".join(line.split()) if delimiter == " " else line
    reader = csv.reader([text], delimiter=delimiter, skipinitialspace=True)
    return [cell.strip() for cell in next(reader, [])]


def _role(heading: str) -> str | None:
    without_units = re.sub(r"\(.*?\)|\[.*?\]", "", heading)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", without_units).replace(".", "")
    words = set(re.findall("[a-z]+", spaced.lower()))
    return next((role for role, names in HEADINGS.items() if words & names), None)


def _is_comment(line: str) -> bool:
    is_spreadsheet_error = re.match(r"\s*#(N/A|NV|[A-Z/0]+[!?])", line)
    return line.lstrip().startswith(("#", "//")) and not is_spreadsheet_error


def _has_numbers(cells: list[str]) -> bool:
    return sum(bool(re.fullmatch(r"[+-]?[\d.,]+([eE][+-]?\d+)?", cell)) for cell in cells) >= 2


def _find_header(path: Path, lines: list[str]) -> Header:
    """The last line before the data that names the columns: a title may name them too."""
    found: tuple[int, str, list[str], list[str | None]] | None = None
    for number, line in enumerate(lines[:HEADER_SEARCH_LINES], 1):
        if found and not _is_comment(line) and _has_numbers(_cells(line, found[1])):
            break
        if found and _is_comment(line) and not _is_comment(lines[found[0] - 1]):
            continue
        for delimiter in DELIMITERS:
            headings = _cells(line.lstrip("#/ "), delimiter)
            roles = [_role(heading) for heading in headings]
            if "intensity" in roles and "response" in roles:
                found = number, delimiter, headings, roles
                break
    if found is None:
        raise InputError(
            f"{path}: no line names both an intensity and a response column; "
            "start with the header intensity,response (error and condition may follow)"
        )
    number, delimiter, headings, roles = found
    columns = {}
    for role in filter(None, dict.fromkeys(roles)):
        claims = [at for at, other in enumerate(roles) if other == role]
        named = [at for at in claims if headings[at].lower() == role] or claims
        if len(named) > 1:
            rivals = " and ".join(repr(headings[at]) for at in named)
            raise InputError(f"{path}, line {number}: {rivals} could each be the {role}")
        columns[role] = named[0]
    if re.search(r"(?<![a-z])(log|ln)(?![a-z])", headings[columns["intensity"]].lower()):
        raise InputError(f"{path}, line {number}: give intensities, not their logarithms")
    if unused := [text for at, text in enumerate(headings) if text and at not in columns.values()]:
        warnings.warn(f"{path}: ignoring the columns {', '.join(map(repr, unused))}", stacklevel=2)
    return Header(number, delimiter, len(headings), columns)


def _data_rows(path: Path, lines: list[str], header: Header) -> dict[int, dict[str, str]]:
    rows, headings = {}, _cells(lines[header.line - 1], header.delimiter)
    for number, line in enumerate(lines[header.line :], header.line + 1):
        cells = _cells(re.sub(r'\s+#\s[^"]*$', "", line), header.delimiter)
        if header.columns.get("condition") == 0 and re.match(r"#\S", line) and _has_numbers(cells):
            raise InputError(
                f"{path}, line {number}: is {cells[0]!r} a condition or a comment? "
                "Put a condition in quotes, and a space after a comment's #"
            )
        if _is_comment(line) or not any(cells) or cells == headings:
            continue
        if any(cells[header.width :]):
            raise InputError(
                f"{path}, line {number}: more values than the header's {header.width} columns; "
                "is a decimal comma also the delimiter?"
            )
        cells += [""] * header.width
        rows[number] = {role: cells[at] for role, at in header.columns.items()}
    if not 0 < len(rows) <= MAX_ROWS:
        raise InputError(f"{path} has {len(rows):,} rows of data, and needs 1 to {MAX_ROWS:,}")
    return rows


def _read_cell(role: str, text: str, mark: str | None, delimiter: str) -> float | str:
    if role == "condition":
        if UNREADABLE in text:
            raise InputError("the text is in an unknown code page; save the file as UTF-8")
        if not text:
            raise InputError("the value is missing")
        return " ".join(text.split())
    value = read_number(text, mark, delimiter)
    if role == "intensity" and value < 0:
        raise InputError(f"{text} is negative; give intensities, not their logarithms")
    if role == "error" and value <= 0:
        raise InputError(f"{text} is not above 0; correct it, or drop the row or the column")
    return value


def read_curves(path: Path) -> list[Curve]:
    """One curve for each condition, in an order that does not depend on the rows'."""
    lines = read_lines(path)
    try:
        header = _find_header(path, lines)
        rows = _data_rows(path, lines, header)
    except csv.Error as error:
        raise InputError(f"{path} is not a table: {error}") from None
    numeric = [role for role in ("intensity", "response", "error") if role in header.columns]
    mark = decimal_mark((row[role] for row in rows.values() for role in numeric), header.delimiter)
    groups: dict[str, tuple[str, list[list[float | str]]]] = {}
    for number, row in rows.items():
        values = {}
        for role, text in row.items():
            with naming(f"{path}, line {number}: {role}"):
                values[role] = _read_cell(role, text, mark, header.delimiter)
        name = str(values.get("condition", "all"))
        groups.setdefault(name.casefold(), (name, []))[1].append([values[role] for role in numeric])
    if len(groups) > MAX_CONDITIONS:
        raise InputError(f"{path} has {len(groups)} conditions, and the limit is {MAX_CONDITIONS}")
    curves = []
    for _, (name, points) in sorted(groups.items()):
        intensity, response, *errors = np.array(sorted(points), float).T
        curves.append(Curve(name, intensity, response, errors[0] if errors else None))
    return curves
