"""The packed engine's costs and limits."""

from hpcghca.engines.packed import layout, pieces
from hpcghca.engines.packed.block import Block
from hpcghca.model.point import Point
from hpcghca.model.scales import Scales, is_deterministic, rough_rate
from hpcghca.model.stream import RARE_STIMULUS

MIN_SHARE = 2**18  # cells a rank: a smaller block would spend its time on messages
NS_PER_CELL_AND_PLANE = 0.0017
NS_PER_DENSE_COIN = 0.036
NS_PER_SPARSE_COIN = 5.0
NS_PER_STIMULUS = 6.0
NS_PER_STEP = 8.0
NS_PER_EXCHANGE = 1400.0
MIN_BUSY_SHARE = 1e-12


class Packed:
    name = "packed"
    piece_suffix = pieces.SUFFIX
    is_shareable = True
    works_by_stimulus = False
    sample = Point(length=10**6, states=3, p=0.6, q=0.84, stimulus=0.1), 256
    start = staticmethod(Block)
    active_cells = staticmethod(pieces.active_cells)

    def obstacle(self, point: Point) -> str:
        return ""

    def most_ranks(self, point: Point) -> int:
        return max(1, point.length // MIN_SHARE)

    def seconds(self, point: Point, steps: int, ranks: int = 1, exchange_every: int = 1) -> float:
        per_cell = NS_PER_CELL_AND_PLANE * layout.plane_count(point.states)
        if point.stimulus < RARE_STIMULUS:
            per_cell += NS_PER_STIMULUS * point.stimulus
            if {point.p, point.q} - {0, 1}:
                per_cell += min(NS_PER_DENSE_COIN, NS_PER_SPARSE_COIN * rough_rate(point))
        elif point.stimulus < 1:
            per_cell += NS_PER_DENSE_COIN
        stepping = per_cell * max(point.length / ranks, 64) + NS_PER_STEP
        if ranks > 1:
            return 1e-9 * steps * (stepping + NS_PER_EXCHANGE / exchange_every)
        return 1e-9 * steps * stepping * _busy_share(point)

    def memory_bytes(self, point: Point, steps: int, ranks: int = 1) -> int:
        return 8 * layout.plane_count(point.states) * -(-layout.ring_words(point.length) // ranks)

    def checkpoint_bytes(self, point: Point) -> int:
        return self.memory_bytes(point, 0)


def _busy_share(point: Point) -> float:
    """A chain on one rank jumps over the steps in which all its cells rest."""
    if is_deterministic(point):
        return max(point.stimulus, MIN_BUSY_SHARE)
    scales = Scales.of(point)
    aftermath = layout.MAX_DEPTH + point.states + scales.wave_life + scales.circling_time
    return min(1.0, point.stimulus * point.length * aftermath + MIN_BUSY_SHARE)
