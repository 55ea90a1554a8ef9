"""The event engine's costs and limits."""

from collections.abc import Iterator
from pathlib import Path

from hpcghca.engines.events import costs, sizes, stepper, waves
from hpcghca.engines.events.records import STIMULUS, WAVE
from hpcghca.engines.protocol import ActiveCells, Engine
from hpcghca.geometries.chain import CHAIN
from hpcghca.model.point import Point
from hpcghca.model.stream import MAX_CHAIN_PATCH_BITS, RARE_STIMULUS


class Events(Engine):
    name = "events"
    piece_suffix = stepper.SUFFIX
    is_shareable = True
    unit = "stimuli"
    sample = Point(CHAIN, length=10**7, states=3, p=0.9, q=0.99, stimulus=1e-6), 6144
    start = staticmethod(stepper.Waves)

    def obstacle(self, point: Point) -> str:
        if point.geometry != CHAIN or point.starts_active:
            return "it runs only chains that start at rest"
        if point.stimulus < RARE_STIMULUS:
            return ""
        return (
            f"it needs a stimulus below 2^-8 = {RARE_STIMULUS}, since stronger ones are drawn "
            "for every cell at every step"
        )

    def most_ranks(self, point: Point) -> int:
        return max(1, point.length // (sizes.MIN_BLOCK_HALOS * sizes.best_halo(point)))

    def work_of_a_step(self, point: Point) -> float:
        return point.length * point.stimulus

    def seconds(self, point: Point, steps: int, ranks: int = 1, exchange_every: int = 1) -> float:
        halo, cells, epoch_bits, _, listed_bits = sizes.sizes_of(point, ranks)
        listings = 1 + (steps >> listed_bits) if point.stimulus else 0
        exchanges = 1 + steps // halo if halo else 0
        return 1e-9 * (
            costs.step_ns(point, cells, 2**epoch_bits) * steps
            + costs.NS_PER_COLUMN * listings * (cells >> MAX_CHAIN_PATCH_BITS)
            + costs.NS_PER_EXCHANGE * exchanges
        )

    def memory_bytes(self, point: Point, steps: int, ranks: int = 1) -> int:
        halo, cells, epoch_bits, _, listed_bits = sizes.sizes_of(point, ranks)
        per_step = costs.stimuli_per_step(point, cells)
        state = costs.wave_count(point, cells, steps)
        in_epoch, listed = (per_step * min(steps, 2**bits) for bits in (epoch_bits, listed_bits))
        # Two states, and a third while they grow or two more in an exchange; then sorting.
        states = (4 if halo else 3) * WAVE.itemsize * state
        return int(
            2 * STIMULUS.itemsize * (listed + in_epoch) + states + 8 * (state + 3 * in_epoch)
        )

    def checkpoint_bytes(self, point: Point) -> int:
        return int(WAVE.itemsize * costs.wave_count(point, point.length))

    def active_cells(self, stored: list[Path], point: Point, step: int, /) -> Iterator[ActiveCells]:
        for some in stepper.stored_waves(stored, point, 0, point.length):
            yield from waves.to_cells(some, point.states, step)
