"""The lattice engine's costs and limits."""

from hpcghca.engines.lattice import costs, sizes, slab
from hpcghca.engines.protocol import Engine
from hpcghca.geometries.lattice import CUBE, SQUARE
from hpcghca.kernels.link import MESSAGES
from hpcghca.model.limits import MAX_EXCHANGE_INTERVAL
from hpcghca.model.needs import COLOURS
from hpcghca.model.point import Point, default_q

# A smaller slab would spend its time on messages.
MIN_SHARE = 2**18
MIN_LAYERS = 4
NS_PER_EXCHANGE = 1400.0
NS_PER_SENT_BYTE = 0.3


class Lattice(Engine):
    name = "lattice"
    piece_suffix = slab.SUFFIX
    offers = Engine.offers | {COLOURS.name}
    is_shareable = True
    sample = Point(SQUARE, 2000, 3, 0.3, default_q(0.3), 0.01), 128
    start = staticmethod(slab.Slab)

    def obstacle(self, point: Point) -> str:
        return "" if point.geometry in (SQUARE, CUBE) else "it needs --dimensions 2 or 3"

    def most_ranks(self, point: Point) -> int:
        return max(1, min(point.length // MIN_LAYERS, point.cells // MIN_SHARE))

    def may_rest_unforeseen(self, point: Point) -> bool:
        has_few_stimuli = point.stimulus * point.cells < 1
        return has_few_stimuli and point.geometry.may_sustain(point) and costs.may_queue(point)

    def longest_interval(self, point: Point, ranks: int) -> int:
        return sizes.halo_layers(point, ranks, MAX_EXCHANGE_INTERVAL)

    def seconds(self, point: Point, steps: int, ranks: int = 1, exchange_every: int = 1) -> float:
        rate = costs.rough_rate(point)
        if ranks == 1:
            return steps * self.step_seconds_at(point, rate)
        halo = sizes.halo_layers(point, ranks, exchange_every)
        exchange = NS_PER_EXCHANGE / halo + NS_PER_SENT_BYTE * sizes.layer_bytes(point)
        words = (point.length / ranks + halo - 1) * sizes.layer_words(point)
        return 1e-9 * steps * (words * costs.word_ns(point, rate) + exchange)

    def step_seconds_at(self, point: Point, rate: float | None) -> float:
        return 1e-9 * costs.lone_step_ns(point, costs.rough_rate(point) if rate is None else rate)

    def memory_bytes(self, point: Point, steps: int, ranks: int = 1) -> int:
        halos = (2 + MESSAGES) * self.longest_interval(point, ranks)
        layers = -(-point.length // ranks) + halos
        return layers * sizes.layer_bytes(point) + costs.queue_bytes(point) * (ranks == 1)

    def checkpoint_bytes(self, point: Point) -> int:
        return point.length * sizes.layer_bytes(point)
