"""The finished tasks of a sweep."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hpcghca.model.point import Point
from hpcghca.networks.store import held
from hpcghca.options.observations import observed
from hpcghca.options.settings import Settings
from hpcghca.statistics import activity, cautions
from hpcghca.statistics.rates import Estimate, Run, estimate
from hpcghca.statistics.tallies import BINS, SEGMENTS, Outcome, Summary, bin_edges

SIZES = ("cells", "burn_in", "measured_steps", "extrapolated")
# Files without these have the values that their settings give.
OPTIONAL = ("cells", "measured_steps", "extrapolated", "sizing_round")
FIXED, PILOT = -1, 0  # values of sizing_round; the runs that may be accepted count up from there


class Results:
    def __init__(self, settings: Settings) -> None:
        """Start without counts. With a precision, the points have no sizes yet."""
        tasks, points = settings.task_count, settings.point_count
        self.settings = settings
        self.finished = np.zeros(tasks, bool)
        self.cells, self.burn_in, self.measured_steps = np.zeros((3, points), np.int64)
        self.extrapolated = np.zeros(points, np.int8)
        self.sizing_round = np.full(points, FIXED, np.int8)
        if settings.steps:
            for at, point in enumerate(map(settings.point, range(points))):
                self.cells[at], self.burn_in[at] = point.cells, settings.burn_in_for(point)
            self.measured_steps[:] = settings.steps
        self.summary = Summary(
            np.zeros((tasks, BINS), np.int64),
            np.zeros((tasks, SEGMENTS), np.int64),
            np.zeros((tasks, SEGMENTS)),
        )
        self.raster = np.full((settings.point_count, *settings.raster_shape), -1, np.int16)
        self.observations = {name: np.zeros(tasks, x) for name, x in observed(settings).items()}
        self.labelled = held(settings.network) if settings.network else None
        self.labels = self.labelled.labels if self.labelled else np.empty(0)
        self.provenance: dict[str, Any] = {}
        self._estimates: dict[int, Estimate] = {}
        self._activity: dict[int, dict[str, tuple[float, float]]] = {}

    def outcome(self, task: int) -> Outcome:
        observations = {name: x[task] for name, x in self.observations.items()}
        point = task // len(self.settings.replicas)
        return Outcome(self.summary.take(task), self.raster[point], observations)

    def add(self, task: int, outcome: Outcome) -> None:
        """Store a finished task. Only a point's first replica has a raster."""
        summary, raster, observations = outcome
        for name, array in self.observations.items():
            array[task] = observations[name]
        for whole, part in zip(self.summary, summary, strict=True):
            whole[task] = part
        point, replica = divmod(task, len(self.settings.replicas))
        if replica == 0 and raster.size:
            self.raster[point] = raster
        self.finished[task] = True

    def arrays(self) -> dict[str, np.ndarray]:
        """The arrays that are not derived, by the names that they have in files."""
        names = "finished", *SIZES, "sizing_round", "raster"
        own = {name: getattr(self, name) for name in names}
        return own | self.summary._asdict() | self.observations

    stored_arrays = arrays  # a result file holds what a checkpoint does

    @property
    def is_complete(self) -> bool:
        return bool(self.accepted().all())

    def restore(self, stored: Mapping[str, Any]) -> None:
        for name, array in self.arrays().items():
            if array.size and (name in stored or name not in OPTIONAL):
                array[:] = stored[name][:].reshape(array.shape)

    def point(self, number: int) -> Point:
        """The point as it is simulated."""
        return self.settings.point(number, int(self.cells[number]))

    def sizes(self, point: int) -> tuple[Any, ...]:
        return tuple(getattr(self, name)[point].item() for name in SIZES)

    def resize(self, point: int, sizing_round: int, *sizes: int) -> None:
        """Start a point again."""
        for name, size in zip(SIZES, sizes, strict=True):
            getattr(self, name)[point] = size
        self.sizing_round[point] = sizing_round
        self.finished[self.tasks_of(point)], self.raster[point] = False, -1

    def tasks_of(self, point: int) -> slice:
        replicas = len(self.settings.replicas)
        return slice(point * replicas, (point + 1) * replicas)

    def accepted(self) -> np.ndarray:
        """The finished tasks, less those whose point may yet be run at another size."""
        return self.finished & np.repeat(self.sizing_round == FIXED, len(self.settings.replicas))

    def bin_edges(self, point: int) -> np.ndarray:
        return bin_edges(int(self.burn_in[point]), int(self.measured_steps[point]))

    def finished_points(self) -> np.ndarray:
        return np.asarray(self.accepted().reshape(self.settings.point_count, -1).all(axis=1))

    def run(self, point: int) -> Run:
        tasks, precision = self.tasks_of(point), self.settings.precision
        own, law = self.summary.take(tasks), bool(self.extrapolated[point])
        observations = {name: x[tasks] for name, x in self.observations.items()}
        return Run(self.point(point), self.bin_edges(point), own, precision, law, observations)

    def estimates(self) -> list[Estimate]:
        for point in np.flatnonzero(self.finished_points()).tolist():
            if point not in self._estimates:
                self._estimates[point] = estimate(self.run(point))
        return [self._estimates.get(at, Estimate()) for at in range(self.settings.point_count)]

    def activity(self) -> list[dict[str, tuple[float, float]]]:
        """The other observables, with their errors, of each finished point of a network."""
        for point in np.flatnonzero(self.finished_points()).tolist() if self.observations else ():
            if point not in self._activity:
                self._activity[point] = activity.estimates(self.run(point))
        return [self._activity.get(at, {}) for at in range(self.settings.point_count)]

    def warnings(self) -> list[str]:
        points = [self.settings.point(at) for at in range(self.settings.point_count)]
        rates = (self.settings.rate or ()) * (len(points) // len(self.settings.stimulus))
        return cautions.warnings(points, [found.cautions for found in self.estimates()], rates)
