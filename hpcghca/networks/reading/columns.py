"""What the columns of an edge list mean."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from hpcghca.errors import InputError
from hpcghca.networks.labels import whole_number
from hpcghca.networks.reading import weights
from hpcghca.networks.reading.numbers import is_number, is_value
from hpcghca.parameters.network import Request

_SOURCES = {"source", "src", "from", "pre", "presynaptic", "origin", "sender"}
_TARGETS = {"target", "tgt", "dst", "to", "post", "postsynaptic", "destination", "receiver"}
_COUNTERS = {"", "id", "index", "unnamed: 0", "edge", "no", "row"}


class Columns(NamedTuple):
    has_heading: bool
    names: list[str]  # their numbers from 1, where there is no heading
    ends: tuple[int, int]
    weight: int | None
    direction: int | None  # Gephi's column of Directed or Undirected

    def described(self) -> str:
        source, target = (repr(self.names[at]) for at in self.ends)
        text = f"an edge list under the headings {source} and {target}"
        text = text if self.has_heading else "an edge list without headings"
        if self.weight is None:
            return text + ", without weights"
        name = self.names[self.weight]
        return text + f", with weights in column {repr(name) if self.has_heading else name}"


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells count up from 0 or 1."""
    numbers = [whole_number(cell.strip()) for cell in cells]
    return any(numbers == list(range(first, first + len(cells))) for first in (0, 1))


def named_ends(heading: Sequence[str]) -> tuple[int, int] | None:
    """The first columns whose names say which end they hold. A bare word wins over a phrase."""
    words = [re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", x).lower()) for x in heading]
    found = [
        sorted((len(own) > 1, at) for at, own in enumerate(words) if names.intersection(own))
        for names in (_SOURCES, _TARGETS)
    ]
    if all(found) and found[0][0][1] != found[1][0][1]:
        return found[0][0][1], found[1][0][1]
    return None


def _has_heading(rows: list[list[str]], used: list[int]) -> bool:
    first = [rows[0][at] for at in used]
    if named_ends(first) or any(map(weights.is_weight_name, first)):
        return not any(map(is_number, first))
    if not first[0].strip():  # above the numbers of the rows
        return counts_up([row[used[0]] for row in rows[1:]])
    has_numbers = any(all(is_value(row[at]) for row in rows[1:]) for at in used)
    has_numbers &= len(rows) > 1 or len(used) > 2
    return has_numbers and not any(is_value(x) for x in first if x.strip())


def columns_of(rows: list[list[str]], request: Request) -> Columns:
    """The columns' roles, as the first rows show them."""
    used = [at for at in range(len(rows[0])) if any(row[at].strip() for row in rows)]
    has_heading = _has_heading(rows, used) if request.heading is None else request.heading
    names = [(has_heading and x.strip()) or str(at) for at, x in enumerate(rows[0], 1)]
    body = rows[has_heading:]
    if has_heading and len(used) > 2:
        used = [at for at in used if not _is_counter(rows[0][at], [row[at] for row in body])]
    if len(used) < 2:
        raise InputError(
            "an edge list needs two columns, parted by commas, semicolons, tabs or spaces"
        )
    ends = (has_heading and named_ends(rows[0])) or _first_two(used, names, request)
    others = {at: {row[at].strip().lower() for row in body} for at in used if at not in ends}
    numeric = [
        names[at] for at, cells in others.items() if any(re.match(r"\W*\d", x) for x in cells)
    ]
    weight = weights.chosen(request, [names[at] for at in others], numeric, "column")
    kinds = (at for at, cells in others.items() if cells <= {"directed", "undirected"})
    place = next((at for at in others if names[at] == weight), None)
    return Columns(has_heading, names, ends, place, next(kinds, None))


def _first_two(used: list[int], names: list[str], request: Request) -> tuple[int, int]:
    wanted = (request.weights or "").lower()
    rest = [x for x in used if not weights.is_weight_name(names[x]) and names[x].lower() != wanted]
    first, second, *_ = rest if len(rest) > 1 else used
    return first, second


def _is_counter(name: str, cells: list[str]) -> bool:
    return name.strip().lower() in _COUNTERS and len(set(cells)) == len(cells)
