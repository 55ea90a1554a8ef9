"""How an observable is declared, and all that those of one sweep declare together.

Files, joins, checkpoints and forecasts know no more of an observable than this.
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from hpcghca.errors import InputError
from hpcghca.experiments.settings import Settings
from hpcghca.inputs.options import PARAMETERS
from hpcghca.model.planes import packed_shape
from hpcghca.model.point import Geometry, Need, Point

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
    bits: int = 0  # if it is held in bit planes, outside the file. It is then the first task's


Sum = partial(Tally, adding=Adding.SUM, unfinished=0)
# One number of each replica, which does not grow with its length, and is NaN where it is unknown.
ReplicaValue = partial(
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
        """The observable's columns in the point's row of the printed table."""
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


CAUTIONS, GROWTH = "cautions", "growth"  # the estimates to which every observable may add
ESTIMATE_BYTES = 1000  # a point's estimates, as Python objects


def axis_coordinate(name: str, values: Any) -> Coordinate:
    """The coordinate of a parameter that is an axis, or follows one."""
    axis, stored_as = PARAMETERS[name].axis, PARAMETERS[name].stored_as
    assert axis
    along = (axis.follows,) if axis.follows else ()
    return Coordinate(stored_as or name, values, axis.units, axis.long_name, along)


def described(declared: Coordinate | Variable, geometry: Geometry) -> dict[str, Any]:
    return {"units": declared.units, "long_name": declared.long_name.format(geometry=geometry)}


class Contents:
    def __init__(self, settings: Settings, kinds: Iterable[type[Observable]]) -> None:
        self.settings = settings
        self.observables = own = [kind(settings) for kind in kinds if kind.is_wanted(settings)]
        axes = [axis_coordinate(name, settings.swept[name]) for name in settings.axes]
        self.coordinates = {x.name: x for x in axes + [x for y in own for x in y.coordinates]}
        self.variables = {x.name: x for each in own for x in each.variables}
        self.tallies = {name: x for name, x in self.variables.items() if isinstance(x, Tally)}
        others = (x for x in self.variables.values() if not (x.of or isinstance(x, Tally)))
        self.estimated = {x.name: x for x in others}
        self.needs = tuple(dict.fromkeys(need for each in own for need in each.needs))

    @property
    def stored_bytes(self) -> int:
        return sum(
            math.prod(self.shape(x)) * np.dtype(x.dtype).itemsize for x in self.tallies.values()
        )

    @property
    def memory_bytes(self) -> int:
        own = sum(8 * math.prod(self.shape(x)) for x in self.estimated.values() if x.along)
        return self.stored_bytes + 2 * own + ESTIMATE_BYTES * self.settings.point_count

    def task_bytes(self, ranks: int) -> int:
        """What a rank holds beside the engine's own: its network, its tallies and their message."""
        own = self.stored_bytes // self.settings.point_count
        is_first = any(x.adding is Adding.FIRST for x in self.tallies.values())
        networks = self.settings.network
        rest = 2 * networks.bytes if networks and len(networks.all) > 1 else 0
        return rest + min(2, ranks) * (own if is_first else own // len(self.settings.repeats))

    def shape(self, variable: Variable) -> tuple[int, ...]:
        """The variable's shape, with one dimension for all points."""
        shape = (
            self.settings.point_count,
            *(len(self.coordinates[x].values) for x in variable.along),
        )
        return packed_shape(shape, bits) if (bits := getattr(variable, "bits", 0)) else shape

    def point(self, number: int, **changes: Any) -> Point:
        """The point, with what its engine must keep."""
        return self.settings.point(number, needs=self.needs, **changes)

    def tally(self, observations: Mapping[str, Any]) -> Arrays:
        """The tallies of a finished task, from what its engine has kept."""
        found = dict(observations)
        for observable in self.observables:
            found |= observable.tally(observations)
        return {name: x for name, x in found.items() if name in self.tallies}

    def running_totals(self, observations: Mapping[str, Any]) -> Arrays:
        found: dict[str, np.ndarray] = {}
        for observable in self.observables:
            found |= observable.running_totals(observations)
        return found

    @property
    def no_estimates(self) -> Estimates:
        return {name: x.unfinished for name, x in self.estimated.items()}

    def estimate(self, finished: Any) -> Estimates:
        """All estimates of a finished point."""
        found, flags, growths = dict(self.no_estimates), 0, []
        for own in (observable.estimate(finished) for observable in self.observables):
            found, flags = found | dict(own), flags | int(own.get(CAUTIONS, 0))
            if GROWTH in own:
                growths.append(own[GROWTH])
        return found | {CAUTIONS: flags, GROWTH: max(growths, default=1)}
