"""Edges as an input gives them, the limits on their number, and the labels of their nodes.

Nodes are numbered in the order of their labels, so that the order of the rows changes nothing.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import count, islice

import numpy as np

from hpcghca.errors import InputError, first_few, naming
from hpcghca.model.limits import MAX_EDGES, MAX_NODES
from hpcghca.system.headroom import headroom
from hpcghca.system.printing import show_bytes

PEAK_BYTES_PER_EDGE = 60  # while a network is prepared; measured with 1e7 undirected weighted ones


@dataclass
class Listing:
    """Edges may come in any order and repeat, and some may be self-loops or have the weight 0."""

    labels: np.ndarray  # in the order of labels.py
    sources: np.ndarray  # places among the labels
    targets: np.ndarray
    weights: np.ndarray | None
    form: str  # in words
    direction: str | None = None  # directed or undirected, if the input says it
    notes: list[str] = field(default_factory=list)  # for the line on how it was read
    warnings: list[str] = field(default_factory=list)
    is_triangle: bool = False  # of a matrix, whose other one is empty

    def note_unused(self, kind: str, names: Sequence[str]) -> None:
        if names:
            self.notes.append(f"{kind}{'s' if names[1:] else ''} {first_few(names, 8)} unused")


Stack = dict[str, Callable[[], Listing]]  # the matrices of one file or array, by their names


def listed(things: Sequence[object], most: int = 8) -> str:
    return first_few([repr(x) if isinstance(x, str) else str(x) for x in things], most) or "none"


def counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def check_limits(nodes: float = 0, edges: float = 0) -> None:
    for size, most, what in ((nodes, MAX_NODES, "nodes"), (edges, MAX_EDGES, "edges")):
        if size > most:
            raise InputError(f"it has {size:,.0f} {what} or more, and the limit is {most:,}")
    check_room(PEAK_BYTES_PER_EDGE * edges)


def check_room(size: float) -> None:
    if size > (free := headroom()):
        raise InputError(
            f"making it needs about {show_bytes(size)} of memory, and {show_bytes(free)} are free"
        )


MAX_LABEL_BYTES = 256
_NATURAL = "(?:0|[1-9][0-9]{0,17})"
_NATURALS = re.compile(rf"(?:{_NATURAL}\n)*+")
# As programs write whole numbers: 7, 7.0, 7.000e+00 or 1e+05. Labels like 007 and 1e3 stay text.
_WHOLE = re.compile(rf"-?(?:{_NATURAL}(?:[.,]0+)?|[0-9](?:\.[0-9]+)?[eE]\+(?:0[0-9]|1[0-7]))")
# Beyond the digits of a double, or with the six that a spreadsheet shows of a long number.
_ROUNDED = re.compile(r"[0-9][.,][0-9]+[eE]\+1[6-9]|[0-9]{17,}[.,]0+|[0-9][.,][0-9]{1,5}E\+1[1-5]")
NO_LABEL = {"nan", "na", "<na>", "n/a", "#n/a", "null", "none"}
_NUMBERS = re.compile("0*([0-9]+)")
FEWEST_ROUNDED = 5  # labels; fewer may look so by chance
_DENSE_SPAN = 4  # times the codes; within it, a table finds them faster than a search


def whole_number(label: str) -> int | None:
    if not _WHOLE.fullmatch(label):
        return None
    exact = Decimal(label.replace(",", "."))
    return int(exact) if exact == exact.to_integral_value() else None


def natural_order(label: str) -> str:
    """A key that puts n2 before n10, since each number follows its count of digits."""
    parts = _NUMBERS.split(label)
    parts[1::2] = [f"\1{chr(len(digits))}{digits}" for digits in parts[1::2]]
    return "".join(parts) + "\0" + label


def ordered(labels: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The distinct labels in order, as numbers if all are whole ones, and each one's place."""
    labels = [unicodedata.normalize("NFC", label.strip()) for label in labels]
    if all(map(_WHOLE.fullmatch, labels)) and None not in (whole := [*map(whole_number, labels)]):
        distinct, places = np.unique(np.array(whole, np.int64), return_inverse=True)
        return distinct, places.astype(np.uint32)
    for label in labels:
        if len(label.encode(errors="replace")) > MAX_LABEL_BYTES or "\0" in label:
            raise InputError(
                f"the label {label[:20]!r}… is no text of at most {MAX_LABEL_BYTES} bytes"
            )
    in_order = sorted(set(labels), key=natural_order)
    place = dict(zip(in_order, count()))
    return np.array(in_order, object), np.array([place[label] for label in labels], np.uint32)


def of_nodes(labels: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The ordered labels and their places, where each node is named once."""
    distinct, places = ordered(labels)
    if len(distinct) < len(labels):
        raise InputError(f"two nodes have the label {distinct[np.bincount(places).argmax()]!r}")
    return distinct, places


def look_alikes(labels: np.ndarray) -> str:
    """A warning, if two labels may be spellings of one."""
    seen: dict[str, str] = {}
    for label in labels.tolist() if labels.dtype == object else ():
        plain = " ".join(unicodedata.normalize("NFKC", label).casefold().strip(".,;:'").split())
        if (other := seen.setdefault(plain.removesuffix(".0"), label)) != label:
            return f"the labels {other!r} and {label!r} look alike, but are taken for two nodes"
    return ""


class Coder:
    """Codes for the labels of a long list. A natural number is its own, and text is negative."""

    def __init__(self) -> None:
        self._texts: dict[str, int] = defaultdict(count(-1, -1).__next__)

    def codes(self, labels: Sequence[str]) -> np.ndarray:
        joined = "\n".join(labels) + "\n"
        if _NATURALS.fullmatch(joined) and joined.count("\n") == len(labels):
            numbers = np.fromstring(joined, np.int64, sep="\n")
            return numbers.astype(np.int32) if numbers.max() < 2**31 else numbers
        codes = np.fromiter(map(self._texts.__getitem__, labels), np.int32, len(labels))
        check_limits(nodes=len(self._texts))
        return codes

    def are_rounded(self, labels: np.ndarray) -> bool:
        """Whether long numbers have lost digits. Numbers among which one is missing are refused."""
        words = list(islice((x for x in self._texts if not _WHOLE.fullmatch(x.strip())), 3))
        if words and len(labels) > len(words) and all(x.strip().lower() in NO_LABEL for x in words):
            raise InputError(f"its nodes are numbers, but one end is {words[0].strip()!r}")
        if any(map(_ROUNDED.fullmatch, map(str.strip, self._texts))):
            return True
        long = labels[labels > 2**53] if labels.dtype.kind == "i" else labels[:0]
        return len(long) >= FEWEST_ROUNDED and bool(
            (long % 10 == 0).all() or (long.astype(float).astype(np.int64) == long).all()
        )

    def numbered(self, codes: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The ordered labels, and the places of all these arrays of (source, target) codes."""
        low, high = np.int64(min(x.min() for x in codes)), max(x.max() for x in codes)
        is_dense = high - low < _DENSE_SPAN * sum(x.size for x in codes)
        if is_dense:
            is_used = np.zeros(high - low + 1, bool)
            for part in codes:
                is_used[part - low] = True
            used = np.flatnonzero(is_used) + low
        else:
            used = np.unique(np.concatenate(codes, axis=None))
        check_limits(nodes=len(used) - len(self._texts))
        labels, places = used, np.arange(len(used), dtype=np.uint32)
        if texts := list(self._texts):
            labels, places = ordered([str(x) if x >= 0 else texts[-1 - x] for x in used.tolist()])
        if not is_dense:
            return labels, np.hstack([places[np.searchsorted(used, part)] for part in codes])
        table = np.zeros(high - low + 1, np.uint32)
        table[used - low] = places
        return labels, np.hstack([table[part - low] for part in codes])


@contextmanager
def refusing(origin: str) -> Iterator[None]:
    """Name the input in its refusals. A lack of memory is one too."""
    with naming(origin):
        try:
            yield
        except MemoryError:
            raise InputError("it does not fit in the memory that this process may use") from None
