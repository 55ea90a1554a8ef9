"""What is counted. Bins and segments depend on the point alone, never on the ranks."""

from typing import Any, NamedTuple

import numpy as np

from hpcghca.model.point import Point

BURN_IN_BINS = 64
MEASURED_BINS = 64
BINS = BURN_IN_BINS + MEASURED_BINS
MEASURED = slice(-MEASURED_BINS, None)  # of the time bins, with or without those of the burn-in
SEGMENTS = 64
EVEN, ODD = "last_even_spikes", "last_odd_spikes"  # the tallies of a lattice's checkerboard
SAMPLES = 32  # of the periods or of the cells, whose scatter gives the errors of the phases
BATCHES = 16  # of the measured steps, whose scatter gives the errors of many counts at once


def bin_edges(burn_in: Any, steps: Any, period: Any = 1) -> np.ndarray:
    """The steps at which time bins begin and end, or a row of them for each of a column of runs.

    Each holds whole periods. With few of those, some bins are empty.
    """
    burn_in, steps = burn_in // period, steps // period
    before = np.arange(BURN_IN_BINS) * burn_in // BURN_IN_BINS
    return period * np.concatenate(
        [before, burn_in + np.arange(MEASURED_BINS + 1) * steps // MEASURED_BINS], -1
    )


def even_edges(units: int) -> np.ndarray:
    return np.arange(SEGMENTS + 1) * units // SEGMENTS


def segment_edges(point: Point) -> np.ndarray:
    """The cells at which segments begin. They hold whole layers or words, so some may be empty."""
    unit = point.geometry.segment_unit(point.length)
    return np.minimum(unit * even_edges(-(-point.cells // unit)), point.cells)


class Summary(NamedTuple):
    """What is kept of a finished task's counts by bin and segment; or of several, stacked."""

    bin_count: np.ndarray
    segment_count: np.ndarray  # measured steps only
    segment_slope: np.ndarray  # extrapolated spikes per step

    @classmethod
    def of(cls, counts: np.ndarray, slope_weights: np.ndarray) -> "Summary":
        slopes = (slope_weights[:, None] * counts).sum(axis=0)
        return cls(counts.sum(axis=1), counts[BURN_IN_BINS:].sum(axis=0), slopes)
