"""Which column is taken for what: by the user's word, or else by the headings."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from hpcghca.errors import naming
from hpcghca.for_analysis.inputs import Cure, choice, is_missing
from hpcghca_analysis.measured.tables import words
from hpcghca_analysis.measured.tables.sources import FitOptions, named_columns
from hpcghca_analysis.measured.tables.table import Column, Table, claimants, irregularity, listed


class Series(NamedTuple):
    """A column of responses. Those with one label are replicates."""

    label: str
    response: Column
    error: Column | None = None
    sample_size: Column | None = None  # then the error is a standard deviation
    totals: Sequence[Column] = ()  # the response is divided by their sum

    @property
    def columns(self) -> list[Column]:
        return [x for x in (self.response, self.error, self.sample_size, *self.totals) if x]

    def __str__(self) -> str:
        total = " + ".join(map(str, self.totals))
        return f"{self.response} out of {total}" if total else str(self.response)


def with_named_totals(table: Table, series: list[Series], named: list[Column]) -> list[Series]:
    if len(named) == len(series):
        return [x._replace(totals=[total]) for x, total in zip(series, named, strict=True)]
    if len(named) > 1 and len(series) > 1:
        problem = f"--total names {len(named)} columns for {len(series)} of responses"
        raise table.doubt(f"{problem}, but needs one for each or one for all")
    return [each._replace(totals=named) for each in series]


def with_errors(
    table: Table,
    intensity: Column,
    series: list[Series],
    named: list[Column] | None,
    spare: list[Column],
) -> list[Series]:
    if named == []:
        return series
    if named and len(named) == 2 * len(series):
        return [Series(*x[:2], named[2 * at], named[2 * at + 1]) for at, x in enumerate(series)]
    if named and len(named) != len(series):
        problem = f"--error names {len(named)} columns for {len(series)} of responses"
        raise table.doubt(f"{problem}, but each needs an error, or an SD and an N")
    responses, complete = [each.response for each in series], []
    errors = _errors_of_responses(intensity, responses, spare)
    counts = [x for x in spare if x.holds_numbers and words.is_count(x.heading)]
    for at, (label, response, *_) in enumerate(series):
        claims = [named[at]] if named else claimants(_own(errors, response, responses), "error")
        claims = [x for x in claims if not words.is_deviation(x.heading)] or claims
        if len(claims) > 1:
            cures = [{"ignore": [x for x in claims if x is not kept]} for kept in claims]
            raise table.doubt(
                f"{listed(claims)} could each be the error", *cures, {"error": "none"}
            )
        error, sizes = next(iter(claims), None), _own(counts, response, responses) or counts
        is_divided = error and words.is_deviation(error.heading) and len(sizes) == 1
        complete.append(Series(label, response, error, sizes[0] if is_divided else None))
    return complete


def _errors_of_responses(
    intensity: Column, responses: list[Column], spare: list[Column]
) -> list[Column]:
    """The intensity's own error names it, or stands beside it while the response has another."""
    errors, first = [x for x in spare if x.role.name == "error"], min(x.at for x in responses)
    has_later = any(column.at > first for column in errors)

    def is_of_intensity(column: Column) -> bool:
        if any(words.is_about(column.heading, x.heading) for x in responses):
            return False
        is_beside = column.at == intensity.at + 1 < first and has_later
        return is_beside or words.is_about(column.heading, f"x {intensity.heading}")

    return [column for column in errors if not is_of_intensity(column)]


def _own(columns: list[Column], response: Column, responses: list[Column]) -> list[Column]:
    """The columns that share the response's name, or else lie between it and the next response."""

    def name(column: Column) -> str:
        return f"{column.group}{words.subject(words.without_units(column.heading))}".casefold()

    if len(responses) == 1:
        return columns
    names = [name(column) for column in responses]
    if len(set(names)) == len(names) and {name(column) for column in columns} <= set(names):
        return [column for column in columns if name(column) == name(response)]
    end = min((x.at for x in responses if x.at > response.at), default=float("inf"))
    return [column for column in columns if response.at < column.at < end]


# Without a telling heading, a total is known by shares that run from under a fifth to over
# four fifths, while it takes few values itself.
LOW_SHARE, HIGH_SHARE, FEW_VALUES = 0.2, 0.8, 0.6


def _bounds(total: Column, response: Column) -> np.ndarray | None:
    """The shares, if both hold whole numbers and the response never exceeds the total."""
    both = np.isfinite(response.values + total.values)
    part, whole = response.values[both], total.values[both]
    fits = (part % 1 == 0) & (whole % 1 == 0) & (part >= 0) & (part <= whole) & (whole > 0)
    return part / whole if len(set(whole)) > 1 and fits.all() else None


def _may_be_total(total: Column, response: Column) -> bool:
    if total is response or total.numbers_the_rows or (shares := _bounds(total, response)) is None:
        return False
    if words.is_total(total.heading) or words.is_outcome(response.heading):
        return not words.is_remark(total.heading) or words.is_total(total.heading)
    has_few_values = len(set(total.labels)) <= FEW_VALUES * len(shares)
    return has_few_values and shares.min() < LOW_SHARE and shares.max() > HIGH_SHARE


def totals_of(table: Table, response: Column, others: list[Column]) -> list[Column]:
    """The column that its headings prove to be the response's total; none if it is no count.

    A total that is the same in all rows changes no curve's shape, and is left out.
    """
    if words.is_mean(response.heading) or words.is_total(response.heading):
        return []
    is_outcome = words.is_outcome(response.heading)
    found = [x for x in others if x.holds_numbers and _may_be_total(x, response)]
    named = [column for column in found if words.is_total(column.heading)]
    if is_outcome and len(named) == 1:
        return named
    for total in named or found:
        raise table.doubt(
            f"{response} may count those that respond among {total}, which varies",
            {"response": [response], "total": [total]},
            {"total": "none"},
        )
    rest = [x for x in others if x is not response and words.is_outcome(x.heading)]
    sums = response.values + rest[0].values if is_outcome and len(rest) == 1 else np.zeros(1)
    if len(set(sums)) > 1 and (sums % 1 == 0).all():
        raise table.doubt(
            f"{response} and {rest[0]} seem counts whose sum varies",
            {"response": [response], "total": [response, *rest]},
            {"total": "none"},
        )
    return []


_POWERS = {"f": -15, "p": -12, "n": -9, "u": -6, "μ": -6, "mc": -6, "m": -3, "": 0, "k": 3}
_BASES = "mol|M|g|W|J|A|V|Hz|Pa|N|s|lx|cd|[lL]|Gy|I?U"
_UNIT = re.compile(rf"({'|'.join(_POWERS)})((?:{_BASES})(?:[/ ·].+)?)")


def _prefix_and_base(unit: str) -> tuple[int, str]:
    """The power of ten of its prefix, and the rest. An unknown unit is its own base."""
    found = _UNIT.fullmatch(unicodedata.normalize("NFKC", unit))
    if not found:
        return 0, unit.casefold()
    base = re.sub(r"/(\w?)L$", r"/\1l", found[2])
    return _POWERS[found[1]], "M" if base == "mol/l" else base


def are_known_units(units: Iterable[str]) -> bool:
    return any(_UNIT.fullmatch(unicodedata.normalize("NFKC", unit)) for unit in units)


def _holds_units(column: Column) -> bool:
    if column.holds_numbers:
        return False
    found = {label for label in set(column.labels) if not is_missing(label)}
    are_multiples = len(found) > 1 and len({_prefix_and_base(unit)[1] for unit in found}) == 1
    is_few = 2 * len(found) <= max(2, len(column.labels))  # or else they name neurons
    return (words.is_unit(column.heading) and is_few) or (are_multiples and are_known_units(found))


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
        is_dose = any(
            re.match(r"M$|mol|g/", _prefix_and_base(unit)[1]) for unit in set(column.labels)
        )
        guess = [intensity] if is_dose and intensity not in found else nearest
        found |= dict.fromkeys(named.get(column.role.name, guess), column)
    return found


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


def choose_roles(table: Table, options: FitOptions) -> ColumnRoles:
    named = named_columns(table, options)
    flagged = {column for columns in named.values() for column in columns}
    with naming("--hidden"):
        skips = options.hidden is not None and choice(options.hidden, "keep", "skip") == "skip"
    unseen = table.sheet.hidden_columns if skips else ()
    free = [x for x in table.columns if x not in flagged and x.at not in unseen]
    (intensity,) = named.get("intensity") or [_intensity(table, claimants(free, "intensity"))]
    free = [column for column in free if column is not intensity]
    responses = named.get("response") or claimants(free, "response")
    # Among columns of responses, `Treatment` is one more.
    labelling = free if responses else [x for x in free if not x.holds_numbers]
    conditions = named.get("condition", claimants(labelling, "condition"))
    responses = responses or _responses_across(table, intensity, conditions, free, options)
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
    logarithm = _logarithm(intensity, units.get(intensity), options.log_intensity)
    is_stated = options.log_intensity is not None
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
    table: Table,
    intensity: Column,
    conditions: list[Column],
    free: list[Column],
    options: FitOptions,
) -> list[Column]:
    """The responses that no heading names: the columns to the right, one for each condition."""
    numeric = [column for column in free if column.holds_numbers]
    if options.intensity is None:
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
            unit = column.unit if units_differ else ""
            labels.append(" ".join(f"{column.group} {subject} {unit}".split()))
    return labels if len(set(labels)) > 1 else [""] * len(labels)


def _without_numbering(subjects: list[str]) -> list[str]:
    """A1, A2, B1, B2 are replicates of A and B; but Cell 1, Cell 2 and pH 6, pH 7 stay apart."""
    numbered = [(x, words.number_in(x)) for x in subjects]
    parts = [(x[: at.start()] + x[at.end() :], int(at[1])) for x, at in numbered if at]
    runs = [[number for _, number in run] for _, run in groupby(parts, key=lambda part: part[0])]
    counts_up = all(len(run) > 1 and run == list(range(1, len(run) + 1)) for run in runs)
    is_numbering = len(parts) == len(subjects) and len(runs) > 1 and counts_up
    return [stem for stem, _ in parts] if is_numbering else subjects
