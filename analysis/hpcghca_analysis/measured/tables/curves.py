"""The curves in a measured table, or its refusal with flags that have been tried on it."""

import shlex
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from hpcghca.errors import InputError
from hpcghca.for_analysis.inputs import Cure, Doubt, advice, is_missing, working
from hpcghca_analysis.measured.hill import has_enough_intensities
from hpcghca_analysis.measured.tables import checks
from hpcghca_analysis.measured.tables.checks import Groups
from hpcghca_analysis.measured.tables.points import Observation, PointReader, rescale
from hpcghca_analysis.measured.tables.roles import ColumnRoles, choose_roles
from hpcghca_analysis.measured.tables.sources import FitOptions, Measured, TableSource
from hpcghca_analysis.measured.tables.table import Table, listed

MAX_CONDITIONS = 20


class Curve(NamedTuple):
    condition: str
    intensity: np.ndarray
    response: np.ndarray
    error: np.ndarray | None


class ReadCurves(NamedTuple):
    name: str
    curves: list[Curve]  # in an order that does not depend on the rows'
    places: list[list[str]]  # of each curve's points
    roles: ColumnRoles
    summary: str  # of which column was taken for what
    cautions: list[str]


def curves_of(table: Table, options: FitOptions) -> ReadCurves:
    roles = choose_roles(table, options)
    try:
        return _reading(table, roles, options)
    except Doubt as doubt:
        raise Doubt(f"{doubt}. The table was read as [{roles}]", doubt.cures) from None


def _reading(table: Table, roles: ColumnRoles, options: FitOptions) -> ReadCurves:
    checks.check_rows(table, roles)
    checks.check_guesses(table, roles)
    groups, skipped = _groups(table, roles, options.hidden == "skip")
    said = [text for points in groups for text in rescale(table, roles, points)]
    if options.condition is None:
        checks.check_pooling(table, roles, groups)
    if options.hidden is None:
        checks.check_hidden(table, groups)
    said += checks.warnings_of(table, roles, options, groups)
    if skipped:
        places = listed(dict.fromkeys(skipped))
        said.append(f"responses without a value are skipped: {len(skipped)}, in {places}")
    ordered = [sorted(points, key=lambda point: point[:3]) for points in groups]
    curves = [_curve(table, *both) for both in zip(groups, ordered, strict=True)]
    repeats = any(len(set(curve.intensity)) < len(curve.intensity) for curve in curves)
    return ReadCurves(
        table.sheet.name,
        curves,
        [[table.rows[point.row].place for point in points] for points in ordered],
        roles,
        f"{roles}; points of equal intensity count as replicates" if repeats else str(roles),
        [f"{table.sheet.name}: {text}" for text in dict.fromkeys(said)],
    )


def _groups(table: Table, roles: ColumnRoles, skips_hidden: bool) -> tuple[Groups, list[str]]:
    """The points of each curve, and the places of the responses that have no value."""
    cells, groups, skipped = PointReader(table, roles), defaultdict(list), []
    for at, row in enumerate(table.rows):
        for series in () if skips_hidden and row.is_hidden else roles.series:
            if is_missing(series.response.cells[at]):
                skipped.append(row.place)
            else:
                point = cells.point(series, at)
                groups[point.condition.casefold()].append(point)
    if not groups:
        raise table.doubt("no response has a value")
    if len(groups) > MAX_CONDITIONS:
        problem = f"there are {len(groups)} conditions, and the limit is {MAX_CONDITIONS}"
        first = [series.response for series in roles.series[:MAX_CONDITIONS]]
        raise table.doubt(problem, {"response": first}, {"condition": "none"})
    return [points for _, points in sorted(groups.items())], skipped


def _curve(table: Table, as_read: list[Observation], ordered: list[Observation]) -> Curve:
    intensity, response, error = np.array([point[:3] for point in ordered]).T
    if error.any() and not error.all():
        problem = f"only some replicates of {as_read[0].condition!r} have errors"
        raise table.doubt(problem, {"error": "none"})
    return Curve(as_read[0].condition, intensity, response, error if error.any() else None)


def read_curves(measured: Measured, options: FitOptions) -> ReadCurves:
    source = TableSource(measured)
    table: Table | None = None

    def read(attempt: FitOptions) -> ReadCurves:
        nonlocal table
        table = None
        return curves_of(table := source.table(attempt), attempt)

    def cured(attempt: FitOptions, cure: Cure) -> FitOptions:
        return attempt.cured(table, cure) if table else attempt

    try:
        return read(options)
    except InputError as refusal:
        attempts = [cured(options, x) for x in refusal.cures] if isinstance(refusal, Doubt) else []
        if options.sheet is None:
            own = table.sheet.name if table else ""
            attempts += [
                options._replace(sheet=x) for x in source.sheet_titles if repr(x) not in own
            ]
        found = {
            shlex.join(each.flags): any(has_enough_intensities(x.intensity) for x in reading.curves)
            for each, reading in working(attempts, read, cured)
        }
        # Flags that leave no curve enough intensities are worth naming only if all do that.
        best = [flags for flags, has_curve in found.items() if has_curve] or found
        raise InputError(f"{refusal}{advice(best)}") from None
