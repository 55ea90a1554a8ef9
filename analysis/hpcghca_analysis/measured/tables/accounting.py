"""The reader's rule: every column and row is accounted for, or the table is refused.

A column is accounted for by a flag, by a known heading, or by values that leave it one meaning.
So one that the layout does not use may stay only if it cannot change any curve.
"""

import re
from collections.abc import Callable, Hashable, Iterator
from functools import partial

import numpy as np
from scipy import stats

from hpcghca.inputs.cells import flaw_of
from hpcghca_analysis.measured.hill import MAX_GROUPS, groups_differ
from hpcghca_analysis.measured.tables import words
from hpcghca_analysis.measured.tables.cells import Point
from hpcghca_analysis.measured.tables.layout import ColumnRoles
from hpcghca_analysis.measured.tables.numbers import is_missing, looks_like_number
from hpcghca_analysis.measured.tables.table import Column, Table, listed

Groups = list[list[Point]]  # the points of each curve
FEWEST_TELLING_ROWS = 4
REPLICATE_FACTOR = 3  # replicates' largest values differ by less; a mean and its SD by more
SMALL_SHARE = 0.2  # of the largest response; below it, two columns may both be mere noise
FOLLOWING = 0.6  # a rank correlation with the intensity that any usable response exceeds


def account_for_rows(table: Table, layout: ColumnRoles) -> None:
    intensity, width = layout.intensity, max(x.at for x in layout.numeric_columns) + 1
    for row in table.unit_rows:
        for cell in row.cells[intensity.at :][:1]:
            if re.match(r"[<>~≤≥ ]*[-+]?[\d.,]++(?![\^/e]| ?[x×*])", str(cell)):
                raise table.fault(row, f"intensity: {flaw_of(cell)} (in {intensity})")
    for row in table.comments if any(column.at == 0 for column in layout.conditions) else ():
        if row.comment_mark == "#" and sum(map(looks_like_number, row.cells[1:])) >= 2:
            advice = "Put a condition in quotes, and a space after a comment's #"
            raise table.fault(row, f"is '#{row.cells[0]}' a condition or a comment? {advice}")
    for row in table.rows if table.sheet.delimiter == " " else ():
        if len(row.cells) < width and len(table.columns) > 2:
            raise table.fault(row, "a value is missing, but which? Write n/a for it")


def account_for_guesses(table: Table, layout: ColumnRoles) -> None:
    """The columns that were given a role by their place must look the part."""
    _check_unheaded_replicates(table, layout)
    _check_errors(table, layout)
    responses = [x.response for x in layout.series]
    if any(x in layout.named or x.role.name == "response" for x in responses):
        return
    following = [x for x in responses if _correlation(x, layout.intensity) > FOLLOWING]
    are_mixed = len({bool(x.error) for x in layout.series if x.response.heading}) > 1
    if are_mixed and following and following != responses:
        problem = "no heading names the response, and only some columns have errors"
        raise table.doubt(problem, *({"response": [x]} for x in following), {"error": "none"})
    least = FOLLOWING if following else 0
    left = [x for x in _unexplained(table, layout) if x.at < layout.intensity.at and x.heading]
    rivals = [x for x in left if not (x.role.name or x.numbers_the_rows)]
    if rivals := [x for x in rivals if _correlation(x, layout.intensity) > least]:
        problem = f"no heading names the response, and it could also be {listed(rivals)}"
        columns = sorted([*responses, *rivals], key=lambda x: -_correlation(x, layout.intensity))
        choices = [responses, *([x] for x in rivals)] if following else [[x] for x in columns]
        raise table.doubt(problem, *({"response": choice} for choice in choices))


def _correlation(column: Column, intensity: Column) -> float:
    """The size of Spearman's; 0 if the values are too few to tell."""
    both = np.array([column.values, intensity.values])
    both = both[:, np.isfinite(both).all(axis=0)]
    are_varied = min(len(set(values)) for values in both) >= FEWEST_TELLING_ROWS
    return abs(stats.spearmanr(*both)[0]) if are_varied else 0.0


def _check_errors(table: Table, layout: ColumnRoles) -> None:
    doses = layout.intensity.values
    for error in (x.error for x in layout.series if x.error and x.error not in layout.named):
        both = (doses > 0) & (error.values > 0)
        if both.sum() >= FEWEST_TELLING_ROWS:
            spans = np.ptp(np.log10([doses[both], error.values[both] / doses[both]]), axis=1)
            is_beside = error.at == layout.intensity.at + 1
            if is_beside and spans[0] >= 2 > 4 * spans[1]:  # in proportion, over two decades
                problem = f"{error} grows with the intensity, so it may be the intensity's error"
                raise table.doubt(problem, {"ignore": [error]}, {"error": [error]})


def _check_unheaded_replicates(table: Table, layout: ColumnRoles) -> None:
    responses = [x.response for x in layout.series]
    sizes = {x: np.nanmax(np.abs(x.values), initial=0) for x in responses}
    odd, first = [], responses[0]
    for column in responses:
        if column.heading or column.group != first.group or column in layout.named:
            first = column
        elif (both := np.isfinite(first.values + column.values)).sum() >= FEWEST_TELLING_ROWS:
            low, high = sorted(np.abs(x.values[both]).max() for x in (first, column))
            is_constant = np.ptp(column.values[both]) == 0 < np.ptp(first.values[both])
            if high > SMALL_SHARE * max(sizes.values()) and (
                high > REPLICATE_FACTOR * low or is_constant
            ):
                odd.append(column)
    if odd:
        unheaded = [x for x in responses[1:] if not x.heading and x not in layout.named]
        raise table.doubt(
            f"without a heading, {listed(odd)} would be a replicate of the column before, but has "
            "values of another size",
            {"response": [x for x in responses if x not in unheaded], "error": unheaded},
            {"ignore": odd},
            {"response": responses},
        )


def _unexplained(table: Table, layout: ColumnRoles) -> Iterator[Column]:
    for column in layout.unused(table):
        is_unit_number = words.is_unit(column.heading) and column.holds_numbers  # of a neuron
        is_statistic = column.role.name == "error" or words.is_statistic(column.heading)
        if not (is_unit_number or is_statistic or words.is_remark(column.heading)):
            yield column


def differ(groups: Groups, label: Callable[[Point], Hashable]) -> bool:
    """Whether some curve's points follow different curves, once they are sorted by this label."""
    return any(groups_differ([x[:3] for x in own], list(map(label, own))) for own in groups)


def _label(column: Column, point: Point) -> str:
    return column.labels[point.row]


def account_for_pooling(table: Table, layout: ColumnRoles, groups: Groups) -> None:
    """Refuse to pool rows that follow different curves, unless the user has asked for that."""
    for column in _unexplained(table, layout):
        most = len(table.rows) // 2 if column.holds_numbers else len(table.rows) - 1
        is_grouping = 1 < len(set(column.labels)) <= min(most, MAX_GROUPS * len(groups))
        if is_grouping and differ(groups, partial(_label, column)):
            cures = {"condition": [*layout.conditions, column]}, {"ignore": [column]}
            raise table.doubt(f"rows that differ in {column} follow different curves", *cures)
    used = {point.row for points in groups for point in points}
    texts = [
        at
        for at, row in enumerate(table.rows)
        if at not in used
        and not any(map(looks_like_number, row.cells))
        and not all(map(is_missing, row.cells))
    ]
    if texts and differ(groups, lambda x: int(np.searchsorted(texts, x.row))):
        raise table.fault(
            table.rows[texts[0]],
            "this text begins a block that follows another curve; add a column of conditions",
            {"condition": layout.conditions or "none"},
        )


def is_hidden(table: Table, point: Point) -> bool:
    return table.rows[point.row].is_hidden or point.series.response.at in table.sheet.hidden_columns


def account_for_hidden(table: Table, groups: Groups) -> None:
    if differ(groups, lambda point: is_hidden(table, point)):
        problem = "hidden rows or columns do not follow the curve of the visible ones"
        raise table.doubt(problem, {"hidden": "skip"}, {"hidden": "keep"})
