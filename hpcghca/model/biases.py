"""The biases that the start of a run leaves, in any geometry (docs/estimators.md).

Biases are shares of the mean rate. Constants without a source were calibrated like those of
`estimates`.
"""

import math

from hpcghca.model.bins import MEASURED_BINS
from hpcghca.model.point import Point, RunOutline

LENGTHS_PER_MODE = 3  # correlation lengths in the shortest half wave; modes.MODE_LOSS is for these

SKIPPED_SHARE = 1 / 8  # of the whole run

# The cycles until a chain of N wave spacings has felt its size, over N^(3/2): a ring, and a line.
CROSSOVER = {True: 0.3, False: 0.9}
TINY = 1e-100

KPZ_AMPLITUDE = 0.6  # measured: 0.55 at weak stimuli
REGULAR_WAIT = 0.1  # of the cycle; with a wait that varies more, cells soon lose their phase


def decay_bias(run: RunOutline, amplitude: float, time: float) -> float:
    """The mean of amplitude·exp(-t/time) over the measured steps."""
    return amplitude * min(1, time / run.steps) * math.exp(-run.burn_in / time)


def roughening_bias(
    run: RunOutline, roughness: float, period: float, power: float, time: float
) -> float:
    """The counts form a Kardar-Parisi-Zhang surface, which falls behind by A·cycles^power.

    That ends at this time, when waves fail or feel the system's size.
    """
    if time <= period:
        return 0.0
    begin, end = (x / period for x in (run.burn_in, run.burn_in + min(run.steps, time)))
    behind = KPZ_AMPLITUDE * roughness * (end**power - begin**power)
    return float(behind * period / run.steps * math.exp(-run.burn_in / time))


def mean_wait(point: Point, run: RunOutline) -> float:
    """The steps from a cell's recovery to its spike."""
    return max(1 / run.rate - (point.shortest_cycle - 1), 1)


def first_cycle_bias(point: Point, run: RunOutline) -> float:
    """The bias of the first cycle, which differs by about the share of cells that it keeps busy."""
    cycle, highest = point.shortest_cycle, max(run.rate, run.burn_in_rate, point.mean_stimulus)
    busy = 1 if point.starts_active else min(1, cycle * highest)
    return busy * (busy if run.steps < cycle else decay_bias(run, 0.5, cycle))


def strobed_cycle_bias(point: Point, run: RunOutline) -> float:
    """The bias that time bins hide when each holds whole cycles of cells that fire together.

    The window may then gain or lose a part of one cycle, whose rms is 1/√6.
    """
    cycles = run.steps * run.rate
    slip = abs(cycles - MEASURED_BINS * max(1, round(cycles / MEASURED_BINS)))
    is_regular = (mean_wait(point, run) - 1) * run.rate < REGULAR_WAIT
    return 1 / (math.sqrt(6) * cycles) if is_regular and slip < 1 else 0.0
