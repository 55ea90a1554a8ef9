"""The points of a table, row by row, or the place where a value is wrong."""

import math
from typing import NamedTuple

from hpcghca.errors import InputError
from hpcghca.inputs.cells import Cure, Doubt, shown
from hpcghca_analysis.measured.tables.layout import ColumnRoles
from hpcghca_analysis.measured.tables.numbers import LIMIT, as_text, decimal_mark, read_number
from hpcghca_analysis.measured.tables.pairing import Series
from hpcghca_analysis.measured.tables.table import Column, Table

_NO_ERRORS: Cure = {"error": "none"}


class Point(NamedTuple):
    intensity: float
    response: float
    error: float  # 0 if the table gives none
    condition: str
    row: int
    series: Series


class Cells:
    def __init__(self, table: Table, layout: ColumnRoles) -> None:
        self._table, self._layout = table, layout
        cells = (cell for column in layout.numeric_columns for cell in column.cells)
        self._mark = decimal_mark(cells, table.sheet.delimiter)

    def point(self, series: Series, row: int) -> Point:
        cures = [{"ignore": [series.response]}] if len(self._layout.series) > 1 else []
        response = self._number(series.response, row, "response", *cures)
        intensity, error = self._intensity(row), self._error(series, row)
        total = self._total(series, row)
        condition = self._condition(series, row)
        return Point(intensity, response / total, error / total, condition, row, series)

    def _fault(self, row: int, role: str, problem: str, *cures: Cure) -> Doubt:
        return self._table.fault(self._table.rows[row], f"{role}: {problem}", *cures)

    def _number(self, column: Column, row: int, role: str, *cures: Cure) -> float:
        try:
            return read_number(shown(column.cells[row]), self._mark, self._table.sheet.delimiter)
        except InputError as error:
            raise self._fault(row, role, f"{error} (in {column})", *cures) from None

    def _intensity(self, row: int) -> float:
        column, logarithm = self._layout.intensity, self._layout.logarithm
        if logarithm and logarithm.factor > 0 and as_text(column.cells[row]).lower() == "-inf":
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
