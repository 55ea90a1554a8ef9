"""Rough times and lengths of a point, from its parameters alone (docs/estimators.md).

They choose the burn-in, and never enter a measured rate.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

from hpcghca.model.point import Point

BURN_IN_RELAXATIONS = 15
BURN_IN_GRID = 100


@dataclass(frozen=True)
class Scales:
    """The scales of a point whose stimulus lies strictly between 0 and 1."""

    point: Point
    wait: float  # steps that a resting cell waits for its next spike
    wave_life: float  # steps until a wave fails, collides or ends
    memory_cycles: float  # cycles until a failure or the chain's size ends the KPZ growth

    @classmethod
    @lru_cache(maxsize=8)  # planning asks several times in a row
    def of(cls, point: Point) -> "Scales":
        stimulus, failure = max(point.stimulus, 1e-100), max(1 - point.p, 1e-100)
        cells_per_stimulus = min((1 + point.p) / failure, math.sqrt(2 / stimulus), point.length)
        wait = -1 / math.expm1(cells_per_stimulus * math.log1p(-stimulus))
        until_failure = (failure * wait) ** -0.6
        memory = min(
            3 * until_failure if until_failure > 1 else until_failure, (point.length / wait) ** 1.5
        )
        return cls(point, wait, min(1 / failure, wait, point.length), memory)

    @property
    def period(self) -> float:
        return self.point.states - 1 + self.wait

    @property
    def dephasing_time(self) -> float:
        """The steps until cells stop firing together, as all do after their start at rest."""
        jitter = (2 * math.pi / self.period) ** 2 * max(self.wait * (self.wait - 1), 1e-30)
        shared = max(1.0, min(self.memory_cycles, jitter**-1.5)) ** (1 / 3)
        return 2 * self.point.states / math.log1p(jitter / shared)

    @property
    def memory_time(self) -> float:
        return 0.3 * self.memory_cycles * self.period if self.memory_cycles > 1 else 0.0

    @property
    def circling_time(self) -> float:
        """The life of a wave that circles a short ring, after its twin has failed."""
        point = self.point
        return 1 / (1 - point.p) if point.periodic and 0 < (1 - point.p) * point.length < 10 else 0

    @property
    def relaxation_time(self) -> float:
        return self.wave_life + self.dephasing_time + self.memory_time + self.circling_time

    def correlation_length(self, steps: int, burn_in: int) -> float:
        """Cells over which the spike counts of `steps` steps are correlated."""
        spacing, total = self.wait + 2, steps + burn_in
        # Cells that still fire together also remember the burn-in.
        synchronous = min(total / self.period, (self.point.states / spacing) ** 3)
        cycles = min(max(steps / self.period, synchronous), self.memory_cycles)
        if self.memory_cycles < 1:
            return min(2 * self.wave_life, 2.0 * total)
        return min(spacing * max(cycles, 1) ** (2 / 3), 2.0 * total)


def burn_in(point: Point) -> int:
    """The steps that --burn-in auto would like."""
    wanted = BURN_IN_RELAXATIONS * Scales.of(point).relaxation_time
    # The coarse grid keeps the last bit of the machine's libm out of the choice.
    return BURN_IN_GRID * math.ceil(round(wanted / BURN_IN_GRID, 6))


@lru_cache(maxsize=8)
def rough_rate(point: Point) -> float:
    if point.stimulus in (0, 1):
        return point.stimulus / point.states
    return 1 / Scales.of(point).period


def likely_spikes(point: Point, steps: int) -> float:
    """A generous bound: twice the rough rate, and a hundred waves that cross the whole chain."""
    return point.cells * (2 * rough_rate(point) * steps + 100)
