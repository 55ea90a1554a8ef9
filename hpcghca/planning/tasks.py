"""The tasks that a sweep still needs."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from hpcghca.engines.replica import FIRST_PILOT_REPLICA, Task
from hpcghca.planning.rounds import request_of
from hpcghca.precision.plans import expected_sizes
from hpcghca.results.collection import PILOT, Results


class Work(NamedTuple):
    """The work that a sweep is expected to need."""

    tasks: list[Task]
    sequels: list[Task]  # the runs that will follow the pilots among those
    replicas: int  # of each point

    @property
    def all_tasks(self) -> list[Task]:
        return self.tasks + self.sequels

    def changed(self, change: Callable[[list[Task]], list[Task]]) -> "Work":
        return Work(change(self.tasks), change(self.sequels), self.replicas)


def make_tasks(
    results: Results, steps_done: Mapping[int, int], points: Iterable[int] | None = None
) -> list[Task]:
    """The unfinished tasks of these points, or of all, still without an engine."""
    replicas, tasks = results.settings.replicas, []
    for number in np.flatnonzero(~results.finished_points()).tolist() if points is None else points:
        point, burn_in = results.point(number), int(results.burn_in[number])
        steps = burn_in + int(results.measured_steps[number])
        # Jobs that share out a point's replicas get the same pilot, and so the same sizes.
        pilots = range(FIRST_PILOT_REPLICA, FIRST_PILOT_REPLICA + len(replicas))
        streams = pilots if results.sizing_round[number] == PILOT else replicas
        law = bool(results.extrapolated[number])
        for at, replica in enumerate(streams, number * len(replicas)):
            if not results.finished[at]:
                left = steps - steps_done.get(at, 0)
                tasks.append(Task(at, point, replica, burn_in, steps, left, extrapolated=law))
    return tasks


def expected_sequels(results: Results) -> list[Task]:
    """The runs that will follow the pilots, at the sizes that their parameters suggest."""
    replicas, tasks = results.settings.replicas, []
    for number in np.flatnonzero(results.sizing_round == PILOT).tolist():
        cells, burn_in, measured, law = expected_sizes(request_of(results.settings, number))
        point, steps = results.settings.point(number, cells), burn_in + measured
        for at, replica in enumerate(replicas, number * len(replicas)):
            tasks.append(Task(at, point, replica, burn_in, steps, steps, extrapolated=law))
    return tasks


def expected_work(results: Results) -> Work:
    return Work(make_tasks(results, {}), expected_sequels(results), len(results.settings.replicas))
