"""A rank at work on its team's tasks, and the pace that it keeps."""

import time
from bisect import bisect_left
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from hpcghca.errors import HpcghcaError, NoRoom
from hpcghca.experiments.tasks import Task, Underway
from hpcghca.model.limits import MAX_EXCHANGE_INTERVAL
from hpcghca.running.schedule import AMONG_TEAMS, AS_ONE_TEAM, Assignment, Progress
from hpcghca.system.headroom import headroom
from hpcghca.system.mpi.groups import Group, attempt
from hpcghca.system.printing import show_bytes, show_duration

NOTABLE_SHARE = 1 / 3
NOTABLE_SAVING = 0.01


# How each kind of work is named: its amount, its rate, and the factor of that rate.
UNITS = {
    "cell updates": ("updates/ns", 1e-9),
    "stimuli": ("stimuli/s", 1.0),
    "trials": ("trials/s", 1.0),
}


@dataclass
class Pace:
    done: dict[str, float] = field(default_factory=lambda: dict.fromkeys(UNITS, 0.0))
    # Of all ranks together.
    seconds: dict[str, float] = field(default_factory=lambda: dict.fromkeys(UNITS, 0.0))
    message_seconds: float = 0.0
    over_longest_interval: float = 0.0  # those, each divided by its engine's longest interval

    def add(self, task: Task, ranks: int, steps: int, seconds: float, messages: float) -> None:
        """The seconds in all, and those for messages, are each rank's."""
        seconds, messages = ranks * seconds, ranks * messages
        self.message_seconds += messages
        self.over_longest_interval += messages / task.engine.longest_interval(task.point, ranks)
        self.done[task.engine.unit] += steps * task.engine.work_of_a_step(task.point)
        self.seconds[task.engine.unit] += seconds

    def include(self, other: "Pace") -> None:
        self.message_seconds += other.message_seconds
        self.over_longest_interval += other.over_longest_interval
        for unit in UNITS:
            self.done[unit] += other.done[unit]
            self.seconds[unit] += other.seconds[unit]

    def amounts(self) -> str:
        amounts = [f"{self.done[unit]:.3g} {unit}" for unit in UNITS if self.seconds[unit]]
        return " and ".join(amounts) or "no steps"

    def advice(self, seconds: float, exchange_every: int) -> str:
        """The advice for a run of this length, if rarer exchanges would have shortened it much."""
        busy = max(sum(self.seconds.values()), 1e-9)
        share = self.message_seconds / busy
        saved = seconds * (share - exchange_every * self.over_longest_interval / busy)
        if share <= NOTABLE_SHARE or saved < NOTABLE_SAVING * seconds:
            return ""
        return (
            f"exchanges took {share:.0%} of the time: --exchange-every {MAX_EXCHANGE_INTERVAL} "
            f"would save about {show_duration(saved)}, and changes no number"
        )

    def rates(self, seconds: float) -> str:
        """The engines share these seconds as they shared the ranks' time."""
        ranks = sum(self.seconds.values()) / seconds
        rates = [
            f"{factor * ranks * self.done[unit] / self.seconds[unit]:.3g} {name}"
            for unit, (name, factor) in UNITS.items()
            if self.seconds[unit]
        ]
        return ", ".join(rates) or "none left"


MAX_STRIDE_SECONDS = 1.0  # by the cost model: bounds a stride that starts in a quiet stretch
MAX_PICTURED_STRIDE = 1000
MAX_PICTURED_UPDATES = 10**10
MOST_REPORT_BYTES = 2**24  # after which a team waits for the meeting; the leader holds one report
SURE_BYTES = 2**22  # not worth asking for
Starter = Callable[[Task, Group], Underway]


@dataclass
class Report:
    """What a team did in one round."""

    finished: list[tuple[int, Any]] = field(default_factory=list)
    pace: Pace = field(default_factory=Pace)
    model_seconds: float = 0.0
    steps_left: int = 0  # of the replica under way
    seconds: float = 0.0
    failure: HpcghcaError | None = None  # for which the task under way was dropped

    @property
    def progress(self) -> Progress:
        return Progress(len(self.finished), self.steps_left, self.seconds)


class Worker:
    def __init__(self, world: Group, start: Starter, restore: Callable[[Underway], None]) -> None:
        self.replica: Underway | None = None
        self._world, self._start, self._restore = world, start, restore
        self._ranks: tuple[int, ...] = ()
        self._group, self._queue = world.subgroup([world.rank]), deque[Task]()
        self._step_seconds = self._model_seconds = 0.0

    def follow(self, assignment: Assignment | None) -> None:
        """Take up the assignment. Without one, finish the replica under way."""
        ranks, queue, holders = assignment or (self._ranks if self.replica else (), [], ())
        self._queue = deque(queue[bool(holders) :])
        if ranks == self._ranks:
            return
        earlier, self._ranks = self._group, ranks
        self._group = self._world.subgroup(ranks or [self._world.rank])
        if holders:
            moved = self._start(queue[0], self._group)
            moved.take_over(self.replica, [bisect_left(ranks, rank) for rank in holders])
            self._take_up(moved)
        earlier.dissolve()

    def work(self, seconds: float) -> Report | None:
        """Step for about this long. A team's leader reports. Timing only moves the pauses."""
        report = Report()
        if self._group.size > 1:  # a lone rank's failure would leave the others in mid-exchange
            self._work(report, seconds)
        elif failure := attempt(partial(self._work, report, seconds)):
            report.failure, self.replica = failure, None
        return report if self._ranks and self._group.leads else None

    def _work(self, report: Report, seconds: float) -> None:
        group, started, left, size = self._group, time.perf_counter(), seconds, 0.0
        reach, least = AS_ONE_TEAM if group.size == self._world.size else AMONG_TEAMS
        while left > least * seconds and size < MOST_REPORT_BYTES and (self.replica or self._queue):
            if self.replica is None:
                if group.size > 1 and (lack := self._lack_for(self._queue[0])):
                    report.failure = lack
                    return
                self._restore(self._take_up(self._start(self._queue.popleft(), group)))
            replica = self.replica
            assert replica
            stepper, began = replica.stepper, time.perf_counter()
            before, talked = stepper.step, sum(stepper.message_seconds())
            replica.advance(self._stride(replica, reach * left))
            steps, now = stepper.step - before, time.perf_counter()
            # The slowest rank sets the pace, and it has waited least.
            elapsed, report.seconds, untalked = group.largest(
                now - began, now - started, talked - sum(stepper.message_seconds())
            )
            self._step_seconds, left = elapsed / (steps or 1), seconds - report.seconds
            report.pace.add(replica.task, group.size, steps, elapsed, -untalked)
            report.model_seconds += steps * replica.task.step_seconds
            report.steps_left = replica.steps_left
            if replica.steps_left == 0:
                self.replica = None
                if tallies := replica.finish():
                    report.finished.append((replica.task.number, tallies))
                    size += sum(np.asarray(x).nbytes for x in tallies.values())
                (size,) = group.largest(size)
            del replica, stepper  # or the next block would lie beside this one

    def _lack_for(self, task: Task) -> NoRoom | None:
        """Others may have taken memory since the run began."""
        need = task.engine.memory_bytes(task.point, task.total_steps, self._group.size)
        if (lack := self._group.largest(need - headroom() if need > SURE_BYTES else 0)[0]) > 0:
            return NoRoom(f"a rank lacks {show_bytes(lack)} of memory for {task.point}")
        return None

    def close(self) -> None:
        if self.replica:
            self.replica.stepper.close()
        self._group.dissolve()

    def _take_up(self, replica: Underway) -> Underway:
        self.replica, task, ranks = replica, replica.task, self._group.size
        fastest, slowest = (task.seconds_on(ranks, every) for every in (MAX_EXCHANGE_INTERVAL, 1))
        # The first stride is cautious, in case this machine is far slower than the model. All
        # ranks must take the same, whatever their maths libraries' last bits.
        self._model_seconds, self._step_seconds = self._group.largest(
            fastest / task.steps_left, 4 * slowest / task.steps_left
        )
        return replica

    def _stride(self, replica: Underway, seconds: float) -> int:
        task, ranks = replica.task, self._group.size
        steps = seconds / self._step_seconds
        if not replica.stepper.pauses_itself:
            steps = min(steps, MAX_STRIDE_SECONDS / self._model_seconds)
        steps = max(steps, replica.stepper.least_stride)
        if replica.is_pictured:  # these steps are taken one by one, so they are slower
            steps = min(steps, MAX_PICTURED_STRIDE, MAX_PICTURED_UPDATES * ranks / task.point.cells)
        return max(1, int(steps))
