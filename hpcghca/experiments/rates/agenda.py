"""The replicas that a sweep still needs, and one replica from its start to its tallies."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any, Self, cast

import numpy as np

from hpcghca import upgrade
from hpcghca.engines.registry import ENGINES, least_seconds
from hpcghca.estimates.batches import batch_weights
from hpcghca.estimates.pairs import BINS_A_BATCH
from hpcghca.experiments.observable import Arrays
from hpcghca.experiments.rates.lengths import Lengths, Sizes
from hpcghca.experiments.rates.results import RateResults
from hpcghca.experiments.rates.settings import RateSettings
from hpcghca.experiments.results import corner
from hpcghca.experiments.tasks import Agenda, Placement, Site, Task, Underway
from hpcghca.inputs.sweeps import ENDLESS
from hpcghca.model.bins import MEASURED, bin_edges
from hpcghca.model.chain import CHAIN
from hpcghca.model.limits import MAX_NETWORKS, MAX_TASKS
from hpcghca.model.planes import packed


class Replica(Underway):
    def __init__(self, number: int, burn_in: int, task: Task, site: Site) -> None:
        settings = cast(RateSettings, site.contents.settings)
        edges = bin_edges(burn_in, task.total_steps - burn_in, task.point.period)
        super().__init__(task.point.stream(settings.seed, number), edges, task, site)
        self._edges = edges
        # Each batched count's value at the last batch's end, and the sum of its squares.
        totals = site.contents.running_totals(self.stepper.observations())
        self._batched = {name: np.zeros((2, len(x))) for name, x in totals.items()}
        self._batch_ends = (
            edges[MEASURED][BINS_A_BATCH - 1 :: BINS_A_BATCH][:-1] if totals else edges[:0]
        )
        self._cells, self._pictured = settings.raster_cells or (0, 0), range(0)
        if settings.raster_steps and number == settings.replicas[0]:
            self._pictured = range(*(burn_in + step for step in settings.raster_steps))
        tally = site.contents.tallies.get("raster")
        row = site.contents.shape(tally)[2:] if tally else (0, 0)
        self.raster = np.zeros((len(self._pictured), *row), np.uint8)  # in bit planes

    def advance(self, steps: int) -> None:
        """Take up to this many steps, but pause at the ends of batches and the raster."""
        stepper, pictured = self.stepper, self._pictured
        stop = stepper.step + min(steps, self.steps_left)
        ends = self._batch_ends[
            (stepper.step < self._batch_ends) & (self._batch_ends < self._edges[-1])
        ]
        stop = int(ends.min(initial=stop))
        if stepper.step in pictured:
            for step in range(stepper.step, min(stop, pictured.stop)):
                stepper.advance_to(step + 1)
                planes = packed(stepper.states(*self._cells), self.raster.shape[-2])
                self.raster[step - pictured.start][corner(planes)] = planes
        else:
            is_before = stepper.step < pictured.start
            stepper.advance_towards(min(stop, pictured.start) if is_before else stop)
        if stepper.step in ends[:1]:
            self._end_batch()

    def _end_batch(self) -> None:
        weight = batch_weights(self._edges)[np.searchsorted(self._batch_ends, self.stepper.step)]
        for name, total in self.contents.running_totals(self.stepper.observations()).items():
            before, squares = self._batched[name]
            squares += (total - before) ** 2 * weight
            before[:] = total

    @property
    def is_pictured(self) -> bool:  # type: ignore[override]
        return self.stepper.step in self._pictured

    def take_over(self, earlier: Self | None, holders: list[int]) -> None:
        (step,) = self.group.largest(earlier.stepper.step if earlier else 0)
        stepper, self.stepper.step = self.stepper, int(step)
        stepper.take_over(earlier and earlier.stepper, holders)
        if earlier:
            stepper.counts[:], self.raster[:] = earlier.stepper.counts, earlier.raster
            stepper.drive.counts[:] = earlier.stepper.phase_counts()
            earlier.stepper.close()

    def totals(self) -> Arrays:
        total = self.group.total
        found = {"counts": total(self.stepper.counts), "raster": total(self.raster)}
        if self.task.point.course:
            found["phase_counts"] = total(self.stepper.phase_counts())
        return found | self._batched

    def finish(self, **more: Any) -> Arrays | None:
        if self._batched:  # a lattice's observations scan all its cells
            self._end_batch()
        squares = {name: own[1] for name, own in self._batched.items()}
        return super().finish(bin_edges=self._edges, point=self.task.point, **squares)

    def restore(self, files: list[Path], step: int) -> None:
        """Take up the state from the files of all ranks, whichever engine wrote them."""
        stepper, (tally,) = self.stepper, (file for file in files if file.suffix == ".npz")
        pieces = [file for file in files if file != tally]
        (writer,) = (
            x for x in ENGINES.values() if x.piece_suffix == upgrade.piece_suffix(pieces[0])
        )
        stepper.step = step
        if writer is self.task.engine:
            stepper.load(pieces)
        else:
            stepper.place(writer.active_cells(pieces, self.task.point, step))
        if self.group.leads:
            with np.load(tally) as file:
                stored = upgrade.arrays(file, self.raster.shape[-2] if self.raster.size else 0)
                stepper.counts[:] = stored["counts"]
                stepper.drive.counts[:] = stored.get("phase_counts", 0)
                if self.raster.size:
                    self.raster[:] = stored["raster"].reshape(self.raster.shape)
                for name, own in self._batched.items():
                    own[:] = stored.get(name, np.nan if step >= self._batch_ends[0] else 0)


class RateAgenda(Agenda):
    results: RateResults

    def __init__(self, results: RateResults, ranks: int) -> None:
        self.results, self.tasks_a_point = results, len(results.settings.replicas)
        self._begun_anew = set(np.flatnonzero(results.measured_steps == 0).tolist())
        for point in self._begun_anew:
            results.resize(point, self._lengths(point).first, is_open=True)
        self._begun_anew.update(self.review(is_asked=True))

    def _lengths(self, point: int) -> Lengths:
        return Lengths(self.results.settings, self.results.contents.point(point))

    def review(self, is_asked: bool = False) -> list[int]:
        results, again = self.results, []
        for point in np.flatnonzero(results.is_open & results.ended_points()).tolist():
            last, found = Sizes(*results.sizes(point)), results.estimate(point)
            if sizes := self._lengths(point).after(last, found, is_asked):
                # A run that is shortened, so that its activity survives, is the last.
                results.resize(point, sizes, is_open=found["growth"] >= 1)
                again.append(point)
            else:
                results.is_open[point] = False
        return again

    def tasks(
        self, steps_done: Mapping[int, int], points: Iterable[int] | None = None
    ) -> list[Task]:
        results, settings, tasks = self.results, self.results.settings, list[Task]()
        for at in np.flatnonzero(~results.finished_points()).tolist() if points is None else points:
            point, (_, burn_in, measured) = results.point(at), results.sizes(at)
            steps, done = burn_in + measured, {} if at in self._begun_anew else steps_done
            for place in np.flatnonzero(~results.finished[at]).tolist():
                replica, number = settings.replicas[place], at * self.tasks_a_point + place
                own, begin = settings.realised(point, replica), partial(Replica, replica, burn_in)
                tasks.append(Task(number, own, steps, steps, begin).after(done))
        return tasks

    @property
    def may_grow(self) -> bool:
        return bool(self.results.is_open.any()) and self.results.settings.geometry != CHAIN

    def add(self, task: int, tallies: Arrays) -> None:
        self.results.add(*divmod(task, self.tasks_a_point), tallies)

    def past_seconds(self) -> float:
        results = self.results
        done = results.finished.sum(axis=1).tolist()
        steps = (results.burn_in + results.measured_steps).tolist()
        return sum(
            x * least_seconds(results.point(at), steps[at]) for at, x in enumerate(done) if x
        )

    def standing(self) -> str:
        results = self.results
        return f"{results.repeats_held()}/{results.finished.size} {results.repeat_name}s"

    def more_replicas(self, factor: Fraction) -> int:
        settings = self.results.settings
        most = MAX_TASKS // settings.point_count
        if settings.network and settings.is_redrawn:
            most = min(most, MAX_NETWORKS * self.tasks_a_point // len(settings.network.facts))
        more = min(int(self.tasks_a_point * factor), most)
        return more if more > self.tasks_a_point else 0

    def decomposition(self, shares: list[Placement], ranks: int) -> list[dict[str, Any]]:
        """The teams at the start. Of the ways to share tasks of one length, the widest is shown."""
        by_length: dict[int, list[Placement]] = defaultdict(list)
        for share in shares:
            length = ENDLESS if self.results.settings.is_endless else share.task.point.length
            by_length[length].append(share)
        idle, rows = ranks - sum(share.ranks for share in shares if share.starts_at_once), []
        for length, alike in sorted(by_length.items()):
            widest = max(alike, key=lambda share: (share.ranks, share.task.point.length))
            at_once = sum(share.starts_at_once for share in alike)
            busy = at_once or min(len(alike), ranks // widest.ranks)
            rows.append(
                {
                    "length": length,
                    "chains": len(alike),
                    "event_chains": sum(share.task.engine_name == "events" for share in alike),
                    "groups": min(busy + idle // widest.ranks, ranks),
                    "ranks_per_chain": widest.ranks,
                    "cells_per_rank": -(-widest.task.point.cells // widest.ranks),
                    "idle_groups": idle // widest.ranks,
                }
            )
        return rows
