"""The event engine's costs and limits."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hpcghca.engines.events import sizes, stepper, waves
from hpcghca.engines.events.records import STIMULUS, WAVE
from hpcghca.engines.protocol import ActiveCells
from hpcghca.geometries.chain import CHAIN
from hpcghca.model.point import Point
from hpcghca.model.stream import MAX_PATCH_CELL_BITS, RARE_STIMULUS
from hpcghca.options.reading import MAX_EXCHANGE_INTERVAL
from hpcghca.precision.frozen.scales import rough_rate

NS_PER_STIMULUS = 40.0
NS_PER_WAVE_AND_SLAB = 30.0
NS_PER_SLAB = 60.0
NS_PER_TOSSED_STIMULUS = 80.0
NS_PER_COIN = 2.6
NS_PER_COLUMN = 7.0
SHORT_CHAIN_PENALTY = 4.0  # for the images of its ends, and waves that span many segments


class Events:
    name = "events"
    piece_suffix = stepper.SUFFIX
    is_shareable = False
    works_by_stimulus = True
    sample = Point(CHAIN, length=10**7, states=3, p=0.9, q=0.99, stimulus=1e-6), 6144
    start = staticmethod(stepper.Waves)

    def obstacle(self, point: Point) -> str:
        if point.geometry != CHAIN or point.starts_active:
            return "it steps only chains that start at rest"
        if point.stimulus < RARE_STIMULUS:
            return ""
        return (
            f"stimuli are scattered events only below 2^-8 = {RARE_STIMULUS}; from there on, "
            "every resting cell tosses a coin at every step"
        )

    def most_ranks(self, point: Point) -> int:
        return 1

    def longest_interval(self, point: Point, ranks: int) -> int:
        return MAX_EXCHANGE_INTERVAL

    def seconds(self, point: Point, steps: int, ranks: int = 1, exchange_every: int = 1) -> float:
        stimuli, spikes = sizes.stimuli_per_step(point), rough_rate(point) * point.length
        depth = 2 ** sizes.slab_bits(point)
        slabs = min(1 / depth, stimuli + spikes / depth)
        per_step = NS_PER_STIMULUS * stimuli
        per_step += slabs * (NS_PER_SLAB + NS_PER_WAVE_AND_SLAB * _wave_count(point))
        if 0 < point.p < 1:
            per_step += NS_PER_TOSSED_STIMULUS * stimuli + NS_PER_COIN * spikes
        per_step *= 1 + SHORT_CHAIN_PENALTY * depth / point.length
        listings = 1 + (steps >> sizes.listed_bits(point)) if point.stimulus else 0
        columns = listings * (point.length >> MAX_PATCH_CELL_BITS)
        return 1e-9 * (per_step * steps + NS_PER_COLUMN * columns)

    def memory_bytes(self, point: Point, steps: int, ranks: int = 1) -> int:
        def stimuli(bits: int) -> float:
            return sizes.stimuli_per_step(point) * min(steps, 2**bits)

        in_slab, state = stimuli(sizes.slab_bits(point)), _wave_count(point, steps)
        lists = 2 * STIMULUS.itemsize * (stimuli(sizes.listed_bits(point)) + in_slab)
        # Two states, a third while they grow, and the buckets for sorting.
        return int(lists + 3 * WAVE.itemsize * state + 8 * (state + 3 * in_slab))

    def checkpoint_bytes(self, point: Point) -> int:
        return int(WAVE.itemsize * _wave_count(point))

    def active_cells(self, pieces: list[Path], point: Point, step: int) -> Iterator[ActiveCells]:
        return waves.to_cells(np.fromfile(pieces[0], WAVE), point.states, step)


def _wave_count(point: Point, steps: float = np.inf) -> float:
    """Those that live, and those that have ended but not yet recovered."""
    rate = rough_rate(point)
    started = 2 * min(point.stimulus, rate)
    return point.length * min(rate + started * (point.states - 1), 2 * point.stimulus * steps)
