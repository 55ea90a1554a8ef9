"""One replica of one point, from its start to its tallies, on any engine."""

from pathlib import Path
from typing import Self, cast

import numpy as np

from hpcghca.engines.protocol import ChainEngine, ChainStepper, SharedStepper
from hpcghca.engines.registry import ENGINES
from hpcghca.observables.declaration import Arrays
from hpcghca.planning.task import Site, Task, Totals, Underway
from hpcghca.settings.rates import RateSettings
from hpcghca.statistics.tallies import bin_edges


class Replica(Underway):
    def __init__(
        self, number: int, burn_in: int, extrapolated: bool, task: Task, site: Site
    ) -> None:
        settings, self._layout = cast(RateSettings, site.layout.settings), site.layout
        self.task, self.group, self._extrapolated = task, site.group, extrapolated
        self._bin_edges = bin_edges(burn_in, task.total_steps - burn_in)
        stream = task.point.stream(settings.seed, number)
        self.stepper = task.engine.start(
            site.kernels, task.point, stream, self._bin_edges, site.group, site.exchange_every
        )
        self._cells, self._pictured = settings.raster_cells or (0, 0), range(0)
        if settings.raster_steps and number == settings.replicas[0]:
            self._pictured = range(*(burn_in + step for step in settings.raster_steps))
        sides = [len(range(*self._cells))] * len(settings.geometry.raster_axes)
        self.raster = np.zeros((len(self._pictured), *sides), np.int16)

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

    def take_over(self, earlier: Self | None, holders: list[int]) -> None:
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

    def finish(self) -> Arrays | None:
        own = self.stepper.observations() | {"counts": self.stepper.counts, "raster": self.raster}
        found = {name: self.group.total(array) for name, array in own.items()}
        self.stepper.close()
        if not self.group.leads:
            return None
        sizes = {"bin_edges": self._bin_edges, "extrapolated": self._extrapolated}
        return self._layout.tally(found | sizes)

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
                stepper.counts[:] = stored["counts"]
                self.raster[:] = stored["raster"].reshape(self.raster.shape)
