"""How a lattice is shared, and how deep its halos and passes are. No count depends on it."""

import math

from hpcghca.model.lattice_stream import Layout
from hpcghca.model.planes import plane_count
from hpcghca.model.point import Point

CACHE_BYTES = 2**19  # for the layers that one pass holds at a time
MAX_DEPTH = 32
EXCHANGE_WORDS = 2**15  # stepped in the time of an exchange over a network
LAYER_WORDS = 32  # stepped in the time that it takes to begin a layer


def layer_bytes(point: Point) -> int:
    return 8 * plane_count(point.states) * Layout.of(point).layer_words


def slab_bounds(side: int, rank: int, ranks: int) -> tuple[int, int]:
    return side * rank // ranks, side * (rank + 1) // ranks


def halo_layers(point: Point, ranks: int, exchange_every: int) -> int:
    """The halo's depth. Each step repeats as many layers less one, so a deep one may not pay."""
    if ranks == 1:
        return 1
    worthwhile = math.isqrt(EXCHANGE_WORDS // (Layout.of(point).layer_words + LAYER_WORDS))
    return max(1, min(exchange_every, worthwhile, MAX_DEPTH, point.length // ranks))


def pass_steps(point: Point, halo: int) -> int:
    return halo * max(1, min(MAX_DEPTH, CACHE_BYTES // layer_bytes(point)) // halo)
