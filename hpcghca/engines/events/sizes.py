"""How a chain is shared, and how many steps are swept or listed at once. No count depends on it."""

import math
from functools import lru_cache
from typing import NamedTuple

from hpcghca.engines.events import costs
from hpcghca.model.point import Point
from hpcghca.model.stream import MAX_CHAIN_PATCH_BITS

EPOCH_SPACINGS = 1.0  # a deeper epoch revisits fewer waves, but has more of them in flight
MIN_LISTED = 2**15
MAX_LISTED = 2**23  # stimuli, unless two epochs hold more
MAX_BITS = 51  # a run has fewer steps
MIN_BLOCK_HALOS = 4  # a smaller block would spend over half its time on halos and exchanges


class Sizes(NamedTuple):
    """The steps of an epoch, of a bucket and of a list of stimuli are 2 to these powers."""

    halo: int  # cells on either side of a shared block, and so steps between exchanges
    cells: int  # that a rank steps, halos included
    epoch_bits: int
    bucket_bits: int
    listed_bits: int


def block_bounds(length: int, rank: int, ranks: int) -> tuple[int, int]:
    return length * rank // ranks, length * (rank + 1) // ranks


def _bits(steps: float) -> int:
    """The exponent of the largest power of two within this number."""
    return max(0, min(MAX_BITS, math.floor(math.log2(steps))))


def _epoch_bits(point: Point) -> int:
    depth = EPOCH_SPACINGS * math.sqrt(2 / costs.stimuli_per_step(point, 1))
    # A ring's images must not overlap, and all their waves cost time.
    return _bits(min(depth, point.length / 2))


@lru_cache(maxsize=1024)  # the scheduler asks for each of its teams in turn
def best_halo(point: Point) -> int:
    """Halos of H cells add 2·H·c + X/H to a step, where c is a cell's time and X an exchange's."""
    per_cell = costs.step_ns(point, point.length, 2 ** _epoch_bits(point)) / point.length
    return 1 << _bits(
        math.sqrt(costs.NS_PER_EXCHANGE / per_cell)
    )  # the power of 2 nearest the best


@lru_cache(maxsize=8)  # planning asks several times in a row
def sizes_of(point: Point, ranks: int) -> Sizes:
    halo = 0 if ranks == 1 else min(best_halo(point), 1 << _bits(point.length // ranks))
    cells = -(-point.length // ranks) + 2 * halo
    epoch_bits = min(_epoch_bits(point), _bits(halo or point.length))
    per_step = costs.stimuli_per_step(point, cells)
    bucket_bits = max(epoch_bits, _bits(1 / per_step))
    # Listing visits every column of patches, so it should yield about a stimulus for each.
    listed = min(max(2 * (cells >> MAX_CHAIN_PATCH_BITS), MIN_LISTED), MAX_LISTED)
    return Sizes(halo, cells, epoch_bits, bucket_bits, max(bucket_bits, _bits(listed / per_step)))
