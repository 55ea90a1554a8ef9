"""Which errors and totals go with each column of responses."""

from collections.abc import Sequence
from typing import NamedTuple

from hpcghca_analysis.measured.tables import words
from hpcghca_analysis.measured.tables.table import Column, Table, claimants, listed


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
