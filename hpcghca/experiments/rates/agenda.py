"""The replicas that a sweep still needs."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from hpcghca.engines.registry import least_seconds
from hpcghca.experiments.rates.lengths import Lengths, Sizes
from hpcghca.experiments.rates.replica import Replica
from hpcghca.experiments.rates.results import RateResults
from hpcghca.geometries.chain import CHAIN
from hpcghca.model.limits import MAX_NETWORKS, MAX_TASKS
from hpcghca.observables.declaration import Arrays
from hpcghca.parameters.sweeps import ENDLESS
from hpcghca.planning.agenda import Agenda, Share
from hpcghca.planning.task import Task


class RateAgenda(Agenda):
    results: RateResults

    def __init__(self, results: RateResults, ranks: int) -> None:
        self.results, self.tasks_a_point = results, len(results.settings.replicas)
        self._begun_anew = set(np.flatnonzero(results.measured_steps == 0).tolist())
        for point in self._begun_anew:
            results.resize(point, self._lengths(point).first, is_open=True)
        self._begun_anew.update(self.review(is_asked=True))

    def _lengths(self, point: int) -> Lengths:
        return Lengths(self.results.settings, self.results.layout.point(point))

    def review(self, is_asked: bool = False) -> list[int]:
        results, again = self.results, []
        for point in np.flatnonzero(results.is_open & results.ended_points()).tolist():
            last, found = Sizes(*results.sizes(point)), results.estimate(point)
            if sizes := self._lengths(point).after(last, found, is_asked):
                # A run that is shortened, so that its activity survives, is the last.
                results.resize(point, sizes, is_open=found["growth"] >= 1)
                again.append(point)
            else:
                results.is_open[point] = False
        return again

    def tasks(
        self, steps_done: Mapping[int, int], points: Iterable[int] | None = None
    ) -> list[Task]:
        results, settings, tasks = self.results, self.results.settings, list[Task]()
        for at in np.flatnonzero(~results.finished_points()).tolist() if points is None else points:
            point, (_, burn_in, measured) = results.point(at), results.sizes(at)
            steps, done = burn_in + measured, {} if at in self._begun_anew else steps_done
            for place in np.flatnonzero(~results.finished[at]).tolist():
                replica, number = settings.replicas[place], at * self.tasks_a_point + place
                own, begin = settings.realised(point, replica), partial(Replica, replica, burn_in)
                tasks.append(Task(number, own, steps, steps, begin).after(done))
        return tasks

    @property
    def may_grow(self) -> bool:
        return bool(self.results.is_open.any()) and self.results.settings.geometry != CHAIN

    def add(self, task: int, tallies: Arrays) -> None:
        self.results.add(*divmod(task, self.tasks_a_point), tallies)

    def past_seconds(self) -> float:
        results = self.results
        done = results.finished.sum(axis=1).tolist()
        steps = (results.burn_in + results.measured_steps).tolist()
        return sum(
            x * least_seconds(results.point(at), steps[at]) for at, x in enumerate(done) if x
        )

    def standing(self) -> str:
        results = self.results
        return f"{results.repeats_held()}/{results.finished.size} {results.repeat_name}s"

    def more_replicas(self, factor: Fraction) -> int:
        settings = self.results.settings
        most = MAX_TASKS // settings.point_count
        if settings.network and settings.is_redrawn:
            most = min(most, MAX_NETWORKS * self.tasks_a_point // len(settings.network.facts))
        more = min(int(self.tasks_a_point * factor), most)
        return more if more > self.tasks_a_point else 0

    def decomposition(self, shares: list[Share], ranks: int) -> list[dict[str, Any]]:
        """The teams at the start. Of the ways to share tasks of one length, the widest is shown."""
        by_length: dict[int, list[Share]] = defaultdict(list)
        for share in shares:
            length = ENDLESS if self.results.settings.is_endless else share.task.point.length
            by_length[length].append(share)
        idle, rows = ranks - sum(share.ranks for share in shares if share.starts_at_once), []
        for length, alike in sorted(by_length.items()):
            widest = max(alike, key=lambda share: (share.ranks, share.task.point.length))
            at_once = sum(share.starts_at_once for share in alike)
            busy = at_once or min(len(alike), ranks // widest.ranks)
            rows.append(
                {
                    "length": length,
                    "chains": len(alike),
                    "event_chains": sum(share.task.engine_name == "events" for share in alike),
                    "groups": min(busy + idle // widest.ranks, ranks),
                    "ranks_per_chain": widest.ranks,
                    "cells_per_rank": -(-widest.task.point.cells // widest.ranks),
                    "idle_groups": idle // widest.ranks,
                }
            )
        return rows
