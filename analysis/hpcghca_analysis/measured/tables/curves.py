"""The curves in a measured table."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from hpcghca.inputs.cells import Doubt
from hpcghca_analysis.measured.tables import accounting
from hpcghca_analysis.measured.tables.accounting import Groups
from hpcghca_analysis.measured.tables.cautions import cautions
from hpcghca_analysis.measured.tables.cells import Cells, Point
from hpcghca_analysis.measured.tables.layout import ColumnRoles, choose_layout
from hpcghca_analysis.measured.tables.naming import Wishes
from hpcghca_analysis.measured.tables.numbers import is_missing
from hpcghca_analysis.measured.tables.scales import rescale
from hpcghca_analysis.measured.tables.table import Table, listed

MAX_CONDITIONS = 20


class Curve(NamedTuple):
    condition: str
    intensity: np.ndarray
    response: np.ndarray
    error: np.ndarray | None


class Reading(NamedTuple):
    name: str
    curves: list[Curve]  # in an order that does not depend on the rows'
    places: list[list[str]]  # of each curve's points
    layout: ColumnRoles
    account: str  # of which column was taken for what
    cautions: list[str]


def curves_of(table: Table, wishes: Wishes) -> Reading:
    layout = choose_layout(table, wishes)
    try:
        return _reading(table, layout, wishes)
    except Doubt as doubt:
        raise Doubt(f"{doubt}. The table was read as [{layout}]", doubt.cures) from None


def _reading(table: Table, layout: ColumnRoles, wishes: Wishes) -> Reading:
    accounting.account_for_rows(table, layout)
    accounting.account_for_guesses(table, layout)
    groups, skipped = _groups(table, layout, wishes.hidden == "skip")
    said = [text for points in groups for text in rescale(table, layout, points)]
    if wishes.condition is None:
        accounting.account_for_pooling(table, layout, groups)
    if wishes.hidden is None:
        accounting.account_for_hidden(table, groups)
    said += cautions(table, layout, wishes, groups)
    if skipped:
        places = listed(dict.fromkeys(skipped))
        said.append(f"responses without a value are skipped: {len(skipped)}, in {places}")
    ordered = [sorted(points, key=lambda point: point[:3]) for points in groups]
    curves = [_curve(table, *both) for both in zip(groups, ordered, strict=True)]
    repeats = any(len(set(curve.intensity)) < len(curve.intensity) for curve in curves)
    return Reading(
        table.sheet.name,
        curves,
        [[table.rows[point.row].place for point in points] for points in ordered],
        layout,
        f"{layout}{'; points of equal intensity count as replicates' * repeats}",
        [f"{table.sheet.name}: {text}" for text in dict.fromkeys(said)],
    )


def _groups(table: Table, layout: ColumnRoles, skips_hidden: bool) -> tuple[Groups, list[str]]:
    """The points of each curve, and the places of the responses that have no value."""
    cells, groups, skipped = Cells(table, layout), defaultdict(list), []
    for at, row in enumerate(table.rows):
        for series in () if skips_hidden and row.is_hidden else layout.series:
            if is_missing(series.response.cells[at]):
                skipped.append(row.place)
            else:
                point = cells.point(series, at)
                groups[point.condition.casefold()].append(point)
    if not groups:
        raise table.doubt("no response has a value")
    if len(groups) > MAX_CONDITIONS:
        problem = f"there are {len(groups)} conditions, and the limit is {MAX_CONDITIONS}"
        first = [series.response for series in layout.series[:MAX_CONDITIONS]]
        raise table.doubt(problem, {"response": first}, {"condition": "none"})
    return [points for _, points in sorted(groups.items())], skipped


def _curve(table: Table, as_read: list[Point], ordered: list[Point]) -> Curve:
    intensity, response, error = np.array([point[:3] for point in ordered]).T
    if error.any() and not error.all():
        problem = f"only some replicates of {as_read[0].condition!r} have errors"
        raise table.doubt(problem, {"error": "none"})
    return Curve(as_read[0].condition, intensity, response, error if error.any() else None)
