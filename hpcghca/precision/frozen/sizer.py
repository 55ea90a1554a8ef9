"""The cells and steps that bring a point's error to a target (docs/precision.md).

They follow from parameters and counts alone, never from clocks, ranks or engines.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from hpcghca.model.limits import MAX_LENGTH, MAX_SPIKES, MAX_STEPS
from hpcghca.model.point import Point
from hpcghca.precision.frozen.noise import LENGTHS_PER_MODE
from hpcghca.precision.frozen.relaxation import LONG_RUN, Relaxation
from hpcghca.precision.frozen.sizes import Sizes, round_up
from hpcghca.statistics.tallies import MEASURED_BINS, SEGMENTS

AIM = 0.72  # of the target: two standard deviations of what two runs' errors can differ by
BIAS_SHARE = 0.3  # of the error, for all that may be one-sided
SPACE_MODES = 32
MIN_STIMULI = 1000
MIN_CYCLES_IN_TIME = 4 * MEASURED_BINS
MIN_CELLS = 64 * SEGMENTS  # so that no segment is empty
MIN_WAVE_SPACINGS = 30  # the event engine is slower on a shorter chain
USUAL_CELLS = 2**28  # with more, a point would take memory without need
MOST_WAVES = 3e6
SLOPE_VARIANCE = 2.4  # over that of a mean
EDGE_NOISE = 0.45  # the slope's relative error from synchronous cells, times the cycles
MIN_LAW_CYCLES = 160
LAW_CYCLES = 2.0  # over error^0.7, which keeps the law's next term a small part of the error
MEAN_PREFERENCE = 3  # a plain mean assumes less, and so may cost this many times more
CHEAP_WAITS = 1e7  # or this many cycles of a wave's cells, which take about a second
RUNGS_PER_DOUBLING = 4
STEPS_PER_BURN_IN = 7  # for the growth law
EARLIEST_SHARE = 6 / 512  # of such a run, where the law's first window begins


def _ladder(lowest: float) -> Iterator[int]:
    """Yield the numbers of steps that fill the bins evenly, up to the limit."""
    while (steps := MEASURED_BINS * round_up(lowest / MEASURED_BINS)) < MAX_STEPS:
        yield steps
        lowest = max(lowest * 2 ** (1 / RUNGS_PER_DOUBLING), steps + 1)
    yield MAX_STEPS


@dataclass(frozen=True)
class Sizer:
    point: Point  # of infinite length, if the cells are to be chosen
    replicas: int
    least: Sizes  # what rasters, the user or an earlier miss ask for
    dither: int  # any number that differs between seeds
    noise_factor: float = 1.0  # a measured error, over the model's

    def noise(self, sizes: Sizes) -> float:
        relaxation = Relaxation(self.point)
        return math.sqrt(self._cell_variance(relaxation, sizes) / sizes.cells)

    def sizes(self, error: float, extrapolated: bool | None = None) -> Sizes | None:
        """The cheapest for this relative error, by the given method if that can reach it."""
        relaxation = Relaxation(self.point)
        mean, law = (self._search(relaxation, error, method) for method in (False, True))
        if not (mean and law):
            return mean or law
        if extrapolated is None:
            cheap = CHEAP_WAITS * relaxation.period * relaxation.spacing / self.replicas
            extrapolated = mean.updates > max(MEAN_PREFERENCE * law.updates, cheap)
        return law if extrapolated else mean

    def _cell_variance(self, relaxation: Relaxation, sizes: Sizes) -> float:
        variance = relaxation.cell_variance(sizes.measured_steps) / self.replicas
        return variance * self.noise_factor**2 * (SLOPE_VARIANCE if sizes.extrapolated else 1)

    def _search(self, relaxation: Relaxation, error: float, extrapolated: bool) -> Sizes | None:
        lowest = self._least_steps(relaxation, error, extrapolated)
        if lowest > MAX_STEPS:
            return None
        for rung in _ladder(lowest):
            steps = self._dithered(rung) if extrapolated else rung
            burn_in = steps // STEPS_PER_BURN_IN if extrapolated else 0
            sizes = Sizes(1, burn_in, steps, extrapolated)
            bias, edge_noise = self._other_errors(relaxation, sizes)
            if bias > BIAS_SHARE * error or edge_noise > 0.8 * error:
                continue
            variance = self._cell_variance(relaxation, sizes)
            needed = max(
                variance / (error**2 - bias**2 - edge_noise**2),
                MIN_STIMULI / (self.point.stimulus * steps * self.replicas),
            )
            if cells := self._cells(relaxation, sizes, needed, steps / lowest):
                if not extrapolated:
                    settling = relaxation.burn_in(math.sqrt(variance / cells))
                    burn_in = round_up(max(settling, self.least.burn_in))
                point = replace(self.point, length=cells)
                spikes = point.geometry.most_spikes(point, burn_in + steps)
                fits = burn_in <= MAX_STEPS and spikes * self.replicas <= MAX_SPIKES
                return Sizes(cells, burn_in, steps, extrapolated) if fits else None
        return None

    def _dithered(self, steps: int) -> int:
        """The steps plus up to a tenth, so that seeds meet synchronous cells at other phases."""
        more = self.dither % (steps // MEASURED_BINS // 10 + 1)
        return min(steps + MEASURED_BINS * more, MAX_STEPS)

    def _least_steps(self, relaxation: Relaxation, error: float, extrapolated: bool) -> float:
        least = max(self.least.measured_steps, MEASURED_BINS)
        if not extrapolated:
            return max(least, relaxation.burn_in(error))
        cycles = max(MIN_LAW_CYCLES, LAW_CYCLES * error**-0.7)
        return max(
            least,
            self.least.burn_in * STEPS_PER_BURN_IN,
            cycles * relaxation.period,
            MEASURED_BINS * STEPS_PER_BURN_IN,
        )

    def _other_errors(self, relaxation: Relaxation, sizes: Sizes) -> tuple[float, float]:
        """What may be one-sided, and the noise of synchronous cells. More cells lessen neither."""
        total = sizes.burn_in + sizes.measured_steps
        bias = relaxation.unseen_bias(total, sizes.extrapolated)
        if not sizes.extrapolated:
            return bias, relaxation.cut_cycle_error(sizes.measured_steps)
        uncertain = relaxation.uncertain_share(total)
        synchronous = math.exp(-EARLIEST_SHARE * total / relaxation.dephasing_time)
        edge_noise = EDGE_NOISE * synchronous * relaxation.period / total
        return math.hypot(bias, uncertain * relaxation.deficit(total / 2)), edge_noise

    def _cells(self, relaxation: Relaxation, sizes: Sizes, needed: float, excess: float) -> int:
        """The chain's cells, or 0 if these steps are too few for an error of the right size.

        `excess` is the steps over their least number.
        """
        point, steps = self.point, sizes.measured_steps
        correlation = relaxation.correlation_length(sizes.burn_in + steps, 0)
        modes = -(-SPACE_MODES // self.replicas) + (0 if point.periodic else 2)
        for_modes = max(LENGTHS_PER_MODE * correlation, 2 * 64) * modes
        if not math.isinf(point.length):
            has_error = point.length >= for_modes or self._time_tells(relaxation, sizes)
            return point.length if has_error and point.length >= needed else 0
        spacious = min(MIN_WAVE_SPACINGS / math.sqrt(point.stimulus), USUAL_CELLS)
        least = max(for_modes, MIN_CELLS, self.least.cells, spacious)
        # A mean grows both ways: steps guard against slow transients, and cells can be shared.
        most = min(USUAL_CELLS, least * excess**2)
        if sizes.extrapolated:
            most = max(USUAL_CELLS, MOST_WAVES * relaxation.spacing)
        cells = round_up(min(max(least, needed), 2 * MAX_LENGTH))
        return (
            cells
            if cells <= MAX_LENGTH and (needed <= max(least, most) or steps == MAX_STEPS)
            else 0
        )

    def _time_tells(self, relaxation: Relaxation, sizes: Sizes) -> bool:
        """Whether the time bins give the error. Only a chain's size sets its memory precisely."""
        steps = sizes.measured_steps
        is_known = relaxation.broken_share(relaxation.size_time) < 0.3
        memories = 0 if sizes.extrapolated else 1 if is_known else 16
        return steps >= max(
            MIN_CYCLES_IN_TIME * relaxation.period,
            LONG_RUN * relaxation.filling_time,
            memories * relaxation.memory_time,
        )
