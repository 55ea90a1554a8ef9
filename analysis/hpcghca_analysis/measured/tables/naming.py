"""Columns that the user has named, by heading or by number."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hpcghca.inputs.cells import Cure
from hpcghca_analysis.measured.tables import words
from hpcghca_analysis.measured.tables.table import Column, Table

Names = str | int | Sequence[str | int] | None
ROLES = ("intensity", "response", "error", "condition", "total", "ignore")


class Wishes(NamedTuple):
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

    def cured(self, table: Table, cure: Cure) -> "Wishes":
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


def named_columns(table: Table, wishes: Wishes) -> dict[str, list[Column]]:
    """The columns that flags name, by role. An empty list means that the user wants none."""
    named = {
        role: list(dict.fromkeys(x for name in _each(names) for x in _find(table, role, name)))
        if role != "error"  # several responses may share one N
        else [x for name in _each(names) for x in _find(table, role, name)]
        for role in ROLES
        if (names := getattr(wishes, role)) is not None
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
