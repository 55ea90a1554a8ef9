"""How a lattice is shared, and how deep its halos and passes are. No count depends on it."""

import math

from hpcghca.model.planes import plane_count
from hpcghca.model.point import Point
from hpcghca.model.stream import row_words

CACHE_BYTES = 2**19  # for the layers that one pass holds at a time
MAX_DEPTH = 32
SMALL_WORDS = 2**12  # with more, it is quicker to sum the spikes of each segment at each step
BAND_WORDS = 2**10  # so that two planes of a band stay in the L1 cache
EXCHANGE_WORDS = 2**15  # stepped in the time of an exchange over a network
LAYER_WORDS = 32  # stepped in the time that it takes to begin a band


def layer_words(point: Point) -> int:
    """A layer is a row of a square, or a plane of a cube."""
    return math.prod(point.shape[2:]) * row_words(point)


def layer_bytes(point: Point) -> int:
    return 8 * plane_count(point.states) * layer_words(point)


def slab_bounds(side: int, rank: int, ranks: int) -> tuple[int, int]:
    return side * rank // ranks, side * (rank + 1) // ranks


def is_small(point: Point, ranks: int) -> bool:
    """Whether each step is one loop over the whole lattice."""
    return ranks == 1 and point.length * layer_words(point) <= SMALL_WORDS


def halo_layers(point: Point, ranks: int, exchange_every: int) -> int:
    """The halo's depth. Each step repeats as many layers less one, so a deep one may not pay."""
    if ranks == 1:
        return 1
    worthwhile = math.isqrt(EXCHANGE_WORDS // (layer_words(point) + LAYER_WORDS))
    return max(1, min(exchange_every, worthwhile, MAX_DEPTH, point.length // ranks))


def band_layers(point: Point, ranks: int) -> int:
    """The most layers that are stepped in one loop."""
    return point.length if is_small(point, ranks) else max(1, BAND_WORDS // layer_words(point))


def pass_steps(point: Point, halo: int) -> int:
    return halo * max(1, min(MAX_DEPTH, CACHE_BYTES // layer_bytes(point)) // halo)
