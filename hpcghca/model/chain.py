"""The chain, which is a ring or a line with two ends, and its rough times and lengths.

They choose a first length and bound what counts cannot show, but never enter a rate. The constants
were set against long runs at n = 3 to 60, on the cautious side.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from hpcghca.model import biases
from hpcghca.model.bins import BURN_IN_BINS, SAMPLES
from hpcghca.model.point import BELOW_SURE, Foresight, Grid, LawBounds, Point, RunOutline
from hpcghca.model.stream import Stream


class Scales:
    """Rough times, in steps, and lengths of a chain at 0 < λ < 1. It may be endless."""

    def __init__(self, point: Point) -> None:
        self.point, length, states = point, point.length, point.states
        stimulus, failure = max(point.mean_stimulus, biases.TINY), max(1 - point.p, biases.TINY)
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
        failure_time = 1 / max(single * lasting, biases.TINY)
        size_time = (
            biases.CROSSOVER[point.periodic] * (length * chance ** (1 / 3) / wait) ** 1.5 * period
        )
        self.memory_time = min(failure_time, size_time)
        # The slowest mode of a finite chain dies well before its variance has crossed over.
        self.slowest_decay = min(failure_time, size_time / 3)
        self.size_shift = min(1, wait**2 / (2 * length * period))  # from an endless chain's rate
        self.feels_size = size_time < failure_time and single < 10  # or waves fail far too soon

        # A broken wave leaves its twin circling a ring, until that fails too.
        is_ring, breaks = point.periodic and length >= states, (single + double / 4) * lasting
        self.break_time = 1 / max(breaks, biases.TINY) if is_ring and breaks else 0.0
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
            1.0,
            min(1 / (max(self.point.mean_stimulus, biases.TINY) * self.wait), self.point.length),
        )
        jitter = self.chance * self.wait / self.period
        growth = 0.3 * (min(steps, self.memory_time) / self.period) ** (1 / 3)
        return max(jitter**2, self.roughness**2 * growth) * together * self.period / steps

    def phase_variance(self, steps: float) -> float:
        """The same for a course's rate at one phase, relative to its peak. Waves come in pairs."""
        if not (course := self.point.course):
            return 0.0
        steady = replace(
            self.point, stimulus=min(self.point.peak_stimulus, BELOW_SURE), course=None
        )
        peak = min(course.largest_gain / course.mean_gain / self.period, 1 / Scales(steady).period)
        bin_steps = int(np.diff(course.bin_edges).min())
        return 2 * course.period / (peak * steps * max(1, bin_steps / self.wave_life))


scales_of = lru_cache(maxsize=8)(Scales)  # planning asks several times in a row
NEXT_ORDER = 0.4  # the growth law's next term, over roughness · cycles^(-4/3); 0.3 was measured
LONG_RUN = 200  # relaxation times, which leave the time bins independent


def _foresight(point: Point, run: RunOutline) -> Foresight:
    known, total = scales_of(point), run.burn_in + run.steps
    period, correlation = known.period, known.correlation_length(run.steps, run.burn_in)
    # Waves fill the chain, and its cells cycle together.
    together = min(1, point.states**2 / (2 * period * run.steps))
    bias = biases.decay_bias(run, 1, known.wave_life) + together * math.exp(
        -run.burn_in / known.dephasing_time
    )
    bias += biases.first_cycle_bias(point, run) if point.starts_active else 0
    bias += biases.roughening_bias(run, known.roughness, period, 1 / 3, known.slowest_decay)
    circling = 1.0  # the share of the stimuli that make the noise
    if known.circling_time:
        circling = min(1, point.length / known.circling_time)
        bias += biases.decay_bias(run, min(1, known.wait / point.length), known.circling_time)
    unseen = 1 if run.is_endless and known.feels_size else min(1, 6 * known.break_time / total)
    is_long = run.steps >= LONG_RUN * (known.wave_life + point.states + known.memory_time)
    is_strobed = biases.strobed_cycle_bias(point, run) * math.sqrt(
        min(1, correlation / point.length)
    )
    return Foresight(
        correlation,
        known.memory_time,
        edge_cells=0 if point.periodic else biases.LENGTHS_PER_MODE * correlation,
        # Open ends leave a faint profile along the chain, which a long run would take for noise.
        segments_show_noise=point.periodic or not is_long,
        event_chance=point.mean_stimulus * circling,
        transient=math.hypot(bias, unseen * known.size_shift, is_strobed),
        law=_law_bounds(point, total),
    )


def _law_bounds(point: Point, total: int) -> LawBounds | None:
    """The bounds of the growth law's errors, if the law surely holds in this run.

    It needs sure transmission, a constant stimulus, cells that have cycled twice and no longer fire
    together when the fit begins, and a chain that looks endless over the third that it compares.
    """
    known = scales_of(point)
    reach = biases.LENGTHS_PER_MODE * known.correlation_length(total // 3, total - total // 3)
    has_begun = biases.SKIPPED_SHARE * total >= max(2 * known.period, known.dephasing_time)
    if point.course or not (point.p == point.q == 1 and has_begun and reach <= point.length):
        return None
    next_term = NEXT_ORDER * known.roughness * (total / known.period) ** (-4 / 3)
    return LawBounds(known.correlation_length(total, 0), math.hypot(next_term, known.size_shift))


DEFAULT_RASTER = 400, 400
LEAST_SAMPLE = 4096  # cells; fewer would slow the kernels' count by phase
SAMPLE_CORRELATIONS = 10  # lengths in a sample, so that its neighbours share a tenth of its noise
BURN_IN_RELAXATIONS = 15
BURN_IN_GRID = 100  # which keeps the last bit of the machine's libm out of the choice


@dataclass(frozen=True)
class Chain(Grid):
    name = "chain"
    dimensions = 1
    neighbours = 2
    has_q = True
    can_sustain = False
    stream = Stream
    length_name, segment_name = "chain length L", "segment of the chain"
    cell_name = "place in the chain"
    raster_axes = ("raster_cell",)

    def shape(self, length: int) -> tuple[int, ...]:
        return (length,)

    def segment_unit(self, length: int) -> int:
        return 64  # a word

    def transmissions(self, p: float, q: float) -> tuple[float, ...]:
        return 0.0, p, q

    def default_raster(self, room: int, cells: int, steps: int) -> tuple[int, int]:
        return DEFAULT_RASTER

    def may_sustain(self, point: Point) -> bool:
        return False

    def foresight(self, point: Point, run: RunOutline) -> Foresight:
        return _foresight(point, run) if point.mean_stimulus else Foresight()

    def feels_its_size(self, point: Point, rate: float, burst_time: float) -> bool:
        """Waves cross the whole chain, and there is seldom more than one pair: F is about Lλ."""
        return 0 < point.mean_stimulus < 2 / point.length**2 and (1 - point.p) * point.length < 1

    def samples_space(self, point: Point, bin_edges: np.ndarray) -> bool:
        if not point.mean_stimulus or point.length < SAMPLES * LEAST_SAMPLE:
            return False
        burn_in, total = int(bin_edges[BURN_IN_BINS]), int(bin_edges[-1])
        reach = scales_of(point).correlation_length(total - burn_in, burn_in)
        return point.length >= SAMPLES * SAMPLE_CORRELATIONS * reach

    def wave_life(self, point: Point) -> float:
        return scales_of(point).wave_life

    def aftermath(self, point: Point) -> float:
        """The rough steps for which one stimulus keeps a resting chain from rest."""
        return point.states + self.wave_life(point) + scales_of(point).circling_time

    def rough_rate(self, point: Point) -> float:
        if point.mean_stimulus in (0, 1):
            return point.mean_stimulus / point.states
        return 1 / scales_of(point).period

    def automatic_burn_in(self, point: Point, steps: int) -> int:
        most = super().automatic_burn_in(point, steps)
        if point.starts_active:
            return most
        wanted = BURN_IN_RELAXATIONS * scales_of(point).relaxation_time
        return min(most, BURN_IN_GRID * math.ceil(round(wanted / BURN_IN_GRID, 6)))

    def most_spikes(self, point: Point, steps: int) -> float:
        """From rest: twice the rough rate, and a hundred waves that cross the whole chain."""
        most = super().most_spikes(point, steps)
        likely = point.cells * (2 * self.rough_rate(point) * steps + 100)
        return most if point.starts_active else min(most, likely)


CHAIN = Chain()
