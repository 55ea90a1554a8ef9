"""One replica of one point, from its start to its tallies, on any engine."""

from pathlib import Path
from typing import Any, Self, cast

import numpy as np

from hpcghca import upgrade
from hpcghca.bit_planes import packed
from hpcghca.engines.registry import ENGINES
from hpcghca.observables.declaration import Arrays
from hpcghca.planning.task import Site, Task, Underway
from hpcghca.results.store import corner
from hpcghca.settings.rates import RateSettings
from hpcghca.statistics.pairs import BINS_A_BATCH
from hpcghca.statistics.tallies import MEASURED, bin_edges


class Replica(Underway):
    def __init__(self, number: int, burn_in: int, task: Task, site: Site) -> None:
        settings = cast(RateSettings, site.layout.settings)
        edges = bin_edges(burn_in, task.total_steps - burn_in)
        super().__init__(task.point.stream(settings.seed, number), edges, task, site)
        self._edges = edges
        # Each batched count's value at the last batch's end, and the sum of its squares.
        totals = site.layout.running_totals(self.stepper.observations())
        self._batched = {name: np.zeros((2, len(x))) for name, x in totals.items()}
        self._batch_ends = (
            edges[MEASURED][BINS_A_BATCH - 1 :: BINS_A_BATCH][:-1] if totals else edges[:0]
        )
        self._cells, self._pictured = settings.raster_cells or (0, 0), range(0)
        if settings.raster_steps and number == settings.replicas[0]:
            self._pictured = range(*(burn_in + step for step in settings.raster_steps))
        tally = site.layout.tallies.get("raster")
        row = site.layout.shape(tally)[2:] if tally else (0, 0)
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
        for name, total in self.layout.running_totals(self.stepper.observations()).items():
            before, squares = self._batched[name]
            squares += (total - before) ** 2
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
            earlier.stepper.close()

    def totals(self) -> Arrays:
        total = self.group.total
        return {"counts": total(self.stepper.counts), "raster": total(self.raster)} | self._batched

    def finish(self, **more: Any) -> Arrays | None:
        if self._batched:  # a lattice's observations scan all its cells
            self._end_batch()
        squares = {name: own[1] for name, own in self._batched.items()}
        return super().finish(bin_edges=self._edges, **squares)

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
                if self.raster.size:
                    self.raster[:] = stored["raster"].reshape(self.raster.shape)
                for name, own in self._batched.items():
                    own[:] = stored.get(name, np.nan if step >= self._batch_ends[0] else 0)
