"""How long a point runs, where no --steps are given (docs/precision.md).

A run of length T has T steps of burn-in and T measured ones. It is doubled, from step 0 and with
the same random numbers, until the verdict on its tallies accepts it or its work meets the cap.
Work is reckoned by the cost model, so no clock and no number of ranks decides a length.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from hpcghca.engines.registry import step_seconds_at
from hpcghca.errors import InputError
from hpcghca.estimates.cautions import Caution
from hpcghca.estimates.verdict import BLIND_GROWTH, MIN_EVENTS
from hpcghca.experiments.observable import Estimates
from hpcghca.experiments.rates.settings import RateSettings
from hpcghca.model.biases import LENGTHS_PER_MODE
from hpcghca.model.bins import MEASURED_BINS, SEGMENTS
from hpcghca.model.chain import CHAIN, scales_of
from hpcghca.model.limits import MAX_LENGTH, MAX_SPIKES, MAX_STEPS
from hpcghca.model.point import Point, RunOutline
from hpcghca.model.start import GRID

LAST_RUN_SECONDS = 30  # the cap. The runs before the last take as long again, at most
# A small system can keep the rhythm of its start for thousands of cycles, which cost it little.
FIRST_SECONDS, FIRST_CYCLES, MOST_FIRST_CYCLES = 0.02, 64, 2**13
# Lattices that sustain their activity, from n = 4 and below this stimulus, kept theirs for up to
# 2,000 cycles at sides of 7 to 24, and meanwhile fired 4 % faster or slower.
RHYTHM_SECONDS, RHYTHM_STATES, RHYTHM_STIMULUS = 1.0, 4, 0.01  # for each replica
FIRST_PERIODS = 16  # which are the samples of the phases
FIRST_CHAIN_SECONDS = 0.003  # about what its verdict takes
# A second state that has not taken turns with the first after both of these is left at that.
SWITCH_STEPS, SWITCH_SECONDS = 2**15, 0.5
DOUBT_SHARE = 1 / 16  # of the cap, for fluctuations and clusters, once the rate is good
# A chain's first run is sized to pass at once. These are shares of the precision.
NOISE_AIM, BIAS_AIM = 0.55, 0.25
SLOPE_VARIANCE = 3  # of the growth law's rate, over that of the mean; measured
SPACE_MODES = 32
CELL_UNIT = 64 * SEGMENTS  # so that all segments are alike
USUAL_CELLS, MOST_WAVES = 2**28, 3e6  # with more of both, a point would take memory without need


class Sizes(NamedTuple):
    cells: int
    burn_in: int
    measured_steps: int


class Lengths:
    """The run lengths of one point, which may be an endless chain."""

    def __init__(self, settings: RateSettings, point: Point) -> None:
        self._point, self._precision, self._is_capped = point, settings.target, settings.is_capped
        self._replicas, self._is_endless = len(settings.replicas), settings.is_endless
        cells, steps = ((x or (0, 0))[1] for x in (settings.raster_cells, settings.raster_steps))
        self._least_cells = _rounded_up(cells, CELL_UNIT)
        least = max(steps, settings.burn_in or 0, settings.trace_steps or 0)
        self._least = self._whole(least)

    def _whole(self, steps: float) -> int:
        """The next length whose time bins are alike. With few periods, some bins are empty."""
        period = self._point.period
        if period == 1 or steps > period * MEASURED_BINS // 2:
            return _rounded_up(steps, period * MEASURED_BINS)
        return period << max(1, (_rounded_up(steps, period) // period - 1).bit_length())

    @cached_property
    def first(self) -> Sizes:
        point, least = self._point, self._least
        if point.is_deterministic or (point.geometry == CHAIN and not point.mean_stimulus):
            cells = self._least_cells if self._is_endless else point.cells
            return Sizes(cells, least, least if point.course else _rounded_up(least, point.states))
        cells, length = self._by_scales() if point.geometry == CHAIN else self._by_cost()
        if not (self._is_capped or length <= self._longest(cells, math.inf)):
            raise InputError(
                f"--precision: {point} cannot reach {self._precision:g} within the limits of 1e12 "
                "cells, 1e15 steps and 9e18 spikes; ask for less, or raise --replicas or "
                f"{point.geometry.size_option}"
            )
        longest = self._longest(cells, self._cap(cells) if self._is_capped else math.inf)
        if point.mean_stimulus * cells * self._replicas * longest < 1 and not point.starts_active:
            longest = 0  # no stimulus would come anyway
        length = max(least, self._whole(min(length, longest)))
        return Sizes(cells, length, length)

    def after(self, last: Sizes, found: Estimates, is_asked: bool = False) -> Sizes | None:
        """The next sizes, or None if the point ends with these estimates.

        One that `is_asked` to go on has another turn, even if it only waits for spirals.
        """
        growth, cautions, steps = found["growth"], found["cautions"], last.measured_steps
        # A longer run may switch to the other state, which can cost a million times as much.
        rate = 1 / self._point.shortest_cycle if cautions & Caution.BISTABLE else found["mean_rate"]
        if cautions & Caution.BISTABLE and not is_asked:
            cheap = min(
                self._longest(last.cells, SWITCH_SECONDS, found["mean_rate"]),
                self._longest(last.cells, self._cap(last.cells), rate),
            )
            growth = max(growth, min(BLIND_GROWTH, max(SWITCH_STEPS, cheap) // steps))
        if growth < 1:  # all activity has died, and a shorter run gives its rate until then
            unit = MEASURED_BINS * self._point.period
            length = int(growth * steps) // unit * unit
            is_long = length >= max(self._least, FIRST_CYCLES * self._point.shortest_cycle)
            return Sizes(last.cells, length, length) if is_long else None
        if growth == 1:
            return None
        cells, length = max(last.cells, self.first.cells), self.first.measured_steps
        seconds = self._cap(cells) if self._is_capped else math.inf
        # No run of a bearable length may show spirals, or see the last change of a locked pattern.
        is_ageing = cautions & Caution.BISTABLE and cautions & Caution.DRIFT
        if (cautions & Caution.SPIRALS or is_ageing) and not is_asked:
            seconds = self._cap(cells)
        elif cautions & ~Caution.FINITE_SIZE == Caution.DOUBTFUL_ERRORS and not is_asked:
            seconds = DOUBT_SHARE * self._cap(cells)
        longest = self._longest(cells, seconds, rate)
        while length * cells < growth * steps * last.cells and 2 * length <= longest:
            length *= 2
        return Sizes(cells, length, length) if length * cells > steps * last.cells else None

    def _cap(self, cells: int) -> float:
        size = 0 if self._is_endless else cells * self._replicas / self._point.geometry.large_size
        return LAST_RUN_SECONDS * max(1, size)

    def _longest(self, cells: int, seconds: float, rate: float | None = None) -> int:
        """The greatest length within the limits and these seconds, at this rate if it is known."""
        point = replace(self._point, length=cells) if self._is_endless else self._point
        spikes = point.geometry.most_spikes(point, MAX_STEPS) / MAX_STEPS  # of a step
        steps = min(MAX_SPIKES / spikes, seconds / step_seconds_at(point, rate))
        return int(min(MAX_STEPS, steps / (2 * self._replicas)))

    def _cheap(self, cells: int, seconds: float) -> float:
        return min(self._longest(cells, seconds), MOST_FIRST_CYCLES * self._point.shortest_cycle)

    def _by_cost(self) -> tuple[int, float]:
        point, seconds = self._point, FIRST_SECONDS
        may_keep_rhythm = point.geometry.medium == GRID and point.geometry.may_sustain(point)
        if (
            may_keep_rhythm
            and point.states >= RHYTHM_STATES
            and point.mean_stimulus < RHYTHM_STIMULUS
        ):
            seconds = RHYTHM_SECONDS * self._replicas
        length = max(FIRST_CYCLES * point.shortest_cycle, self._cheap(point.cells, seconds))
        length = max(length, FIRST_PERIODS * point.period)
        if point.mean_stimulus and not point.starts_active:
            length = max(
                length, 2 * MIN_EVENTS / (point.mean_stimulus * point.cells * self._replicas)
            )
        return point.cells, length

    def _by_scales(self) -> tuple[int, float]:
        """The least length at which the chain's foreseen noise and bias are small enough."""
        point, length, cells = self._point, self._least, self._point.length
        known = scales_of(point)
        most_cells = min(max(USUAL_CELLS, MOST_WAVES * known.wave_life), MAX_LENGTH)
        while length <= MAX_STEPS:
            variance = known.cell_variance(length) * (SLOPE_VARIANCE if point.p == 1 else 1)
            variance = max(variance, known.phase_variance(length))
            needed = variance / (NOISE_AIM * self._precision) ** 2 / self._replicas
            if self._is_endless:
                modes = SPACE_MODES * LENGTHS_PER_MODE * known.correlation_length(2 * length, 0)
                wanted = max(min(needed, most_cells), modes, self._least_cells)
                cells = _rounded_up(min(wanted, MAX_LENGTH - CELL_UNIT), CELL_UNIT)
            run = RunOutline(length, length, 1 / known.period, 0, 0, self._is_endless)
            seen = CHAIN.foresight(replace(point, length=cells), run)
            bias = min(seen.transient, seen.law.bias) if seen.law else seen.transient
            events = seen.event_chance * cells * length * self._replicas
            is_enough = needed <= cells and events >= 2 * MIN_EVENTS
            is_enough = is_enough and length >= self._cheap(cells, FIRST_CHAIN_SECONDS)
            if is_enough and bias <= BIAS_AIM * self._precision:
                break
            length = self._whole(1.25 * length)
        return cells, length


def _rounded_up(value: float, unit: int) -> int:
    return unit * max(1, math.ceil(value / unit))
