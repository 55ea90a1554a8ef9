"""The unit of work that is dealt to ranks, and the agenda of those that a sweep has yet to do."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from hpcghca.engines.cache import Kernels
from hpcghca.engines.protocol import Engine, Start
from hpcghca.engines.registry import ENGINES
from hpcghca.experiments.observable import Arrays, Contents
from hpcghca.model.point import Point
from hpcghca.system.mpi.groups import Group


class Site(NamedTuple):
    """What a rank brings to a task."""

    contents: Contents
    group: Group
    kernels: Kernels
    exchange_every: int


class Task(NamedTuple):
    """A replica or a batch of trials that is still to be run, numbered within the whole sweep."""

    number: int
    point: Point
    total_steps: int
    steps_left: int
    begin: "Callable[[Task, Site], Underway]"  # which knows the replica or the trials
    engine_name: str = ""
    step_seconds: float = 0.0  # on one rank, by the cost model
    least_ranks: int = 1  # that must share it

    @property
    def engine(self) -> Engine:
        return ENGINES[self.engine_name]

    @property
    def seconds_left(self) -> float:
        return self.steps_left * self.step_seconds

    def after(self, steps_done: Mapping[int, int]) -> "Task":
        """The task as a checkpoint holds it."""
        done = steps_done.get(self.number)
        return self._replace(steps_left=self.total_steps - done) if done else self

    def seconds_on(self, ranks: int, exchange_every: int) -> float:
        if ranks == 1:
            return self.seconds_left
        return self.engine.seconds(self.point, self.steps_left, ranks, exchange_every)


class Underway:
    """A task under way, on one rank of the team that shares it."""

    is_pictured = False

    def __init__(self, stream: Any, bin_edges: np.ndarray, task: Task, site: Site) -> None:
        self.task, self.group, self.contents = task, site.group, site.contents
        start = Start(site.kernels, task.point, stream, bin_edges, site.group, site.exchange_every)
        self.stepper = task.engine.start(start)

    @property
    def steps_left(self) -> int:
        return self.task.total_steps - self.stepper.step

    def advance(self, steps: int) -> None:
        """Take about this many steps, or pause sooner if they take long."""
        self.stepper.advance_towards(self.stepper.step + min(steps, self.steps_left))

    def totals(self) -> Arrays:
        """What the pieces of a checkpoint lack, over all ranks, on the group's leader."""
        return {}

    def finish(self, **more: Any) -> Arrays | None:
        """The task's tallies on the group's leader, and None on the other ranks."""
        found = {name: self.group.total(x) for name, x in self.stepper.observations().items()}
        found |= self.totals()
        self.stepper.close()
        return self.contents.tally(found | more) if self.group.leads else None

    def save(self, stem: Path, totals: Arrays) -> list[Path]:
        """Write this rank's files, and return them."""
        piece = self.stepper.save(stem)
        if not (totals and self.group.leads):
            return [piece]
        np.savez(stem.with_suffix(".npz"), allow_pickle=False, **totals)
        return [piece, stem.with_suffix(".npz")]

    def restore(self, files: list[Path], step: int) -> None:
        self.stepper.step = step
        self.stepper.load(files)

    def take_over(self, earlier: Self | None, holders: list[int]) -> None:
        """Go on from the task that these of the group's ranks have shared so far."""
        raise TypeError("the task cannot be shared")


class Placement(NamedTuple):
    """A task in a forecast, and the ranks that it is likely to start on."""

    task: Task
    ranks: int
    starts_at_once: bool
    seconds: float  # on one rank


class Agenda(ABC):
    results: Any
    tasks_a_point: int

    @abstractmethod
    def __init__(self, results: Any, ranks: int) -> None: ...

    @abstractmethod
    def tasks(
        self, steps_done: Mapping[int, int], points: Iterable[int] | None = None
    ) -> list[Task]:
        """The unfinished ones, of these points or all, still without an engine."""

    @abstractmethod
    def add(self, task: int, tallies: Arrays) -> None:
        """Take in a finished task."""

    @abstractmethod
    def past_seconds(self) -> float:
        """The time of the finished tasks, by the cost model."""

    @abstractmethod
    def standing(self) -> str: ...

    @abstractmethod
    def decomposition(self, shares: list[Placement], ranks: int) -> list[dict[str, Any]]:
        """The table of a forecast."""

    def review(self) -> list[int]:
        """Judge the points whose tasks have all ended, and return those that start again."""
        return []

    @property
    def may_grow(self) -> bool:
        """Whether far more work may follow than the present tasks."""
        return False

    def more_replicas(self, factor: Fraction) -> int:
        """The replicas that would make so many times the tasks; 0 if there can be no more."""
        return 0
