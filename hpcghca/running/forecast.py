"""What a run would need, and how many of its ranks would idle, without running it."""

import bisect
import time
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from hpcghca.engines import cache
from hpcghca.errors import NoRoom
from hpcghca.experiments.observable import Contents
from hpcghca.experiments.tasks import Agenda, Placement, Site, Task
from hpcghca.model.bins import BINS, SEGMENTS
from hpcghca.networks.geometry import NetworkGeometry
from hpcghca.networks.store import held
from hpcghca.running import races
from hpcghca.running.console import network_lines, opening_warnings
from hpcghca.running.dispatch import Chooser
from hpcghca.running.job import Job
from hpcghca.running.rehearsal import Cost, Machine, rehearse
from hpcghca.running.schedule import ROUND_SECONDS, Scheduler
from hpcghca.system.headroom import headroom

MOST_SAMPLES, SECONDS_IN_ALL, MOST_SECONDS = 24, 3.0, 1.0
SURE_TRIALS = 10  # with fewer, the rare large avalanches that take most of the time may be missed


class Sample(NamedTuple):
    slowness: float  # the measured time, over the model's
    is_sure: bool


def _sample(task: Task, layout: Contents, seconds: float) -> Sample:
    alone: Any = None
    site = Site(layout, alone, cache.own_kernels(task.engine_name), 1)
    stepper, stride, marks = task.begin(task, site).stepper, 1, [(time.perf_counter(), 0)]
    while stepper.step < task.total_steps and marks[-1][0] - marks[0][0] < seconds:
        stepper.advance_towards(min(stepper.step + stride, task.total_steps))
        marks.append((time.perf_counter(), stepper.step))
        stride = 2 * stepper.step + 1
    (begin, first), (end, steps) = marks[0], marks[-1]
    is_whole, is_sure = steps >= task.total_steps, True
    if task.engine.unit == "trials":
        is_sure = is_whole or steps * task.engine.work_of_a_step(task.point) >= SURE_TRIALS
    elif not is_whole:  # the later half tells more of what is to come
        begin, first = marks[max(0, bisect.bisect_left(marks, ((begin + end) / 2, 0)) - 1)]
    slowness = (end - begin) / max(steps - first, 1) / task.step_seconds
    # The start of a growing avalanche is its cheapest part, which the model allows for.
    return Sample(slowness if is_sure else max(slowness, 1), is_sure)


def _can_start(task: Task) -> bool:
    geometry = task.point.geometry
    return not isinstance(geometry, NetworkGeometry) or held(geometry.facts) is not None


def sampled(tasks: list[Task], layout: Contents, tasks_a_point: int) -> Mapping[int, Sample]:
    """A sample for each point whose engine needs one. In a large sweep, that of a near point."""
    longest = sorted(tasks, key=lambda task: task.total_steps)
    own = {x.number // tasks_a_point: x for x in longest if not x.engine.is_foreseeable}
    # By the model's time, which mostly rises with the true one.
    points = sorted(own, key=lambda point: (own[point].step_seconds, point))
    places = np.unique(np.linspace(0, len(points) - 1, min(len(points), MOST_SAMPLES)).round())
    seconds, found = min(MOST_SECONDS, SECONDS_IN_ALL / max(1, len(places))), []
    for task in (own[points[int(place)]] for place in places):
        try:
            found.append(_sample(task, layout, seconds) if _can_start(task) else Sample(1, False))
        except (NoRoom, MemoryError):
            found.append(Sample(1, False))
    return {x: found[abs(places - at).argmin()] for at, x in enumerate(points)}


NOTABLE_SHARE = 0.25  # of the ranks. Fewer may idle in any sweep, towards its end


class Idling(NamedTuple):
    ranks: int = 0  # on average over the run; 0 if they are too few to mention
    replicas: int = 0  # that would use them; 0 if none would
    advice: str = ""


def idling(job: Job, agenda: Agenda, tasks: list[Task], ranks: int) -> Idling:
    idle = ranks - _busy_ranks(tasks, ranks, job.exchange_every) if tasks else 0
    if idle < NOTABLE_SHARE * ranks:
        return Idling()
    helps = all(2 * task.least_ranks <= ranks for task in tasks)
    more = agenda.more_replicas(Fraction(ranks, ranks - idle)) if helps else 0
    flag = "--realisations" if job.settings.is_redrawn else "--replicas"
    advice = (
        f"about {idle} of the {ranks} ranks will idle, because the slowest "
        f"{agenda.results.repeat_name} cannot be shared any further; "
        + (f"{flag} {more} would use them" if more else "fewer ranks would be as quick")
    )
    return Idling(idle, more, advice)


def _busy_ranks(tasks: list[Task], ranks: int, exchange_every: int) -> int:
    """The ranks that can be kept busy: no sweep ends before its slowest task does."""

    def most(task: Task) -> int:
        return min(ranks, task.engine.most_ranks(task.point))

    def span(task: Task) -> float:
        return min(task.seconds_on(x, exchange_every) for x in (task.least_ranks, most(task)))

    in_turn = sum(span(task) for task in tasks if 2 * task.least_ranks > ranks)
    end = max(*map(span, tasks), in_turn, 1e-30)

    def core_seconds(task: Task) -> float:
        def is_in_time(sharers: int) -> bool:
            return task.seconds_on(sharers, exchange_every) <= end

        sharers = task.least_ranks
        if not is_in_time(sharers):
            sharers = bisect.bisect_left(range(most(task)), True, sharers, key=is_in_time)
        return sharers * task.seconds_on(sharers, exchange_every)

    return max(1, round(sum(map(core_seconds, tasks)) / end))


# A longer sweep is rehearsed as if all in it were quicker. This keeps a forecast to seconds.
MAX_TEAM_ROUNDS, MIN_ROUNDS, MAX_ROUNDS = 100_000, 50, 1000
RANK_BYTES = 200_000_000  # Python, numba and MPI


@dataclass(frozen=True)
class Forecast:
    ranks: int
    decomposition: list[dict[str, Any]]  # a row for each length, or for each point of avalanches
    bytes_per_rank: int
    checkpoint_bytes: int
    seconds: float
    is_lower_bound: bool  # of the seconds, where only the run could tell
    stimuli: float  # of the tasks on the event engine
    stimuli_per_second: float  # on one rank
    idle_ranks: int  # on average, if they are a quarter or more
    replicas_for_all_ranks: int  # 0 if more replicas would not help
    advice: str  # those two in words
    network: str  # how it was read, if there is one


def _chosen(job: Job, ranks: int, tasks: list[Task]) -> list[Task]:
    """The tasks on the engines that a run would choose, if each rank had this machine's memory."""
    chooser = Chooser(job, ranks, headroom(), tasks)
    doubts = races.worth_racing(chooser.close_calls(), 1)
    kernels = {name: cache.own_kernels(name) for name in races.rivals(doubts)}
    return chooser.choose(races.race(doubts, kernels))


def _shares(job: Job, ranks: int, tasks: list[Task], cost: Cost) -> list[Placement]:
    scheduler = Scheduler(ranks, job.exchange_every, trusts_model=True)
    scheduler.add(tasks)
    first = {team.queue[0].number: len(team.ranks) for team in scheduler.deal()}
    return [
        Placement(x, first.get(x.number) or x.least_ranks, x.number in first, cost(x, 1))
        for x in tasks
    ]


def _duration(job: Job, tasks: list[Task], ranks: int, cost: Cost) -> float:
    machine = Machine()
    most = (min(ranks, task.engine.most_ranks(task.point)) for task in tasks)
    least = max(
        sum(cost(task, 1) + machine.task for task in tasks) / ranks,
        max(map(cost, tasks, most), default=0.0),
    )
    teams = max(1, min(ranks, len(tasks)))
    rounds = min(max(MAX_TEAM_ROUNDS // teams, MIN_ROUNDS), MAX_ROUNDS)
    haste = max(1.0, least / rounds / ROUND_SECONDS)

    hastened = [
        x._replace(step_seconds=x.step_seconds / haste, correction=x.correction / haste)
        for x in tasks
    ]
    once = {name: getattr(machine, name) / haste for name in ("task", "byte", "new_team")}
    scheduler = Scheduler(ranks, job.exchange_every)
    return haste * rehearse(scheduler, hastened, cost, machine._replace(**once))


def _checkpoint_bytes(shares: list[Placement], ranks: int) -> int:
    """The checkpoint's size, for the largest tasks that can be under way together."""
    sizes = ((x.engine.checkpoint_bytes(x.point), x.least_ranks) for x, *_ in shares)
    total = 0
    for size, sharers in sorted(sizes, reverse=True):
        if sharers <= ranks:
            total, ranks = total + size + 8 * BINS * SEGMENTS, ranks - sharers
    return total


def forecast(job: Job, agenda: Agenda, ranks: int) -> Forecast:
    tasks, layout, slowness = _chosen(job, ranks, agenda.tasks({})), agenda.results.layout, {}
    samples = sampled(tasks, layout, agenda.tasks_a_point)
    for engine in {task.engine for task in tasks if task.engine.is_foreseeable}:
        point, steps = engine.sample
        slowness[engine] = races.slowness(engine, cache.own_kernels(engine.name), point, 0, steps)

    def scale(task: Task) -> float:
        if sample := samples.get(task.number // agenda.tasks_a_point):
            return sample.slowness
        # A race has only compared a task's engines, so its correction is no measure of this core.
        return slowness[task.engine] / task.correction

    scales = {x.number: scale(x) for x in tasks}

    def seconds(task: Task, sharers: int = 1) -> float:
        return task.seconds_on(sharers, job.exchange_every) * scales[task.number]

    shares = _shares(job, ranks, tasks, seconds)
    blocks = (x.engine.memory_bytes(x.point, x.total_steps, sharers) for x, sharers, *_ in shares)
    held = RANK_BYTES + (job.settings.network.bytes if job.settings.network else 0)
    by_stimulus = [task for task in tasks if task.engine.unit == "stimuli"]
    stimuli = sum(x.engine.work_of_a_step(x.point) * x.total_steps for x in by_stimulus)
    return Forecast(
        ranks,
        agenda.decomposition(shares, ranks),
        max(blocks, default=0) + held + layout.memory_bytes + layout.task_bytes(ranks),
        _checkpoint_bytes(shares, ranks) + layout.stored_bytes,
        _duration(job, tasks, ranks, seconds),
        agenda.may_grow or not all(sample.is_sure for sample in samples.values()),
        stimuli,
        stimuli and stimuli / sum(map(seconds, by_stimulus)),
        *idling(job, agenda, tasks, ranks),
        "\nwarning: ".join(["\n".join(network_lines(job.settings)), *opening_warnings(layout)]),
    )
