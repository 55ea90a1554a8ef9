"""What the planner, the run and the checkpoints may know of an engine."""

from collections.abc import Iterable, Iterator, Set
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from hpcghca.engines.cache import Kernels
from hpcghca.engines.drive import Drive
from hpcghca.model.limits import MAX_STEPS
from hpcghca.model.point import COUNTS, STATES, Point
from hpcghca.system.mpi.groups import Group


class ActiveCells(NamedTuple):
    """Some cells that are not at rest, in rising order. The chain's engines trade states so."""

    cells: np.ndarray
    states: np.ndarray


class Start(NamedTuple):
    """What a stepper begins with."""

    kernels: Kernels
    point: Point
    stream: Any  # of the kind that the engine draws from
    bin_edges: np.ndarray
    group: Group | None = None  # without one, this rank has all cells
    exchange_every: int = 1

    @property
    def place(self) -> tuple[int, int]:
        """This rank, and the number of ranks."""
        return (self.group.rank, self.group.size) if self.group else (0, 1)


class Stepper(Protocol):
    """One rank's share of the cells. The ranks of a group call `advance_to` together."""

    step: int
    counts: np.ndarray  # this rank's spikes, as (bin, segment)
    drive: Drive  # unless it runs trials
    least_stride: int = 1  # fewer steps at a time would cost about as much as this many
    pauses_itself: bool = False  # within a moment, in `advance_towards`, however far it is sent

    def advance_to(self, stop: int) -> None:
        """A stepper defines either this or `advance_towards`. Trials go on to the end of one."""
        while self.step < stop:
            self.advance_towards(stop)

    def advance_towards(self, stop: int) -> None:
        """Advance as `advance_to` does, but pause if the work took long, even within a step."""
        self.advance_to(stop)

    def phase_counts(self) -> np.ndarray:
        """This rank's spikes in a course, with those that were put into `drive.counts`."""
        return self.drive.counts

    def observations(self) -> dict[str, np.ndarray]:
        """This rank's part of what the point needs beside `counts` and `states`, by name."""
        return {}

    def states(self, first: int, end: int) -> np.ndarray:
        """The states in the raster's window first..end, with 0 for those that other ranks own."""

    def save(self, stem: Path) -> Path:
        """Write this rank's piece, whose name is the stem's with more after a dot."""

    def load(self, pieces: list[Path], /) -> None:
        """Take up the state at `step` from this engine's pieces, of any number of ranks."""

    def place(self, active: Iterable[ActiveCells]) -> None:
        raise TypeError("no other engine has `active_cells` for this one to go on from")

    def take_over(self, earlier: Any, holders: list[int]) -> None:
        """Take up the state at `step` from the steppers that these of the group's ranks have."""
        raise TypeError("the engine is not shareable")

    def message_seconds(self) -> tuple[float, float]:
        """The time so far in MPI's calls, and in waiting for neighbours."""
        return 0.0, 0.0

    def close(self) -> None:
        """Free what is held beside memory."""
        return


class Engine(Protocol):
    """A way to step cells. All that can run a point give the same counts."""

    name: str  # also that of its folder, whose module `entries` lists the kernels
    piece_suffix: str
    offers: Set[str] = frozenset((COUNTS.name, STATES.name))  # the needs that it can meet
    is_shareable: bool = False  # among ranks
    # A point and about 10 ms of its steps, which tell a core's speed. Without one, the time hangs
    # on an activity that only a sweep's own points can tell.
    typical: tuple[Point, int] | None = None
    unit: str = "cell updates"  # in which its work says most

    def obstacle(self, point: Point) -> str:
        """The reason why the engine cannot run this point, or else an empty text."""

    def most_ranks(self, point: Point) -> int:
        """How many ranks can share a replica with profit."""
        return 1

    def may_rest_unforeseen(self, point: Point) -> bool:
        """Whether one rank may skip most of the steps that `seconds` counts, unlike a team."""
        return False

    def longest_interval(self, point: Point, ranks: int) -> int:
        """The largest --exchange-every that it would heed."""
        return 1

    def work_of_a_step(self, point: Point) -> float:
        """The cell updates, stimuli or trials of one step, as `unit` says."""
        return point.cells

    def seconds(self, point: Point, steps: int, ranks: int = 1, exchange_every: int = 1) -> float:
        """A rough time, on a core of an AMD Zen 5."""

    def step_seconds_at(self, point: Point, rate: float | None) -> float:
        """The time of one step of a long run on one rank, at this firing rate if it is known."""
        return self.seconds(point, MAX_STEPS) / MAX_STEPS

    def memory_bytes(self, point: Point, steps: int, ranks: int = 1) -> int:
        """The memory that each rank needs."""

    def checkpoint_bytes(self, point: Point) -> int: ...

    def start(self, start: Start, /) -> Stepper:
        """A stepper at step 0."""

    def active_cells(self, pieces: list[Path], point: Point, step: int, /) -> Iterator[ActiveCells]:
        """The cells that its pieces hold, in rising order and a bounded part at a time."""
        raise TypeError("no other engine can resume its checkpoints")
