"""The unit of work that is dealt to ranks, whichever experiment it belongs to."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from hpcghca.engines.protocol import Engine, Stepper
from hpcghca.engines.registry import ENGINES
from hpcghca.kernels.cache import Kernels
from hpcghca.model.point import Point
from hpcghca.observables.declaration import Arrays
from hpcghca.parallel.world import Group
from hpcghca.results.layout import Layout

Totals = tuple[np.ndarray, ...]  # of all the ranks that share a task


class Site(NamedTuple):
    """What a rank brings to a task."""

    layout: Layout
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
    is_pilot: bool = False  # so that other tasks will follow it
    engine_name: str = ""
    step_seconds: float = 0.0  # on one rank, by the cost model
    correction: float = 1.0  # of the model by a race, which step_seconds includes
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
        return self.correction * self.engine.seconds(
            self.point, self.steps_left, ranks, exchange_every
        )


class Underway(ABC):
    """A task under way, on one rank of the team that shares it."""

    task: Task
    group: Group
    stepper: Stepper

    @property
    def steps_left(self) -> int:
        return self.task.total_steps - self.stepper.step

    @property
    def is_pictured(self) -> bool:
        return False

    def totals(self) -> Totals:
        return ()

    def take_over(self, earlier: Self | None, holders: list[int]) -> None:
        """Go on from the task that these of the group's ranks have shared so far."""
        raise TypeError("the task cannot be shared")

    @abstractmethod
    def advance(self, steps: int) -> None:
        """Take about this many steps, and one at least."""

    @abstractmethod
    def finish(self) -> Arrays | None:
        """The task's tallies on the group's leader, and None on the other ranks."""

    @abstractmethod
    def save(self, stem: Path, totals: Totals) -> list[Path]:
        """Write this rank's files, and return them."""

    @abstractmethod
    def restore(self, files: list[Path], step: int) -> None: ...
