"""A DataFrame as a network. Its index holds labels, or ends, or nothing."""

from dataclasses import replace
from itertools import chain
from typing import IO, Any

from hpcghca.errors import InputError
from hpcghca.inputs.cells import body_rows, heading_rows
from hpcghca.networks.formats.ends import named_ends
from hpcghca.networks.formats.forms import listing_of_table
from hpcghca.networks.formats.matrices import loose
from hpcghca.networks.formats.members import Attempt
from hpcghca.networks.formats.tables import Batch, Table, typed_batch
from hpcghca.networks.listing import Listing, Stack, whole_number

MOST_COMPARED = 10**5  # of the index's labels; no matrix in a DataFrame has as many


def listing_of_frame(frame: Any, attempt: Attempt) -> Listing | Stack:
    frame, request = frame.to_frame() if frame.ndim == 1 else frame, attempt.request
    heading = [" ".join(filter(None, x)) for x in zip(*heading_rows(frame), strict=True)]
    if request.form != "list" and not request.columns and _is_matrix(frame, heading):
        labels = [" ".join(map(str, x)) if isinstance(x, tuple) else x for x in frame.index]
        frame, names = frame.set_axis(labels), [""]
        is_pivot = frame.columns.name is not None or request.form
        request = replace(request, form="matrix" if is_pivot else None)
        form = None if heading == list(map(str, range(len(frame)))) else "matrix"
    else:
        names, form = _names_of_index(frame, heading), None
    if names:
        frame = frame.set_axis(range(len(heading)), axis=1).rename_axis(
            [f"level {at}" for at in range(len(names))]
        )
        frame = frame.reset_index().set_axis(frame.index)
    batches = chain(
        [Batch(["of the headings"], [names + heading], unit="row")],
        (typed_batch(*part) for part in body_rows(frame)),
    )
    attempt = attempt._replace(request=replace(request, heading=True))
    listing = listing_of_table(Table(batches), attempt, is_framed=True, form=form)
    if not names and type(frame.index).__name__ != "RangeIndex" and isinstance(listing, Listing):
        listing.notes.append("index unused")
    return listing


def _is_matrix(frame: Any, heading: list[str]) -> bool:
    labels = frame.index[:MOST_COMPARED]
    rows = {loose(" ".join(map(str, x)) if isinstance(x, tuple) else str(x)) for x in labels}
    if rows == (columns := set(map(loose, heading))):
        return True
    # Rows and columns that pandas has numbered share labels by chance.
    is_counted = labels.name is None and all(whole_number(x) is not None for x in rows)
    if is_counted and heading == list(map(str, range(len(heading)))):
        return False
    has_numbers = all(kind.kind in "biuf" for kind in frame.dtypes)
    is_pivot = labels.name is not None and frame.columns.name is not None
    return has_numbers and labels.nlevels == 1 and bool(rows & columns or is_pivot)


def _names_of_index(frame: Any, heading: list[str]) -> list[str]:
    """The names of the index's levels, if the index is part of the table."""
    names = ["" if name is None else str(name) for name in frame.index.names]
    if set(names) <= set(heading) - {""}:  # it repeats columns
        return []
    is_square = len(frame) == len(heading)
    if any(names) or len(heading) < 2 or (frame.index.inferred_type == "string" and not is_square):
        return names
    if len(names) > 1 and not named_ends(heading):
        raise InputError(
            "the levels of its index have no names, and could hold the ends of the edges. If they "
            "do, pass frame.rename_axis(['source', 'target']); if not, frame.reset_index(drop=True)"
        )
    return []


def listing_of_arrow(kind: str, file: IO[bytes], attempt: Attempt) -> Listing | Stack:
    import pandas  # it takes a while, and few inputs need it

    return listing_of_frame(getattr(pandas, f"read_{kind.lower()}")(file), attempt)
