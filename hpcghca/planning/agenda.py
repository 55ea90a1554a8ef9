"""What a sweep has done and has yet to do. Each experiment has its own agenda."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from hpcghca.observables.declaration import Arrays
from hpcghca.planning.task import Task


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
    def add(self, task: int, tallies: Arrays) -> None:
        """Take in a finished task."""

    @abstractmethod
    def past_seconds(self) -> float:
        """The time of the finished tasks, by the cost model."""

    @abstractmethod
    def standing(self) -> str: ...

    @abstractmethod
    def decomposition(self, shares: list[Share], ranks: int) -> list[dict[str, Any]]:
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
