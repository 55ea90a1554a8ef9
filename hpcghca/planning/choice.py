"""Which engine runs each task. No count depends on it."""

import bisect
import math
from collections.abc import Mapping

from hpcghca.engines.protocol import Engine
from hpcghca.engines.registry import ENGINES, able_engines
from hpcghca.errors import InputError
from hpcghca.model.point import Point
from hpcghca.planning.task import Task
from hpcghca.settings.job import Job

# The cost model is rough, and CPUs differ. Within this factor, only a race can tell.
MODEL_DOUBT = 5.0
MAX_BLOCK_BYTES = 2**25  # bounds memory and checkpoints; exchanges cost such blocks nothing

Corrections = Mapping[tuple[Point, str], float]  # an engine's measured time, over the model's


class Chooser:
    def __init__(self, job: Job, ranks: int, room: float, tasks: list[Task]) -> None:
        """Find each task's engines. `room` is the bytes that each rank may add."""
        self._job, self._ranks, self._room = job, ranks, room
        self._offers = [self._offers_for(task) for task in tasks]

    def choose(self, corrections: Corrections, other_work: float = 0.0) -> list[Task]:
        """The tasks, each on the engine that needs the least time of all cores together.

        A task that would then keep a few ranks busy while the others idle gets the other engine.
        """
        chosen, spans, movable = [], [], []
        for offers in self._offers:
            corrected = (_corrected(offer, corrections) for offer in offers)
            best, *others = sorted(corrected, key=lambda offer: offer.step_seconds)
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

    def close_calls(self) -> dict[Point, float]:
        """The points whose best engine is in doubt, with the seconds of all cores at stake."""
        stakes: dict[Point, float] = {}
        for offers in self._offers:
            if len(offers) > 1:
                alone, point = [offer.seconds_left for offer in offers], offers[0].point
                if _is_close(alone) or _is_close(list(map(self._shared_seconds, offers))):
                    stakes[point] = stakes.get(point, 0.0) + min(alone)
        return stakes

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


def _is_close(times: list[float]) -> bool:
    return max(times) < MODEL_DOUBT * min(times)


def _corrected(offer: Task, corrections: Corrections) -> Task:
    if not (factor := corrections.get((offer.point, offer.engine_name))):
        return offer
    return offer._replace(step_seconds=factor * offer.step_seconds, correction=factor)
