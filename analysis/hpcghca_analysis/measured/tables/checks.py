"""Every column and row is accounted for, or the table is refused. What is guessed gets a warning.

A column is accounted for by a flag, by a known heading, or by values that leave it one meaning.
So one that the roles does not use may stay only if it cannot change any curve.
"""

import re
from collections.abc import Callable, Hashable, Iterator
from functools import partial

import numpy as np
from scipy import stats

from hpcghca.for_analysis.inputs import Merged, flaw_of, is_missing, looks_like_number
from hpcghca_analysis.measured.hill import MAX_GROUPS, groups_differ
from hpcghca_analysis.measured.tables import words
from hpcghca_analysis.measured.tables.points import Observation
from hpcghca_analysis.measured.tables.roles import ColumnRoles
from hpcghca_analysis.measured.tables.sources import FitOptions
from hpcghca_analysis.measured.tables.table import Column, Table, listed

Groups = list[list[Observation]]  # the points of each curve
FEWEST_TELLING_ROWS = 4
REPLICATE_FACTOR = 3  # replicates' largest values differ by less; a mean and its SD by more
SMALL_SHARE = 0.2  # of the largest response; below it, two columns may both be mere noise
FOLLOWING = 0.6  # a rank correlation with the intensity that any usable response exceeds


def check_rows(table: Table, roles: ColumnRoles) -> None:
    intensity, width = roles.intensity, max(x.at for x in roles.numeric_columns) + 1
    for row in table.unit_rows:
        for cell in row.cells[intensity.at :][:1]:
            if re.match(r"[<>~≤≥ ]*[-+]?[\d.,]++(?![\^/e]| ?[x×*])", str(cell)):
                raise table.fault(row, f"intensity: {flaw_of(cell)} (in {intensity})")
    for row in table.comments if any(column.at == 0 for column in roles.conditions) else ():
        if row.comment_mark == "#" and sum(map(looks_like_number, row.cells[1:])) >= 2:
            advice = "Put a condition in quotes, and a space after a comment's #"
            raise table.fault(row, f"is '#{row.cells[0]}' a condition or a comment? {advice}")
    for row in table.rows if table.sheet.delimiter == " " else ():
        if len(row.cells) < width and len(table.columns) > 2:
            raise table.fault(row, "a value is missing, but which? Write n/a for it")


def check_guesses(table: Table, roles: ColumnRoles) -> None:
    """The columns that were given a role by their place must look the part."""
    _check_unheaded_replicates(table, roles)
    _check_errors(table, roles)
    responses = [x.response for x in roles.series]
    if any(x in roles.named or x.role.name == "response" for x in responses):
        return
    following = [x for x in responses if _correlation(x, roles.intensity) > FOLLOWING]
    are_mixed = len({bool(x.error) for x in roles.series if x.response.heading}) > 1
    if are_mixed and following and following != responses:
        problem = "no heading names the response, and only some columns have errors"
        raise table.doubt(problem, *({"response": [x]} for x in following), {"error": "none"})
    least = FOLLOWING if following else 0
    left = [x for x in _unexplained(table, roles) if x.at < roles.intensity.at and x.heading]
    rivals = [x for x in left if not (x.role.name or x.numbers_the_rows)]
    if rivals := [x for x in rivals if _correlation(x, roles.intensity) > least]:
        problem = f"no heading names the response, and it could also be {listed(rivals)}"
        columns = sorted([*responses, *rivals], key=lambda x: -_correlation(x, roles.intensity))
        choices = [responses, *([x] for x in rivals)] if following else [[x] for x in columns]
        raise table.doubt(problem, *({"response": choice} for choice in choices))


def _correlation(column: Column, intensity: Column) -> float:
    """The size of Spearman's; 0 if the values are too few to tell."""
    both = np.array([column.values, intensity.values])
    both = both[:, np.isfinite(both).all(axis=0)]
    are_varied = min(len(set(values)) for values in both) >= FEWEST_TELLING_ROWS
    return abs(stats.spearmanr(*both)[0]) if are_varied else 0.0


def _check_errors(table: Table, roles: ColumnRoles) -> None:
    doses = roles.intensity.values
    for error in (x.error for x in roles.series if x.error and x.error not in roles.named):
        both = (doses > 0) & (error.values > 0)
        if both.sum() >= FEWEST_TELLING_ROWS:
            spans = np.ptp(np.log10([doses[both], error.values[both] / doses[both]]), axis=1)
            is_beside = error.at == roles.intensity.at + 1
            if is_beside and spans[0] >= 2 > 4 * spans[1]:  # in proportion, over two decades
                problem = f"{error} grows with the intensity, so it may be the intensity's error"
                raise table.doubt(problem, {"ignore": [error]}, {"error": [error]})


def _check_unheaded_replicates(table: Table, roles: ColumnRoles) -> None:
    responses = [x.response for x in roles.series]
    sizes = {x: np.nanmax(np.abs(x.values), initial=0) for x in responses}
    odd, first = [], responses[0]
    for column in responses:
        if column.heading or column.group != first.group or column in roles.named:
            first = column
        elif (both := np.isfinite(first.values + column.values)).sum() >= FEWEST_TELLING_ROWS:
            low, high = sorted(np.abs(x.values[both]).max() for x in (first, column))
            is_constant = np.ptp(column.values[both]) == 0 < np.ptp(first.values[both])
            if high > SMALL_SHARE * max(sizes.values()) and (
                high > REPLICATE_FACTOR * low or is_constant
            ):
                odd.append(column)
    if odd:
        unheaded = [x for x in responses[1:] if not x.heading and x not in roles.named]
        raise table.doubt(
            f"without a heading, {listed(odd)} would be a replicate of the column before, but has "
            "values of another size",
            {"response": [x for x in responses if x not in unheaded], "error": unheaded},
            {"ignore": odd},
            {"response": responses},
        )


def _unexplained(table: Table, roles: ColumnRoles) -> Iterator[Column]:
    for column in roles.unused(table):
        is_unit_number = words.is_unit(column.heading) and column.holds_numbers  # of a neuron
        is_statistic = column.role.name == "error" or words.is_statistic(column.heading)
        if not (is_unit_number or is_statistic or words.is_remark(column.heading)):
            yield column


def differ(groups: Groups, label: Callable[[Observation], Hashable]) -> bool:
    """Whether some curve's points follow different curves, once they are sorted by this label."""
    return any(groups_differ([x[:3] for x in own], list(map(label, own))) for own in groups)


def _label(column: Column, point: Observation) -> str:
    return column.labels[point.row]


def check_pooling(table: Table, roles: ColumnRoles, groups: Groups) -> None:
    """Refuse to pool rows that follow different curves, unless the user has asked for that."""
    for column in _unexplained(table, roles):
        most = len(table.rows) // 2 if column.holds_numbers else len(table.rows) - 1
        is_grouping = 1 < len(set(column.labels)) <= min(most, MAX_GROUPS * len(groups))
        if is_grouping and differ(groups, partial(_label, column)):
            cures = {"condition": [*roles.conditions, column]}, {"ignore": [column]}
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
            {"condition": roles.conditions or "none"},
        )


def is_hidden(table: Table, point: Observation) -> bool:
    return table.rows[point.row].is_hidden or point.series.response.at in table.sheet.hidden_columns


def check_hidden(table: Table, groups: Groups) -> None:
    if differ(groups, lambda point: is_hidden(table, point)):
        problem = "hidden rows or columns do not follow the curve of the visible ones"
        raise table.doubt(problem, {"hidden": "skip"}, {"hidden": "keep"})


def warnings_of(
    table: Table, roles: ColumnRoles, options: FitOptions, groups: Groups
) -> Iterator[str]:
    yield from table.sheet.cautions
    yield from _of_guesses(roles, options)
    yield from _of_unused_columns(table, roles, groups)
    yield from _of_rows(table, roles, groups)
    yield from _of_labels(groups)
    if options.hidden is None:
        yield from _of_hidden(table, roles, groups)


def _of_guesses(roles: ColumnRoles, options: FitOptions) -> Iterator[str]:
    if roles.logarithm and options.log_intensity is None:
        yield (
            f"{roles.intensity} is taken for a logarithm, so the intensity is {roles.logarithm}; "
            "--log-intensity confirms or changes that"
        )
    responses = [series.response for series in roles.series]
    if blank := [column for column in responses if not column.heading and options.response is None]:
        yield f"taking {listed(blank)}, without headings, for replicates of the column before"
    if logarithmic := [x for x in responses if x.role.name and words.logarithm(x.title)]:
        yield f"the response {listed(logarithmic)} seems a logarithm, but is fitted as it stands"
    errors = [series.error for series in roles.series if series.error and not series.sample_size]
    if undivided := [column for column in errors if words.is_deviation(column.heading)]:
        yield f"{listed(undivided)} is taken for the standard error, since no N goes with it"
    if options.total is None and (counts := [x.response for x in roles.series if x.totals]):
        yield f"{listed(counts)} is taken for a count, and its share of the total is fitted"


def _of_unused_columns(table: Table, roles: ColumnRoles, groups: Groups) -> Iterator[str]:
    def groups_rows(column: Column) -> bool:
        """Whether the column's few values split a curve into parts that repeat its intensities."""
        return any(
            1 < len({column.labels[x.row] for x in points}) <= len(rows) // 2
            and len({x.intensity for x in points}) < len(rows)
            for points in groups
            if (rows := {x.row for x in points})
        )

    if unused := roles.unused(table):
        yield f"ignoring the columns {', '.join(map(str, unused))}"
    if pooled := list(filter(groups_rows, unused)):
        yield f"rows that differ in {listed(pooled)} are pooled; --condition keeps them apart"


def _of_rows(table: Table, roles: ColumnRoles, groups: Groups) -> Iterator[str]:
    above = [x for x in table.above if not x.comment_mark]
    if numeric := [x.place for x in above if sum(map(looks_like_number, x.cells)) >= 2]:
        yield f"ignoring the numbers above the headings, in {listed(numeric)}"
    if repeats := [row.place for row in table.repeated_headers]:
        yield f"the headings come again in {listed(repeats)}, and the blocks are read as one table"
    if differ(groups, lambda point: table.blocks[point.row]):
        yield "blocks of rows that follow different curves are pooled; add a column of conditions"
    if joined := [row.place for row in table.rows if row.place.startswith("lines")]:
        yield f"a quoted cell holds line breaks, so these are one row each: {listed(joined)}"
    used = [*roles.numeric_columns, *roles.conditions]
    if merged := [x for x in used if any(isinstance(cell, Merged) for cell in x.cells)]:
        yield f"merged cells of {listed(merged)} hold for all their rows; a response counts once"


def _of_labels(groups: Groups) -> Iterator[str]:
    for points in groups:
        if len(spellings := dict.fromkeys(point.condition for point in points)) > 1:
            yield f"the conditions {listed(map(repr, spellings))} are pooled"


def _of_hidden(table: Table, roles: ColumnRoles, groups: Groups) -> Iterator[str]:
    rows = sorted({x.row for points in groups for x in points if is_hidden(table, x)})
    used = [*roles.numeric_columns, *roles.conditions]
    hidden = [str(x) for x in used if x.at in table.sheet.hidden_columns]
    hidden += [table.rows[row].place for row in rows if table.rows[row].is_hidden]
    if hidden:
        yield f"these are hidden, but are used: {listed(hidden)}; see --hidden"
