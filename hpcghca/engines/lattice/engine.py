"""The lattice engine's costs and limits."""

from hpcghca.engines.lattice import columns, sizes, slab
from hpcghca.engines.lattice.records import SPACES, space_words
from hpcghca.engines.protocol import Engine
from hpcghca.geometries.lattice import CUBE, SQUARE
from hpcghca.kernels.link import MESSAGES
from hpcghca.model.lattice_stream import GROUP_WORDS, RARE_STIMULUS, Layout
from hpcghca.model.limits import MAX_EXCHANGE_INTERVAL
from hpcghca.model.planes import plane_count
from hpcghca.model.point import Point, default_q

# A smaller slab would spend its time on messages.
MIN_SHARE = 2**18
MIN_LAYERS = 4
NS_PER_LAYER = 25.0
NS_PER_SMALL_LAYER = 5.0
NS_PER_GROUP_AND_PLANE = 0.8
NS_PER_GROUP_AND_DIMENSION = 1.5
NS_PER_TOSS_AND_DIMENSION = 10.0
NS_PER_STIMULUS = 1.5
NS_PER_EXCHANGE = 1400.0
NS_PER_SENT_BYTE = 0.3
SUSTAINING_BRANCHES = 1.1  # p · (neighbours - 1), about where activity begins to sustain itself


class Lattice(Engine):
    name = "lattice"
    piece_suffix = slab.SUFFIX
    is_shareable = True
    sample = Point(SQUARE, 2000, 3, 0.3, default_q(0.3), 0.01), 48
    start = staticmethod(slab.Slab)

    def obstacle(self, point: Point) -> str:
        return "" if point.geometry in (SQUARE, CUBE) else "it needs --dimensions 2 or 3"

    def most_ranks(self, point: Point) -> int:
        return max(1, min(point.length // MIN_LAYERS, point.cells // MIN_SHARE))

    def longest_interval(self, point: Point, ranks: int) -> int:
        return sizes.halo_layers(point, ranks, MAX_EXCHANGE_INTERVAL)

    def seconds(self, point: Point, steps: int, ranks: int = 1, exchange_every: int = 1) -> float:
        per_group = NS_PER_GROUP_AND_PLANE * plane_count(point.states)
        per_dimension = NS_PER_GROUP_AND_DIMENSION + NS_PER_TOSS_AND_DIMENSION * _tossing(point)
        per_group += len(point.shape) * per_dimension
        if point.stimulus < RARE_STIMULUS:
            per_group += NS_PER_STIMULUS * 64 * GROUP_WORDS * point.stimulus
        layout = Layout.of(point)
        per_layer = NS_PER_LAYER + per_group * layout.layer_words / GROUP_WORDS
        if columns.suit(point):
            words = layout.rows * layout.row_words
            per_layer = NS_PER_SMALL_LAYER + per_group * words / GROUP_WORDS
        halo = sizes.halo_layers(point, ranks, exchange_every)
        exchange = NS_PER_EXCHANGE / halo + NS_PER_SENT_BYTE * sizes.layer_bytes(point)
        return (
            1e-9 * steps * (per_layer * (point.length / ranks + halo - 1) + exchange * (ranks > 1))
        )

    def memory_bytes(self, point: Point, steps: int, ranks: int = 1) -> int:
        halos = (2 + MESSAGES) * self.longest_interval(point, ranks)
        layers = -(-point.length // ranks) + halos
        spaces = 8 * SPACES * space_words(Layout.of(point)) + columns.memory_bytes(point)
        return layers * sizes.layer_bytes(point) + spaces

    def checkpoint_bytes(self, point: Point) -> int:
        return point.length * sizes.layer_bytes(point)


def _tossing(point: Point) -> float:
    """The rough share of the groups that need coins."""
    if point.stimulus >= RARE_STIMULUS:
        return float(point.stimulus < 1)
    if point.p in (0, 1):
        return 0.0
    dying = 1 - point.p * (2 * len(point.shape) - 1) / SUSTAINING_BRANCHES
    return 1.0 if dying <= 0 else min(1.0, 64 * GROUP_WORDS * point.stimulus / dying)
