"""The scheduler in simulation, against costs that it is not told, with each assignment checked."""

import math
import random
import time
from typing import NamedTuple

from hpcghca.experiments.registry import new_results
from hpcghca.running.dispatch import Chooser
from hpcghca.running.extension import read_job
from hpcghca.running.schedule import AMONG_TEAMS, ROUND_SECONDS, Progress, Scheduler
from hpcghca.running.sweep import agenda_of

LONG_RUN = {  # the points of jobs/long_run.sbatch, with fixed steps
    "length": 1e8,
    "p": "0,0.6,1",
    "stimulus": "log:1e-8:1:33",
    "steps": 3e5,
    "engine": "packed",
}
WEAK_JOBS = [
    {"p": 1, "stimulus": 1e-12, "precision": "0.01%"},
    {"length": 1e11, "p": 0.9, "stimulus": 1e-10, "steps": 1e8},
    {"p": "0,0.9,1", "stimulus": "log:1e-12:1:25", "precision": "0.01%"},
]
CORE_DAY = 86_400


class Machine(NamedTuple):
    """What a run's management costs, in seconds. The defaults are guesses on the slow side."""

    task: float = 1e-3  # to set one up
    byte: float = 1e-9  # to move one to another rank
    new_team: float = 5e-3
    meeting: float = 2e-3
    meeting_per_rank: float = 1e-5


def play(scheduler, tasks, cost, machine):
    """The seconds that a sweep takes, if `cost` gives those of a task on so many ranks."""
    scheduler.add(tasks)
    clock = 0.0
    while teams := scheduler.deal():
        progress = [_work(team, cost, machine) for team in teams]
        scheduler.record(progress)
        # The last team to come is as late as the first is early.
        lateness = 1 + 2 * AMONG_TEAMS.least * (len(teams) > 1)
        clock += lateness * max(each.seconds for each in progress)
        clock += machine.meeting + machine.meeting_per_rank * scheduler.ranks
    return clock


def _work(team, cost, machine):
    size, spent, first = len(team.ranks), 0.0, team.queue[0]
    if team.ranks != team.holders:
        spent += machine.new_team * (size > 1)
        if team.holders:
            spent += machine.byte * first.engine.checkpoint_bytes(first.point) / len(team.holders)
            spent += cost(first._replace(steps_left=1), size)  # what the engine must prepare anew
    deadline = spent + ROUND_SECONDS * (1 - AMONG_TEAMS.least)
    for finished, task in enumerate(team.queue):
        if spent >= deadline:
            return Progress(finished, 0, spent)
        step = max(cost(task, size) / task.steps_left, 1e-30)
        steps = min(task.steps_left, math.ceil((deadline - spent) / step))
        spent += steps * step + machine.task * (finished > 0 or not team.holders)
        if steps < task.steps_left:
            return Progress(finished, task.steps_left - steps, spent)
    return Progress(len(team.queue), 0, spent)


class Outcome(NamedTuple):
    seconds: float
    efficiency: float  # the time on one rank, over that of all ranks together
    widest: int  # team
    moves: int


class Watched(Scheduler):
    def __init__(self, ranks):
        super().__init__(ranks, 1)
        self.left, self.places, self.dealt = {}, {}, []
        self.widest = self.moves = self.own_seconds = 0

    def add(self, tasks):
        assert not {task.number for task in tasks} & set(self.left)
        self.left |= {task.number: task.steps_left for task in tasks}
        super().add(tasks)

    def deal(self):
        began = time.perf_counter()
        self.dealt = super().deal()
        self.own_seconds += time.perf_counter() - began
        busy = [rank for team in self.dealt for rank in team.ranks]
        assert len(set(busy)) == len(busy)
        assert set(busy) <= set(range(self.ranks))
        assert bool(busy) == bool(self.left)
        for ranks, queue, holders in self.dealt:
            assert holders == self.places.get(queue[0].number, ())
            assert set(holders) <= set(ranks)
            for task in queue:
                assert task.steps_left == self.left[task.number]
                assert task.least_ranks <= len(ranks) <= task.engine.most_ranks(task.point)
            self.widest = max(self.widest, len(ranks))
            self.moves += holders not in ((), ranks)
        return self.dealt

    def record(self, progress):
        for team, (finished, steps_left, _) in zip(self.dealt, progress, strict=True):
            for task in team.queue[:finished]:
                del self.left[task.number]
                self.places.pop(task.number, None)
            if steps_left:
                number = team.queue[finished].number
                self.left[number], self.places[number] = steps_left, team.ranks
        began = time.perf_counter()
        super().record(progress)
        self.own_seconds += time.perf_counter() - began


def chosen_tasks(ranks, **options):
    job = read_job(None, options)
    tasks = agenda_of(new_results(job.settings), ranks).tasks({})
    return Chooser(job, ranks, 1e9, tasks).choose()


def misjudged(cost, seed):
    """Each task's is off by a random factor of up to 2, either way."""
    chance, factors = random.Random(seed), {}

    def wrong(task, ranks):
        if task.number not in factors:
            factors[task.number] = 2 ** chance.uniform(-1, 1)
        return cost(task, ranks, factors[task.number])

    return wrong


def modelled(exchange=5e-6):
    """The engines' own costs, but with this time for a packed chain's exchange."""

    def cost(task, ranks, factor=1):
        if task.engine_name == "packed":
            return factor * task.seconds_left / ranks + exchange * task.steps_left * (ranks > 1)
        return factor * task.seconds_on(ranks, 1)

    return cost


def cost_key(task):
    return f"{task.engine_name} {task.point}"


def measured(found, exchange, speed_up=1):
    """The costs that benchmarks/on_two_ranks.py found, on cores that are so many times as fast."""

    def cost(task, ranks, factor=1):
        alone, *shared = (x * factor / speed_up for x in found[cost_key(task)])
        if task.engine_name == "packed":
            return task.steps_left * (alone / ranks + exchange * (ranks > 1))
        modelled = task.engine.seconds(task.point, task.steps_left, ranks)
        return modelled * (shared[0] if ranks > 1 else alone)

    return cost


def rehearse(ranks, options, cost, times_the_scheduler=False):
    """Timing the scheduler makes the outcome vary from run to run."""
    serial = math.fsum(cost(task, 1) for task in chosen_tasks(1, **options))
    scheduler = Watched(ranks)
    clock = play(scheduler, chosen_tasks(ranks, **options), cost, Machine())
    clock += scheduler.own_seconds * times_the_scheduler
    return Outcome(clock, serial / ranks / clock, scheduler.widest, scheduler.moves)


def random_sweep(seed):
    """Long packed chains, with a core-day to three of work by the cost model."""
    chance = random.Random(seed)

    def some(most, draw):
        return sorted({draw() for _ in range(chance.randint(1, most))})

    options = {
        "length": some(2, lambda: int(10 ** chance.uniform(7.5, 10.5))),
        "states": some(3, lambda: round(3 * 10 ** chance.uniform(0, 2.5))),
        "p": some(4, lambda: chance.choice([0, 1, round(chance.random(), 3)])),
        "stimulus": f"log:1e{chance.randint(-8, -3)}:0.5:{chance.randint(2, 25)}",
        "replicas": chance.choice([1, 1, 1, 2, 4]),
        "engine": "packed",
        "burn_in": 0,
    }
    step = sum(task.step_seconds for task in chosen_tasks(1, **options, steps=10**6))
    return options | {"steps": int(chance.uniform(1, 3) * CORE_DAY / step)}
