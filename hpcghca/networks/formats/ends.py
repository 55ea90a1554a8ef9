"""Which two columns of an edge list hold the nodes. Where another pair could, it is a doubt."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from hpcghca.errors import InputError
from hpcghca.inputs.cells import Doubt
from hpcghca.inputs.network import NetworkOptions, joined
from hpcghca.networks.formats.columns import (
    Column,
    counts_up,
    is_meant,
    is_quantity,
    means_otherwise,
    named,
    words_of,
)
from hpcghca.networks.formats.members import NotRead

Pair = tuple[Column, Column]
_SOURCES = {"source", "src", "from", "pre", "presynaptic", "origin", "sender"}
_TARGETS = {"target", "tgt", "dst", "dest", "to", "post", "postsynaptic", "destination", "receiver"}
_OTHER_SPELLINGS = {"start id": "source", "end id": "target"}  # as in Neo4j's :START_ID
CLEAR_OVERLAP = 0.3  # weights and labels of a large network share far less by chance


def _claims(heading: Sequence[str], side: set[str]) -> list[tuple[list[str], int]]:
    """The columns that name this end, with their other words. A bare word comes first."""
    found = []
    for at, words in enumerate(map(words_of, heading)):
        if meant := _OTHER_SPELLINGS.get(" ".join(words[:2])):
            words[0] = meant
        if side.intersection(words):
            found.append(([word for word in words if word not in side], at))
    return sorted(found, key=lambda claim: bool(claim[0]))


def named_ends(heading: Sequence[str]) -> list[tuple[int, int]]:
    """The pairs of columns whose names say which end they hold. The likeliest comes first."""
    if [x.strip().lower() for x in heading[:2]] == ["row", "col"]:  # of a sparse matrix
        return [(0, 1)]
    sources, targets = (_claims(heading, side) for side in (_SOURCES, _TARGETS))
    if not (sources and targets) or sources[0][1] == targets[0][1]:
        return []
    alike = [(a, b) for own, a in sources for other, b in targets if own == other and a != b]
    is_bare = not (sources[0][0] and targets[0][0])
    return [(sources[0][1], targets[0][1])] if is_bare or not alike else alike


def ends_of(columns: list[Column], request: NetworkOptions) -> Pair:
    if request.columns:
        source, target = (named(name, columns, "--columns") for name in request.ends)
        if source is target:
            raise InputError(f"--columns names the column {source} twice")
        return source, target
    if len(columns) < 2:
        raise NotRead("it has one column; commas, semicolons, tabs or spaces would part them")
    if places := named_ends([x.name for x in columns]):
        ends, *others = ((columns[a], columns[b]) for a, b in places)
        rivals = list(_named_rivals(ends, others, columns))
    else:
        rest = [x for x in columns if not is_meant(x, request)]
        rest = rest if len(rest) > 1 else columns
        kept = [x for x in rest if not _is_counter(x, columns)]
        kept = kept if len(kept) > 1 else rest
        ends = kept[0], kept[1]
        rivals = list(_unnamed_rivals(kept, rest))
    if rivals:
        pairs = dict.fromkeys([*rivals, ends])
        named_pairs = " or in ".join(f"{a} and {b}" for a, b in pairs)
        raise Doubt(
            f"the nodes could stand in the columns {named_pairs}; name them with --columns",
            [{"columns": joined(a.reference, b.reference)} for a, b in pairs],
        )
    return ends


def _determines(one: Column, other: Column) -> bool:
    return len(set(zip(one.cells, other.cells, strict=True))) == len(set(one.cells))


def _named_rivals(ends: Pair, others: list[Pair], columns: list[Column]) -> Iterator[Pair]:
    """Other names of the same nodes are none, and neither are their types or places."""
    for pair in others:
        is_finer = not all(map(_determines, ends, pair))
        is_coarser = not all(map(_determines, pair, ends))
        if (is_finer or is_coarser) if pair[0].identifies else is_finer and not ends[0].identifies:
            yield pair
    first, second, *_ = [x for x in columns if not _is_counter(x, columns)] + list(ends)
    is_phrase = len(ends[0].words) > 1 and not ends[0].identifies
    if is_phrase and not {first, second} & set(ends) and _are_alike(first, second):
        yield first, second


def _is_counter(column: Column, columns: list[Column]) -> bool:
    is_index = not column.name and column is columns[0] and any(x.name for x in columns)
    return column.is_distinct and (is_index or column.is_named_as_counter)


def _are_alike(one: Column, other: Column) -> bool:
    """Whether their names make a pair, as u and v do, or node1 and node2."""
    (stem, mark), (its_stem, its_mark) = ((x.name[:-1], x.name[-1:]) for x in (one, other))
    return bool(one.words) and stem == its_stem and its_mark == chr(ord(mark) + 1)


def _unnamed_rivals(kept: list[Column], rest: list[Column]) -> Iterator[Pair]:
    """Pairs that share more labels than the first two columns do, or that follow an index."""
    first, second, *others = kept
    if _are_alike(first, second):
        return
    nodes = [x for x in rest if (x.wholes or not x.is_numeric) and not is_quantity(x)]
    for one, other in combinations(nodes, 2):
        least = max(first.overlap(second), CLEAR_OVERLAP if other.is_numeric else 0)
        is_counter = one not in kept and one.name.lower() != "id"
        if not is_counter and (one.overlap(other) > least or _are_alike(one, other)):
            yield one, other
    is_headed_apart = second.name and (not first.name or means_otherwise(first))
    if others and others[0] in nodes:
        is_ring = second.is_distinct and first.overlap(second) > 0.5
        are_words = first.is_numeric and not (second.is_numeric or others[0].is_numeric)
        if are_words or is_headed_apart or (counts_up(first.cells) and not is_ring):
            yield second, others[0]
    elif not others and not first.name and second.name and counts_up(first.cells):
        yield first, second  # an index and one column are hardly an edge list
