"""The points of a table, row by row and on one scale, or the place where a value is wrong."""

import math
from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple

from hpcghca.errors import InputError
from hpcghca.for_analysis.inputs import (
    LIMIT,
    Cure,
    Doubt,
    cell_text,
    decimal_mark,
    is_missing,
    read_number,
    visible,
)
from hpcghca_analysis.measured.tables.roles import (
    ColumnRoles,
    Series,
    _prefix_and_base,
    are_known_units,
)
from hpcghca_analysis.measured.tables.table import Column, Table, listed

_NO_ERRORS: Cure = {"error": "none"}


class Observation(NamedTuple):
    intensity: float
    response: float
    error: float  # 0 if the table gives none
    condition: str
    row: int
    series: Series


class PointReader:
    def __init__(self, table: Table, roles: ColumnRoles) -> None:
        self._table, self._layout = table, roles
        cells = (cell for column in roles.numeric_columns for cell in column.cells)
        self._mark = decimal_mark(cells, table.sheet.delimiter)

    def point(self, series: Series, row: int) -> Observation:
        cures = [{"ignore": [series.response]}] if len(self._layout.series) > 1 else []
        response = self._number(series.response, row, "response", *cures)
        intensity, error = self._intensity(row), self._error(series, row)
        total = self._total(series, row)
        condition = self._condition(series, row)
        return Observation(intensity, response / total, error / total, condition, row, series)

    def _fault(self, row: int, role: str, problem: str, *cures: Cure) -> Doubt:
        return self._table.fault(self._table.rows[row], f"{role}: {problem}", *cures)

    def _number(self, column: Column, row: int, role: str, *cures: Cure) -> float:
        try:
            return read_number(visible(column.cells[row]), self._mark, self._table.sheet.delimiter)
        except InputError as error:
            raise self._fault(row, role, f"{error} (in {column})", *cures) from None

    def _intensity(self, row: int) -> float:
        column, logarithm = self._layout.intensity, self._layout.logarithm
        if logarithm and logarithm.factor > 0 and cell_text(column.cells[row]).lower() == "-inf":
            return 0.0
        value = self._number(column, row, "intensity")
        if logarithm is None:
            if value < 0:
                cures = ({"log_intensity": base} for base in ("10", "e", "dB"))
                problem = f"{value:g} is negative, so {column} may be a logarithm"
                raise self._fault(row, "intensity", problem, *cures)
            return value
        if abs(value * logarithm.factor) >= math.log(LIMIT, logarithm.base):
            problem = f"{logarithm} of {value:g} is out of range, so {column} may be no logarithm"
            raise self._fault(row, "intensity", problem, {"log_intensity": "none"})
        return logarithm.base ** (value * logarithm.factor)

    def _error(self, series: Series, row: int) -> float:
        values = []
        for column in filter(None, (series.error, series.sample_size)):
            values.append(self._number(column, row, "error", _NO_ERRORS))
            if values[-1] <= 0:
                raise self._fault(row, "error", f"{values[-1]:g} is not above 0", _NO_ERRORS)
        return values[0] / math.sqrt(values[1]) if series.sample_size else sum(values)

    def _total(self, series: Series, row: int) -> float:
        total = sum(self._number(column, row, "total") for column in series.totals)
        if series.totals and total <= 0:
            raise self._fault(row, "total", f"{total:g} is not above 0")
        return total or 1.0

    def _condition(self, series: Series, row: int) -> str:
        parts = [column.labels[row] for column in self._layout.conditions]
        if not all(parts):
            raise self._fault(row, "condition", "the value is missing; every row needs its own")
        return " / ".join(filter(None, (*parts, series.label))) or "all"


CONTROL_GAP = 100  # series of doses go in steps of 10 at the most


def rescale(table: Table, roles: ColumnRoles, points: list[Observation]) -> list[str]:
    """Convert the points of one curve, and return what the user should know of that."""
    return [*_to_one_unit(table, roles, points), *_control_to_zero(table, roles, points)]


def _to_one_unit(table: Table, roles: ColumnRoles, points: list[Observation]) -> Iterator[str]:
    for measured, column in roles.units.items():
        fields = ["intensity"] if measured is roles.intensity else ["response", "error"]
        given = {
            at: column.labels[point.row]
            for at, point in enumerate(points)
            if measured in (roles.intensity, point.series.response) and getattr(point, fields[0])
        }
        powers = _powers(table, roles, column, list(dict.fromkeys(given.values())))
        if len(set(powers.values())) > 1:
            least = min(powers, key=powers.__getitem__)
            for at, unit in given.items():
                factor, point = 10 ** (powers[unit] - powers[least]), points[at]
                points[at] = point._replace(**{x: factor * getattr(point, x) for x in fields})
            yield f"{measured} is converted from {listed(powers)} to {least}"


def _powers(table: Table, roles: ColumnRoles, column: Column, found: list[str]) -> dict[str, int]:
    stated = [unit for unit in found if not is_missing(unit)]
    if len({_prefix_and_base(unit)[1] for unit in (found if len(stated) > 1 else stated)}) > 1:
        problem = f"one curve has the units {listed(map(repr, found))} in {column}"
        cures = {"condition": [*roles.conditions, column]}, {"ignore": [column]}
        are_units = are_known_units(found)
        raise table.doubt(f"{problem}, which cannot be converted", *(() if are_units else cures))
    return {unit: _prefix_and_base(unit)[0] for unit in found if len(stated) > 1}


def _control_to_zero(table: Table, roles: ColumnRoles, points: list[Observation]) -> Iterator[str]:
    """Give a control the intensity 0.

    Among logarithms of small doses, people write 0 for the control. It would mean 1.
    """
    rest = sorted(x.intensity for x in points if x.intensity != 1)
    if not roles.logarithm or not 1 < len(rest) < len(points) or rest[-1] * CONTROL_GAP > 1:
        return
    own, weakest, strongest = (
        fmean(x.response for x in points if x.intensity == dose) for dose in (1, rest[0], rest[-1])
    )
    if abs(own - weakest) < abs(own - strongest):
        places = dict.fromkeys(table.rows[x.row].place for x in points if x.intensity == 1)
        points[:] = [x._replace(intensity=0.0) if x.intensity == 1 else x for x in points]
        yield (
            f"the logarithm 0 in {listed(places)} is taken for a control of intensity 0, since it "
            "lies far above the others and responds like the weakest; -inf says so plainly"
        )
