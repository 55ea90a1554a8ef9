"""How many steps are swept, and how many listed, at a time. Neither changes a count."""

import math
from functools import lru_cache

from hpcghca.model.point import Point
from hpcghca.model.stream import MAX_PATCH_CELL_BITS

SLAB_SPACINGS = 1.0  # a deeper slab revisits fewer waves, but has more of them in flight
MIN_LISTED = 2**15
MAX_LISTED = 2**23  # stimuli, unless two slabs hold more
MAX_BITS = 51  # a run has fewer steps


def stimuli_per_step(point: Point) -> float:
    return max(point.stimulus, 1e-100) * point.length


def _bits(steps: float) -> int:
    """Of the largest power of two within it."""
    return max(0, min(MAX_BITS, math.floor(math.log2(steps))))


@lru_cache(maxsize=8)  # planning asks several times in a row
def slab_bits(point: Point) -> int:
    depth = SLAB_SPACINGS * math.sqrt(2 / max(point.stimulus, 1e-100))
    # A ring's images must not overlap, and all their waves cost time.
    return _bits(min(depth, point.length / 2))


def bucket_bits(point: Point) -> int:
    return max(slab_bits(point), _bits(1 / stimuli_per_step(point)))


@lru_cache(maxsize=8)
def listed_bits(point: Point) -> int:
    """Listing visits every column of patches, so it should yield about a stimulus for each."""
    stimuli = min(max(2 * (point.length >> MAX_PATCH_CELL_BITS), MIN_LISTED), MAX_LISTED)
    return max(bucket_bits(point), _bits(stimuli / stimuli_per_step(point)))
