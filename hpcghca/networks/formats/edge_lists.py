"""A table with a row for each edge. Each column gets a role, or is named as unused."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from hpcghca.errors import InputError
from hpcghca.inputs.cells import Date, Doubt, Missing, Rounded, Uncomputed, flaw_of
from hpcghca.inputs.network import NetworkOptions, joined
from hpcghca.inputs.numbers import decimal_mark
from hpcghca.inputs.text import SPACES, cells_of
from hpcghca.networks.formats.columns import (
    FEWEST_COUNTED,
    Column,
    check_finite,
    is_number,
    is_quantity,
    is_value,
    is_weight_name,
    named,
    read_weights,
    weights_column,
)
from hpcghca.networks.formats.ends import Pair, ends_of, named_ends
from hpcghca.networks.formats.members import Attempt
from hpcghca.networks.formats.tables import Batch
from hpcghca.networks.listing import (
    Coder,
    Listing,
    Stack,
    check_limits,
    counted,
    listed,
    ordered,
    whole_number,
)

BATCHES_AT_A_TIME = 2048  # are joined, since the system takes back only large arrays' memory
PREVIEW_BATCHES = 64
GLANCE = 1000  # edges, at which most weights already show that they are no labels
LABEL_SHARE, FEWEST_LABELS = 0.8, 8  # which the weights must hold, to look like labels
Groups = Callable[[], tuple[np.ndarray, np.ndarray]]  # a column's values, and each row's place


class Roles(NamedTuple):
    ends: Pair
    weight: Column | None
    direction: Column | None  # Gephi's column of Directed or Undirected
    unused: list[Column]
    groupings: list[Column]  # that of --split, or else those that could tell members apart

    @classmethod
    def of(cls, columns: list[Column], request: NetworkOptions) -> "Roles":
        split = request.split.partition("=")[0] if request.split and request.splits else ""
        groupings = [named(split, columns, "--split")] if split else []
        columns = [x for x in columns if x not in groupings]
        ends = ends_of(columns, request)
        others = [x for x in columns if x not in ends]
        # A column without a heading, at the left of some that have one, is an index.
        first_named = next((x.at for x in columns if x.name), 0)
        asked = [x for x in others if x.at >= first_named or request.names_weights]
        weight = weights_column(request, asked)
        if weight and not (request.weights or weight.name) and weight.at < min(x.at for x in ends):
            problem = f"column {weight} could hold the weights, or be an index"
            raise Doubt(problem, [{"weights": "none"}, {"weights": weight.reference}])
        kinds = (x for x in others if {y.lower() for y in x.cells} <= {"directed", "undirected"})
        direction = next(kinds, None)
        unused = [x for x in others if x not in (weight, direction)]
        if not request.split:
            is_guessed = weight and weight.wholes and not (request.weights or is_quantity(weight))
            edges = list(zip(ends[0].cells, ends[1].cells, strict=True))
            for column in [*unused, weight] if weight and is_guessed else unused:
                is_few = len(set(edges)) < len(edges) or 2 * len(column.labels) <= len(edges)
                if is_few and column.name.lower() != "key":  # which is that of a multigraph
                    groupings.append(column)
        return cls(ends, weight, direction, unused, groupings)

    def listing(self, labels: np.ndarray, ends: np.ndarray, values: np.ndarray | None) -> Listing:
        source, target = self.ends
        form = f"an edge list under the headings {source} and {target}"
        if not (source.name or target.name):
            form = f"an edge list from column {source} to {target}"
        form += f", with weights in column {self.weight}" if self.weight else ", without weights"
        listing = Listing(labels, ends[0], ends[1], values, form)
        listing.note_unused("column", list(map(str, self.unused)))
        is_source = np.zeros(len(labels), bool)
        is_source[ends[0]] = True
        if len(ends[0]) >= FEWEST_COUNTED and is_source.sum() > 1 and not is_source[ends[1]].any():
            listing.warnings.append(
                "no node is both a source and a target; --columns names the ends"
            )
        if labels.dtype.kind == "i":
            listing.notes.append(f"nodes numbered from {labels[0]} to {labels[-1]}")
            if gaps := int(labels[-1]) - int(labels[0]) + 1 - len(labels):
                listing.notes[-1] += f", less {counted(gaps, 'number')} that no line names"
        return listing

    def networks(
        self, whole: Listing, groups: list[Groups], attempt: Attempt, is_rounded: bool
    ) -> Listing | Stack:
        """The network of all rows, or those of --split, unless the rows seem to be misread."""
        request = attempt.request
        if is_rounded and not request.accepts_rounded("labels"):
            raise InputError(
                "its identifiers have lost digits as floats, so several nodes may have become one. "
                "Save them as whole numbers or text; or, if they do tell all nodes apart, pass "
                "--rounded labels"
            )
        if self.weight and not request.weights and (other := _likeness(whole)):
            raise Doubt(
                f"the column {self.weight} looks like {other}. Name it with --weights, or pass "
                "--weights none",
                [{"weights": "none"}, {"weights": self.weight.reference}],
            )
        if request.splits:
            return self._parts(whole, *groups[0](), attempt)
        for column, own in zip(self.groupings, groups, strict=True):
            if _may_be_members(whole, *(found := own()), column is self.weight, attempt):
                way = column.reference + ("" if attempt.cohort_inputs else f"={found[0][0]}")
                raise Doubt(
                    f"the column {column} could tell members apart, such as subjects. --cohort "
                    "with --split runs each, and --split none adds all up",
                    [{"split": way}, {"split": "none"}],
                )
        return whole

    def _parts(
        self, whole: Listing, names: np.ndarray, places: np.ndarray, attempt: Attempt
    ) -> Listing | Stack:
        def part(at: int) -> Listing:
            rows = order[starts[at] : starts[at + 1]]
            nodes, ends = np.unique([whole.sources[rows], whole.targets[rows]], return_inverse=True)
            labels = whole.labels[nodes]
            if labels.dtype == object:  # its own may all be numbers
                labels, renumbered = ordered(labels.tolist())
                ends = renumbered[ends]
            weights = None if whole.weights is None else whole.weights[rows]
            own = self.listing(labels, ends.reshape(2, -1), weights)
            own.form += f", where {self.groupings[0]} is {names[at]}"
            own.direction, own.warnings = whole.direction, [*whole.warnings]
            return own

        order = np.argsort(places, kind="stable")
        starts = np.append(0, np.bincount(places).cumsum())
        column, _, value = (attempt.request.split or "").partition("=")
        if "" in (values := list(map(str, names))):
            raise InputError(f"--split: a cell of the column {self.groupings[0]} is empty")
        if value in values:
            return part(values.index(value))
        if value or not attempt.cohort_inputs:
            problem = f"--split {column}=VALUE reads one of {listed(values)}, and --cohort all"
            raise Doubt(problem, [{"split": f"{column}={values[0]}"}])
        return {f"{column}={x}": partial(part, at) for at, x in enumerate(values)}


def _likeness(listing: Listing) -> str:
    """What else than weights the listing's numbers seem to be."""
    labels, weights = listing.labels, listing.weights
    if weights is None or len(weights) < FEWEST_COUNTED or (weights[:GLANCE] % 1).any():
        return ""
    if (abs(np.diff(weights[:GLANCE])) == 1).all() and np.ptp(weights) == len(weights) - 1:
        return "the numbers of the rows"
    if labels.dtype.kind == "i" and np.isin(weights[:GLANCE], labels).all():
        distinct = np.unique(weights)
        is_most = len(distinct) >= max(FEWEST_LABELS, LABEL_SHARE * len(labels))
        return "the labels of the nodes" if is_most and np.isin(distinct, labels).all() else ""
    return ""


def _may_be_members(
    listing: Listing, names: np.ndarray, places: np.ndarray, is_weight: bool, attempt: Attempt
) -> bool:
    """Whether a column has few values, and an edge comes again under another of them."""
    if not 1 < len(names) <= len(places) / 2:
        return False
    ends = listing.sources, listing.targets
    if "undirected" in (attempt.request.edges, listing.direction):
        ends = np.minimum(*ends), np.maximum(*ends)
    order = np.argsort(keys := ends[0].astype(np.int64) << 32 | ends[1], kind="stable")
    is_repeat = np.diff(keys[order]) == 0
    across = int((is_repeat & (np.diff(places[order]) != 0)).sum())
    if is_weight:  # those of repeated edges differ too, but only by chance
        return across == is_repeat.sum() > len(places) / 4
    return across > 0 or attempt.cohort_inputs == 1  # a cohort would hardly have one member


def listing_of_edge_list(
    head: Batch, rest: Iterator[Batch], delimiter: str, attempt: Attempt
) -> Listing | Stack:
    request, width = attempt.request, len(head.rows[0])
    used = [at for at in range(width) if any(row[at].strip() for row in head.rows)]
    has_heading = _has_heading(head.rows, used, request)
    remark = None if has_heading else in_comment(head, delimiter, request)
    names, body = head.rows[0] if has_heading else remark or [""] * width, head.after(has_heading)
    if not body.rows:
        raise InputError("it has a heading, but no edges")
    roles = Roles.of([Column.of_table(at, names[at], body.rows) for at in used], request)
    if remark and not request.columns and {x.at for x in roles.ends} != set(used[:2]):
        cures = joined(*(x.reference for x in roles.ends)), joined(*(at + 1 for at in used[:2]))
        problem = "the comment above it could be its heading, or mere words"
        raise Doubt(f"{problem}; name the ends with --columns", [{"columns": x} for x in cures])
    if not (request.form or request.columns):
        _refuse_fractions(roles.ends)
    body = body._replace(rows=np.array(body.rows, object))
    batches = chain([body], islice(rest, PREVIEW_BATCHES) if attempt.is_preview else rest)
    blank = sorted(set(range(width)) - set(used))
    listing, groups, is_rounded = _listing(batches, roles, blank, not delimiter, request)
    if request.heading is None:
        check_first_row(head, roles.ends, has_heading, delimiter, listing)
    return roles.networks(listing, groups, attempt, is_rounded)


def _listing(
    batches: Iterator[Batch],
    roles: Roles,
    blank: list[int],
    is_typed: bool,
    request: NetworkOptions,
) -> tuple[Listing, list[Groups], bool]:
    """All rows as one network, their groups, and whether the labels have lost digits."""
    coder, odd_cells = Coder(), dict[type, str]()
    mark = decimal_mark(roles.weight.cells, "") if roles.weight else None
    groups = {column.at: (Coder(), list[np.ndarray]()) for column in roles.groupings}
    codes, values, directions, edges = [], [], set(), 0
    for turn, batch in enumerate(batches, 1):
        columns, edges = batch.rows.T.tolist(), edges + len(batch.rows)
        for end in roles.ends:
            odd_cells = _odd_labels(columns[end.at], batch, is_typed) | odd_cells
        for column in blank:
            if at := next((at + 1 for at, x in enumerate(columns[column]) if x.strip()), None):
                raise InputError(
                    f"{batch.place(at - 1)} has a cell in column {column + 1}, which is empty in "
                    "the first rows; give that column a heading"
                )
        codes.append(np.array([coder.codes(columns[end.at]) for end in roles.ends]))
        for column, (own_coder, own) in groups.items():
            own.append(own_coder.codes(columns[column]))
        if roles.weight:
            values.append(read_weights(columns[roles.weight.at], batch.place, mark))
            check_finite(values[-1], batch.place)
        if roles.direction:
            directions |= {cell.strip().lower() for cell in set(columns[roles.direction.at])}
        if turn % BATCHES_AT_A_TIME == 0:
            check_limits(edges=edges)
            for parts in filter(None, (codes, values)):
                parts[-BATCHES_AT_A_TIME:] = [np.hstack(parts[-BATCHES_AT_A_TIME:])]
    if len(directions) > 1 and not request.edges:
        cures = [{"edges": "directed"}, {"edges": "undirected"}]
        raise Doubt("it mixes directed and undirected edges; choose one kind with --edges", cures)
    labels, ends = coder.numbered(codes)
    codes.clear()
    listing = roles.listing(labels, ends, np.concatenate(values) if values else None)
    listing.direction = directions.pop() if len(directions) == 1 else None
    if Date in odd_cells:
        problem = "is a date; a spreadsheet may have made it from a name such as SEPT2"
        listing.warnings.append(f"{odd_cells[Date]} {problem}")
    is_rounded = coder.are_rounded(labels) or Rounded in odd_cells
    return listing, [partial(x.numbered, own) for x, own in groups.values()], is_rounded


def _odd_labels(cells: Sequence[str], batch: Batch, is_typed: bool) -> dict[type, str]:
    """A label of each special kind, with its place. What can be no label is refused."""
    if all(map(str.strip, cells)) and not (is_typed and set(map(type, cells)) - {str}):
        return {}
    for at, cell in enumerate(cells):
        if isinstance(cell, Missing) or not cell.strip():
            raise InputError(f"{batch.place(at)}: the cell of a node is empty")
        if isinstance(cell, Uncomputed):
            raise InputError(f"{batch.place(at)}: {flaw_of(cell)}")
    return {type(x): f"{batch.place(at)}: the label {x}" for at, x in [*enumerate(cells)][::-1]}


def _refuse_fractions(ends: Pair) -> None:
    for end in ends:
        fractions = [x for x in end.cells if re.search("[.,]", x) and whole_number(x) is None]
        if fractions and all(map(is_number, end.cells)) and "e+1" not in fractions[0].lower():
            raise Doubt(
                f"it is not square, as a matrix is, and column {end.at + 1} holds fractions like "
                f"{fractions[0]}, which seldom name nodes; if they do, pass --form list",
                [{"form": "list"}],
            )


_MADE_UP = re.compile(r"(?i)(level|var|node|neuron|col|column|v|x)[ ._]?[0-2]")


def _is_asked_for(cells: list[str], request: NetworkOptions) -> bool:
    asked = {x.strip().lower() for x in request.ends}
    if request.weights and request.names_weights:
        asked.add(request.weights.strip().lower())
    return any(x.strip().lower() in asked and not is_number(x) for x in cells)


def _has_heading(rows: Sequence[list[str]], used: list[int], request: NetworkOptions) -> bool:
    if request.heading is not None:
        return request.heading
    first = [rows[0][at] for at in used]
    if _is_asked_for(first, request):
        return True
    if named_ends(first) or any(map(is_weight_name, first)):
        return not any(map(is_number, first))
    if not first[0].strip():  # above the index
        return True
    has_numbers = any(all(is_value(row[at]) for row in rows[1:]) for at in used)
    has_numbers &= len(rows) > 1 or len(used) > 2
    return has_numbers and not any(is_value(x) for x in first if x.strip())


def in_comment(head: Batch, delimiter: str, request: NetworkOptions) -> list[str] | None:
    """The names in the last comment above the rows, unless it may be mere words."""
    above = [x.text for x in head.comments if x.first < head.places[0] and x.text.strip()]
    for mark in (delimiter, ",", SPACES) if above and request.heading is None else ():
        (names,) = cells_of(above[-1:], mark)
        is_meant = named_ends(names) or _is_asked_for(names, request)
        if is_meant and len(names) == len(head.rows[0]) and not any(map(is_number, names)):
            return names
    return None


def check_first_row(
    head: Batch, ends: Pair, was_heading: bool, delimiter: str, listing: Listing
) -> None:
    """A heading's words name no node, and those of an edge mostly come again."""
    cells, labels = [head.rows[0][end.at].strip() for end in ends], listing.labels
    if was_heading:
        names = [whole_number(cell) for cell in cells] if labels.dtype.kind == "i" else cells
        is_doubtful = any(name is not None and name in labels for name in names)
    else:
        is_doubtful = len(listing.sources) > 1 and _may_be_heading(head, cells, delimiter, listing)
    if is_doubtful:
        raise Doubt(
            f"{head.place(0)}, with {cells[0]!r} and {cells[1]!r}, could be a heading or an edge; "
            "pass --heading or --no-heading, and keep no heading further down",
            [{"heading": True}, {"heading": False}],
        )


def _may_be_heading(head: Batch, ends: list[str], delimiter: str, listing: Listing) -> bool:
    row, labels = list(filter(None, map(str.strip, head.rows[0]))), listing.labels
    later = (listing.sources[1:], listing.targets[1:])
    own = (listing.sources[0], listing.targets[0])
    lone = {x for x, node in zip(ends, own, strict=True) if not any(node in y for y in later)}
    texts = labels if labels.dtype == object else ()
    words = set(islice((x for x in texts if whole_number(x) is None), 3))
    if words and words <= lone and len(labels) > 3:
        return True
    edges, nodes = str(len(later[0])), {str(len(labels) - x) for x in range(3)}
    if row[-1] == edges and len(set(row[:-1])) == 1 and row[0] in nodes and len(later[0]) > 3:
        return True  # it gives the sizes
    if row == list(map(str, range(len(row)))):  # as pandas heads columns that have no names
        is_repeated = ((later[0] == own[0]) & (later[1] == own[1])).any()
        is_lone = "0" in lone and delimiter != SPACES
        if is_repeated or len(row) > 2 or is_lone or (words and len(lone) == 2):
            return True
    is_worded = (
        not any(map(is_number, row)) or named_ends(row) or all(map(_MADE_UP.fullmatch, ends))
    )
    return lone == set(ends) and bool(is_worded or "0" in row[2:])
