"""The event engine's time and its number of waves, roughly. Times were fitted on a Zen 5."""

import math

from hpcghca.geometries.chain import CHAIN
from hpcghca.model.point import Point

NS_PER_STIMULUS = 40.0
NS_PER_WAVE_AND_EPOCH = 30.0
NS_PER_EPOCH = 60.0
NS_PER_TOSSED_STIMULUS = 80.0
NS_PER_COIN = 2.6
NS_PER_COLUMN = 7.0
NS_PER_EXCHANGE = 60_000.0  # from Python, on one host
SHORT_CHAIN_PENALTY = 4.0  # for the images of its ends, and waves that span many segments


def stimuli_per_step(point: Point, cells: int) -> float:
    return max(point.stimulus, 1e-100) * cells


def wave_count(point: Point, cells: int, steps: float = math.inf) -> float:
    """The waves that live, and those that have ended but not yet recovered."""
    rate = CHAIN.rough_rate(point)
    started = 2 * min(point.stimulus, rate)
    return cells * min(rate + started * (point.states - 1), 2 * point.stimulus * steps)


def step_ns(point: Point, cells: int, depth: int) -> float:
    """The time of a step of so many cells, if they are swept in epochs of this depth."""
    stimuli, spikes = stimuli_per_step(point, cells), CHAIN.rough_rate(point) * cells
    epochs = min(1 / depth, stimuli + spikes / depth)
    time = NS_PER_STIMULUS * stimuli
    time += epochs * (NS_PER_EPOCH + NS_PER_WAVE_AND_EPOCH * wave_count(point, cells))
    if 0 < point.p < 1:
        time += NS_PER_TOSSED_STIMULUS * stimuli + NS_PER_COIN * spikes
    return time * (1 + SHORT_CHAIN_PENALTY * depth / point.length)
