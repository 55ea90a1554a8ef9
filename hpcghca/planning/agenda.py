"""What a sweep has done and has yet to do, whether it measures rates or avalanches."""

from collections.abc import Iterable, Mapping
from typing import Any, Protocol

import numpy as np

from hpcghca.engines.registry import least_seconds
from hpcghca.engines.replica import Task
from hpcghca.planning.rounds import review, size_new_points
from hpcghca.planning.tasks import Work, expected_sequels, expected_work, make_tasks
from hpcghca.results.collection import Results
from hpcghca.results.kinds import AnyResults
from hpcghca.results.trials import TrialResults

# A batch's time by the cost model. Short ones even out the ranks, but each costs the leader.
BATCHES_A_RANK, SHORTEST_BATCH, LONGEST_BATCH = 100, 0.05, 10.0
LEAST_BATCHES_A_RANK = 4  # of each point, in case the model is far off


class Agenda(Protocol):
    def work(self) -> Work:
        """The whole expected work, as if no task were under way."""

    def tasks(
        self, steps_done: Mapping[int, int], points: Iterable[int] | None = None
    ) -> list[Task]:
        """The unfinished ones, of these points or all, still without an engine."""

    def sequels(self) -> list[Task]:
        """The tasks that are expected to follow."""

    def add(self, task: int, outcome: Any) -> list[int]:
        """Take in a finished task, and return the points that must now start again."""

    def past_seconds(self) -> float:
        """The time of the finished tasks, by the cost model."""

    def standing(self) -> str: ...


class RateAgenda:
    def __init__(self, results: Results) -> None:
        self._results, self._replicas = results, len(results.settings.replicas)
        size_new_points(results)

    def work(self) -> Work:
        return expected_work(self._results)

    def tasks(
        self, steps_done: Mapping[int, int], points: Iterable[int] | None = None
    ) -> list[Task]:
        return make_tasks(self._results, steps_done, points)

    def sequels(self) -> list[Task]:
        return expected_sequels(self._results)

    def add(self, task: int, outcome: Any) -> list[int]:
        results, point = self._results, task // self._replicas
        results.add(task, outcome)
        if results.finished[results.tasks_of(point)].all():
            review(results, point)
        return [] if results.finished[task] else [point]

    def past_seconds(self) -> float:
        results = self._results
        done = results.finished.reshape(-1, self._replicas).sum(axis=1).tolist()
        steps = (results.burn_in + results.measured_steps).tolist()
        return sum(
            x * least_seconds(results.point(at), steps[at]) for at, x in enumerate(done) if x
        )

    def standing(self) -> str:
        finished = self._results.accepted()
        return f"{finished.sum()}/{len(finished)} {self._results.settings.geometry.name}s"


class TrialAgenda:
    def __init__(self, results: TrialResults, ranks: int) -> None:
        """Points without batches get them. These decide no number."""
        self._results = results
        points = map(results.point, range(len(results.batches)))
        self._trial_seconds = np.array([least_seconds(x, x.max_steps + 1) for x in points])
        left = len(results.trials) - results.trial_count
        seconds = left * self._trial_seconds
        each = np.clip(seconds.sum() / (BATCHES_A_RANK * ranks), SHORTEST_BATCH, LONGEST_BATCH)
        wanted = np.maximum(seconds / each, LEAST_BATCHES_A_RANK * ranks)
        batches = np.minimum(wanted, np.minimum(left, results.finished.shape[1]))
        results.batches[:] = np.where(results.batches, results.batches, batches)

    def work(self) -> Work:
        return Work(self.tasks({}), [], 1)

    def tasks(
        self, steps_done: Mapping[int, int], points: Iterable[int] | None = None
    ) -> list[Task]:
        results, tasks = self._results, []
        for at, finished in enumerate(results.finished):
            point = results.point(at)
            for batch in np.flatnonzero(~finished[: results.batches[at]]).tolist():
                trials = results.trials_of(number := at * len(finished) + batch)
                steps = len(trials) * (point.max_steps + 1)
                tasks.append(
                    Task(number, point, trials.start, 0, steps, steps - steps_done.get(number, 0))
                )
        return tasks

    def sequels(self) -> list[Task]:
        return []

    def add(self, task: int, outcome: Any) -> list[int]:
        self._results.add(task, outcome)
        return []

    def _trials_done(self) -> np.ndarray:
        results = self._results
        share = results.finished.sum(axis=1) / np.maximum(results.batches, 1)
        return np.asarray(results.trial_count + share * (len(results.trials) - results.trial_count))

    def past_seconds(self) -> float:
        return float(self._trials_done() @ self._trial_seconds)

    def standing(self) -> str:
        done = self._trials_done()
        return f"{done.sum():.3g}/{len(done) * len(self._results.trials):.3g} trials"


def agenda_of(results: AnyResults, ranks: int) -> Agenda:
    """The agenda of these results. Points that lack sizes get them."""
    return TrialAgenda(results, ranks) if isinstance(results, TrialResults) else RateAgenda(results)
