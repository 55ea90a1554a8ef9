"""How an observable is declared. Files, joins, checkpoints and forecasts know no more of it."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from hpcghca.errors import InputError
from hpcghca.model.needs import Need
from hpcghca.model.point import Point

Arrays = Mapping[str, np.ndarray]
Estimates = Mapping[str, Any]  # of one point, by the names of their variables
RATE = "spikes / cell / step"
NODE = "node"  # the coordinate that holds a network's labels
OTHER_NODE = "other_node"  # and a second one


class Coordinate(NamedTuple):
    name: str
    values: Any
    units: str
    long_name: str  # in which {geometry.…} is filled in
    along: tuple[str, ...] = ()  # if it is no dimension itself


def nodes(count: int) -> Coordinate:
    return Coordinate(NODE, range(count), "1", "label of the node")


def lacks(names: Sequence[str]) -> InputError:
    return InputError(f"this subset of a result lacks {', '.join(names)}; use the whole file")


def not_stored(name: str, entries: str, most: int) -> str:
    """The omission of a variable that has so many entries in each replica."""
    return (
        f"{name} is not stored: {entries} times points times replicas exceed {most:,}. "
        "For it, run fewer points or replicas into one file"
    )


@dataclass(frozen=True)
class Variable:
    """A variable of the result file, which each point has."""

    name: str
    units: str
    long_name: str
    along: tuple[str, ...] = ()  # its dimensions after the sweep's axes
    # Its values from the tallies and estimates of some points, each with a row for a point. A
    # variable without this is among the observable's estimates.
    of: Callable[[Arrays], np.ndarray] | None = None
    unfinished: Any = math.nan  # what the file shows until then; None if it is always known
    attributes: dict[str, Any] = field(default_factory=dict)
    file_type: type | None = None  # if the file's is wider than that of the values

    def with_error(self) -> "tuple[Variable, Variable]":
        long_name = f"standard error of {self.name}"
        return self, replace(self, name=f"{self.name}_stderr", long_name=long_name)


class Adding(Enum):
    """How the tallies of a point's tasks make its own. Over a task's ranks, each is a sum."""

    SIDE_BY_SIDE = auto()  # each replica or trial has its place along the first dimension
    SUM = auto()  # of arrays that may end sooner than the point's
    FIRST = auto()  # that of the first task alone
    NONE = auto()  # the experiment sets it


@dataclass(frozen=True)
class Tally(Variable):
    """A variable that is counted, and from which the others follow. Checkpoints hold it too."""

    unfinished: Any = -1
    dtype: type = np.int64
    adding: Adding = Adding.SIDE_BY_SIDE
    initial: float = 0
    power: int = 1  # with which it grows with a replica's steps and cells
    bits: int = 0  # if it is held in `bit_planes`, outside the file. It is then the first task's


Sum = partial(Tally, adding=Adding.SUM, unfinished=0)
# One number of each replica, which does not grow with its length, and is NaN where it is unknown.
Reading = partial(
    Tally, along=("replica",), unfinished=math.nan, dtype=float, initial=math.nan, power=0
)


class Observable:
    """One observable at the settings of one sweep, which its `__init__` may refuse."""

    needs: Sequence[Need] = ()  # of an engine
    coordinates: Sequence[Coordinate] = ()
    variables: Sequence[Variable] = ()  # with its tallies
    omission = ""  # what it would store if the sweep were smaller
    doubt = ""  # why it may not measure what users expect

    def __init__(self, settings: Any) -> None:
        self.settings = settings

    @staticmethod
    def is_wanted(settings: Any) -> bool:
        return True

    def tally(self, observations: Mapping[str, Any]) -> Arrays:
        """A finished task's tallies, where they are not simply what the engine has kept."""
        return {}

    def running_totals(self, observations: Mapping[str, Any]) -> Arrays:
        """Counts so far, by the name of the tally that sums their squares in each batch."""
        return {}

    def estimate(self, finished: Any) -> Estimates:
        """The estimates of a finished point, which its experiment passes in its own form."""
        return {}

    def columns(self, found: Estimates, point: Point) -> dict[str, Any]:
        """Its part of the point's row in the printed table."""
        return {}

    def warnings(
        self, points: Sequence[Point], found: Sequence[Estimates], output: Path
    ) -> list[str]:
        return []

    def loss(self, part: Self) -> str:
        """A sentence on what a smaller sweep holds, and this one has no room for."""
        return "" if part.omission else self.omission

    def as_held(self, settings: Any, variables: Collection[str]) -> Any:
        """The settings of a file that was cut to these points and variables, as it sees them."""
        return settings
