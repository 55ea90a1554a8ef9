"""Which engine runs each task, whether the memory suffices, and the kernels for every rank."""

import bisect
import math
import socket
from collections.abc import Callable
from functools import partial

from hpcghca.engines import cache
from hpcghca.engines.cache import Kernels
from hpcghca.engines.protocol import Engine
from hpcghca.engines.registry import ENGINES, able_engines
from hpcghca.errors import InputError, first_few
from hpcghca.experiments.registry import contents_of
from hpcghca.experiments.tasks import Task
from hpcghca.running.console import Console
from hpcghca.running.job import Job
from hpcghca.running.memory import Blocks, check_memory, room_on_each_rank
from hpcghca.running.schedule import Assignment, Progress, Scheduler
from hpcghca.system.headroom import resident_bytes
from hpcghca.system.mpi.groups import Group
from hpcghca.system.signals import StopRequest

MAX_BLOCK_BYTES = 2**25  # bounds memory and checkpoints; exchanges cost such blocks nothing


class Chooser:
    def __init__(self, job: Job, ranks: int, room: float, tasks: list[Task]) -> None:
        """Find each task's engines. `room` is the bytes that each rank may add."""
        self._job, self._ranks, self._room = job, ranks, room
        self._offers = [self._offers_for(task) for task in tasks]

    def choose(self, other_work: float = 0.0) -> list[Task]:
        """The tasks, each on the engine that needs the least time of all cores together.

        A task that would then keep a few ranks busy while the others idle gets the other engine.
        """
        chosen, spans, movable = [], [], []
        for offers in self._offers:
            best, *others = sorted(offers, key=lambda offer: offer.step_seconds)
            chosen.append(best)
            spans.append(self._shared_seconds(best))
            if others and self._shared_seconds(others[0]) < spans[-1]:
                movable.append((len(chosen) - 1, others[0]))
        movable.sort(key=lambda move: -spans[move[0]])
        for at, offer in movable[: self._how_many_to_move(chosen, spans, movable, other_work)]:
            chosen[at] = offer
        return chosen

    def _how_many_to_move(
        self,
        chosen: list[Task],
        spans: list[float],
        movable: list[tuple[int, Task]],
        other_work: float,
    ) -> int:
        """A span is the time of a task on all the ranks that it can use. The longest move."""
        work = other_work + sum(task.seconds_left for task in chosen)
        staying = set(range(len(chosen))) - {at for at, _ in movable}
        longest, ends = max((spans[at] for at in staying), default=0.0), []
        for at, offer in movable:
            ends.append(max(work / self._ranks, longest, spans[at]))
            work += offer.seconds_left - chosen[at].seconds_left
            longest = max(longest, self._shared_seconds(offer))
        ends.append(max(work / self._ranks, longest))
        return ends.index(min(ends))

    def _offers_for(self, task: Task) -> list[Task]:
        """The task on each engine that may run it."""
        point, steps, wanted = task.point, task.steps_left, self._job.engine
        if wanted != "auto" and (obstacle := ENGINES[wanted].obstacle(point)):
            raise InputError(f"--engine {wanted} cannot run {point}: {obstacle}. Use --engine auto")
        offers = [
            task._replace(
                engine_name=name,
                step_seconds=engine.seconds(point, steps) / steps,
                least_ranks=self._least_ranks(engine, task),
            )
            for name, engine in able_engines(point).items()
            if wanted in ("auto", name)
        ]
        if len(offers) == 1:
            return offers
        fitting = [offer for offer in offers if self._bytes(offer) <= self._room]
        return fitting or [min(offers, key=self._bytes)]

    def _least_ranks(self, engine: Engine, task: Task) -> int:
        if (most := min(self._ranks, engine.most_ranks(task.point))) == 1:
            return 1

        def fits(ranks: int) -> bool:
            # A growing team holds two blocks.
            return 2 * engine.memory_bytes(task.point, task.total_steps, ranks) <= self._room

        least = min(most, math.ceil(engine.checkpoint_bytes(task.point) / MAX_BLOCK_BYTES) or 1)
        alone, shared = (engine.seconds(task.point, task.total_steps, x) for x in (1, least))
        least = 1 if alone < shared else least  # only a whole system skips its rest
        return least if fits(least) else bisect.bisect_left(range(most), True, least, key=fits)

    def _sharers(self, task: Task) -> int:
        return min(self._ranks, task.engine.most_ranks(task.point))

    def _bytes(self, task: Task) -> int:
        return task.engine.memory_bytes(task.point, task.total_steps, task.least_ranks)

    def _shared_seconds(self, task: Task) -> float:
        return task.seconds_on(self._sharers(task), self._job.exchange_every)


def shared_kernels(
    world: Group, engine: str, say: Callable[[str], None], stop: StopRequest | None = None
) -> cache.Kernels:
    """One rank for each kind of CPU reads the cache, or compiles; the others get its bytes."""

    def compiled() -> bytes:
        # --max-time waits for it, or a series of short jobs would never fill the cache.
        work = partial(cache.kernel_image, engine)
        return stop.unless_stopped("compiling", work, is_timed=False) if stop else work()

    def announce(compiles: bool, why: str) -> None:
        hosts = sorted(set(filter(None, world.gather(socket.gethostname() if compiles else ""))))
        if hosts:
            say(f"compiling the {engine} engine on {first_few(hosts, 3)} ({why})")

    with world.split(cache.fingerprint(engine)) as alike:
        image = alike.leader_does(lambda: cache.read_cache(engine))
        compiles = alike.leads and not image
        announce(compiles, "up to a minute, once for each kind of CPU")
        fresh = world.each_gets(lambda: compiled() if compiles else b"")
        kernels = cache.load_image(image or alike.broadcast(fresh))
    announce(not kernels, "this version of numba cannot store or share it")
    kernels = kernels or cache.compile_kernels(engine)
    world.meet()  # so that no clock counts the wait
    return kernels


class Dispatcher:
    """The dealer of tasks. All ranks call each method, but the leader alone has tasks and plans."""

    def __init__(self, job: Job, world: Group, console: Console, stop: StopRequest) -> None:
        self.contents = contents_of(job.settings)
        self.kernels: dict[str, Kernels] = {}
        self._job, self._world = job, world
        self._say, self._stop = console.say, stop
        self._scheduler = Scheduler(world.size, job.exchange_every)
        self._blocks = Blocks(world.size)
        self._dealt: list[Assignment] = []
        self._idle_bytes, self._results_bytes = 0, self.contents.memory_bytes

    def admit(self, tasks: list[Task], other_work: float, opening: str = "") -> list[Task]:
        """Queue the tasks, and return them with their engines."""
        world = self._world
        # The blocks and results that a rank holds by now must not be counted twice.
        held = max(0, resident_bytes() - self._idle_bytes) if self._idle_bytes else 0
        growth = self._results_bytes * world.leads + self.contents.task_bytes(world.size) - held
        room = room_on_each_rank(world, growth)
        chosen = world.each_gets(
            lambda: Chooser(self._job, world.size, room, tasks).choose(other_work)
        )
        blocks = self._blocks.with_those_of(chosen)
        check_memory(world, blocks.bytes_of, growth)
        if opening:
            self._say(opening)  # only now, so that a refusal stands alone
        engines = world.broadcast({task.engine_name for task in chosen})
        for name in sorted(engines - self.kernels.keys()):
            self.kernels[name] = shared_kernels(world, name, self._say, self._stop)
        check_memory(world, blocks.bytes_of, growth)  # compiling may have left the ranks larger
        self._blocks, self._idle_bytes = blocks, resident_bytes() - held
        self._scheduler.add(chosen)
        return chosen

    def deal(self) -> Assignment | None:
        """This rank's assignment, if it differs from going on as before."""
        self._dealt = self._scheduler.deal()
        news: list[Assignment | None] = [None] * self._world.size
        for team in self._dealt:
            if team.ranks != team.holders or len(team.queue) > 1:
                for rank in team.ranks:
                    news[rank] = team
        return self._world.scatter(news)

    def record(self, progress: dict[int, Progress]) -> None:
        """Note the progress that the first rank of each team reports."""
        self._scheduler.record(progress[team.ranks[0]] for team in self._dealt)
