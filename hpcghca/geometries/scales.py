"""Rough times and lengths of a chain, from its parameters alone (docs/estimators.md).

They choose a first length and bound what counts cannot show, but never enter a rate. The constants
were set against long runs at n = 3 to 60, on the cautious side.
"""

import math
from functools import lru_cache

from hpcghca.model.point import Point

# The cycles until a chain of N wave spacings has felt its size, over N^(3/2): a ring, and a line.
CROSSOVER = {True: 0.3, False: 0.9}
TINY = 1e-100


class Scales:
    """Those of a chain, which may be endless, at 0 < λ < 1. Times are in steps."""

    def __init__(self, point: Point) -> None:
        self.point, length, states = point, point.length, point.states
        stimulus, failure = max(point.stimulus, TINY), max(1 - point.p, TINY)
        self.excited_cells = min((1 + point.p) / failure, math.sqrt(2 / stimulus), length)
        self.wait = wait = -1 / math.expm1(self.excited_cells * math.log1p(-stimulus))  # at rest
        self.period = period = states - 1 + wait
        self.wave_life = min(1 / failure, wait, length)
        # The share of the wait that is left to chance; near a stimulus of 1, little is.
        self.chance = chance = math.sqrt(max(1 - 1 / wait, 1e-12))
        self.roughness = wait * math.sqrt(chance) / period

        # A failed coin leaves a delay. Only a delay of a whole cycle breaks a wave, which ends the
        # growth law of p = 1, and small delays mostly heal.
        lasting = 2 * chance * min(1, 1.5 * math.sqrt(wait / period)) / period
        single = (1 - point.p) * min(wait, length)
        double = (1 - point.q) * min(1, stimulus * states) * min(1, states / wait) * (states > 3)
        failure_time = 1 / max(single * lasting, TINY)
        size_time = CROSSOVER[point.periodic] * (length * chance ** (1 / 3) / wait) ** 1.5 * period
        self.memory_time = min(failure_time, size_time)
        # The slowest mode of a finite chain dies well before its variance has crossed over.
        self.slowest_decay = min(failure_time, size_time / 3)
        self.size_shift = min(1, wait**2 / (2 * length * period))  # from an endless chain's rate
        self.feels_size = size_time < failure_time and single < 10  # or waves fail far too soon

        # A broken wave leaves its twin circling a ring, until that fails too.
        is_ring, breaks = point.periodic and length >= states, (single + double / 4) * lasting
        self.break_time = 1 / max(breaks, TINY) if is_ring and breaks else 0.0
        self.circling_time = 1 / failure if is_ring and 0 < (1 - point.p) * length < 10 else 0

        # Cells fire together after their start, until the scatter of their waits undoes that.
        jitter = (2 * math.pi / period) ** 2 * max(wait * (wait - 1), 1e-30)
        shared = max(1.0, min(self.memory_time / period, jitter**-1.5)) ** (1 / 3)
        self.dephasing_time = 2 * states / math.log1p(jitter / shared)

    @property
    def relaxation_time(self) -> float:
        roughening = self.slowest_decay if self.slowest_decay > self.period else 0
        return self.wave_life + self.dephasing_time + roughening + self.circling_time

    def correlation_length(self, steps: int, burn_in: int) -> float:
        """Cells over which the spike counts of these steps are correlated."""
        spacing, total = self.wait + 2, steps + burn_in
        if self.memory_time < self.period:
            return min(2 * self.wave_life, 2.0 * total)
        # Cells that still fire together also remember the burn-in.
        synchronous = min(total / self.period, (self.point.states / spacing) ** 3)
        cycles = min(max(steps / self.period, synchronous), self.memory_time / self.period)
        return min(spacing * max(cycles, 1) ** (2 / 3), 2.0 * total)

    def cell_variance(self, steps: float) -> float:
        """The relative variance of the mean rate, times the cells."""
        together = max(
            1.0, min(1 / (max(self.point.stimulus, TINY) * self.wait), self.point.length)
        )
        jitter = self.chance * self.wait / self.period
        growth = 0.3 * (min(steps, self.memory_time) / self.period) ** (1 / 3)
        return max(jitter**2, self.roughness**2 * growth) * together * self.period / steps


scales_of = lru_cache(maxsize=8)(Scales)  # planning asks several times in a row
