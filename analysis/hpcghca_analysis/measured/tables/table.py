"""A table as columns under their headings, and the doubts that stop its reading."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hpcghca.errors import first_few
from hpcghca.inputs.cells import Cell, Cure, Doubt, shown
from hpcghca_analysis.measured.tables import words
from hpcghca_analysis.measured.tables.numbers import (
    as_text,
    is_missing,
    looks_like_number,
    rough_numbers,
)
from hpcghca_analysis.measured.tables.sheets import Row, Sheet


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
        return [" ".join(as_text(shown(cell)).split()) for cell in self.cells]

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
    rows: list[Row]
    blocks: list[int]  # for each row, how many blank lines, comments or headings came before
    above: list[Row]  # the headings
    unit_rows: list[Row]  # between the headings and the data
    comments: list[Row]
    repeated_headers: list[Row]

    def doubt(self, problem: str, *cures: Cure) -> Doubt:
        found = [f"{x.at + 1} {x if x.heading else '(no heading)'}" for x in self.columns]
        where = ", ".join(filter(None, (self.sheet.name, self.header_place)))
        return Doubt(f"{where}: {problem}. The columns are {first_few(found, 40)}", cures)

    def fault(self, row: Row, problem: str, *cures: Cure) -> Doubt:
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
