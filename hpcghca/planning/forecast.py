"""What a run would need, without running it."""

from dataclasses import dataclass
from typing import Any

from hpcghca.headroom import headroom
from hpcghca.kernels import cache
from hpcghca.planning import account, races
from hpcghca.planning.agenda import Agenda, Share
from hpcghca.planning.choice import Chooser
from hpcghca.planning.idling import idling
from hpcghca.planning.rehearsal import Cost, Machine, rehearse
from hpcghca.planning.samples import sampled
from hpcghca.planning.schedule import ROUND_SECONDS, Scheduler
from hpcghca.planning.task import Task
from hpcghca.settings.job import Job
from hpcghca.statistics.tallies import BINS, SEGMENTS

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


def _shares(job: Job, ranks: int, tasks: list[Task], cost: Cost) -> list[Share]:
    scheduler = Scheduler(ranks, job.exchange_every, trusts_model=True)
    scheduler.add(tasks)
    first = {team.queue[0].number: len(team.ranks) for team in scheduler.deal()}
    return [
        Share(x, first.get(x.number) or x.least_ranks, x.number in first, cost(x, 1)) for x in tasks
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


def _checkpoint_bytes(shares: list[Share], ranks: int) -> int:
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
        "\nwarning: ".join(["\n".join(account.account(job.settings)), *account.warnings(layout)]),
    )
