"""Rough biases that the start leaves in a run's mean rate, as shares of that rate."""

import math

from hpcghca.model.foresight import Outline
from hpcghca.model.point import Point
from hpcghca.statistics.tallies import MEASURED_BINS

# Measured: 0.55 on chains at weak stimuli, and 0.62 on a square lattice at λ = 0.3.
KPZ_AMPLITUDE = 0.6
REGULAR_WAIT = 0.1  # of the cycle; with a wait that varies more, cells soon lose their phase


def decay(run: Outline, amplitude: float, time: float) -> float:
    """The mean of amplitude·exp(-t/time) over the measured steps."""
    return amplitude * min(1, time / run.steps) * math.exp(-run.burn_in / time)


def first_cycle(point: Point, run: Outline) -> float:
    """The bias of the first cycle, which differs by about the share of cells that it keeps busy."""
    highest = max(run.rate, run.burn_in_rate, point.stimulus)
    cycle = point.shortest_cycle
    busy = 1 if point.starts_active else min(1, cycle * highest)
    return busy * (busy if run.steps < cycle else decay(run, 0.5, cycle))


def mean_wait(point: Point, run: Outline) -> float:
    """The steps from a cell's recovery to its spike."""
    return max(1 / run.rate - (point.shortest_cycle - 1), 1)


def in_phase(point: Point, run: Outline) -> float:
    """The bias from cells that fire together, where each recovers after a fixed time."""
    wait = mean_wait(point, run)
    bias = _firing_together(point, run) if point.stimulus else 0
    is_regular = wait - 1 < REGULAR_WAIT * (point.states - 1 + wait)
    return bias + (_strobed_cycle(run) if is_regular else 0)


def _firing_together(point: Point, run: Outline) -> float:
    """A strong stimulus keeps the cells in phase for long. The scales are those of lone cells.

    The window then cuts a cycle, and if cells are seldom late, they do not yet delay one another.
    """
    stimulus, period = point.stimulus, point.states - 1 + 1 / point.stimulus
    dephasing = (period * stimulus) ** 2 * period / (2 * math.pi**2 * (1 - stimulus))
    cut = 0.2 * min(1, point.states**2 / (period * run.steps)) * math.exp(-run.burn_in / dephasing)
    late = 0.5 * (1 - stimulus) / period * math.exp(-run.burn_in / (4 * dephasing))
    return cut + late * (stimulus > 0.5)


def _strobed_cycle(run: Outline) -> float:
    """The bias that time bins hide when each holds whole cycles of cells that fire together.

    The window may then gain or lose a part of one cycle, whose rms is 1/√6.
    """
    cycles = run.steps * run.rate
    slip = abs(cycles - MEASURED_BINS * max(1, round(cycles / MEASURED_BINS)))
    return 1 / (math.sqrt(6) * cycles) if slip < 1 else 0.0


def growth(run: Outline, roughness: float, period: float, exponent: float, memory: float) -> float:
    """The bias near p = 1, where spike counts roughen as a Kardar-Parisi-Zhang surface does.

    After N cycles it has fallen behind by A·roughness·N^exponent spikes, until `memory` steps.
    """
    begin, end = (x / period for x in (run.burn_in, run.burn_in + min(run.steps, memory)))
    behind = KPZ_AMPLITUDE * roughness * (end**exponent - begin**exponent)
    return behind * period / run.steps * math.exp(-run.burn_in / memory)
