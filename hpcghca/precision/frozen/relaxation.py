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
CROSSOVER_DOUBT = 0.5  # the share of the law's correction that cut waves may make wrong
TINY = 1e-100


class Relaxation:
    """For a stimulus strictly between 0 and 1. The length may be infinite. Times are in steps."""

    def __init__(self, point: Point) -> None:
        rough = Scales.of(point)
        self.point, self.wait, self.period = point, rough.wait, rough.period
        # The share of the wait that is left to chance; near a stimulus of 1, little is.
        self.chance = math.sqrt(max(1 - 1 / self.wait, 1e-12))
        self.roughness = self.wait * math.sqrt(self.chance) / self.period
        self.spacing = self.wait / self.chance ** (1 / 3)  # cells between waves at p = 1

        # A failed coin leaves a lag. Only a lag of a whole cycle cuts a wave, which ends the
        # growth law of p = 1, and small lags mostly heal.
        lasting = self.chance * min(1, 1.5 * math.sqrt(self.wait / self.period))
        single, double = (1 - point.p) * min(self.wait, point.length), 1 - point.q
        cutting = double * min(1, point.stimulus * point.states) * min(1, point.states / self.wait)
        self.leak_time = self._time_between(single * lasting)
        self.earliest_cut = self._time_between(single + cutting)
        self._lags_time = self._time_between((single + 0.3 * double) * lasting)
        self._winding_time = self._time_between(
            (single + cutting / 4 * (point.states > 3)) * lasting
        )

        crossover = RING_CROSSOVER if point.periodic else OPEN_CROSSOVER
        self.size_time = crossover * (point.length / self.spacing) ** 1.5 * self.period
        self.memory_time = min(self.leak_time, self.size_time)
        # The slowest mode of a finite chain dies well before its variance has crossed over.
        self.slowest_decay = min(self.leak_time, self.size_time / 3)
        self._scales = replace(rough, memory_cycles=self.memory_time / self.period)
        self.dephasing_time = self._scales.dephasing_time
        self.filling_time = rough.wave_life + point.states

    def _time_between(self, per_cycle: float) -> float:
        return 0.5 * self.period / max(per_cycle, TINY)

    @property
    def finite_size_shift(self) -> float:
        """How far, as a share of it, the rate of this length lies from an endless chain's."""
        return min(1.0, self.wait**2 / (2 * self.point.length * self.period))

    def lag(self, time: float) -> float:
        """The share by which the growth law leaves the rate low at this time."""
        return 0.2 * self.roughness * max(time / self.period, 1) ** (-2 / 3)

    def lags_shift(self, time: float) -> float:
        """With many states, lags pile up after the start, and the rate falls by this share more."""
        point, waiting = self.point, self.wait / self.period
        failures = 1 - point.p + 0.3 * (1 - point.q)
        piled = min(0.4, 0.1 * math.sqrt(failures / waiting)) * min(1, 2 * max(point.p, point.q))
        return (
            piled * self.chance * waiting * (1 - waiting) ** 4 * math.exp(-time / self._lags_time)
        )

    def winding_shift(self, steps: float) -> float:
        """A cut wave leaves its twin circling a ring. The share by which a run may miss that."""
        point = self.point
        if not point.periodic or point.length < point.states or self._winding_time > TINY**-0.5:
            return 0.0
        return self.finite_size_shift * min(1.0, 6 * self._winding_time / steps)

    def cut_cycle_error(self, steps: float) -> float:
        """Of a mean whose window cuts a cycle of all the cells that fire in step."""
        in_step = min(1.0, self.correlation_length(int(steps), 0) / self.point.length)
        regular = (1 - self.wait / self.period) ** 2
        return regular * math.sqrt(in_step / 6) * self.period / steps  # each end adds 1/12 cycle²

    def cut_share(self, steps: float) -> float:
        """From 0, where the growth law surely holds throughout a run, to 1."""
        return min(1.0, steps / self.earliest_cut)

    def law_doubt(self, steps: float) -> float:
        return CROSSOVER_DOUBT * self.cut_share(steps)

    def unseen_bias(self, steps: float, extrapolated: bool) -> float:
        """What the counts of a whole run cannot show, as a share of the rate."""
        if not extrapolated:
            return self.winding_shift(steps)
        return math.hypot(
            NEXT_ORDER * self.roughness * (steps / self.period) ** (-4 / 3),
            self.finite_size_shift * 1.4 * (self.leak_time > self.size_time),
            self.lags_shift(steps / 2),
        )

    def is_long(self, steps: float) -> bool:
        return steps >= LONG_RUN * (self.filling_time + self.memory_time)

    def burn_in(self, error: float) -> float:
        """Until all that decays exponentially is a tenth of this relative error."""

        def decays(amplitude: float) -> float:
            return max(3.0, math.log(max(amplitude, TINY) / (0.1 * error)))

        fast = (self.filling_time + self.dephasing_time) * decays(1)
        slow = self.slowest_decay * decays(3 * self.lag(self.memory_time))
        shift = self.lags_shift(0)
        return fast + max(slow, self._lags_time * decays(shift) if shift > 0.1 * error else 0)

    def correlation_length(self, steps: int, burn_in: int) -> float:
        return self._scales.correlation_length(steps, burn_in)

    def cell_variance(self, steps: float) -> float:
        """The mean rate's relative variance, times the cells."""
        point = self.point
        cells_together = max(1.0, min(1 / (point.stimulus * self.wait), point.length))
        cycles, jitter = steps / self.period, self.chance * self.wait / self.period
        growth = 0.3 * (min(steps, self.memory_time) / self.period) ** (1 / 3)
        return max(jitter**2, self.roughness**2 * growth) * cells_together / cycles
