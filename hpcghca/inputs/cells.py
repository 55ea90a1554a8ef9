"""The cells of a table or a DataFrame, and the search for flags that settle a doubt about them."""

import datetime
import math
import numbers
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from hpcghca.errors import InputError

Cell = str | float  # a workbook or a DataFrame has its numbers ready, and whole ones stay ints


class Date(str):
    """A cell that holds a date or a time."""


class Uncomputed(str):
    """A workbook's formula that was saved without its value."""


class Rounded(str):
    """A whole number whose float has too few digits for it."""


class Missing(str):
    """A DataFrame's missing value, which no text in it can be mistaken for."""


class Merged(str):
    """An empty cell that a workbook shows as part of the one above."""

    value: Cell

    def __new__(cls, value: Cell) -> "Merged":
        cell = super().__new__(cls)
        cell.value = value
        return cell


MISSING = Missing("nan")


def visible(cell: Cell) -> Cell:
    return cell.value if isinstance(cell, Merged) else cell


def cell_of(value: Any) -> Cell:
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return Date(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return str(value)
    if isinstance(value, numbers.Integral):
        return int(value) if abs(int(value)) < 2**64 else str(value)
    return MISSING if math.isnan(value) else float(value)


def flaw_of(cell: Cell) -> str:
    """The reason why the cell is not read as a number."""
    if isinstance(cell, Uncomputed):
        return "a formula has no computed value; open the workbook in a spreadsheet and save it"
    if isinstance(cell, Date):
        return f"{cell} is a date; a spreadsheet may have made it from a number such as 1.3"
    if isinstance(cell, Missing) or not str(cell).strip():
        return "the value is missing"
    return f"{str(cell).strip()[:40]!r} is not a number"


BATCH_CELLS = 2**14


def heading_rows(frame: Any) -> list[list[str]]:
    """A row for each level of the columns' labels, with blank ones as they were in the file."""
    levels = (frame.columns.get_level_values(at) for at in range(frame.columns.nlevels))
    return [[re.sub(r"^Unnamed: \d+\w*$", "", str(label)) for label in level] for level in levels]


def body_rows(frame: Any) -> Iterator[tuple[list[Any], Iterator[tuple[Cell, ...]]]]:
    """Batches of the rows, each with their labels in the index."""
    count = max(1, BATCH_CELLS // max(1, frame.shape[1]))
    columns = [_values(frame.iloc[:, at]) for at in range(frame.shape[1])]
    for first in range(0, len(frame) if columns else 0, count):
        cells = (_cells(*(x[first : first + count] for x in column)) for column in columns)
        labels = frame.index[first : first + count].tolist()
        yield labels, zip(*cells, strict=True)


def _values(column: Any) -> tuple[np.ndarray, np.ndarray]:
    is_plain = isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf"
    return column.to_numpy(None if is_plain else object), column.isna().to_numpy()


def _cells(values: np.ndarray, is_missing: np.ndarray) -> list[Cell]:
    cells = values.tolist()
    if values.dtype.kind == "f" and values.itemsize < 8:  # as they are shown, and saved as text
        most, cells = 2 / np.finfo(values.dtype).eps, values.astype(str).astype(float).tolist()
        cells = [Rounded(x) if most < abs(x) < math.inf else x for x in cells]
    if values.dtype == object:
        cells = [x if type(x) is str else cell_of(x) for x in cells]
    for at in np.flatnonzero(is_missing):
        cells[at] = MISSING
    return list(cells)


Cure = Mapping[str, Any]  # the options that may settle a doubt
Options = TypeVar("Options")
Outcome = TypeVar("Outcome")
MAX_ATTEMPTS = 10  # each reads the table again


class Doubt(InputError):
    """An ambiguity that stops the reading. Its cures are flags, tried before they are advised."""

    def __init__(self, message: str, cures: Sequence[Cure] = ()) -> None:
        super().__init__(message)
        self.cures = cures


def working(
    attempts: list[Options],
    read: Callable[[Options], Outcome],
    cured: Callable[[Options, Cure], Options],
) -> Iterator[tuple[Options, Outcome]]:
    """The options with which the input can be read, also where one doubt hides the next."""
    attempts = list(attempts)
    for made, options in enumerate(attempts):
        if made >= MAX_ATTEMPTS:
            return
        try:
            yield options, read(options)
        except Doubt as doubt:
            later = (cured(options, cure) for cure in doubt.cures)
            attempts.extend(x for x in later if x not in attempts)
        except InputError:
            continue


def advice(flags: Iterable[str], most: int = 3) -> str:
    ways = " or ".join([f"`{x}`" for x in dict.fromkeys(flags)][:most])
    return f". These flags would work: {ways}" if ways else ""
