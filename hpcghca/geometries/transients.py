"""Rough biases that the start leaves in a run's mean rate, as shares of that rate."""

import math

from hpcghca.model.foresight import Outline
from hpcghca.model.point import Point

# Measured: 0.55 on chains at weak stimuli, and 0.62 on a square lattice at λ = 0.3.
KPZ_AMPLITUDE = 0.6


def decay(run: Outline, amplitude: float, time: float) -> float:
    """The mean of amplitude·exp(-t/time) over the measured steps."""
    return amplitude * min(1, time / run.steps) * math.exp(-run.burn_in / time)


def first_cycle(point: Point, run: Outline) -> float:
    """It differs from later ones by about the share of the cells that it keeps busy."""
    highest = max(run.rate, run.burn_in_rate, point.stimulus)
    busy = 1 if point.starts_active else min(1, point.states * highest)
    return busy * (busy if run.steps < point.states else decay(run, 0.5, point.states))


def growth(run: Outline, roughness: float, period: float, exponent: float, memory: float) -> float:
    """Near p = 1 the cells' spike counts form a surface that grows as in Kardar-Parisi-Zhang's law.

    After N cycles it has fallen behind by A·roughness·N^exponent spikes, until `memory` steps.
    """
    begin, end = (x / period for x in (run.burn_in, run.burn_in + min(run.steps, memory)))
    behind = KPZ_AMPLITUDE * roughness * (end**exponent - begin**exponent)
    return behind * period / run.steps * math.exp(-run.burn_in / memory)
