"""Reading a table, or refusing it with flags that have been tried on it."""

import shlex
from collections.abc import Iterator, Sequence
from itertools import count

from hpcghca.errors import InputError
from hpcghca_analysis.measured.hill import has_enough_intensities
from hpcghca_analysis.measured.tables.curves import Reading, curves_of
from hpcghca_analysis.measured.tables.naming import Wishes
from hpcghca_analysis.measured.tables.sources import Measured, Source
from hpcghca_analysis.measured.tables.table import Cure, Doubt, Table

MAX_ATTEMPTS = 10  # each reads the table again
MAX_ADVICE = 3


def read_curves(measured: Measured, wishes: Wishes) -> Reading:
    source, table = Source(measured), None
    try:
        table = source.table(wishes)
        return curves_of(table, wishes)
    except InputError as refusal:
        attempts = _with_cures(table, wishes, refusal)
        if wishes.sheet is None:
            own = table.sheet.name if table else ""
            attempts += [
                wishes._replace(sheet=x) for x in source.sheet_titles if repr(x) not in own
            ]
        raise InputError(f"{refusal}{_advice(source, attempts)}") from None


def _with_cures(table: Table | None, wishes: Wishes, refusal: InputError) -> list[Wishes]:
    cures: Sequence[Cure] = refusal.cures if isinstance(refusal, Doubt) else ()
    return [wishes.cured(table, cure) for cure in cures] if table else []


def _advice(source: Source, attempts: list[Wishes]) -> str:
    found = dict(_working(source, attempts, count()))
    # Flags that leave no curve enough intensities are worth naming only if all do that.
    best = [flags for flags, has_curve in found.items() if has_curve] or list(found)
    ways = " or ".join(f"`{flags}`" for flags in best[:MAX_ADVICE])
    return f". These flags would work: {ways}" if ways else ""


def _working(
    source: Source, attempts: list[Wishes], made: Iterator[int]
) -> Iterator[tuple[str, bool]]:
    """The flags with which the table can be read, also where one doubt hides the next."""
    later = []
    for wishes in attempts:
        table = None
        if next(made) >= MAX_ATTEMPTS:
            return
        try:
            curves = curves_of(table := source.table(wishes), wishes).curves
        except InputError as refusal:
            later += [x for x in _with_cures(table, wishes, refusal) if x != wishes]
        else:
            yield shlex.join(wishes.flags), any(has_enough_intensities(x.intensity) for x in curves)
    if later:
        yield from _working(source, later, made)
