"""What a run would need, and how many of its ranks would idle, without running it.

The times are those of the engines' cost model, scaled to this core by short timed runs.
"""

import bisect
import time
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hpcghca.engines import cache
from hpcghca.engines.protocol import Engine, Start
from hpcghca.errors import NoRoom
from hpcghca.experiments.observable import Contents
from hpcghca.experiments.tasks import Agenda, Placement, Site, Task
from hpcghca.model.bins import BINS, SEGMENTS, bin_edges
from hpcghca.networks.geometry import NetworkGeometry
from hpcghca.networks.store import held
from hpcghca.running.console import network_lines, opening_warnings
from hpcghca.running.dispatch import Chooser
from hpcghca.running.job import Job
from hpcghca.running.schedule import Scheduler
from hpcghca.system.headroom import headroom

MOST_TIMED_POINTS, SECONDS_IN_ALL, MOST_SECONDS = 24, 3.0, 1.0
SURE_TRIALS = 10  # with fewer, the rare large avalanches that take most of the time may be missed
LAPS = 3  # of a typical point. The fastest counts, since other processes can only slow it
NOTABLE_SHARE = 0.25  # of the ranks. Fewer may idle in any sweep, towards its end
RANK_BYTES = 200_000_000  # Python, numba and MPI
SET_UP_SECONDS = 1e-3  # of a task, as a guess on the slow side
# What the scheduler adds to the ideal time on several ranks, in the simulation of the tests.
SCHEDULING_LOSS = 1.07
Cost = Callable[[Task, int], float]  # the seconds that so many ranks need for a task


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


class Timing(NamedTuple):
    slowness: float = 1.0  # the measured time, over the model's
    is_sure: bool = False


def _time_typical_point(engine: Engine) -> Timing:
    assert engine.typical
    (point, steps), times = engine.typical, []
    edges = bin_edges(0, LAPS * steps)
    edges[len(edges) // 2 + 1 :] = edges[-1]  # one bin, since a real run has few for its time
    stepper = engine.start(Start(cache.own_kernels(engine.name), point, point.stream(0, 0), edges))
    for lap in range(LAPS):
        began = time.perf_counter()
        stepper.advance_to((lap + 1) * steps)
        times.append(time.perf_counter() - began)
    return Timing(min(times) / engine.seconds(point, steps), is_sure=True)


def _time_start(task: Task, contents: Contents, seconds: float) -> Timing:
    geometry = task.point.geometry
    if isinstance(geometry, NetworkGeometry) and not held(geometry.facts):
        return Timing()
    alone: Any = None
    site = Site(contents, alone, cache.own_kernels(task.engine_name), 1)
    stepper, marks = task.begin(task, site).stepper, [(time.perf_counter(), 0)]
    while stepper.step < task.total_steps and marks[-1][0] - marks[0][0] < seconds:
        stepper.advance_towards(min(3 * stepper.step + 1, task.total_steps))
        marks.append((time.perf_counter(), stepper.step))
    (begin, first), (end, steps) = marks[0], marks[-1]
    is_whole, is_sure = steps >= task.total_steps, True
    if task.engine.unit == "trials":
        is_sure = is_whole or steps * task.engine.work_of_a_step(task.point) >= SURE_TRIALS
    elif not is_whole:  # the later half tells more of what is to come
        begin, first = marks[max(0, bisect.bisect_left(marks, ((begin + end) / 2, 0)) - 1)]
    slowness = (end - begin) / max(steps - first, 1) / task.step_seconds
    # The start of a growing avalanche is its cheapest part, which the model allows for.
    return Timing(slowness if is_sure else max(slowness, 1), is_sure)


def _timings(tasks: list[Task], agenda: Agenda) -> dict[int, Timing]:
    """One for each task. In a large sweep, a point that needs its own gets that of a near one."""
    typical = {x: _time_typical_point(x) for x in {task.engine for task in tasks} if x.typical}
    longest, each = sorted(tasks, key=lambda task: task.total_steps), agenda.tasks_a_point
    own = {task.number // each: task for task in longest if task.engine not in typical}
    # By the model's time, which mostly rises with the true one.
    points = sorted(own, key=lambda point: (own[point].step_seconds, point))
    places = np.unique(np.linspace(0, len(points) - 1, min(len(points), MOST_TIMED_POINTS)).round())
    seconds, found = min(MOST_SECONDS, SECONDS_IN_ALL / max(1, len(places))), []
    for task in (own[points[int(place)]] for place in places):
        try:
            found.append(_time_start(task, agenda.results.contents, seconds))
        except (NoRoom, MemoryError):
            found.append(Timing())
    nearest = {point: found[abs(places - at).argmin()] for at, point in enumerate(points)}
    return {x.number: typical.get(x.engine) or nearest[x.number // each] for x in tasks}


def _ideal_schedule(tasks: list[Task], ranks: int, cost: Cost) -> tuple[float, float]:
    """The seconds of a sweep that is dealt perfectly, and those of all its busy ranks together.

    Each task gets the fewest ranks with which it ends in time, and all must fit into that time.
    """

    def most(task: Task) -> int:
        return min(ranks, task.engine.most_ranks(task.point))

    def core_seconds(task: Task, end: float) -> float:
        counts = range(task.least_ranks, most(task))
        sharers = counts.start + bisect.bisect_left(
            counts, True, key=lambda x: cost(task, x) <= end
        )
        return sharers * cost(task, sharers)

    unshared = [cost(task, task.least_ranks) for task in tasks]
    spans = [min(own, cost(task, most(task))) for task, own in zip(tasks, unshared, strict=True)]
    in_turn = sum(x for task, x in zip(tasks, spans, strict=True) if 2 * task.least_ranks > ranks)
    whole = sum(task.least_ranks * x for task, x in zip(tasks, unshared, strict=True))
    end = max(in_turn, 1e-30, *spans)
    while True:
        late = [(task, own) for task, own in zip(tasks, unshared, strict=True) if own > end]
        work = whole + sum(core_seconds(x, end) - x.least_ranks * own for x, own in late)
        if work <= ranks * end * (1 + 1e-9):
            return end, work
        end = min(work / ranks, 1.5 * end) if late else work / ranks


class Idling(NamedTuple):
    ranks: int = 0  # on average over the run; 0 if they are too few to mention
    replicas: int = 0  # that would use them; 0 if none would
    advice: str = ""


def idling(job: Job, agenda: Agenda, tasks: list[Task], ranks: int) -> Idling:
    end, work = _ideal_schedule(
        tasks, ranks, partial(Task.seconds_on, exchange_every=job.exchange_every)
    )
    idle = ranks - max(1, round(work / end)) if tasks else 0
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


def _checkpoint_bytes(tasks: list[Task], ranks: int) -> int:
    """The checkpoint's size, for the largest tasks that can be under way together."""
    sizes = ((task.engine.checkpoint_bytes(task.point), task.least_ranks) for task in tasks)
    total = 0
    for size, sharers in sorted(sizes, reverse=True):
        if sharers <= ranks:
            total, ranks = total + size + 8 * BINS * SEGMENTS, ranks - sharers
    return total


def forecast(job: Job, agenda: Agenda, ranks: int) -> Forecast:
    """Each rank is taken to have this machine's memory and speed."""
    tasks = Chooser(job, ranks, headroom(), agenda.tasks({})).choose()
    contents = agenda.results.contents
    timings = _timings(tasks, agenda)

    def seconds(task: Task, sharers: int = 1) -> float:
        return task.seconds_on(sharers, job.exchange_every) * timings[task.number].slowness

    scheduler = Scheduler(ranks, job.exchange_every, trusts_model=True)
    scheduler.add(tasks)
    first = {team.queue[0].number: len(team.ranks) for team in scheduler.deal()}
    placed = [
        Placement(x, first.get(x.number, x.least_ranks), x.number in first, seconds(x))
        for x in tasks
    ]
    blocks = (x.engine.memory_bytes(x.point, x.total_steps, sharers) for x, sharers, *_ in placed)
    always = RANK_BYTES + (job.settings.network.bytes if job.settings.network else 0)
    end, _ = _ideal_schedule(tasks, ranks, seconds)
    by_stimulus = [task for task in tasks if task.engine.unit == "stimuli"]
    stimuli = sum(x.engine.work_of_a_step(x.point) * x.total_steps for x in by_stimulus)
    return Forecast(
        ranks,
        agenda.decomposition(placed, ranks),
        max(blocks, default=0) + always + contents.memory_bytes + contents.task_bytes(ranks),
        _checkpoint_bytes(tasks, ranks) + contents.stored_bytes,
        end * (SCHEDULING_LOSS if ranks > 1 else 1) + SET_UP_SECONDS * len(tasks) / ranks,
        agenda.may_grow or not all(timing.is_sure for timing in timings.values()),
        stimuli,
        stimuli and stimuli / sum(map(seconds, by_stimulus)),
        *idling(job, agenda, tasks, ranks),
        "\nwarning: ".join(["\n".join(network_lines(job.settings)), *opening_warnings(contents)]),
    )
