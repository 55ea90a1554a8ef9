"""The form of a table: where it begins, and whether it is an edge list or a matrix."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain
from typing import IO

import numpy as np

from hpcghca.errors import InputError, first_few
from hpcghca.inputs.cells import Doubt
from hpcghca.inputs.network import NetworkOptions
from hpcghca.inputs.text import cells_of
from hpcghca.inputs.workbooks import Workbook, Worksheet
from hpcghca.networks.formats.columns import counts_up, is_number, is_value, is_weight_name
from hpcghca.networks.formats.edge_lists import listing_of_edge_list
from hpcghca.networks.formats.ends import named_ends
from hpcghca.networks.formats.matrices import (
    DEPTH,
    deep_margins,
    listing_of_matrix,
    loose,
    surely_label,
)
from hpcghca.networks.formats.members import Attempt, Item, NotRead, chosen
from hpcghca.networks.formats.tables import SAMPLE_ROWS, Batch, Table, sheet_table
from hpcghca.networks.listing import Listing, Stack, check_room, counted, whole_number

CELL_BYTES = 8  # of a workbook's row in memory, beside its values


def listing_of_table(
    table: Table, attempt: Attempt, is_framed: bool = False, form: str | None = None
) -> Listing | Stack:
    """A table that `is_framed` has no titles."""
    request, head = attempt.request, _head(table.batches)
    widths = Counter(len(row) for row in head.rows[::-1] if len(row) > 1) or Counter([1])
    ((width, _),) = widths.most_common(1)
    is_framed |= 0 < table.indent == width - len(head.rows[0])
    places = range(0 if is_framed else len(head.rows))
    titles = next((at for at in places if not _is_title(head.rows, at, width)), 0)
    head = head.after(titles)
    lacking = width - len(head.rows[0])
    if lacking == table.indent or (
        lacking == 1 and _lacks_corner(head.rows, table.has_quoted_names)
    ):
        head.rows[0][:0] = [""] * lacking
    batches = _even(head, table, width)
    head = next(batches)
    head = head._replace(rows=head.rows.tolist())
    try:
        if (form or form_of(head.rows, request)) == "matrix":
            found: Listing | Stack = listing_of_matrix(head, batches, request)
        else:
            found = listing_of_edge_list(head, batches, table.delimiter, attempt)
    except Doubt as doubt:
        shown = (first_few([repr(x.strip()[:24]) for x in row], 8) for row in head.rows[:3])
        raise Doubt(f"{doubt}. Its first rows are [{'], ['.join(shown)}]", doubt.cures) from None
    if titles and isinstance(found, Listing):
        found.notes.insert(0, f"{counted(titles, head.unit)} above the table skipped")
    return found


def listing_of_workbook(file: IO[bytes], attempt: Attempt) -> Listing | Stack:
    def check_row(width: int, count: int) -> None:
        if count % 1024 == 0:
            check_room(CELL_BYTES * width * count)

    def read(sheet: Worksheet, own: Attempt) -> Listing | Stack:
        found = listing_of_table(sheet_table(sheet), own)
        columns = set(range(max(map(len, sheet.rows.values()))))
        is_hidden = sheet.hidden_rows & sheet.rows.keys() or sheet.hidden_columns & columns
        if is_hidden and isinstance(found, Listing):
            found.warnings.append("the sheet's hidden rows and columns are read too")
        return found

    book = Workbook(file, "it", check_room)
    filled = (title for title in book.titles if next(book.filled_rows(title), None))
    sheets = [Item(title, partial(book.sheet, title, check_row)) for title in filled]
    return chosen(sheets, read, attempt, "sheet")


def _head(batches: Iterator[Batch]) -> Batch:
    head = Batch([], [])
    for places, rows, comments, unit in batches:
        places, comments = [*head.places, *places], [*head.comments, *comments]
        head = Batch(places, [*head.rows, *map(list, rows)], comments, unit)
        if len(head.rows) >= (20 if len(rows) and len(rows[-1]) > WIDEST_LIST else SAMPLE_ROWS):
            break
    if not head.rows:
        raise InputError("it holds no table, only empty lines or comments")
    return head


def _is_title(rows: Sequence[list[str]], at: int, width: int) -> bool:
    """Whether the row is neither a heading, nor an edge with a cell too few or too many."""
    cells = [cell.strip() for cell in rows[at] if cell.strip()]
    known = {cell.strip() for row in rows[at + 1 :] for cell in row[:2]}
    if is_value(cells[0]) or known.intersection(cells[:2]) or named_ends(cells):
        return False
    if len(cells) > 1 and abs(len(rows[at]) - width) == 1:
        return False
    fullest = max(sum(map(bool, row)) for row in rows[at:])
    is_sparse = len(cells) == 1 or (2 * len(cells) <= fullest and not any(map(is_number, cells)))
    return is_sparse or len(rows[at]) != width


def _lacks_corner(rows: Sequence[list[str]], has_quoted_names: bool) -> bool:
    """R writes no heading above the names of the rows, which are numbers by default."""
    names = [row[0].strip() for row in rows[1:]]
    are_numbers = names == [str(at) for at in range(1, len(rows))]
    are_names = are_numbers or (has_quoted_names and len(set(names)) == len(names))
    is_heading = has_quoted_names or not any(map(is_value, rows[0]))
    are_columns = len(set(map(loose, names)) & set(map(loose, rows[0]))) == len(names)
    return (are_names and is_heading) or are_columns


def _even(head: Batch, table: Table, width: int) -> Iterator[Batch]:
    """The batches as arrays. A comment may not stand where it could be data."""
    known = {cell.strip() for row in head.rows for cell in row[:2]}
    for batch in chain([head], table.batches):
        for first, _, mark, text, _ in batch.comments:
            is_among = first > head.places[0]
            if (is_among and text.strip() in known) or re.match(r"bip\b", text):
                raise NotRead(f"the comment in line {first} seems to say what the nodes are")
            (cells,) = cells_of([mark + text], table.delimiter)
            is_edge = len(cells) == width > 1 and text[:1].strip() and not mark.endswith(" ")
            is_label = not is_number(cells[0].lstrip("#%/"))
            if is_edge and (is_among or (is_label and cells[1].strip() in known)):
                raise InputError(
                    f"line {first} could be a comment or begin with a label; put a space "
                    "after the mark of a comment, or the label in double quotes"
                )
        rows = batch.rows
        if not isinstance(rows, np.ndarray) or rows.shape[1] != width:
            for at, row in enumerate(rows):
                if len(row) != width and (len(row) < width or "".join(row[width:]).strip()):
                    own = counted(len(row), "cell")
                    raise NotRead(f"{batch.place(at)} has {own}, and most others have {width}")
            rows = np.array([row[:width] for row in rows], object)
        if len(rows):
            yield batch._replace(rows=rows)


WIDEST_LIST = 64
Rows = Sequence[list[str]]


def form_of(rows: Rows, request: NetworkOptions) -> str:
    if request.form or request.columns:
        return request.form or "list"
    used = [at for at in range(len(rows[0])) if any(row[at].strip() for row in rows)]
    if (width := used[-1] + 1 - used[0]) > WIDEST_LIST:
        return "matrix"
    top, *below = rows = [[x.strip() for x in row[used[0] : used[-1] + 1]] for row in rows]
    down = [{loose(row[at]) for row in below} for at in range(width)]
    words = {loose(x) for x in top[1:] if not (is_value(x) or loose(x).isdigit())}
    if width > 3 and any(2 * len(words & cells) > len(words) > 1 for cells in down):
        return "matrix"  # the heading's words come again in a column
    if deep_margins(rows[:DEPTH], [row[:DEPTH] for row in rows]):
        return "matrix"
    if any(2 * sum(is_value(x[at]) for x in below) < len(below) for at in range(1, width)):
        return "list"
    if set(map(loose, top[1:])) == down[0] and not is_number(top[0]):
        # The index and the heading of pandas count alike, and a matrix seldom has a diagonal.
        if width < 5 and counts_up(top[1:]) and sum(_diagonal(below)) > 1 and _is_indexed(below):
            raise _either(below)
        return "matrix"
    if named_ends(top) or any(map(is_weight_name, top)):
        return "list"
    return _by_size(rows, request, is_pivot=bool(words & down[0]))


def _by_size(rows: Rows, request: NetworkOptions, is_pivot: bool) -> str:
    """The form of a table of numbers whose heading, if any, tells nothing."""
    top, width = rows[0], len(rows[0])
    has_words = not any(map(is_value, top[not top[0] :]))
    has_labels = len(rows) == width + 1 and (counts_up(top) or (width > 3 and surely_label(top)))
    has_heading = bool(request.heading or has_words or has_labels)
    body, has_index = rows[has_heading:], has_words and not top[0]
    if has_index and len(rows) != width:
        return "list" if _has_nodes([row[1:] for row in body]) and not is_pivot else "matrix"
    if len(body) not in (width, width - 1):
        # A wide table of numbers alone is rather a matrix with a fault, whose reader names it.
        return "matrix" if width > 3 and not _has_nodes(body) else "list"
    is_plain = not has_index and _has_nodes(body) and (width < 4 or _are_edges(body))
    is_numbered = counts_up(list(map(loose, top[1:]))) and not all(_diagonal(body))
    may_be_indexed = has_words and not is_numbered and any(_diagonal(body))
    if not (is_plain or (may_be_indexed and _is_indexed(body))):
        return "matrix"
    has_row_numbers = width > 3 and counts_up([row[0] for row in body])
    if request.names_weights or (is_plain and len(body) < width and not has_row_numbers):
        return "list"
    raise _either(body)


def _either(body: Rows) -> Doubt:
    return Doubt(
        f"its {len(body)} rows of {len(body[0])} cells could be an edge list or a matrix; "
        "pass --form list or --form matrix",
        [{"form": "list"}, {"form": "matrix"}],
    )


def _has_nodes(rows: Rows) -> bool:
    """Whether the first two columns could name nodes, given that the second holds numbers."""
    return all(len(row) > 1 and whole_number(x) is not None for row in rows for x in row[:2])


def _are_edges(rows: Rows) -> bool:
    return len({(row[0], row[1]) for row in rows if row[0] != row[1]}) == len(rows)


def _diagonal(rows: Rows) -> list[bool]:
    """Which of its cells are not 0, counted from the last one up."""
    ends = zip(rows[::-1], range(len(rows[0]) - 1, -1, -1), strict=False) if rows else ()
    return [bool(row[at].strip("0.,")) for row, at in ends]


def _is_indexed(rows: Rows) -> bool:
    """Whether edges could follow an index, and perhaps a counter."""
    rests = ([row[skipped:] for row in rows] for skipped in (1, 2))
    return bool(rows) and _has_nodes(rows) and any(_has_nodes(x) and _are_edges(x) for x in rests)
