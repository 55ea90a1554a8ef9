"""The lattice engine's costs and limits."""

import math

from hpcghca.engines.lattice import columns, sizes, slab
from hpcghca.engines.lattice.records import SPACES, draw_words, space_words
from hpcghca.engines.protocol import Engine
from hpcghca.geometries.lattice import CUBE, SQUARE
from hpcghca.kernels.link import MESSAGES
from hpcghca.model.lattice_stream import GROUP_WORDS, RARE_STIMULUS, Layout
from hpcghca.model.limits import MAX_EXCHANGE_INTERVAL
from hpcghca.model.needs import COLOURS
from hpcghca.model.planes import plane_count
from hpcghca.model.point import Point, default_q

# A smaller slab would spend its time on messages.
MIN_SHARE = 2**18
MIN_LAYERS = 4
NS_PER_STEP = 80.0
NS_PER_STRIP = 2.0  # for its stimulus's draw, which is all that a layer at rest costs
NS_PER_LAYER = 6.0
NS_PER_SMALL_LAYER = 2.0
NS_PER_GROUP_AND_PLANE = 0.8
NS_PER_GROUP_AND_DIMENSION = 1.5
NS_PER_TOSS_AND_DIMENSION = 10.0
NS_PER_STIMULUS = 1.5
NS_PER_EXCHANGE = 1400.0
NS_PER_SENT_BYTE = 0.3
ROWS_WAKING = 8  # together in a small square. The lengths of runs follow, so no CPU may change it
SUSTAINING_BRANCHES = 1.1  # p · (neighbours - 1), about where activity begins to sustain itself


class Lattice(Engine):
    name = "lattice"
    piece_suffix = slab.SUFFIX
    offers = Engine.offers | {COLOURS.name}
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
        per_layer = NS_PER_STRIP * layout.strips + per_layer * _awake(point)
        halo = sizes.halo_layers(point, ranks, exchange_every)
        exchange = NS_PER_EXCHANGE / halo + NS_PER_SENT_BYTE * sizes.layer_bytes(point)
        layers = point.length / ranks + halo - 1
        return 1e-9 * steps * (NS_PER_STEP + per_layer * layers + exchange * (ranks > 1))

    def memory_bytes(self, point: Point, steps: int, ranks: int = 1) -> int:
        halos = (2 + MESSAGES) * self.longest_interval(point, ranks)
        layers = -(-point.length // ranks) + halos
        spaces = 8 * SPACES * space_words(Layout.of(point)) + columns.memory_bytes(point)
        band = point.length if columns.suit(point) else sizes.band_layers(point)
        spaces += 8 * sum(draw_words(Layout.of(point), band))
        return layers * (sizes.layer_bytes(point) + 16) + spaces

    def checkpoint_bytes(self, point: Point) -> int:
        return point.length * sizes.layer_bytes(point)


def rough_avalanche(point: Point) -> float:
    """The spikes that follow from a lone stimulus; infinite if they may never end."""
    dying = 1 - point.p * (2 * len(point.shape) - 1) / SUSTAINING_BRANCHES
    return 1 / dying if dying > 0 else math.inf


def _awake(point: Point) -> float:
    """The rough share of the layers that are stepped. A spike wakes its own and two more."""
    if point.starts_active or math.isinf(size := rough_avalanche(point)):
        return 1.0
    together = ROWS_WAKING if columns.suit(point) and point.geometry == SQUARE else 1
    spikes = point.stimulus * point.cells / point.length * size
    return -math.expm1(-spikes * together * (point.states + 2))


def _tossing(point: Point) -> float:
    """The rough share of the groups that need coins."""
    if point.stimulus >= RARE_STIMULUS:
        return float(point.stimulus < 1)
    if point.p in (0, 1):
        return 0.0
    if math.isinf(size := rough_avalanche(point)):
        return 1.0
    return min(1.0, 64 * GROUP_WORDS * point.stimulus * size)
