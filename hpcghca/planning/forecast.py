"""What a run would need, without running it."""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import psutil

from hpcghca.engines.replica import Task
from hpcghca.kernels import cache
from hpcghca.options.settings import ENDLESS, Job
from hpcghca.planning import overheads, trials
from hpcghca.planning.choice import Chooser
from hpcghca.planning.rounds import expected_sizes, size_new_points
from hpcghca.planning.schedule import TASK_SECONDS, Scheduler
from hpcghca.planning.tasks import make_tasks
from hpcghca.results.collection import FIXED, PILOT, Results


@dataclass(frozen=True)
class Forecast:
    ranks: int
    decomposition: list[dict[str, Any]]  # a row for each length
    bytes_per_rank: int
    checkpoint_bytes: int
    seconds: float
    is_lower_bound: bool  # of the seconds, where only a pilot can tell the sizes
    stimuli: float  # of the tasks on the event engine
    stimuli_per_second: float  # on one rank


class _Share(NamedTuple):
    """A task, and the ranks that it is likely to start on."""

    task: Task
    ranks: int
    starts_at_once: bool


def _shares(job: Job, ranks: int, tasks: list[Task]) -> list[_Share]:
    """As a run would choose, if each rank had this machine's memory."""
    chooser = Chooser(job, ranks, psutil.virtual_memory().available, tasks)
    doubts = trials.worth_racing(chooser.close_calls(), 1)
    kernels = {name: cache.own_kernels(name) for name in trials.rivals(doubts)}
    chosen = chooser.choose(trials.race(doubts, kernels))
    scheduler = Scheduler(ranks, job.exchange_every, trusts_model=True)
    scheduler.add(chosen)
    first = {team.queue[0].number: len(team.ranks) for team in scheduler.deal()}
    return [_Share(x, first.get(x.number) or x.least_ranks, x.number in first) for x in chosen]


def _passes(job: Job, results: Results, ranks: int) -> list[list[_Share]]:
    """The first tasks; and after them, if points have pilots, their runs."""
    size_new_points(results)
    passes = [make_tasks(results, {})]
    results.finished[:] = True
    for number in np.flatnonzero(results.sizing_round == PILOT).tolist():
        results.resize(number, FIXED, *expected_sizes(results, number))
    passes.append(make_tasks(results, {}))
    return [_shares(job, ranks, tasks) for tasks in passes if tasks]


def _decomposition(passes: list[list[_Share]], job: Job, ranks: int) -> list[dict[str, Any]]:
    """At the start. Of the ways in which tasks of a length are shared, the widest is shown."""
    by_length: dict[int, list[_Share]] = defaultdict(list)
    for share in {x.task.number: x for x in itertools.chain(*passes)}.values():
        by_length[ENDLESS if job.settings.is_endless else share.task.point.length].append(share)
    last = passes[-1] if passes else []
    idle, rows = ranks - sum(share.ranks for share in last if share.starts_at_once), []
    for length, shares in sorted(by_length.items()):
        widest = max(shares, key=lambda share: (share.ranks, share.task.point.length))
        at_once = sum(share.starts_at_once for share in shares)
        busy = at_once or min(len(shares), ranks // widest.ranks)
        rows.append(
            {
                "length": length,
                "chains": len(shares),
                "event_chains": sum(share.task.engine_name == "events" for share in shares),
                "groups": min(busy + idle // widest.ranks, ranks),
                "ranks_per_chain": widest.ranks,
                "cells_per_rank": -(-widest.task.point.cells // widest.ranks),
                "idle_groups": idle // widest.ranks,
            }
        )
    return rows


def _duration(shares: list[_Share], ranks: int, seconds: Callable[[Task, int], float]) -> float:
    """Teams grow until no rank idles, but only as far as their tasks can be shared."""
    work, longest, unshared = 0.0, 0.0, []
    for task, sharers, _ in shares:
        own, most = seconds(task, sharers), min(ranks, task.engine.most_ranks(task.point))
        work += sharers * own
        if most == 1:
            unshared.append(own)
        else:
            longest = max(longest, min(own, seconds(task, most)))
    ends = [0.0] * min(ranks, len(unshared))
    for own in sorted(unshared, reverse=True):
        heapq.heapreplace(ends, ends[0] + own)
    return max(work / ranks, longest, *ends)


def _checkpoint_bytes(shares: list[_Share], ranks: int) -> int:
    """Of the largest tasks that can be under way together."""
    sizes = ((x.engine.checkpoint_bytes(x.point), x.least_ranks) for x, _, _ in shares)
    total = 0
    for size, sharers in sorted(sizes, reverse=True):
        if sharers <= ranks:
            total, ranks = total + size + overheads.TALLY_BYTES, ranks - sharers
    return total


def forecast(job: Job, results: Results, ranks: int) -> Forecast:
    passes, slowness = _passes(job, results, ranks), {}
    shares = list(itertools.chain(*passes))
    tasks = [share.task for share in shares]
    for engine in {task.engine for task in tasks}:
        point, steps = engine.sample
        slowness[engine] = trials.slowness(engine, cache.own_kernels(engine.name), point, 0, steps)

    def seconds(task: Task, sharers: int = 1) -> float:
        modelled = task.seconds_on(sharers, job.exchange_every) / task.correction
        return (modelled + TASK_SECONDS) * slowness[task.engine]

    blocks = (x.engine.memory_bytes(x.point, x.total_steps, sharers) for x, sharers, _ in shares)
    running_bytes = max((_checkpoint_bytes(each, ranks) for each in passes), default=0)
    by_stimulus = [task for task in tasks if task.engine.works_by_stimulus]
    stimuli = sum(t.point.stimulus * t.point.length * t.total_steps for t in by_stimulus)
    return Forecast(
        ranks,
        _decomposition(passes, job, ranks),
        max(blocks, default=0) + overheads.RANK_BYTES + overheads.results_memory(job.settings),
        running_bytes + overheads.results_bytes(job.settings),
        math.fsum(_duration(each, ranks, seconds) for each in passes),
        bool(job.settings.precision)
        and not all(x.point.geometry.foresees_sizes(x.point) for x in tasks),
        stimuli,
        stimuli and stimuli / sum(map(seconds, by_stimulus)),
    )
