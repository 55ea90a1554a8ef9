"""What a sweep has done and has yet to do. Each experiment has its own agenda."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from hpcghca.observables.declaration import Arrays
from hpcghca.planning.task import Task


class Work(NamedTuple):
    """The work that a sweep is expected to need."""

    tasks: list[Task]
    sequels: list[Task]  # the runs that will follow the pilots among those
    tasks_a_point: int  # for which their numbers leave room

    @property
    def all_tasks(self) -> list[Task]:
        return self.tasks + self.sequels

    def changed(self, change: Callable[[list[Task]], list[Task]]) -> "Work":
        return Work(change(self.tasks), change(self.sequels), self.tasks_a_point)


class Share(NamedTuple):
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
    def add(self, task: int, tallies: Arrays) -> list[int]:
        """Take in a finished task, and return the points that must now start again."""

    @abstractmethod
    def past_seconds(self) -> float:
        """The time of the finished tasks, by the cost model."""

    @abstractmethod
    def standing(self) -> str: ...

    @abstractmethod
    def decomposition(self, passes: list[list[Share]], ranks: int) -> list[dict[str, Any]]:
        """The table of a forecast, from the first tasks and from those that follow them."""

    def sequels(self) -> list[Task]:
        """The tasks that are expected to follow."""
        return []

    def more_replicas(self, factor: Fraction) -> int:
        """The replicas that would make so many times the tasks; 0 if there can be no more."""
        return 0

    def work(self) -> Work:
        """The whole expected work, as if no task were under way."""
        return Work(self.tasks({}), self.sequels(), self.tasks_a_point)
