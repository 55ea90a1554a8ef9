"""The tables by which kernels follow a course and the populations' gains, and count by phase.

A period is cut into pieces, each of which lies within one level and one bin of phases. A kernel
finds the tables at the addresses in its rule, so a stepper must keep its `Drive`.
"""

from functools import lru_cache

import numpy as np

from hpcghca.engines.simd.fields import coin_table
from hpcghca.model.bins import MEASURED_BINS
from hpcghca.model.course import Course
from hpcghca.model.draws import kept_shares
from hpcghca.model.point import Point
from hpcghca.model.stream import Stream

# A piece's row: its first phase, its level, its bin, that bin's first phase, and the first phase
# from its own on whose gain is above 0.
FIRST, LEVEL, BIN, BIN_FIRST, LIT, PIECE_WORDS = range(6)
_NO_COUNTS = np.zeros((0, 0), np.int64)


@lru_cache(maxsize=2)
def _pieces(course: Course) -> np.ndarray:
    """A last row holds the period."""
    firsts = np.union1d(course.level_edges, course.bin_edges)
    levels, bins = course.level_at(firsts), np.searchsorted(course.bin_edges, firsts, "right") - 1
    lit = firsts[:-1][course.gains[levels[:-1]] > 0]
    next_lit = np.append(lit, lit[0] + course.period)[np.searchsorted(lit, firsts)]
    return np.stack([firsts, levels, bins, course.bin_edges[bins], next_lit], axis=1)


@lru_cache(maxsize=1)
def _coins(point: Point) -> np.ndarray:
    stream = Stream(0, point, 0)
    return coin_table([stream.level_digits(at) for at in range(len(point.stimuli))])


class Drive:
    """`counts` has the measured spikes as (column, bin of phases).

    A column is a time bin; or, on a long chain, twice a sample's number plus its half of the time.
    """

    def __init__(
        self, rule: np.ndarray, point: Point, bin_edges: np.ndarray, has_coins: bool = False
    ) -> None:
        """Only a grid `has_coins` that follow the course. Other stimuli are thinned."""
        self.counts, self._tables = _NO_COUNTS, dict[str, np.ndarray]()
        if course := point.course:
            self.counts = np.zeros((MEASURED_BINS, len(course.bin_edges) - 1), np.int64)
            self._tables |= {"pieces": (pieces := _pieces(course)), "phase_counts": self.counts}
            self._tables["time_bin_edges"] = np.ascontiguousarray(bin_edges, np.int64)
            rule["period"], rule["piece_count"] = course.period, len(pieces) - 1
            rule["phase_bins"], rule["time_bins"] = self.counts.shape[1], len(bin_edges) - 1
            rule["samples_space"] = point.geometry.samples_space(point, bin_edges)
            rule["piece_to"] = rule["period_from"] = rule["coin_level"] = -1
        if course and has_coins:
            self._tables["coins"] = _coins(point)
        elif point.has_gains and point.peak_stimulus:
            self._tables["kept"] = kept_shares(point.stimuli / point.peak_stimulus)
            rule["population_count"] = point.stimuli.shape[1]
        for name, table in self._tables.items():
            rule[name] = table.ctypes.data
