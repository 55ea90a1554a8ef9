"""The tallies of a sweep's finished tasks, the estimates from them, and how they are joined."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from hpcghca.errors import InputError
from hpcghca.experiments.observable import (
    CAUTIONS,
    Adding,
    Arrays,
    Contents,
    Estimates,
    Observable,
    Tally,
)
from hpcghca.model.network import Network
from hpcghca.model.point import Point
from hpcghca.networks.ensemble import Facts
from hpcghca.system.printing import Row, narrowed, show_bytes

LARGE_ROW = 4096  # bytes; a smaller one costs less than a name of its own
REMARKS = (CAUTIONS, "note")  # columns of text, which end a row


def corner(values: np.ndarray) -> Any:
    """The place of these values in an array that may be larger, as in a cohort."""
    return *map(slice, np.shape(values)), ...


class Results(ABC):
    """The store of any experiment, which adds how its tasks make up a point."""

    OBSERVABLES: ClassVar[tuple[type[Observable], ...]]

    def __init__(self, contents: Contents) -> None:
        self.contents, self.settings = contents, contents.settings
        try:
            self.arrays = {name: self._new(tally) for name, tally in contents.tallies.items()}
        except (MemoryError, ValueError):
            raise InputError(
                f"the result needs {show_bytes(contents.stored_bytes)} of memory, which this "
                "process cannot get; ask for more, or use a smaller sweep or raster"
            ) from None
        self.progress: dict[str, np.ndarray] = {}  # what only checkpoints hold
        self.networks: dict[Facts, Network] = {}  # if they are small enough for the file
        self.labels: dict[str, np.ndarray] = {}  # of their nodes, by their digests
        self.provenance: dict[str, Any] = {}
        self.streams: set[int] = set()  # the versions that have drawn its numbers
        self._estimates: dict[int, Estimates] = {}

    def _new(self, tally: Tally) -> np.ndarray:
        shape, dtype = self.contents.shape(tally), tally.dtype
        # Zeros take no memory until they are written.
        return np.full(shape, tally.initial, dtype) if tally.initial else np.zeros(shape, dtype)

    @abstractmethod
    def finished_points(self) -> np.ndarray:
        """A mask of the points that have estimates."""

    @abstractmethod
    def finished_places(self, points: slice) -> np.ndarray:
        """A mask of these points' replicas or trials that a file may show."""

    @abstractmethod
    def finished_point(self, number: int) -> Any:
        """The point's tallies, in the form that the observables estimate from."""

    @abstractmethod
    def take(self, point: int, part: Self, its_point: int) -> None:
        """Add what a stored result holds of the point. Parts come in the order of their repeats."""

    @abstractmethod
    def repeats_held(self) -> int:
        """The finished replicas or trials of all points."""

    @property
    @abstractmethod
    def repeat_name(self) -> str:
        """What messages call one of those."""

    @property
    def is_complete(self) -> bool:
        return self.repeats_held() == self.settings.point_count * len(self.settings.repeats)

    def point(self, number: int) -> Point:
        """The point as it is simulated."""
        return self.contents.point(number)

    def view(self, points: int | slice) -> Arrays:
        return {name: array[points] for name, array in self.arrays.items()}

    def include(self, point: int, place: int, tallies: Arrays) -> None:
        """Add the tallies of some replicas or trials, the first of which has this place."""
        self._estimates.pop(point, None)
        for name in tallies.keys() & self.arrays.keys():
            array, values = self.arrays[name], tallies[name]
            adding = self.contents.tallies[name].adding
            if adding is Adding.SIDE_BY_SIDE:
                if np.shape(values) == array.shape[2:] and place < array.shape[1]:  # the usual case
                    array[point, place] = values
                    continue
                rows = values if np.ndim(values) == array.ndim - 1 else np.asarray(values)[None]
                rows, target = rows[: max(0, array.shape[1] - place)], array[point, place:]
                target[: len(rows)], target[corner(rows)] = 0, rows
            elif adding is Adding.SUM:
                array[point, ...][corner(values)] += values
            elif adding is Adding.FIRST and place == 0 and values.size:
                array[point][corner(values)] = values

    @property
    def has_open_points(self) -> bool:
        """Whether any has ended, and waits for its verdict."""
        return bool((self.ended_points() & ~self.finished_points()).any())

    def reopen(self) -> None:
        """Let each finished point go on, unless its verdict accepts it."""
        return

    def clear(self, point: int) -> None:
        """Forget what the point's tasks have tallied."""
        for name, tally in self.contents.tallies.items():
            if tally.adding in (Adding.SUM, Adding.FIRST):  # the others are simply replaced
                self.arrays[name][point] = tally.initial

    def _large_tallies(self) -> Iterator[tuple[Tally, np.ndarray, Any]]:
        """Each with a view that has a row for each point or replica, and a mask of written rows."""
        for name, tally in self.contents.tallies.items():
            array = self.arrays[name]
            count = math.prod(array.shape[: 1 + (tally.along[:1] == ("replica",))])
            if array.nbytes >= LARGE_ROW * count:
                rows = array.reshape(count, -1)
                # Where the first value is not 0 it is NaN.
                is_written = ~np.isnan(rows).all(axis=1) if tally.initial else rows.any(axis=1)
                yield tally, rows, is_written

    def begun(self) -> dict[str, Any]:
        """A checkpoint's arrays. Of a large tally, each run of written rows is NAME@FIRST."""
        found = self.arrays | self.progress
        for tally, rows, is_written in self._large_tallies():
            del found[tally.name]
            ends = np.flatnonzero(np.diff(is_written, prepend=False, append=False))
            found |= {
                f"{tally.name}@{first}": rows[first:end] for first, end in ends.reshape(-1, 2)
            }
        return found

    def restore(self, stored: Mapping[str, Any]) -> None:
        """Take up a checkpoint's arrays. What it lacks has its first values."""
        large = {}
        for tally, rows, is_written in self._large_tallies():
            rows[is_written] = tally.initial  # they may hold those of a result that is extended
            large[tally.name] = rows
        arrays = self.arrays | self.progress
        for key in stored:
            name, _, first = key.partition("@")
            if first:
                rows = stored[key]
                large[name][int(first) : int(first) + len(rows)] = rows
            elif name in arrays:
                arrays[name][:] = stored[key].reshape(arrays[name].shape)

    def ended_points(self) -> np.ndarray:
        """A mask of the points whose tasks have all ended, although more may follow."""
        return self.finished_points()

    def unestimated_points(self) -> list[int]:
        ended = np.flatnonzero(self.ended_points()).tolist()
        return [point for point in ended if point not in self._estimates]

    def keep_estimates(self, found: Iterable[tuple[int, Estimates]]) -> None:
        self._estimates.update(found)

    def estimate(self, point: int) -> Estimates:
        if point not in self._estimates:
            self._estimates[point] = self.contents.estimate(self.finished_point(point))
        return self._estimates[point]

    def estimates(self) -> list[Estimates]:
        none, is_finished = self.contents.no_estimates, self.finished_points().tolist()
        return [self.estimate(at) if x else none for at, x in enumerate(is_finished)]

    def rows(self, most: int) -> list[Row]:
        """The printed table of the first points."""
        rows: list[Row] = []
        for number, found in enumerate(self.estimates()[:most]):
            point = self.point(number)
            row = {axis: getattr(point, axis) for axis in self.settings.axes}
            for observable in self.contents.observables:
                row |= observable.columns(found, point)
            rows.append(dict(sorted(row.items(), key=lambda column: column[0] in REMARKS)))
        return rows

    def table(self, most: int) -> str:
        """Those rows within a terminal's width. Only the first observable's columns are sure."""
        found, point = self.estimates()[0], self.point(0)
        each = ([*x.columns(found, point)] for x in self.contents.observables)
        main, *others = filter(None, each)
        pairs = [names[at : at + 2] for names in others for at in range(0, len(names), 2)]
        pairs.sort(key=lambda pair: pair[0].startswith("rate_of_"))  # they were asked for by name
        spare = [[x] for x in main if x == "method"] + pairs
        return narrowed(self.rows(most), self.settings.axes, spare)

    def warnings(self, output: Path) -> list[str]:
        points = [*map(self.settings.point, range(self.settings.point_count))]
        found = self.estimates()
        return [
            x for each in self.contents.observables for x in each.warnings(points, found, output)
        ]


def loss_by_joining(parts: Iterable[Contents], joint: Contents) -> str:
    """The sentences on all that the joint result has no room for."""
    pairs = (pair for x in parts for pair in zip(joint.observables, x.observables, strict=True))
    losses = dict.fromkeys(whole.loss(part) for whole, part in pairs)
    return ". ".join(filter(None, losses))


def absorb(whole: Results, part: Results) -> None:
    """Add what the part has finished. Parts must come in the order of their first repeats."""
    axes, offered = whole.settings.swept, part.settings.swept
    places = (_places(offered[name], own) for name, own in axes.items())
    numbers = np.ravel_multi_index(np.ix_(*places), [len(own) for own in axes.values()])
    whole.networks |= part.networks
    whole.labels |= part.labels
    whole.streams |= part.streams
    for its_point, point in enumerate(numbers.ravel().tolist()):
        whole.take(point, part, its_point)


def _places(values: Sequence[Any], among: Sequence[Any]) -> list[int]:
    """A lone network may have another name in each part, and a cohort another largest size."""
    place = {value: at for at, value in enumerate(among)}
    return [place[value] if len(among) > 1 else 0 for value in values]
