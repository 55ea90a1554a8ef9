"""The columns of an edge list, or a graph's edge attributes, and which holds the weights."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcghca.errors import InputError
from hpcghca.inputs.cells import Doubt, Uncomputed
from hpcghca.inputs.network import DRAWN_WEIGHTS, NO_WEIGHTS, NetworkOptions
from hpcghca.inputs.numbers import parse_number
from hpcghca.networks.listing import NO_LABEL, listed, whole_number

_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_WORDS = {"true": 1, "false": 0, "inf": np.inf, "+inf": np.inf, "-inf": -np.inf}
_WORDS |= dict.fromkeys((*NO_LABEL, "-"), np.nan)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.strip()))


def is_value(cell: str) -> bool:
    """Whether the cell stands where a number would, and so is no heading."""
    word = cell.strip().lower()
    return not word or word in _WORDS or is_number(word) or isinstance(cell, Uncomputed)


def read_weights(cells: Sequence[str], place: Callable[[int], str], mark: str | None) -> np.ndarray:
    """The numbers, given the decimal mark that the first rows prove. A missing one is NaN."""
    if mark != "," and "_" not in "".join(cells):  # which Python would skip
        with suppress(ValueError):
            return np.fromiter(map(float, cells), float, len(cells))
    values = np.empty(len(cells))
    for at, cell in enumerate(cells):
        word = cell.strip().lower()
        if not word:
            problem = f"{place(at)}: the weight is empty. Where there is no edge, write 0"
            raise Doubt(problem, [{"weights": "none"}])
        try:
            values[at] = _WORDS[word] if word in _WORDS else parse_number(cell, mark, "")
        except InputError as error:
            raise InputError(
                f"{place(at)}: {'the weight ' if type(cell) is str else ''}{error}"
            ) from None
    return values


SAMPLED_CELLS = 1000
_IDENTIFIERS = {"id", "ids", "key", "eid", "uid", "suid", "uuid"}
_COUNTER = re.compile(
    r"(?i)(?:(edge|link|row|line|connection|synapse|interaction)[ ._]?)?"
    r"(id|index|idx|key|no\.?|nr\.?|#|(?(1)(num|number)|(?!)))"
    r"|edge|row|unnamed: \d+|\.\.\.\d+|__index_level_0__"
)


def words_of(name: str) -> list[str]:
    return re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells count up from 0 or 1."""
    numbers = [whole_number(cell.strip()) for cell in cells]
    return any(numbers == list(range(first, first + len(cells))) for first in (0, 1))


@dataclass(eq=False)
class Column:
    at: int
    name: str  # empty without a heading
    cells: Sequence[str]
    is_numeric: bool  # whether it may be meant to hold numbers

    @classmethod
    def of_table(cls, at: int, name: str, rows: Sequence[list[str]]) -> "Column":
        cells = [row[at] for row in rows]
        is_numeric = any(isinstance(x, Uncomputed) or re.match(r"\W*\d|\{.*\d", x) for x in cells)
        return cls(at, name.strip(), [x.strip() for x in cells[:SAMPLED_CELLS]], is_numeric)

    def __str__(self) -> str:
        return repr(self.name) if self.name else str(self.at + 1)

    @property
    def reference(self) -> str:
        """What a flag calls it."""
        is_usable = self.name.lower() not in ("", NO_WEIGHTS, *DRAWN_WEIGHTS)
        return self.name if is_usable else str(self.at + 1)

    @cached_property
    def words(self) -> list[str]:
        return words_of(self.name)

    @cached_property
    def wholes(self) -> list[int]:
        """Its values if all are whole numbers, or else none."""
        found = [whole_number(cell) for cell in self.cells]
        return [x for x in found if x is not None] if None not in found else []

    @cached_property
    def labels(self) -> set[str]:
        return set(map(str, self.wholes or self.cells))

    @property
    def is_distinct(self) -> bool:
        return len(self.labels) == len(self.cells)

    @property
    def is_named_as_counter(self) -> bool:
        return bool(_COUNTER.fullmatch(self.name))

    @property
    def identifies(self) -> bool:
        """Whether its name says that it numbers things, and measures nothing."""
        is_index = {"index", "idx"} & set(self.words) and self.wholes and self.is_distinct
        return bool(self.is_named_as_counter or _IDENTIFIERS & set(self.words) or is_index)

    def overlap(self, other: "Column") -> float:
        """The share of their labels that both hold."""
        return len(self.labels & other.labels) / max(1, len(self.labels | other.labels))


def named(wanted: str, columns: Sequence[Column], flag: str, kind: str = "column") -> Column:
    """The column of this name, or else of this number. Case matters where it tells two apart."""
    found = [x for x in columns if x.name == wanted]
    found = found or [x for x in columns if x.name.lower() == wanted.strip().lower()]
    if len(found := found or [x for x in columns if str(x.at + 1) == wanted.strip()]) != 1:
        problem = "several" if found else "none"
        raise InputError(f"{flag}: {wanted!r} names {problem} of its {kind}s: {listed(columns)}")
    return found[0]


LARGEST_WEIGHT = 1e100  # so that no sum overflows
LEAST_IDENTIFIER = 10**9  # or time in seconds
FEWEST_COUNTED = 5  # rows; fewer if the column is the first, or counts from 0
_QUANTITIES = {
    *("weight", "weights", "w", "wt", "strength", "value", "values", "score", "size", "n"),
    *("count", "counts", "freq", "frequency", "syn", "synapses", "streamlines", "fibers"),
    "connected",
}
_OTHER_MEANINGS = {
    *("type", "kind", "class", "category", "group", "layer", "label", "name", "color", "colour"),
    *("flag", "is", "has", "selected", "directed", "index", "idx", "level"),
    *("time", "timestamp", "date", "year", "subject", "sub", "participant", "patient", "session"),
}


def is_weight_name(name: str) -> bool:
    return name.strip().lower() in ("weight", "weights")


def is_meant(column: Column, request: NetworkOptions) -> bool:
    """Whether its name, or the user, says that it holds the weights."""
    is_asked = column.reference.lower() == (request.weights or "").lower()
    return is_weight_name(column.name) or is_asked


def is_quantity(column: Column) -> bool:
    return bool(_QUANTITIES.intersection(column.words))


def means_otherwise(column: Column) -> bool:
    return bool(_OTHER_MEANINGS.intersection(column.words)) and not is_quantity(column)


def weights_column(
    request: NetworkOptions, columns: Sequence[Column], kind: str = "column"
) -> Column | None:
    """The one that holds the weights, or None if all edges weigh 1."""
    if request.ignores_weights:
        return None
    if request.weights:
        return named(request.weights, columns, "--weights", kind)
    likely = [x for x in columns if is_weight_name(x.name)]
    likely = likely or [x for x in columns if x.is_numeric and not x.identifies]
    if len(likely) > 1:
        problem = f"any of the {kind}s {listed(likely)} could hold the weights; name one with"
    elif likely and (other := _other_meaning(likely[0])):
        problem = f"the {kind} {likely[0]} could hold the weights, or {other}; name it with"
    else:
        return likely[0] if likely else None
    ranked = sorted(likely, key=lambda x: (not is_quantity(x), bool(_other_meaning(x))))
    cures = [{"weights": x.reference} for x in ranked]
    cures.insert(2, {"weights": NO_WEIGHTS})
    raise Doubt(f"{problem} --weights, or pass --weights none", cures)


def _other_meaning(column: Column) -> str:
    wholes, count = column.wholes, len(column.cells)
    if is_quantity(column):
        return ""
    if (
        means_otherwise(column)
        or 2 * sum(x[:1].isalpha() or x[:1] == "{" for x in column.cells) > count
    ):
        return "tell something else about the edges"
    if not wholes:
        return ""
    fewest = FEWEST_COUNTED if column.at and wholes[0] else 3
    if count >= fewest and column.is_distinct and np.ptp(wholes) < count:
        return "number the edges"
    if column.words and min(wholes) == 0 and max(wholes) <= 1:
        return "be a flag"
    return "identifiers or times" if min(wholes) >= LEAST_IDENTIFIER else ""


def check_finite(weights: np.ndarray, place: Callable[[int], str]) -> None:
    if len(bad := np.flatnonzero(~(np.abs(weights) <= LARGEST_WEIGHT))):
        raise InputError(
            f"{place(int(bad[0]))}: the weight is {weights.flat[bad[0]]}, but must be a number "
            f"within ±{LARGEST_WEIGHT:g}. Where there is no edge, write 0"
        )
