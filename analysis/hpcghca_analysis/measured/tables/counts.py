"""Responses that count the responders among a total, and so must become shares."""

import numpy as np

from hpcghca_analysis.measured.tables import words
from hpcghca_analysis.measured.tables.table import Column, Table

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
