"""The finished replicas of a sweep, and the sizes that each point is run at."""

from functools import partial
from typing import Any, Self

import numpy as np

from hpcghca.errors import InputError
from hpcghca.model.point import Point
from hpcghca.observables.clusters import Clusters
from hpcghca.observables.coactivation import Coactivation
from hpcghca.observables.declaration import Adding, Arrays, Coordinate, Observable, Tally
from hpcghca.observables.firing_rate import FiringRate
from hpcghca.observables.fluctuations import Fluctuations
from hpcghca.observables.node_rate import NodeRate
from hpcghca.observables.probes import Probes
from hpcghca.observables.raster import Raster
from hpcghca.observables.trace import Trace
from hpcghca.results.layout import Layout
from hpcghca.results.store import Results, corner
from hpcghca.settings.rates import RateSettings
from hpcghca.statistics.rates import Run
from hpcghca.statistics.tallies import bin_edges

SIZES = ("cells", "burn_in", "measured_steps", "extrapolated")
FIXED, PILOT = -1, 0  # values of sizing_round; the runs that may be accepted count up from there
_Size = partial(Tally, adding=Adding.NONE, unfinished=None)


class Replicas(Observable):
    """Which are finished, and their sizes. Files without those have what their settings give."""

    def __init__(self, settings: RateSettings) -> None:
        self.coordinates = [Coordinate("replica", settings.replicas, "1", "replica number")]
        finished = "finished", "1", "1 where the replica has taken all its steps", ("replica",)
        law = "extrapolated", "1", "1 where the sizes were chosen for the growth law"
        self.variables = [
            Tally(*finished, unfinished=0, dtype=np.int8, adding=Adding.NONE),
            _Size("burn_in", "steps", "steps before the measured ones"),
            _Size("measured_steps", "steps", "steps whose spikes give firing_rate", since=2),
            _Size("cells", "cells", "cells that were simulated, in each replica", since=2),
            *[_Size(*law, dtype=np.int8, since=2)] * bool(settings.precision),
        ]


class RateResults(Results):
    OBSERVABLES = (
        *(Replicas, FiringRate, Raster),
        *(Fluctuations, Clusters, NodeRate, Coactivation, Trace, Probes),
    )
    settings: RateSettings

    def __init__(self, layout: Layout) -> None:
        """Start without counts. With a precision, the points have no sizes yet."""
        super().__init__(layout)
        settings, points = self.settings, self.settings.point_count
        self.finished = self.arrays["finished"].view(bool)
        self.cells, self.burn_in, self.measured_steps = (self.arrays[name] for name in SIZES[:3])
        self.extrapolated = self.arrays.get("extrapolated", np.zeros(points, np.int8))
        self.progress["sizing_round"] = self.sizing_round = np.full(points, FIXED, np.int8)
        self._by_replica = [
            x.name for x in layout.tallies.values() if x.adding is Adding.SIDE_BY_SIDE
        ]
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
            return self.layout.point(number, length=cells or int(self.cells[number]))
        return self.layout.point(number)

    def sizes(self, point: int) -> tuple[Any, ...]:
        return tuple(getattr(self, name)[point].item() for name in SIZES)

    def resize(self, point: int, sizing_round: int, *sizes: int) -> None:
        """Start a point again."""
        for name, size in zip(SIZES, sizes, strict=True):
            getattr(self, name)[point] = size
        self.sizing_round[point] = sizing_round
        self.clear(point)

    def clear(self, point: int) -> None:
        super().clear(point)
        self.finished[point] = False

    def add(self, point: int, place: int, tallies: Arrays) -> None:
        self.include(point, place, tallies)
        self.finished[point, place] = True

    def finished_places(self, points: slice) -> np.ndarray:
        """The finished replicas, less those whose point may yet be run at another size."""
        return np.asarray(self.finished[points] & (self.sizing_round[points, None] == FIXED))

    def finished_points(self) -> np.ndarray:
        return np.asarray(self.finished_places(slice(None)).all(axis=1))

    def repeats_held(self) -> int:
        return int(self.finished_places(slice(None)).sum())

    def finished_point(self, number: int) -> Run:
        _, burn_in, steps, law = self.sizes(number)
        tallies = {name: self.arrays[name][number] for name in self._by_replica}
        edges, precision = bin_edges(burn_in, steps), self.settings.precision
        return Run(self.point(number), edges, tallies, precision, bool(law))

    def take(self, point: int, part: Self, its_point: int) -> None:
        """Copy the part's replicas. One that is here already must be the very same."""
        settings, offered = self.settings, part.view(its_point)
        places = np.searchsorted(settings.replicas, part.settings.replicas).tolist()
        for its_place in np.flatnonzero(part.finished[its_point]).tolist():
            if not self.finished[point].any():
                self.resize(point, FIXED, *part.sizes(its_point))
            if self.sizes(point) != part.sizes(its_point):
                raise InputError(
                    f"{settings.point(point)} has other cells or steps than in an earlier file, so "
                    "their replicas cannot be pooled. Leave one out, and add its replicas to the "
                    "other with --extend"
                )
            place, own = places[its_place], {x: offered[x][its_place] for x in self._by_replica}
            if not self.finished[point, place]:
                self.add(point, place, {**offered, **own})
            elif not self._agrees(point, place, own):
                raise InputError(
                    f"replica {settings.replicas[place]} of {settings.point(point)} has other "
                    "counts than in an earlier file, so one was altered. Run it again to see which"
                )

    def _agrees(self, point: int, place: int, offered: Arrays) -> bool:
        """Whether the integers are the same. Floats that an older file lacked are taken over."""
        own = {name: self.arrays[name][point, place, ...][corner(x)] for name, x in offered.items()}
        gaps = {name: np.isnan(x) for name, x in own.items() if x.dtype.kind == "f"}
        is_newer = any((gap & ~np.isnan(offered[name])).any() for name, gap in gaps.items())
        for name, values in offered.items():
            if name in gaps or self.layout.tallies[name].is_revised:
                np.copyto(own[name], values, where=gaps.get(name, is_newer))
            elif not np.array_equal(own[name], values):
                return False
        return True
