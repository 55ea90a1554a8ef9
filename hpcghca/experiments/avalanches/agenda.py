"""The batches of trials that a sweep still needs. A trial counts as `max_steps` + 1 steps."""

import itertools
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from hpcghca.engines.registry import least_seconds
from hpcghca.engines.trials import Trials
from hpcghca.experiments.avalanches.results import AvalancheResults
from hpcghca.experiments.observable import Arrays
from hpcghca.experiments.tasks import Agenda, Placement, Task, Underway

# A batch's time by the cost model. Short ones even out the ranks, but each costs the leader.
BATCHES_A_RANK, SHORTEST_BATCH, LONGEST_BATCH = 100, 0.05, 10.0
LEAST_BATCHES_A_RANK = 4  # of each point, in case the model is far off
SPARE_BATCHES_A_RANK = 32  # of all points for that reason, since each has 100 kB of tallies


class AvalancheAgenda(Agenda):
    results: AvalancheResults

    def __init__(self, results: AvalancheResults, ranks: int) -> None:
        """Points without batches get them. These decide no number."""
        self.results, self.tasks_a_point = results, results.finished.shape[1]
        self._span = results.settings.max_steps + 1
        points = map(results.point, range(len(results.batches)))
        self._trial_seconds = np.array([least_seconds(point, self._span) for point in points])
        left = len(results.trials) - results.trial_count
        seconds = left * self._trial_seconds
        each = np.clip(seconds.sum() / (BATCHES_A_RANK * ranks), SHORTEST_BATCH, LONGEST_BATCH)
        least = min(LEAST_BATCHES_A_RANK, SPARE_BATCHES_A_RANK / len(left)) * ranks
        wanted = np.maximum(seconds / each, max(1, least))
        batches = np.minimum(wanted, np.minimum(left, self.tasks_a_point))
        if trials := results.settings.network_trials:  # no batch may span two networks
            networks = left // trials
            batches = networks * np.maximum(1, batches // np.maximum(networks, 1))
        results.batches[:] = np.where(results.batches, results.batches, batches)

    def tasks(
        self, steps_done: Mapping[int, int], points: Iterable[int] | None = None
    ) -> list[Task]:
        results, tasks = self.results, []
        for at, finished in enumerate(results.finished):
            point = results.point(at)
            for batch in np.flatnonzero(~finished[: results.batches[at]]).tolist():
                trials = results.trials_of(at, batch)
                kept, steps = range(trials.start, results.kept.stop), len(trials) * self._span
                own = Trials(results.settings.seed, trials.start, min(len(trials), len(kept)))
                number, begin = at * len(finished) + batch, partial(Underway, own, np.empty(0))
                real = results.settings.realised(
                    point, results.settings.realisation_of(trials.start)
                )
                tasks.append(Task(number, real, steps, steps, begin).after(steps_done))
        return tasks

    def add(self, task: int, tallies: Arrays) -> None:
        self.results.add(*divmod(task, self.tasks_a_point), tallies)

    def _trials_done(self) -> np.ndarray:
        results = self.results
        share = results.finished.sum(axis=1) / np.maximum(results.batches, 1)
        return np.asarray(results.trial_count + share * (len(results.trials) - results.trial_count))

    def past_seconds(self) -> float:
        return float(self._trials_done() @ self._trial_seconds)

    def standing(self) -> str:
        done = self._trials_done()
        return f"{done.sum():.3g}/{len(done) * len(self.results.trials):.3g} trials"

    def decomposition(self, shares: list[Placement], ranks: int) -> list[dict[str, Any]]:
        """A row for each point."""
        rows = []
        for point, group in itertools.groupby(shares, lambda x: str(x.task.point)):
            own = list(group)
            trials = sum(share.task.total_steps for share in own) // self._span
            sizes = {"trials": trials, "batches": len(own)}
            rows.append({"point": point, **sizes, "core_seconds": sum(x.seconds for x in own)})
        return rows
