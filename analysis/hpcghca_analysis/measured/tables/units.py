"""Columns that give each row's unit, and the factors between such units."""

import re
import unicodedata
from collections.abc import Iterable

from hpcghca_analysis.measured.tables import words
from hpcghca_analysis.measured.tables.numbers import is_missing
from hpcghca_analysis.measured.tables.table import Column

_POWERS = {"f": -15, "p": -12, "n": -9, "u": -6, "μ": -6, "mc": -6, "m": -3, "": 0, "k": 3}
_BASES = "mol|M|g|W|J|A|V|Hz|Pa|N|s|lx|cd|[lL]|Gy|I?U"
_UNIT = re.compile(rf"({'|'.join(_POWERS)})((?:{_BASES})(?:[/ ·].+)?)")


def parsed(unit: str) -> tuple[int, str]:
    """The power of ten of its prefix, and the rest. An unknown unit is its own base."""
    found = _UNIT.fullmatch(unicodedata.normalize("NFKC", unit))
    if not found:
        return 0, unit.casefold()
    base = re.sub(r"/(\w?)L$", r"/\1l", found[2])
    return _POWERS[found[1]], "M" if base == "mol/l" else base


def are_known(units: Iterable[str]) -> bool:
    return any(_UNIT.fullmatch(unicodedata.normalize("NFKC", unit)) for unit in units)


def _holds_units(column: Column) -> bool:
    if column.holds_numbers:
        return False
    found = {label for label in set(column.labels) if not is_missing(label)}
    are_multiples = len(found) > 1 and len({parsed(unit)[1] for unit in found}) == 1
    is_few = 2 * len(found) <= max(2, len(column.labels))  # or else they name neurons
    return (words.is_unit(column.heading) and is_few) or (are_multiples and are_known(found))


def unit_columns(
    spare: list[Column], intensity: Column, responses: list[Column]
) -> dict[Column, Column]:
    """The unit column of each measured one. Failing a heading, a unit follows its numbers."""
    found: dict[Column, Column] = {}
    for column in filter(_holds_units, spare):
        before = [x for x in (intensity, *responses) if x.at < column.at]
        nearest = [max(before, key=lambda x: x.at, default=intensity)]
        named = {"intensity": [intensity], "response": responses}
        # A last column of molar units is still the dose's.
        is_dose = any(re.match(r"M$|mol|g/", parsed(unit)[1]) for unit in set(column.labels))
        guess = [intensity] if is_dose and intensity not in found else nearest
        found |= dict.fromkeys(named.get(column.role.name, guess), column)
    return found
