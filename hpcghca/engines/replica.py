"""One replica of one point, from its start to its summary, on any engine."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from hpcghca.engines.protocol import ChainEngine, ChainStepper, Engine, SharedStepper, Stepper
from hpcghca.engines.registry import ENGINES
from hpcghca.kernels.cache import Kernels
from hpcghca.model.point import Point
from hpcghca.options.observations import observed
from hpcghca.options.settings import Job
from hpcghca.parallel.world import Group
from hpcghca.statistics.growth_law import growth_law
from hpcghca.statistics.tallies import Outcome, Summary, bin_edges

Totals = tuple[np.ndarray, ...]  # of all the ranks that share a task: counts and raster
FIRST_PILOT_REPLICA = 2**62  # beyond any that users can ask for


class Task(NamedTuple):
    """A replica or a batch of trials that is still to be run, numbered within the whole sweep."""

    number: int
    point: Point
    replica: int
    burn_in: int
    total_steps: int
    steps_left: int
    engine_name: str = ""
    extrapolated: bool = False  # by the growth law of --precision
    step_seconds: float = 0.0  # on one rank, by the cost model
    correction: float = 1.0  # of the model by a race, which step_seconds includes
    least_ranks: int = 1  # that must share it

    @property
    def engine(self) -> Engine:
        return ENGINES[self.engine_name]

    @property
    def seconds_left(self) -> float:
        return self.steps_left * self.step_seconds

    @property
    def trials(self) -> int:
        """The number of trials, if the task is a batch of avalanches."""
        return self.total_steps // (self.point.max_steps + 1)

    @property
    def is_pilot(self) -> bool:
        return self.replica >= FIRST_PILOT_REPLICA

    def seconds_on(self, ranks: int, exchange_every: int) -> float:
        if ranks == 1:
            return self.seconds_left
        return self.correction * self.engine.seconds(
            self.point, self.steps_left, ranks, exchange_every
        )


class Underway(ABC):
    """A task under way, on one rank of the team that shares it."""

    task: Task
    group: Group
    stepper: Stepper

    @property
    def steps_left(self) -> int:
        return self.task.total_steps - self.stepper.step

    @property
    def is_pictured(self) -> bool:
        return False

    def totals(self) -> Totals:
        return ()

    @abstractmethod
    def advance(self, steps: int) -> None:
        """Take about this many steps, and one at least."""

    @abstractmethod
    def finish(self) -> Any:
        """The task's outcome on the group's leader, and None on the other ranks."""

    @abstractmethod
    def save(self, stem: Path, totals: Totals) -> list[Path]:
        """Write this rank's files, and return them."""

    @abstractmethod
    def restore(self, files: list[Path], step: int) -> None: ...


class Replica(Underway):
    def __init__(self, job: Job, task: Task, group: Group, kernels: Kernels) -> None:
        settings = job.settings
        self.task, self.group, self._observed = task, group, observed(settings)
        self._bin_edges = bin_edges(task.burn_in, task.total_steps - task.burn_in)
        stream = task.point.stream(settings.seed, task.replica)
        self.stepper = task.engine.start(
            kernels, task.point, stream, self._bin_edges, group, job.exchange_every
        )
        self._cells, self._pictured = settings.raster_cells or (0, 0), range(0)
        if settings.raster_steps and task.replica == settings.replicas[0]:
            self._pictured = range(*(task.burn_in + step for step in settings.raster_steps))
        self.raster = np.zeros((len(self._pictured), *settings.raster_shape[1:]), np.int16)

    def advance(self, steps: int) -> None:
        """Take up to this many steps, but no further than to the raster's window, or its end."""
        stepper, pictured = self.stepper, self._pictured
        stop = stepper.step + min(steps, self.steps_left)
        if stepper.step in pictured:
            for step in range(stepper.step, min(stop, pictured.stop)):
                stepper.advance_to(step + 1)
                self.raster[step - pictured.start] = stepper.states(*self._cells)
        else:
            is_before = stepper.step < pictured.start
            stepper.advance_towards(min(stop, pictured.start) if is_before else stop)

    @property
    def is_pictured(self) -> bool:
        return self.stepper.step in self._pictured

    def take_over(self, earlier: "Replica | None", holders: list[int]) -> None:
        """Go on from the replica that these of the group's ranks have shared so far."""
        (step,) = self.group.largest(earlier.stepper.step if earlier else 0)
        stepper = cast(SharedStepper, self.stepper)
        stepper.step = int(step)
        stepper.take_over(earlier and earlier.stepper, holders)
        if earlier:
            stepper.counts[:], self.raster[:] = earlier.stepper.counts, earlier.raster
            earlier.stepper.close()

    def totals(self) -> Totals:
        """The counts and the raster of the whole replica so far, on the group's leader."""
        return self.group.total(self.stepper.counts), self.group.total(self.raster)

    def finish(self) -> Outcome | None:
        counts, raster = self.totals()
        self.stepper.close()
        if not self.group.leads:
            return None
        law = growth_law(tuple(self._bin_edges.tolist()), self.task.extrapolated)
        found = self.stepper.observations()
        kept = {name: found[name] for name in self._observed}
        return Outcome(Summary.of(counts, law.slope_weights), raster, kept)

    def save(self, stem: Path, totals: Totals) -> list[Path]:
        piece = self.stepper.save(stem)
        if not self.group.leads:
            return [piece]
        np.savez(stem.with_suffix(".npz"), counts=totals[0], raster=totals[1])
        return [piece, stem.with_suffix(".npz")]

    def restore(self, files: list[Path], step: int) -> None:
        """Take up the state from the files of all ranks, whichever engine wrote them."""
        stepper, (tally,) = self.stepper, (file for file in files if file.suffix == ".npz")
        pieces = [file for file in files if file != tally]
        (writer,) = (x for x in ENGINES.values() if x.piece_suffix == pieces[0].suffix)
        stepper.step = step
        if writer is self.task.engine:
            stepper.load(pieces)
        else:
            active = cast(ChainEngine, writer).active_cells(pieces, self.task.point, step)
            cast(ChainStepper, stepper).place(active)
        if self.group.leads:
            with np.load(tally) as stored:
                stepper.counts[:], self.raster[:] = stored["counts"], stored["raster"]
