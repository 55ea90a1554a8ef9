"""A table with a row for each edge."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain

import numpy as np

from hpcghca.errors import InputError
from hpcghca.networks.labels import Coder, whole_number
from hpcghca.networks.listing import Listing, check_limits, counted
from hpcghca.networks.reading.columns import Columns, columns_of
from hpcghca.networks.reading.numbers import Numbers, is_number
from hpcghca.networks.reading.rows import Batch
from hpcghca.parameters.network import Request

BATCHES_AT_A_TIME = 2048  # are joined, since the system takes back only large arrays' memory


def _line(lines: Sequence[int], at: int) -> str:
    return f"line {lines[at]}"


def listing_of_edge_list(head: Batch, rest: Iterator[Batch], request: Request) -> Listing:
    columns, coder, numbers = columns_of(head.rows, request), Coder(), Numbers()
    body = Batch(head.lines[columns.has_heading :], head.rows[columns.has_heading :])
    if not request.form:
        _refuse_fractions(body, columns)
    codes, weights, directions, edges = [], [], set(), 0
    for turn, (lines, rows) in enumerate(chain([body] * bool(body.rows), rest), 1):
        cells, edges = list(zip(*rows, strict=True)), edges + len(rows)
        for ends in (cells[at] for at in columns.ends):
            if not all(map(str.strip, ends)):
                line = next(x for x, end in zip(lines, ends, strict=True) if not end.strip())
                raise InputError(f"line {line}: the cell of a node is empty")
        codes.append(np.array([coder.codes(cells[at]) for at in columns.ends]))
        if columns.weight is not None:
            weights.append(numbers.read(cells[columns.weight], partial(_line, lines)))
        if columns.direction is not None:
            directions |= {cell.strip().lower() for cell in set(cells[columns.direction])}
        if turn % BATCHES_AT_A_TIME == 0:
            check_limits(edges=edges)
            for parts in filter(None, (codes, weights)):
                parts[-BATCHES_AT_A_TIME:] = [np.hstack(parts[-BATCHES_AT_A_TIME:])]
    if not edges:
        raise InputError("it has a heading, but no edges")
    numbers.check_marks()
    if len(directions) > 1 and not request.edges:
        raise InputError("it mixes directed and undirected edges; choose one kind with --edges")
    labels, (sources, targets) = coder.numbered(codes)
    del codes
    values = np.concatenate(weights) if weights else None
    direction = directions.pop() if len(directions) == 1 else None
    listing = Listing(labels, sources, targets, values, columns.described(), direction)
    if request.heading is None:
        _check_first_row(head, columns, listing)
    _note_labels(listing)
    return listing


def _refuse_fractions(body: Batch, columns: Columns) -> None:
    for at in columns.ends:
        cells = [row[at].strip() for row in body.rows]
        fractions = [x for x in cells if re.search("[.,]", x) and whole_number(x) is None]
        if fractions and all(map(is_number, cells)):
            raise InputError(
                f"it is not square, as a matrix is, and column {at + 1} holds fractions like "
                f"{fractions[0]}, which seldom name nodes; if they do, pass --form list"
            )


def _check_first_row(head: Batch, columns: Columns, listing: Listing) -> None:
    """A heading's words name no node, and those of an edge mostly come again."""
    cells = [head.rows[0][at].strip() for at in columns.ends]
    if columns.has_heading:
        are_numbers = listing.labels.dtype.kind == "i"
        names = [whole_number(cell) for cell in cells] if are_numbers else cells
        is_doubtful = any(name is not None and name in listing.labels for name in names)
    elif any(map(is_number, head.rows[0])) or len(listing.sources) == 1:
        is_doubtful = False
    else:
        ends, later = (listing.sources[0], listing.targets[0]), (listing.sources, listing.targets)
        is_doubtful = not any((nodes[1:] == end).any() for end in ends for nodes in later)
    if is_doubtful:
        raise InputError(
            f"line {head.lines[0]}, with {cells[0]!r} and {cells[1]!r}, could be a heading or an "
            "edge; pass --heading or --no-heading, and keep no heading further down"
        )


def _note_labels(listing: Listing) -> None:
    labels = listing.labels
    if labels.dtype.kind == "i":
        listing.notes.append(f"nodes numbered from {labels[0]} to {labels[-1]}")
        if gaps := int(labels[-1] - labels[0]) + 1 - len(labels):
            listing.notes[-1] += f", less {counted(gaps, 'number')} that no line names"
