"""Some of a point's trials, on their way to their tallies."""

from pathlib import Path

import numpy as np

from hpcghca.engines.trials import Trials
from hpcghca.observables.declaration import Arrays
from hpcghca.planning.task import Site, Task, Totals, Underway


class Batch(Underway):
    def __init__(self, trials: Trials, task: Task, site: Site) -> None:
        self.task, self.group, self._layout = task, site.group, site.layout
        self.stepper = task.engine.start(site.kernels, task.point, trials, np.empty(0))

    def advance(self, steps: int) -> None:
        self.stepper.advance_towards(self.stepper.step + min(steps, self.steps_left))

    def finish(self) -> Arrays:
        return self._layout.tally(self.stepper.observations())

    def save(self, stem: Path, totals: Totals) -> list[Path]:
        return [self.stepper.save(stem)]

    def restore(self, files: list[Path], step: int) -> None:
        self.stepper.step = step
        self.stepper.load(files)
