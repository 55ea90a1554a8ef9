"""All that a sweep's observables declare, together. It takes no memory for their values."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from hpcghca.bit_planes import packed_shape
from hpcghca.model.geometry import Geometry
from hpcghca.model.point import Point
from hpcghca.observables.declaration import (
    Adding,
    Arrays,
    Coordinate,
    Estimates,
    Observable,
    Tally,
    Variable,
)
from hpcghca.parameters.registry import PARAMETERS
from hpcghca.settings.sweep import Settings

CAUTIONS, GROWTH = "cautions", "growth"  # the estimates to which every observable may add
ESTIMATE_BYTES = 1000  # a point's estimates, as Python objects


def axis_coordinate(name: str, values: Any) -> Coordinate:
    """The coordinate of a parameter that is an axis, or follows one."""
    axis, stored_as = PARAMETERS[name].axis, PARAMETERS[name].stored_as
    assert axis
    along = (axis.follows,) if axis.follows else ()
    return Coordinate(stored_as or name, values, axis.units, axis.long_name, along)


def described(declared: Coordinate | Variable, geometry: Geometry) -> dict[str, Any]:
    return {"units": declared.units, "long_name": declared.long_name.format(geometry=geometry)}


class Layout:
    def __init__(self, settings: Settings, kinds: Iterable[type[Observable]]) -> None:
        self.settings = settings
        self.observables = own = [kind(settings) for kind in kinds if kind.is_wanted(settings)]
        axes = [axis_coordinate(name, settings.swept[name]) for name in settings.axes]
        self.coordinates = {x.name: x for x in axes + [x for y in own for x in y.coordinates]}
        self.variables = {x.name: x for each in own for x in each.variables}
        self.tallies = {name: x for name, x in self.variables.items() if isinstance(x, Tally)}
        others = (x for x in self.variables.values() if not (x.of or isinstance(x, Tally)))
        self.estimated = {x.name: x for x in others}
        self.needs = tuple(dict.fromkeys(need for each in own for need in each.needs))

    @property
    def stored_bytes(self) -> int:
        return sum(
            math.prod(self.shape(x)) * np.dtype(x.dtype).itemsize for x in self.tallies.values()
        )

    @property
    def memory_bytes(self) -> int:
        own = sum(8 * math.prod(self.shape(x)) for x in self.estimated.values() if x.along)
        return self.stored_bytes + 2 * own + ESTIMATE_BYTES * self.settings.point_count

    def task_bytes(self, ranks: int) -> int:
        """What a rank holds beside the engine's own: its network, its tallies and their message."""
        own = self.stored_bytes // self.settings.point_count
        is_first = any(x.adding is Adding.FIRST for x in self.tallies.values())
        networks = self.settings.network
        rest = 2 * networks.bytes if networks and len(networks.all) > 1 else 0
        return rest + min(2, ranks) * (own if is_first else own // len(self.settings.repeats))

    def shape(self, variable: Variable) -> tuple[int, ...]:
        """Its shape, with one dimension for all points."""
        shape = (
            self.settings.point_count,
            *(len(self.coordinates[x].values) for x in variable.along),
        )
        return packed_shape(shape, bits) if (bits := getattr(variable, "bits", 0)) else shape

    def point(self, number: int, **changes: Any) -> Point:
        """The point, with what its engine must keep."""
        return self.settings.point(number, needs=self.needs, **changes)

    def tally(self, observations: Mapping[str, Any]) -> Arrays:
        """The tallies of a finished task, from what its engine has kept."""
        found = dict(observations)
        for observable in self.observables:
            found |= observable.tally(observations)
        return {name: x for name, x in found.items() if name in self.tallies}

    def running_totals(self, observations: Mapping[str, Any]) -> Arrays:
        found: dict[str, np.ndarray] = {}
        for observable in self.observables:
            found |= observable.running_totals(observations)
        return found

    @property
    def no_estimates(self) -> Estimates:
        return {name: x.unfinished for name, x in self.estimated.items()}

    def estimate(self, finished: Any) -> Estimates:
        """All estimates of a finished point."""
        found, flags, growths = dict(self.no_estimates), 0, []
        for own in (observable.estimate(finished) for observable in self.observables):
            found, flags = found | dict(own), flags | int(own.get(CAUTIONS, 0))
            if GROWTH in own:
                growths.append(own[GROWTH])
        return found | {CAUTIONS: flags, GROWTH: max(growths, default=1)}
