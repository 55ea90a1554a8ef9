"""Which of a file's variables, slices, sheets or graphs are meant (docs/network-files.md).

Each is read, or named as unused, or causes a question.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from hpcghca.errors import InputError, first_few
from hpcghca.inputs.cells import Doubt
from hpcghca.inputs.network import NetworkOptions
from hpcghca.networks.listing import Listing, Stack, listed

NUMPY, MATLAB = 0, 1  # the numbers from which they count
LIST_WIDTHS = (2, 3)
LARGEST_TRANSFORM = 4  # the side of a square array that is no network, beside larger ones
MOST_MEMBERS = 10**5  # of a stack, that can be named
_SLICE = re.compile(r"(.*)[\[(]([\d*, ]*:[\d:*, ]*)[\])]")
_PLACES = re.compile(r"[\[({][\d,:]*[\])}]")


class NotRead(InputError):
    """A format or a layout that has no reader. Its refusal adds what there are readers for."""


class Attempt(NamedTuple):
    """One reading of an input."""

    request: NetworkOptions
    is_preview: bool = False  # to try flags, for which the start of an edge list is enough
    cohort_inputs: int = 0  # the files and objects of the cohort, if it is read for one


class Item(NamedTuple):
    """A variable, a cell, a slice, a sheet or a graph."""

    name: str
    load: Callable[[], Any]
    shape: tuple[int, ...] | None = None  # of an array; what holds no numbers has ()
    first: int = NUMPY

    def __str__(self) -> str:
        shape = f" of shape {self.shape}" if self.shape else ""
        return (repr(self.name) if self.name else "an array") + shape

    def cuts(self) -> list[list[str]]:
        """The ways to slice it into square matrices, each as an index like [*, :, :]."""
        shape = self.shape or ()
        pairs = (x for x in combinations(range(len(shape)), 2) if shape[x[0]] == shape[x[1]] > 1)
        return [[":" if axis in pair else "*" for axis in range(len(shape))] for pair in pairs]

    @property
    def side(self) -> float:
        """The most nodes that one of its matrices may have."""
        return max(self.shape[x.index(":")] for x in self.cuts()) if self.shape else math.inf

    def indexed(self, index: Sequence[object]) -> str:
        return self.name + ",".join(map(str, index)).join(("[]", "()")[self.first])

    def slices(self, index: list[str]) -> Iterator["Item"]:
        shape, whole = self.shape or (), cache(self.load)
        if len(index) != len(shape) or index.count(":") != 2:
            raise InputError(f"{self.indexed(index)} is no matrix of {self}")
        numbers = [range(self.first, self.first + size) for size in shape]
        places = [own if x == "*" else [x] for x, own in zip(index, numbers, strict=True)]
        if any(x.isdigit() and int(x) not in own for x, own in zip(index, numbers, strict=True)):
            raise InputError(f"{self.indexed(index)} lies outside {self}")
        for number in range(min(math.prod(map(len, places)), MOST_MEMBERS)):
            at = np.unravel_index(number, [*map(len, places)])
            own = [each[x] for each, x in zip(places, at, strict=True)]
            key = tuple(slice(None) if x == ":" else int(x) - self.first for x in own)
            yield Item(self.indexed(own), partial(lambda x: whole()[x], key), None, self.first)

    def matrices(self, cohort_inputs: int) -> list["Item"]:
        """Itself, or the slices of a stack. Of several cuts, only symmetry can choose one."""
        if len(self.shape or ()) < 3 or not (cuts := self.cuts()):
            return [self]
        if cuts[1:]:
            whole = self.load()
            axes = ([at for at, x in enumerate(cut) if x == ":"] for cut in cuts)
            is_symmetric = [np.allclose(whole, whole.swapaxes(*x), 1e-6, 0, True) for x in axes]
            if sum(is_symmetric) != 1:
                names = [self.indexed(cut) for cut in cuts]
                raise Doubt(
                    f"{self} can be cut into matrices in {len(cuts)} ways; name one with --sheet",
                    [{"sheet": x if cohort_inputs else x.replace("*", "1")} for x in names],
                )
            cuts = [cuts[is_symmetric.index(True)]]
        return list(self.slices(cuts[0]))


def _series(name: str) -> str:
    """The pattern of the names that differ from this one only in their numbers."""
    return re.sub(r"\d+", "*", name)


def pattern_of(name: str) -> str:
    """The pattern of the other slices, cells or structs of its variable; or else of its series."""
    if _PLACES.search(name):
        return _PLACES.sub(lambda place: _series(place[0]), name)
    return _series(name)


def _variable(name: str) -> str:
    return _PLACES.sub("", name)


def _stem(name: str) -> str:
    return re.sub(r"\d+", "", _variable(name))


def _named(items: list[Item], wanted: str) -> list[Item]:
    """Those that the strictest spelling finds: by name, by variable, or without their numbers."""
    pattern = ".*".join(map(re.escape, wanted.strip().split("*")))
    spellings: Any = [(str, ""), (_variable, ""), (str, "(?i)"), (_variable, "(?i)"), (_stem, "")]
    for spelling, case in spellings:
        if found := [x for x in items if re.fullmatch(case + pattern, spelling(x.name).strip())]:
            return found
    return []


def _contents(items: Sequence[Item]) -> str:
    """Arrays with their shapes; then, by its variable, what holds no numbers."""
    others = dict.fromkeys(repr(_variable(x.name)) for x in items if x.shape == ())
    return first_few([*(str(x) for x in items if x.shape != ()), *others], 30) or "nothing"


def _networks(items: list[Item]) -> list[Item]:
    """All that could be a network. Arrays are edge lists only where there is no matrix."""
    squares = [x for x in items if x.shape is None or x.cuts()]
    sides = [x.side for x in squares]
    if large := [x for x, side in zip(squares, sides, strict=True) if side > LARGEST_TRANSFORM]:
        return large
    tables = (x for x in items if x.shape and len(x.shape) == 2 and x.shape[1] in LIST_WIDTHS)
    return squares + [x for x in tables if x.shape and x.shape[0] > max(sides, default=1)]


def _asked_for(items: list[Item], wanted: str, attempt: Attempt, kind: str) -> list[Item]:
    found, missing = list[Item](), list[str]()
    # Commas part several names, but not within an index or a name.
    for name in [wanted] if _named(items, wanted) else re.split(r",(?![^\[(]*[\])])", wanted):
        if own := _named(items, name):
            own = _networks(own) or own
            found += (x for item in own for x in item.matrices(attempt.cohort_inputs))
        elif (cut := _SLICE.fullmatch(name.strip())) and (own := _named(items, cut[1])):
            found += (x for item in own for x in item.slices(cut[2].replace(" ", "").split(",")))
        else:
            missing.append(name)  # a pattern may be meant for another file
    if missing and not (found and attempt.cohort_inputs > 1 and all("*" in x for x in missing)):
        raise InputError(f"{missing[0]!r} names none of its {kind}s: {_contents(items)}")
    return list({x.name: x for x in found}.values())


def _question(members: list[Item], attempt: Attempt, kind: str) -> Doubt:
    names, series = [x.name for x in members], defaultdict(list)
    for name in names:
        series[pattern_of(name)].append(name)
    ways = [own[0] for own in series.values()] if len(series) > 1 else names[:2] + names[-1:]
    advice = "name one with --sheet. --cohort runs several"
    if attempt.cohort_inputs:
        numbered = [pattern for pattern in series if "*" in pattern]
        structs = [x.partition(".")[0] + ".*" for x in series if "." in x and "*." not in x]
        # Several stacks are more often measures of the same subjects than groups of them.
        stacks = [pattern for pattern in numbered if _PLACES.search(pattern.replace("*", "1"))]
        together = [*dict.fromkeys([*stacks, "*", *structs, ",".join(numbered) or "*", *numbered])]
        ways = ways[:3] + together if attempt.cohort_inputs > 1 else together[:5] + ways
        advice = "name the members with --sheet, with commas between them and * for any letters"
    problem = f"it holds {len(names):,} {kind}s that could be a network: {listed(names)}"
    return Doubt(f"{problem}; {advice}", [{"sheet": way} for way in dict.fromkeys(ways)])


def chosen(
    items: list[Item], read: Callable[[Any, Attempt], Listing | Stack], attempt: Attempt, kind: str
) -> Listing | Stack:
    """What `read` makes of the one item that is meant; or, for a cohort, of each."""
    request, among = attempt.request, items
    weights = request.weights if kind == "variable" and request.names_weights else None
    if weights and not (weights.isdigit() or [x.name for x in items] == [""]):  # it is no column
        among = _named(items, weights) or items
        attempt = attempt._replace(request=replace(request, weights=None))
    else:
        weights = None
    if wanted := request.sheet or weights:
        members = _asked_for(among, wanted, attempt, kind)
    elif not (likely := items if len(items) == 1 else _networks(items)):
        raise NotRead(f"it holds no matrix and no edge list, but {_contents(items)}")
    else:
        members = [x for item in likely for x in item.matrices(attempt.cohort_inputs)]
    is_series = wanted or len({pattern_of(x.name) for x in members}) == 1
    if members[1:] and not (attempt.cohort_inputs and is_series and not request.splits):
        raise _question(members, attempt, kind)
    taken = {name for x in members for name in (x.name, _SLICE.sub(r"\1", x.name))}
    variables, rest = set(map(_variable, taken)), [x for x in items if x.name not in taken]
    beside = [x for x in rest if _variable(x.name) in variables]
    others = dict.fromkeys(_variable(x.name) for x in rest)
    unused = [*map(str, beside), *(repr(x) for x in others if x not in variables)]

    def listing_of(member: Item) -> Listing | Stack:
        found = read(member.load(), attempt)
        if isinstance(found, Listing):
            found.form += f" in the {kind} {member.name!r}" if member.name else ""
            found.note_unused(kind, unused)
            if beside and attempt.cohort_inputs and not _PLACES.search(wanted or ""):
                found.warnings.append(f"these are no members: {listed(beside)}")
        return found

    if members[1:] or (attempt.cohort_inputs and "*" in (wanted or "") and members[0].name):
        return {member.name: partial(listing_of, member) for member in members}  # type: ignore[misc]
    return listing_of(members[0])
