"""What the user should know of how a table was read: all that was guessed, left out or pooled."""

from collections.abc import Iterator

from hpcghca.inputs.cells import Merged
from hpcghca_analysis.measured.tables import words
from hpcghca_analysis.measured.tables.accounting import Groups, differ, is_hidden
from hpcghca_analysis.measured.tables.layout import ColumnRoles
from hpcghca_analysis.measured.tables.naming import Wishes
from hpcghca_analysis.measured.tables.numbers import looks_like_number
from hpcghca_analysis.measured.tables.table import Column, Table, listed


def cautions(table: Table, layout: ColumnRoles, wishes: Wishes, groups: Groups) -> Iterator[str]:
    yield from table.sheet.cautions
    yield from _of_guesses(layout, wishes)
    yield from _of_unused_columns(table, layout, groups)
    yield from _of_rows(table, layout, groups)
    yield from _of_labels(table, groups)
    if wishes.hidden is None:
        yield from _of_hidden(table, layout, groups)


def _of_guesses(layout: ColumnRoles, wishes: Wishes) -> Iterator[str]:
    if layout.logarithm and wishes.log_intensity is None:
        yield (
            f"{layout.intensity} is taken for a logarithm, so the intensity is {layout.logarithm}; "
            "--log-intensity confirms or changes that"
        )
    responses = [series.response for series in layout.series]
    if blank := [column for column in responses if not column.heading and wishes.response is None]:
        yield f"taking {listed(blank)}, without headings, for replicates of the column before"
    if logarithmic := [x for x in responses if x.role.name and words.logarithm(x.title)]:
        yield f"the response {listed(logarithmic)} seems a logarithm, but is fitted as it stands"
    errors = [series.error for series in layout.series if series.error and not series.sample_size]
    if undivided := [column for column in errors if words.is_deviation(column.heading)]:
        yield f"{listed(undivided)} is taken for the standard error, since no N goes with it"
    if wishes.total is None and (counts := [x.response for x in layout.series if x.totals]):
        yield f"{listed(counts)} is taken for a count, and its share of the total is fitted"


def _of_unused_columns(table: Table, layout: ColumnRoles, groups: Groups) -> Iterator[str]:
    def groups_rows(column: Column) -> bool:
        """Whether the column's few values split a curve into parts that repeat its intensities."""
        return any(
            1 < len({column.labels[x.row] for x in points}) <= len(rows) // 2
            and len({x.intensity for x in points}) < len(rows)
            for points in groups
            if (rows := {x.row for x in points})
        )

    if unused := layout.unused(table):
        yield f"ignoring the columns {', '.join(map(str, unused))}"
    if pooled := list(filter(groups_rows, unused)):
        yield f"rows that differ in {listed(pooled)} are pooled; --condition keeps them apart"


def _of_rows(table: Table, layout: ColumnRoles, groups: Groups) -> Iterator[str]:
    above = [x for x in table.above if not x.comment_mark]
    if numeric := [x.place for x in above if sum(map(looks_like_number, x.cells)) >= 2]:
        yield f"ignoring the numbers above the headings, in {listed(numeric)}"
    if repeats := [row.place for row in table.repeated_headers]:
        yield f"the headings come again in {listed(repeats)}, and the blocks are read as one table"
    if differ(groups, lambda point: table.blocks[point.row]):
        yield "blocks of rows that follow different curves are pooled; add a column of conditions"
    if joined := [row.place for row in table.rows if row.place.startswith("lines")]:
        yield f"a quoted cell holds line breaks, so these are one row each: {listed(joined)}"
    used = [*layout.numeric_columns, *layout.conditions]
    if merged := [x for x in used if any(isinstance(cell, Merged) for cell in x.cells)]:
        yield f"merged cells of {listed(merged)} hold for all their rows; a response counts once"


def _of_labels(table: Table, groups: Groups) -> Iterator[str]:
    for points in groups:
        if len(spellings := dict.fromkeys(point.condition for point in points)) > 1:
            yield f"the conditions {listed(map(repr, spellings))} are pooled"
    labels = [repr(points[0].condition) for points in groups if not points[0].condition.isascii()]
    if labels and table.sheet.code_page_is_guessed:
        yield f"the file is not UTF-8, so {listed(labels)} may be misspelt (read as Windows-1252)"


def _of_hidden(table: Table, layout: ColumnRoles, groups: Groups) -> Iterator[str]:
    rows = sorted({x.row for points in groups for x in points if is_hidden(table, x)})
    used = [*layout.numeric_columns, *layout.conditions]
    hidden = [str(x) for x in used if x.at in table.sheet.hidden_columns]
    hidden += [table.rows[row].place for row in rows if table.rows[row].is_hidden]
    if hidden:
        yield f"these are hidden, but are used: {listed(hidden)}; see --hidden"
