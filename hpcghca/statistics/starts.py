"""Whether a network forgets its start: when its activity from rest and from the active start meet.

The two are compared in windows of steps. These depend on the point alone, not on the run's length.
"""

import math

import numpy as np

from hpcghca.model.point import Point
from hpcghca.statistics.tallies import BURN_IN_BINS

NOT_MET = -1
WINDOW_CYCLES = 2  # at least, so that nodes that spike together cannot all miss a window
WINDOW_SHARE = 8  # later, a window is the time so far over this
LEAST_WINDOWS = 9  # equal activities stay in order for so many in under 1 of 500 replicas


def may_differ(point: Point) -> bool:
    """Whether the starts need comparing. Without a stimulus they do not: rest lasts for ever."""
    return 0 < point.stimulus < 1


def window_end(point: Point, start: int) -> int:
    return start + max(math.ceil(WINDOW_CYCLES * point.shortest_cycle), start // WINDOW_SHARE)


def deadline(bin_edges: np.ndarray) -> int:
    """The middle of the measured steps."""
    return int(bin_edges[BURN_IN_BINS] + bin_edges[-1]) // 2


def disagree(point: Point, bin_edges: np.ndarray, met: np.ndarray) -> bool:
    """Whether the starts never met, by each replica's step in `met`. A short run cannot tell."""
    needed = 0
    for _ in range(LEAST_WINDOWS):
        needed = window_end(point, needed)
    return needed <= deadline(bin_edges) and bool((met == NOT_MET).any())
