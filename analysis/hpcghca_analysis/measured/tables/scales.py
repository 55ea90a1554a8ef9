"""A curve's points on one scale, where the table's rows use several."""

from collections.abc import Iterator
from statistics import fmean

from hpcghca_analysis.measured.tables import units
from hpcghca_analysis.measured.tables.cells import Point
from hpcghca_analysis.measured.tables.layout import ColumnRoles
from hpcghca_analysis.measured.tables.numbers import is_missing
from hpcghca_analysis.measured.tables.table import Column, Table, listed

CONTROL_GAP = 100  # series of doses go in steps of 10 at the most


def rescale(table: Table, layout: ColumnRoles, points: list[Point]) -> list[str]:
    """Convert the points of one curve, and return what the user should know of that."""
    return [*_to_one_unit(table, layout, points), *_control_to_zero(table, layout, points)]


def _to_one_unit(table: Table, layout: ColumnRoles, points: list[Point]) -> Iterator[str]:
    for measured, column in layout.units.items():
        fields = ["intensity"] if measured is layout.intensity else ["response", "error"]
        given = {
            at: column.labels[point.row]
            for at, point in enumerate(points)
            if measured in (layout.intensity, point.series.response) and getattr(point, fields[0])
        }
        powers = _powers(table, layout, column, list(dict.fromkeys(given.values())))
        if len(set(powers.values())) > 1:
            least = min(powers, key=powers.__getitem__)
            for at, unit in given.items():
                factor, point = 10 ** (powers[unit] - powers[least]), points[at]
                points[at] = point._replace(**{x: factor * getattr(point, x) for x in fields})
            yield f"{measured} is converted from {listed(powers)} to {least}"


def _powers(table: Table, layout: ColumnRoles, column: Column, found: list[str]) -> dict[str, int]:
    stated = [unit for unit in found if not is_missing(unit)]
    if len({units.parsed(unit)[1] for unit in (found if len(stated) > 1 else stated)}) > 1:
        problem = f"one curve has the units {listed(map(repr, found))} in {column}"
        cures = {"condition": [*layout.conditions, column]}, {"ignore": [column]}
        are_units = units.are_known(found)
        raise table.doubt(f"{problem}, which cannot be converted", *(() if are_units else cures))
    return {unit: units.parsed(unit)[0] for unit in found if len(stated) > 1}


def _control_to_zero(table: Table, layout: ColumnRoles, points: list[Point]) -> Iterator[str]:
    """Give a control the intensity 0.

    Among logarithms of small doses, people write 0 for the control. It would mean 1.
    """
    rest = sorted(x.intensity for x in points if x.intensity != 1)
    if not layout.logarithm or not 1 < len(rest) < len(points) or rest[-1] * CONTROL_GAP > 1:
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
