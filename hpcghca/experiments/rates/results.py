"""The finished replicas of a sweep, and the sizes that each point is run at."""

import math
from functools import partial
from typing import Any, Self

import numpy as np

from hpcghca.errors import InputError
from hpcghca.estimates.probes import MET
from hpcghca.estimates.verdict import FinishedPoint
from hpcghca.experiments.observable import Adding, Arrays, Contents, Coordinate, Observable, Tally
from hpcghca.experiments.rates.activity import Clusters, Fluctuations
from hpcghca.experiments.rates.firing_rate import FiringRate, pooled
from hpcghca.experiments.rates.nodes import Coactivation, NodeRate
from hpcghca.experiments.rates.parts import Phases, PopulationRate
from hpcghca.experiments.rates.recordings import Checkerboard, ProbeTallies, Raster, Trace
from hpcghca.experiments.rates.settings import RateSettings
from hpcghca.experiments.results import Results, corner
from hpcghca.model.bins import bin_edges
from hpcghca.model.point import Point

SIZES = "cells", "burn_in", "measured_steps"
REPLICA_SIZES = "replica_cells", "replica_steps"
_Size = partial(Tally, adding=Adding.NONE, unfinished=None)


class Replicas(Observable):
    """Which are finished, and their sizes."""

    def __init__(self, settings: RateSettings) -> None:
        self.coordinates = [Coordinate("replica", settings.replicas, "1", "replica number")]
        finished = "finished", "1", "1 where the replica has taken all its steps", ("replica",)
        self.variables = [
            Tally(*finished, unfinished=0, dtype=np.int8, adding=Adding.NONE),
            _Size("burn_in", "steps", "steps before the measured ones"),
            _Size("measured_steps", "steps", "steps whose spikes give firing_rate"),
            _Size("cells", "cells", "cells that were simulated, in each replica"),
        ]
        if settings.target and len(settings.replicas) > 1:
            self.variables += [
                _Size("replica_cells", "cells", "cells of this replica", ("replica",)),
                _Size("replica_steps", "steps", "measured steps of this replica", ("replica",)),
            ]


class RateResults(Results):
    OBSERVABLES = (
        *(Replicas, FiringRate, Raster, Checkerboard),
        *(Phases, PopulationRate),
        *(Fluctuations, Clusters, NodeRate, Coactivation, Trace, ProbeTallies),
    )
    settings: RateSettings

    def __init__(self, contents: Contents) -> None:
        """Start without counts. Without --steps, the points have no sizes yet."""
        super().__init__(contents)
        settings, points = self.settings, self.settings.point_count
        self.finished = self.arrays["finished"].view(bool)
        self.cells, self.burn_in, self.measured_steps = (self.arrays[name] for name in SIZES)
        # A replica has its point's sizes where these are 0.
        self._own_sizes = [
            self.arrays.get(x, np.zeros_like(self.finished, int)) for x in REPLICA_SIZES
        ]
        # An open point may yet be run for longer.
        self.progress["is_open"] = self.is_open = np.zeros(points, bool)
        self._by_replica = [x for x in contents.tallies.values() if x.adding is Adding.SIDE_BY_SIDE]
        if settings.steps:
            for at, point in enumerate(map(settings.point, range(points))):
                self.cells[at], self.burn_in[at] = point.cells, settings.burn_in_for(point)
            self.measured_steps[:] = settings.steps

    @property
    def repeat_name(self) -> str:
        return self.settings.geometry.name

    def point(self, number: int, cells: int = 0) -> Point:
        """The point as it is simulated. Its cells, or these, stand in for an endless length."""
        if self.settings.is_endless:
            return self.contents.point(number, length=cells or int(self.cells[number]))
        return self.contents.point(number)

    def sizes(self, point: int) -> tuple[Any, ...]:
        return tuple(getattr(self, name)[point].item() for name in SIZES)

    def resize(self, point: int, sizes: tuple[int, ...], is_open: bool) -> None:
        """Start a point again."""
        self.cells[point], self.burn_in[point], self.measured_steps[point] = sizes
        self._own_sizes[0][point], self._own_sizes[1][point] = sizes[::2]
        self.is_open[point] = is_open
        self.clear(point)

    def reopen(self) -> None:
        self.is_open[:] = True

    def clear(self, point: int) -> None:
        super().clear(point)
        self.finished[point] = False

    def add(self, point: int, place: int, tallies: Arrays) -> None:
        self.include(point, place, tallies)
        self.finished[point, place] = True

    def view(self, points: int | slice) -> Arrays:
        shared = self.cells[points, None], self.measured_steps[points, None]
        own = (
            np.where(x[points], x[points], y) for x, y in zip(self._own_sizes, shared, strict=True)
        )
        sizes = dict(zip(REPLICA_SIZES, own, strict=True))
        return {**super().view(points), **sizes, "period": np.array(self.settings.period)}

    def ended_points(self) -> np.ndarray:
        return np.asarray(self.finished.all(axis=1))

    def finished_places(self, points: slice) -> np.ndarray:
        return np.asarray(self.finished[points] & ~self.is_open[points, None])

    def finished_points(self) -> np.ndarray:
        return np.asarray(self.finished_places(slice(None)).all(axis=1))

    def repeats_held(self) -> int:
        return int(self.finished_places(slice(None)).sum())

    def finished_point(self, number: int) -> FinishedPoint:
        held, settings = self.view(number), self.settings
        tallies = {x.name: pooled(held, x) for x in self._by_replica}
        _, burn_in, steps = self.sizes(number)
        edges = bin_edges(burn_in, steps, settings.period)
        return FinishedPoint(
            self.point(number), edges, tallies, settings.target, settings.is_endless
        )

    def take(self, point: int, part: Self, its_point: int) -> None:
        """Copy the part's replicas. Of one that is here already, the longer run counts."""
        offered, theirs = part.view(its_point), part.sizes(its_point)
        places = np.searchsorted(self.settings.replicas, part.settings.replicas).tolist()
        for its_place in np.flatnonzero(part.finished[its_point]).tolist():
            if not self.finished[point].any():
                self.resize(point, theirs, is_open=False)
            place = places[its_place]
            own = {x.name: offered[x.name][its_place] for x in self._by_replica}
            sizes = tuple(offered[name][its_place].item() for name in REPLICA_SIZES)
            if not self.finished[point, place] or self._is_better(point, place, sizes, own):
                self._pool(point, place, sizes, theirs)
                self.add(point, place, {**offered, **own})

    def _pool(
        self, point: int, place: int, own: tuple[int, ...], its_point: tuple[int, ...]
    ) -> None:
        """Note a replica's sizes. Its point has the least, and their time bins must match."""
        others = self.finished[point] & (np.arange(self.finished.shape[1]) != place)
        _, burn_in, steps = ours = self.sizes(point)
        if not others.any():
            self.resize(point, its_point, is_open=False)
        elif ours != its_point and not (burn_in == steps and its_point[1] == its_point[2]):
            raise InputError(
                f"{self.settings.point(point)} has another burn-in for its steps than in an "
                "earlier file, so their replicas cannot be pooled. Leave one out, and add its "
                "replicas to the other with --extend"
            )
        others[place] = True
        for sizes, size in zip(self._own_sizes, own, strict=True):
            sizes[point, place] = size
        cells, least = (sizes[point, others].min() for sizes in self._own_sizes)
        self.burn_in[point] += least - self.measured_steps[point]
        self.cells[point], self.measured_steps[point] = cells, least
        for sizes, size in zip(self._own_sizes, (cells, least), strict=True):
            sizes[point, ~others] = size

    def _is_better(self, point: int, place: int, sizes: tuple[int, ...], offered: Arrays) -> bool:
        """Whether a second run of a replica is longer, or has tallies that the first lacks."""
        if sizes != (held := tuple(x[point, place] for x in self._own_sizes)):
            return math.prod(sizes) > math.prod(map(int, held))
        own = {name: self.arrays[name][point, place, ...][corner(x)] for name, x in offered.items()}
        # All may differ between streams, the probes between versions, and floats between CPUs.
        counts = (name for name, x in own.items() if x.dtype.kind != "f" and name != MET)
        if len(self.streams) < 2 and not all(np.array_equal(own[x], offered[x]) for x in counts):
            raise InputError(
                f"replica {self.settings.replicas[place]} of {self.settings.point(point)} has "
                "other counts than in an earlier file, so one was altered. Run it again to see "
                "which"
            )
        return any((np.isnan(x) & ~np.isnan(offered[name])).any() for name, x in own.items())
