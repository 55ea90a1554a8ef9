"""A simulation: the real scheduler, played against given costs in place of real ranks."""

import math
import random
import time
from typing import NamedTuple

from hpcghca.planning.choice import Chooser
from hpcghca.planning.schedule import ROUND_SECONDS, Progress, Scheduler
from hpcghca.planning.tasks import make_tasks
from hpcghca.results.collection import Results
from hpcghca.running.extension import read_job
from hpcghca.running.worker import AMONG_TEAMS

LONG_RUN = {  # jobs/long_run.sbatch
    "length": 1e8,
    "p": "0,0.6,1",
    "stimulus": "log:1e-8:1:33",
    "steps": 3e5,
    "engine": "packed",
}


class Machine(NamedTuple):
    """In seconds. The defaults are guesses on the slow side."""

    exchange: float = 5e-6
    task: float = 1e-3  # to set one up
    byte: float = 1e-9  # to move one to another rank
    new_team: float = 5e-3
    meeting: float = 2e-3
    meeting_per_rank: float = 1e-5
    times_the_scheduler: bool = False  # which makes the outcome vary from run to run


class Outcome(NamedTuple):
    seconds: float
    efficiency: float  # the time on one rank, over that of all ranks together
    widest: int  # team
    moves: int


def chosen_tasks(ranks, **options):
    job = read_job(None, options)
    return Chooser(job, ranks, 1e9, make_tasks(Results(job.settings), {})).choose({})


def misjudged(step_seconds, seed):
    """Each off by a random factor of up to 2, either way."""
    chance = random.Random(seed)
    return {number: cost * 2 ** chance.uniform(-1, 1) for number, cost in step_seconds.items()}


def rehearse(tasks, ranks, step_seconds, machine=Machine()):  # noqa: B008
    """`step_seconds` has each chain's true cost on one rank, which the scheduler is not told."""
    scheduler, left = Scheduler(ranks, 1), {task.number: task.steps_left for task in tasks}
    serial = sum(step_seconds[number] * steps for number, steps in left.items())
    clock, widest, moves, places = 0.0, 0, 0, {}
    scheduler.add(tasks)

    def work(team):
        size, spent = len(team.ranks), 0.0
        assert team.holders == places.get(team.queue[0].number, ())
        assert set(team.holders) <= set(team.ranks)
        if size > 1 and team.ranks != team.holders:
            spent += machine.new_team
        if team.holders and team.ranks != team.holders:
            first = team.queue[0]
            spent += machine.byte * first.engine.memory_bytes(first.point, 0, len(team.holders))
        deadline = spent + ROUND_SECONDS * (1 - AMONG_TEAMS[1])
        for finished, task in enumerate(team.queue):
            assert task.steps_left == left[task.number]
            assert task.least_ranks <= size <= task.engine.most_ranks(task.point)
            if spent >= deadline:
                return Progress(finished, 0, spent)
            step = step_seconds[task.number] / size + machine.exchange * (size > 1)
            steps = min(task.steps_left, math.ceil((deadline - spent) / step))
            spent += steps * step + machine.task * (task.number not in places)
            left[task.number], places[task.number] = task.steps_left - steps, team.ranks
            if left[task.number]:
                return Progress(finished, left[task.number], spent)
            del left[task.number]
        return Progress(len(team.queue), 0, spent)

    progress = []
    while left:
        began = time.perf_counter()
        scheduler.record(progress)
        teams = scheduler.deal()
        clock += (time.perf_counter() - began) * machine.times_the_scheduler
        busy = [rank for team in teams for rank in team.ranks]
        assert len(set(busy)) == len(busy)
        assert set(busy) <= set(range(ranks))
        progress = [work(team) for team in teams]
        # The last team to come is as late as the first is early.
        lateness = 1 + 2 * AMONG_TEAMS[1] * (len(teams) > 1)
        clock += lateness * max(each.seconds for each in progress)
        clock += machine.meeting + machine.meeting_per_rank * ranks
        widest = max(widest, *(len(team.ranks) for team in teams))
        moves += sum(team.holders not in ((), team.ranks) for team in teams)
    return Outcome(clock, serial / ranks / clock, widest, moves)
