"""Which ranks run which tasks, decided anew at each meeting (docs/clusters.md).

A team keeps its task to the end, and can only grow. Free ranks go to whatever would end last.
"""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from hpcghca.experiments.tasks import Task

ROUND_SECONDS = 0.7  # between meetings of all ranks
QUEUE_SECONDS = 4 * ROUND_SECONDS  # so that no queue runs dry, even if the model is far off
TASK_SECONDS = 1e-4  # to set one up; like all times before a task runs, by the cost model
LATE = 1.25  # times the ideal end. A task that would end later grows before others start
FIRST_SHARE = 0.5  # of the ranks that a task seems to need, until a round has shown the speeds
MIN_CAUTIOUS_SECONDS = 10 * ROUND_SECONDS  # a shorter sweep would lose more by that than it gains
WIDER = 4  # times the ranks that a queued task needs; its blocks then still have millions of cells
MIN_MOVING_SECONDS = 0.1  # a task under way with less to go is not worth moving


class Approach(NamedTuple):
    """How a team steps towards the next meeting."""

    reach: float  # the share of the time left that a stride takes
    least: float  # the share of the round that is not worth one


# Several teams close in on the meeting, since all wait for the last. A single team takes deep
# strides, which make better use of the cache.
AMONG_TEAMS, AS_ONE_TEAM = Approach(0.8, 0.02), Approach(1.0, 0.3)


class Assignment(NamedTuple):
    """A team's work until the next meeting."""

    ranks: tuple[int, ...]
    queue: list[Task]
    holders: tuple[int, ...]  # the ranks that have the first task, if it is under way


class Progress(NamedTuple):
    """The outcome of a team's assignment."""

    finished: int  # tasks
    steps_left: int  # of the next one, if it is under way
    seconds: float


class _Waiting(NamedTuple):
    place: tuple[bool, float, int]
    task: Task
    seconds: float  # on its fewest ranks

    def suits(self, ranks: int) -> bool:
        """A task that must be shared has such large blocks that a wider team loses nothing."""
        least = self.task.least_ranks
        if least == 1 or ranks <= least:
            return ranks == least
        return ranks <= min(WIDER * least, self.task.engine.most_ranks(self.task.point))

    def seconds_on(self, ranks: int) -> float:
        return self.seconds * self.task.least_ranks / ranks


@dataclass
class _Team:
    ranks: list[int]
    task: Task  # with the steps that are left now
    seconds: float  # for those
    slowness: float  # measured time, over the model's
    queue: list[_Waiting]
    holders: tuple[int, ...] = ()


class Scheduler:
    def __init__(self, ranks: int, exchange_every: int, trusts_model: bool = False) -> None:
        self.ranks, self._exchange_every = ranks, exchange_every
        self._free = list(range(ranks))
        self._teams: list[_Team] = []
        self._waiting: list[_Waiting] = []
        self._waiting_work = 0.0  # seconds of all ranks together
        self._measured = self._modelled = 1e-9
        self._knows_speeds = trusts_model

    def add(self, tasks: Iterable[Task]) -> None:
        """Queue tasks longest first, after those in a checkpoint."""
        for task in tasks:
            seconds = self._seconds(task, task.least_ranks)
            can_wait = task.steps_left == task.total_steps
            self._put_back(_Waiting((can_wait, -seconds, task.number), task, seconds))

    def deal(self) -> list[Assignment]:
        self._use_free_ranks()
        self._fill_queues()
        return [
            Assignment(
                tuple(sorted(team.ranks)),
                [team.task, *(waiting.task for waiting in team.queue)],
                team.holders,
            )
            for team in self._teams
        ]

    def record(self, progress: Iterable[Progress]) -> None:
        """Note progress, given in the order of the assignments. Tasks not yet begun wait again."""
        teams, self._teams = self._teams, []
        for team, (finished, steps_left, seconds) in zip(teams, progress, strict=True):
            taken = finished + bool(steps_left)
            begun, size = team.queue[: taken - 1], len(team.ranks)
            for waiting in team.queue[taken - 1 :]:
                self._put_back(waiting)
            modelled = team.seconds + sum(waiting.seconds_on(size) for waiting in begun)
            if steps_left:
                team.task = (begun[-1] if begun else team).task._replace(steps_left=steps_left)
                team.seconds = team.task.seconds_on(size, self._exchange_every)
                modelled -= team.seconds
                team.slowness = seconds / max(modelled, TASK_SECONDS)
                team.queue, team.holders = [], tuple(sorted(team.ranks))
                self._teams.append(team)
            else:
                self._free += team.ranks
            self._measured += size * seconds
            self._modelled += size * modelled
            self._knows_speeds = True

    def _seconds(self, task: Task, ranks: int) -> float:
        return TASK_SECONDS + task.seconds_on(ranks, self._exchange_every)

    def _put_back(self, waiting: _Waiting) -> None:
        heapq.heappush(self._waiting, waiting)
        self._waiting_work += waiting.task.least_ranks * waiting.seconds

    def _take(self) -> _Waiting:
        waiting = heapq.heappop(self._waiting)
        self._waiting_work -= waiting.task.least_ranks * waiting.seconds
        return waiting

    def _use_free_ranks(self) -> None:
        slowness, order = self._measured / self._modelled, itertools.count()
        running = sum(len(team.ranks) * team.seconds * team.slowness for team in self._teams)
        ideal_end = (running + slowness * self._waiting_work) / self.ranks
        is_sure = self._knows_speeds or len(self._waiting) == 1 or ideal_end < MIN_CAUTIOUS_SECONDS
        soonest = 0.0 if is_sure else ideal_end / FIRST_SHARE
        by_end = [(-team.seconds * team.slowness, next(order), team) for team in self._teams]
        heapq.heapify(by_end)
        self._free.sort(reverse=True)  # neighbouring ranks tend to share a host

        def grow_all_that_end_after(end: float) -> None:
            while self._free and by_end and -by_end[0][0] > end:
                team = heapq.heappop(by_end)[-1]
                if self._grow(team):
                    heapq.heappush(by_end, (-team.seconds * team.slowness, next(order), team))

        passed_over: list[_Waiting] = []
        while self._free and self._waiting and len(passed_over) < self.ranks:
            waiting = self._take()
            grow_all_that_end_after(max(soonest, LATE * ideal_end, slowness * waiting.seconds))
            if waiting.task.least_ranks > len(self._free):
                passed_over.append(waiting)
                continue
            ranks = [self._free.pop() for _ in range(waiting.task.least_ranks)]
            self._teams.append(_Team(ranks, waiting.task, waiting.seconds, slowness, []))
            heapq.heappush(by_end, (-slowness * waiting.seconds, next(order), self._teams[-1]))
        grow_all_that_end_after(soonest)
        for waiting in passed_over:
            self._put_back(waiting)

    def _grow(self, team: _Team) -> bool:
        """Grow the team by the fewest ranks that gain anything."""
        task, size = team.task, len(team.ranks)
        if team.holders and team.seconds * team.slowness < MIN_MOVING_SECONDS:
            return False
        most = min(task.engine.most_ranks(task.point), size + len(self._free))
        now = self._seconds(task, size)
        if size == 1 and task.engine.may_rest_unforeseen(task.point):
            now *= min(1, team.slowness) if team.holders else 0  # so it first has a round alone
        if most == size or self._seconds(task, most) >= now:
            return False
        larger = next(x for x in range(size + 1, most + 1) if self._seconds(task, x) < now)
        team.ranks += [self._free.pop() for _ in range(larger - size)]
        team.seconds = self._seconds(task, larger)
        return True

    def _fill_queues(self) -> None:
        """A team that may finish before the next meeting gets more tasks that suit its size."""
        slowness = self._measured / self._modelled
        ends: dict[int, list[tuple[float, int]]] = defaultdict(list)
        for number, team in enumerate(self._teams):
            if (end := team.seconds * team.slowness) < QUEUE_SECONDS:
                heapq.heappush(ends[len(team.ranks)], (end, number))
        passed_over: list[_Waiting] = []
        while ends and self._waiting and len(passed_over) < self.ranks:
            waiting = self._take()
            size = min(filter(waiting.suits, ends), key=lambda size: ends[size][0], default=0)
            if not size:
                passed_over.append(waiting)
                continue
            end, number = heapq.heappop(ends[size])
            self._teams[number].queue.append(waiting)
            if (end := end + slowness * waiting.seconds_on(size)) < QUEUE_SECONDS:
                heapq.heappush(ends[size], (end, number))
            elif not ends[size]:
                del ends[size]
        for waiting in passed_over:
            self._put_back(waiting)
