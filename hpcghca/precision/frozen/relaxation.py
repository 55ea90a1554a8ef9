"""How a chain forgets its start, from its parameters alone (docs/precision.md).

These scales size the runs of `--precision`, and bound what counts cannot show. They enter no rate.
"""

import math
from dataclasses import replace

from hpcghca.model.point import Point
from hpcghca.precision.frozen.scales import Scales

RING_CROSSOVER = 0.3  # cycles until a ring of N wave spacings has felt its size, over N^(3/2)
OPEN_CROSSOVER = 0.9
LONG_RUN = 200  # relaxation times, which then leave the time bins independent
NEXT_ORDER = 0.4  # the law's next term over roughness · cycles^(-4/3); 0.3 was measured
UNCERTAIN_CORRECTION = 0.5  # the share of the law's correction that broken waves may make wrong
TINY = 1e-100


class Relaxation:
    """The scales of a chain, which may be endless, at 0 < λ < 1. Times are in steps."""

    def __init__(self, point: Point) -> None:
        rough = Scales.of(point)
        self.point, self.wait, self.period = point, rough.wait, rough.period
        # The share of the wait that is left to chance; near a stimulus of 1, little is.
        self.chance = math.sqrt(max(1 - 1 / self.wait, 1e-12))
        self.roughness = self.wait * math.sqrt(self.chance) / self.period
        self.spacing = self.wait / self.chance ** (1 / 3)  # cells between waves at p = 1

        # A failed coin leaves a delay. Only a delay of a whole cycle breaks a wave, which ends the
        # growth law of p = 1, and small delays mostly heal.
        lasting = self.chance * min(1, 1.5 * math.sqrt(self.wait / self.period))
        single, double = (1 - point.p) * min(self.wait, point.length), 1 - point.q
        breaking = double * min(1, point.stimulus * point.states) * min(1, point.states / self.wait)
        self.failure_time = self._time_between(single * lasting)
        self.earliest_break = self._time_between(single + breaking)
        self._delays_time = self._time_between((single + 0.3 * double) * lasting)
        self._break_time = self._time_between(
            (single + breaking / 4 * (point.states > 3)) * lasting
        )

        crossover = RING_CROSSOVER if point.periodic else OPEN_CROSSOVER
        self.size_time = crossover * (point.length / self.spacing) ** 1.5 * self.period
        self.memory_time = min(self.failure_time, self.size_time)
        # The slowest mode of a finite chain dies well before its variance has crossed over.
        self.slowest_decay = min(self.failure_time, self.size_time / 3)
        self._scales = replace(rough, memory_cycles=self.memory_time / self.period)
        self.dephasing_time = self._scales.dephasing_time
        self.filling_time = rough.wave_life + point.states

    def _time_between(self, per_cycle: float) -> float:
        return 0.5 * self.period / max(per_cycle, TINY)

    @property
    def finite_size_shift(self) -> float:
        """How far, as a share of it, the rate of this length lies from an endless chain's."""
        return min(1.0, self.wait**2 / (2 * self.point.length * self.period))

    def deficit(self, time: float) -> float:
        """The share by which the growth law leaves the rate low at this time."""
        return 0.2 * self.roughness * max(time / self.period, 1) ** (-2 / 3)

    def delays_shift(self, time: float) -> float:
        """The share by which the rate falls as delays pile up after the start, at large n."""
        point, waiting = self.point, self.wait / self.period
        failures = 1 - point.p + 0.3 * (1 - point.q)
        piled = min(0.4, 0.1 * math.sqrt(failures / waiting)) * min(1, 2 * max(point.p, point.q))
        return (
            piled * self.chance * waiting * (1 - waiting) ** 4 * math.exp(-time / self._delays_time)
        )

    def circling_shift(self, steps: float) -> float:
        """A broken wave leaves its twin circling a ring. The share by which a run may miss that."""
        point = self.point
        if not point.periodic or point.length < point.states or self._break_time > TINY**-0.5:
            return 0.0
        return self.finite_size_shift * min(1.0, 6 * self._break_time / steps)

    def cut_cycle_error(self, steps: float) -> float:
        """The error of a mean whose window cuts a cycle of all the cells that fire together."""
        synchronous = min(1.0, self.correlation_length(int(steps), 0) / self.point.length)
        regular = (1 - self.wait / self.period) ** 2
        # Each end adds 1/12 cycle².
        return regular * math.sqrt(synchronous / 6) * self.period / steps

    def broken_share(self, steps: float) -> float:
        """The chance that a wave breaks in a run, which is 0 where the growth law surely holds."""
        return min(1.0, steps / self.earliest_break)

    def uncertain_share(self, steps: float) -> float:
        return UNCERTAIN_CORRECTION * self.broken_share(steps)

    def unseen_bias(self, steps: float, extrapolated: bool) -> float:
        """What the counts of a whole run cannot show, as a share of the rate."""
        if not extrapolated:
            return self.circling_shift(steps)
        return math.hypot(
            NEXT_ORDER * self.roughness * (steps / self.period) ** (-4 / 3),
            self.finite_size_shift * 1.4 * (self.failure_time > self.size_time),
            self.delays_shift(steps / 2),
        )

    def is_long(self, steps: float) -> bool:
        return steps >= LONG_RUN * (self.filling_time + self.memory_time)

    def burn_in(self, error: float) -> float:
        """The steps until all that decays exponentially is a tenth of this relative error."""

        def decays(amplitude: float) -> float:
            return max(3.0, math.log(max(amplitude, TINY) / (0.1 * error)))

        fast = (self.filling_time + self.dephasing_time) * decays(1)
        slow = self.slowest_decay * decays(3 * self.deficit(self.memory_time))
        shift = self.delays_shift(0)
        return fast + max(slow, self._delays_time * decays(shift) if shift > 0.1 * error else 0)

    def correlation_length(self, steps: int, burn_in: int) -> float:
        return self._scales.correlation_length(steps, burn_in)

    def cell_variance(self, steps: float) -> float:
        """The mean rate's relative variance, times the cells."""
        point = self.point
        cells_together = max(1.0, min(1 / (point.stimulus * self.wait), point.length))
        cycles, jitter = steps / self.period, self.chance * self.wait / self.period
        growth = 0.3 * (min(steps, self.memory_time) / self.period) ** (1 / 3)
        return max(jitter**2, self.roughness**2 * growth) * cells_together / cycles
