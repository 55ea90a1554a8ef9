"""Reading a table, or refusing it with flags that have been tried on it."""

import shlex

from hpcghca.errors import InputError
from hpcghca.inputs.cells import Cure, Doubt, advice, working
from hpcghca_analysis.measured.hill import has_enough_intensities
from hpcghca_analysis.measured.tables.curves import Reading, curves_of
from hpcghca_analysis.measured.tables.naming import Wishes
from hpcghca_analysis.measured.tables.sources import Measured, Source
from hpcghca_analysis.measured.tables.table import Table


def read_curves(measured: Measured, wishes: Wishes) -> Reading:
    source = Source(measured)
    table: Table | None = None

    def read(attempt: Wishes) -> Reading:
        nonlocal table
        table = None
        return curves_of(table := source.table(attempt), attempt)

    def cured(attempt: Wishes, cure: Cure) -> Wishes:
        return attempt.cured(table, cure) if table else attempt

    try:
        return read(wishes)
    except InputError as refusal:
        attempts = [cured(wishes, x) for x in refusal.cures] if isinstance(refusal, Doubt) else []
        if wishes.sheet is None:
            own = table.sheet.name if table else ""
            attempts += [
                wishes._replace(sheet=x) for x in source.sheet_titles if repr(x) not in own
            ]
        found = {
            shlex.join(each.flags): any(has_enough_intensities(x.intensity) for x in reading.curves)
            for each, reading in working(attempts, read, cured)
        }
        # Flags that leave no curve enough intensities are worth naming only if all do that.
        best = [flags for flags, has_curve in found.items() if has_curve] or found
        raise InputError(f"{refusal}{advice(best)}") from None
