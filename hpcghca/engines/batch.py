"""Some of a point's trials, on their way to their tallies."""

from pathlib import Path

import numpy as np

from hpcghca.engines.replica import Task, Underway
from hpcghca.engines.trials import Trials
from hpcghca.kernels.cache import Kernels
from hpcghca.options.settings import Job
from hpcghca.options.trials import kept_trials
from hpcghca.parallel.world import Group


class Batch(Underway):
    """A batch of trials under way. Its task's `replica` is the number of its first trial."""

    def __init__(self, job: Job, task: Task, group: Group, kernels: Kernels) -> None:
        self.task, self.group = task, group
        kept = len(range(task.replica, kept_trials(job.settings).stop)[: task.trials])
        trials = Trials(job.settings.seed, task.replica, kept)
        self.stepper = task.engine.start(kernels, task.point, trials, np.empty(0))

    def advance(self, steps: int) -> None:
        self.stepper.advance_towards(self.stepper.step + min(steps, self.steps_left))

    def finish(self) -> dict[str, np.ndarray]:
        return self.stepper.observations()

    def save(self, stem: Path, totals: tuple[np.ndarray, ...]) -> list[Path]:
        return [self.stepper.save(stem)]

    def restore(self, files: list[Path], step: int) -> None:
        self.stepper.step = step
        self.stepper.load(files)
