"""A simulation: the real scheduler, played against given costs in place of real ranks."""

import math
from collections.abc import Callable
from typing import NamedTuple

from hpcghca.experiments.tasks import Task
from hpcghca.running.schedule import AMONG_TEAMS, ROUND_SECONDS, Assignment, Progress, Scheduler

Cost = Callable[[Task, int], float]  # the seconds that so many ranks need for a task's steps left


class Machine(NamedTuple):
    """What a run's management costs, in seconds. The defaults are guesses on the slow side."""

    task: float = 1e-3  # to set one up
    byte: float = 1e-9  # to move one to another rank
    new_team: float = 5e-3
    meeting: float = 2e-3
    meeting_per_rank: float = 1e-5


def rehearse(scheduler: Scheduler, tasks: list[Task], cost: Cost, machine: Machine) -> float:
    """The seconds that a sweep takes."""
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


def _work(team: Assignment, cost: Cost, machine: Machine) -> Progress:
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
