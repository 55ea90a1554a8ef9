"""Which column is taken for what: by the user's word, or else by the headings."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from hpcghca.errors import naming
from hpcghca.inputs.cells import Cure
from hpcghca.inputs.values import choice
from hpcghca_analysis.measured.tables import words
from hpcghca_analysis.measured.tables.counts import totals_of
from hpcghca_analysis.measured.tables.naming import Wishes, named_columns
from hpcghca_analysis.measured.tables.numbers import irregularity
from hpcghca_analysis.measured.tables.pairing import Series, with_errors, with_named_totals
from hpcghca_analysis.measured.tables.table import Column, Table, claimants, listed
from hpcghca_analysis.measured.tables.units import unit_columns


class ColumnRoles(NamedTuple):
    intensity: Column
    logarithm: words.Logarithm | None
    series: list[Series]
    conditions: list[Column]
    units: dict[Column, Column]  # for a measured column, the one that gives its rows' units
    named: set[Column]  # by the user's flags
    scale_is_stated: bool  # by --log-intensity

    @property
    def numeric_columns(self) -> list[Column]:
        own = (column for series in self.series for column in series.columns)
        return list(dict.fromkeys([self.intensity, *own]))

    def unused(self, table: Table) -> list[Column]:
        used = {*self.numeric_columns, *self.conditions, *self.units.values(), *self.named}
        return [column for column in table.columns if column not in used]

    def __str__(self) -> str:
        power = f" as {self.logarithm}" if self.logarithm else ""
        parts = [f"intensity: {self.intensity}{power}"]
        for label in dict.fromkeys(series.label for series in self.series):
            own = [series for series in self.series if series.label == label]
            pooled = " (pooled)" if len(own) > 1 else ""
            of = f" of {label!r}" if label else ""
            parts.append(f"response{of}: {listed(own)}{pooled}")
            if errors := [
                f"{x.error} / √{x.sample_size}" if x.sample_size else x.error
                for x in own
                if x.error
            ]:
                parts.append(f"standard error: {listed(errors)}")
        if self.conditions:
            parts.append(f"condition: {listed(self.conditions)}")
        if self.units:
            parts.append(f"unit: {listed(dict.fromkeys(self.units.values()))}")
        return "; ".join(parts)


def choose_layout(table: Table, wishes: Wishes) -> ColumnRoles:
    named = named_columns(table, wishes)
    flagged = {column for columns in named.values() for column in columns}
    with naming("--hidden"):
        skips = wishes.hidden is not None and choice(wishes.hidden, "keep", "skip") == "skip"
    unseen = table.sheet.hidden_columns if skips else ()
    free = [x for x in table.columns if x not in flagged and x.at not in unseen]
    (intensity,) = named.get("intensity") or [_intensity(table, claimants(free, "intensity"))]
    free = [column for column in free if column is not intensity]
    responses = named.get("response") or claimants(free, "response")
    # Among columns of responses, `Treatment` is one more.
    labelling = free if responses else [x for x in free if not x.holds_numbers]
    conditions = named.get("condition", claimants(labelling, "condition"))
    responses = responses or _responses_across(table, intensity, conditions, free, wishes)
    responses = _with_replicates(responses, [x for x in free if x not in conditions])
    labels = [""] * len(responses) if named.get("condition") == [] else _labels(responses)
    spare = [x for x in free if x not in responses and x not in conditions]
    series = list(map(Series, labels, responses))
    series = with_errors(table, intensity, series, named.get("error"), spare)
    if "total" in named:
        series = with_named_totals(table, series, named["total"])
    elif not any(each.error for each in series):
        others = spare + [x for x in responses if x not in flagged and x.heading]
        series = [x._replace(totals=totals_of(table, x.response, others)) for x in series]
    units = unit_columns(spare, intensity, responses)
    logarithm = _logarithm(intensity, units.get(intensity), wishes.log_intensity)
    is_stated = wishes.log_intensity is not None
    return ColumnRoles(intensity, logarithm, series, conditions, units, flagged, is_stated)


def _logarithm(
    intensity: Column, units: Column | None, stated: str | int | None
) -> words.Logarithm | None:
    if stated is None:
        unit = max(units.labels, key=len) if units else ""
        return words.logarithm(intensity.title) or words.logarithm(f"({unit})")
    with naming("--log-intensity"):
        return words.LOGARITHMS[choice(stated, *words.LOGARITHMS)]


def _intensity(table: Table, claims: list[Column]) -> Column:
    if not claims:
        numeric = [x for x in _measurements(table.columns) if x.role.name != "response"]

        def oddness(column: Column) -> tuple[bool, float]:
            is_index = column.at == 0 and not column.heading and bool(numeric[-1].heading)
            return is_index or column.numbers_the_rows, irregularity(column.values)

        likeliest = sorted(numeric, key=oddness)[:1]
        raise table.doubt(
            "no heading names the intensity", *({"intensity": [x]} for x in likeliest)
        )
    if len(claims) > 1:
        rivals = " and ".join(map(str, claims[:5]))
        cures = (_own_block(table, column, claims) for column in claims)
        raise table.doubt(f"{rivals} could each be the intensity", *cures)
    return claims[0]


def _own_block(table: Table, intensity: Column, rivals: list[Column]) -> Cure:
    """One of several tables that lie side by side: an intensity and the responses after it."""
    end = min((x.at for x in rivals if x.at > intensity.at), default=np.inf)
    responses = claimants(table.columns, "response")
    own = [column for column in responses if intensity.at < column.at < end]
    is_apart = own and own != responses
    return {"intensity": [intensity]} | ({"response": own} if is_apart else {})


def _measurements(columns: Sequence[Column]) -> list[Column]:
    return [
        column
        for column in columns
        if column.holds_numbers
        and column.role.name != "error"
        and not words.is_bookkeeping(column.heading)
    ]


def _responses_across(
    table: Table, intensity: Column, conditions: list[Column], free: list[Column], wishes: Wishes
) -> list[Column]:
    """The responses that no heading names: the columns to the right, one for each condition."""
    numeric = [column for column in free if column.holds_numbers]
    if wishes.intensity is None:
        _intensity(table, [intensity, *(x for x in numeric if x.role.name == "intensity")])
    has_deviations = any(words.is_deviation(column.heading) for column in numeric)
    right = [x for x in _measurements(free) if x.at > intensity.at and (x.heading or x.group)]
    right = [x for x in right if not (has_deviations and words.is_count(x.heading))]
    has_outcomes = any(words.is_outcome(column.heading) for column in right)
    across = [
        column
        for column in right
        if not _is_statistic(column, right)
        and not (has_outcomes and words.is_total(column.heading))
    ] or right
    keys = zip(*(column.labels for column in (intensity, *conditions)), strict=True)
    # Where intensities repeat, some of these columns may number the cells or repeats.
    if not across or (len(set(keys)) < len(table.rows) and len(set(_labels(across))) > 1):
        likely = [x for x in across or numeric if not x.numbers_the_rows]
        varied = sorted(likely, key=lambda column: -len(set(column.labels)))
        cures = [varied[:1], likely] if len(likely) > 1 else [likely] * len(likely)
        raise table.doubt("no heading names the response", *({"response": x} for x in cures))
    return across


def _is_statistic(column: Column, beside: list[Column]) -> bool:
    """Whether the column sums up others.

    `Max` alone, or an `N` with fractions, is the name of a condition.
    """
    limits = {"min", "max"}
    if column.heading.lower() in limits:
        return limits <= {other.heading.lower() for other in beside}
    has_fractions = words.is_count(column.heading) and (column.values % 1 > 0).any()
    return words.is_statistic(column.heading) and not has_fractions


def _with_replicates(responses: list[Column], free: list[Column]) -> list[Column]:
    """A heading goes on over the blank ones beside it, and `Response 2` goes with `Response`."""
    subjects = {(x.group, words.subject(x.heading)) for x in responses if words.subject(x.heading)}
    found = {column.at: column for column in responses}
    for column in free:
        left = found.get(column.at - 1)
        goes_on = not column.heading and left and any(x.heading or x.group for x in responses)
        is_numbered = words.number_in(column.heading) and column.role.name == "response"
        is_alike = is_numbered and (column.group, words.subject(column.heading)) in subjects
        if column.holds_numbers and (goes_on or is_alike):
            found[column.at] = column
    return [found[at] for at in sorted(found)]


def _labels(responses: list[Column]) -> list[str]:
    """The responses' conditions, which are empty if all are replicates of one curve."""
    subjects = _without_numbering([words.subject(column.heading) for column in responses])
    units_differ = len({column.unit for column in responses if column.heading}) > 1
    labels: list[str] = []
    for at, (column, subject) in enumerate(zip(responses, subjects, strict=True)):
        if at and not column.heading and column.group == responses[at - 1].group:
            labels.append(labels[-1])
        else:
            labels.append(
                " ".join(f"{column.group} {subject} {column.unit * units_differ}".split())
            )
    return labels if len(set(labels)) > 1 else [""] * len(labels)


def _without_numbering(subjects: list[str]) -> list[str]:
    """A1, A2, B1, B2 are replicates of A and B; but Cell 1, Cell 2 and pH 6, pH 7 stay apart."""
    numbered = [(x, words.number_in(x)) for x in subjects]
    parts = [(x[: at.start()] + x[at.end() :], int(at[1])) for x, at in numbered if at]
    runs = [[number for _, number in run] for _, run in groupby(parts, key=lambda part: part[0])]
    counts_up = all(len(run) > 1 and run == list(range(1, len(run) + 1)) for run in runs)
    is_numbering = len(parts) == len(subjects) and len(runs) > 1 and counts_up
    return [stem for stem, _ in parts] if is_numbering else subjects
