"""Rows of cells, as every source of a table gives them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from hpcghca.errors import InputError
from hpcghca.inputs.cells import Cell

MAX_COLUMNS = 1000
MAX_ROWS = 100_000
MAX_FILLED_ROWS = 2 * MAX_ROWS  # with titles, comments and repeated headings


class Row(NamedTuple):
    place: str
    cells: list[Cell]
    comment_mark: str = ""  # with the spaces after it
    is_hidden: bool = False
    has_quoted_name: bool = False  # before unquoted numbers, as R writes a row's name


class Sheet(NamedTuple):
    name: str
    rows: Callable[[], Iterator[Row]]
    delimiter: str = ""
    code_page_is_guessed: bool = False
    cautions: tuple[str, ...] = ()
    hidden_columns: frozenset[int] = frozenset()


def checked_row(name: str, place: str, cells: list[Cell]) -> Row:
    if any(cell != "" for cell in cells[MAX_COLUMNS:]):
        raise too_wide(name, place)
    return Row(place, cells[:MAX_COLUMNS])


def too_wide(name: str, place: str) -> InputError:
    return InputError(f"{name}, {place}: more than the limit of {MAX_COLUMNS:,} columns")


def too_long(name: str) -> InputError:
    return InputError(f"{name} has more than the limit of {MAX_ROWS:,} rows")
