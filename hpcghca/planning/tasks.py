"""The tasks that a sweep still needs."""

from collections.abc import Iterable, Mapping

import numpy as np

from hpcghca.engines.replica import FIRST_PILOT_REPLICA, Task
from hpcghca.results.collection import PILOT, Results


def make_tasks(
    results: Results, steps_done: Mapping[int, int], points: Iterable[int] | None = None
) -> list[Task]:
    """Of the unfinished tasks, of these points or all, still without an engine."""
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
