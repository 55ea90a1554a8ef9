"""The form of a table: where it begins, and whether it is an edge list or a matrix."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain

from hpcghca.errors import InputError
from hpcghca.networks.labels import whole_number
from hpcghca.networks.listing import Listing, counted
from hpcghca.networks.reading import columns
from hpcghca.networks.reading.edge_lists import listing_of_edge_list
from hpcghca.networks.reading.matrices import listing_of_matrix
from hpcghca.networks.reading.numbers import is_number, is_value
from hpcghca.networks.reading.rows import SAMPLE_ROWS, Batch, Table

WIDEST_LIST = 64


def listing_of_table(table: Table) -> Listing:
    lines, rows = list[int](), list[list[str]]()
    for batch in table.batches:
        lines, rows = [*lines, *batch.lines], rows + batch.rows
        if len(rows) >= SAMPLE_ROWS or (len(rows) > 20 and len(rows[-1]) > WIDEST_LIST):
            break
    if not rows:
        raise InputError("it holds no table, only empty lines or comments")
    widths = Counter(len(row) for row in rows[::-1] if len(row) > 1) or Counter([1])
    ((width, _),) = widths.most_common(1)
    titles = next((at for at in range(len(rows)) if not _is_title(rows, at, width)), 0)
    lines, rows = lines[titles:], rows[titles:]
    if len(rows[0]) == width - 1 and _lacks_corner(rows):
        rows[0] = ["", *rows[0]]
    batches = _even(chain([Batch(lines, rows)], table.batches), width)
    head = next(batches)
    is_matrix = (table.request.form or _form(head.rows, table.request.heading)) == "matrix"
    read = listing_of_matrix if is_matrix else listing_of_edge_list
    listing = read(head, batches, table.request)
    listing.form += table.place
    listing.notes[:0] = [f"{counted(titles, 'line')} above the table skipped"] * bool(titles)
    return listing


def _is_title(rows: list[list[str]], at: int, width: int) -> bool:
    """Whether the row is neither a heading, nor an edge with a cell too few or too many."""
    cells = [cell.strip() for cell in rows[at] if cell.strip()]
    known = {cell.strip() for row in rows[at + 1 :] for cell in row[:2]}
    if is_value(cells[0]) or known.intersection(cells[:2]) or columns.named_ends(cells):
        return False
    if len(cells) > 1 and abs(len(rows[at]) - width) == 1:
        return False
    is_sparse = len(cells) == 1 or (2 * len(cells) <= width and not any(map(is_number, cells)))
    return is_sparse or len(rows[at]) != width


def _lacks_corner(rows: list[list[str]]) -> bool:
    """R writes no heading above the names of the rows, which are numbers by default."""
    names = [row[0].strip() for row in rows[1:]]
    are_numbers = names == [str(at) for at in range(1, len(rows))]
    is_heading = not any(map(is_value, rows[0]))
    return (are_numbers and is_heading) or names == [x.strip() for x in rows[0][: len(names)]]


def _even(batches: Iterator[Batch], width: int) -> Iterator[Batch]:
    for batch in batches:
        if set(map(len, batch.rows)) - {width}:
            for line, row in zip(batch.lines, batch.rows, strict=True):
                if len(row) < width or "".join(row[width:]).strip():
                    raise InputError(
                        f"line {line} has {counted(len(row), 'cell')}, and most others have {width}"
                    )
                del row[width:]
        if batch.rows:
            yield batch


def _form(rows: list[list[str]], heading: bool | None) -> str:
    used = [at for at in range(len(rows[0])) if any(row[at].strip() for row in rows)]
    width, rows = used[-1] + 1 - used[0], [row[used[0] : used[-1] + 1] for row in rows]
    if width > WIDEST_LIST:
        return "matrix"
    top, side = {x.strip().casefold() for x in rows[0][1:]}, _cells(rows, 0)
    words = {cell for cell in top if not is_value(cell)}
    if width > 3 and any(2 * len(words & _cells(rows, at)) > len(words) > 1 for at in range(width)):
        return "matrix"  # the heading's words come again in a column
    has_text = any(
        2 * sum(is_value(x[at]) for x in rows[1:]) < len(rows) - 1 for at in range(1, width)
    )
    if top == side and not is_number(rows[0][0]) and not (has_text and width == 2):
        return "matrix"
    if has_text or columns.named_ends(rows[0]):
        return "list"
    has_words = heading or not any(map(is_value, rows[0]))
    body = rows[1:] if has_words or len(rows) == width + 1 else rows
    if len(rows) == width + 1 and not has_words and not columns.counts_up(rows[0]):
        body = rows
    if len(body) not in (width, width - 1):
        # A wide table of numbers alone is rather a matrix with a fault, whose reader names it.
        return "matrix" if width > 3 and not _has_nodes(body) else "list"
    if not _has_nodes(body):
        return "matrix"
    pairs = {(row[0], row[1]) for row in body if row[0] != row[1]}
    if width > 3 and len(pairs) < len(body):
        return "matrix"
    if len(body) < width and not (columns.counts_up([row[0] for row in body]) and width > 3):
        return "list"
    raise InputError(
        f"its {len(body)} rows of {width} cells could be an edge list or a matrix; "
        "pass --form list or --form matrix"
    )


def _cells(rows: list[list[str]], column: int) -> set[str]:
    return {row[column].strip().casefold() for row in rows[1:]}


def _has_nodes(rows: list[list[str]]) -> bool:
    """Whether the first two columns could name nodes, given that the second holds numbers."""
    return all(
        len(row) > 1 and whole_number(x.strip()) is not None for row in rows for x in row[:2]
    )
