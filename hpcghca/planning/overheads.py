"""The memory that a run needs beside its engines'."""

import math

from hpcghca.options.settings import Settings
from hpcghca.statistics.tallies import BINS, SEGMENTS

RANK_BYTES = 200_000_000  # Python, numba and MPI
ESTIMATE_BYTES = 1000  # a point's rates and errors, as Python objects
SUMMARY_BYTES = 8 * (BINS + 2 * SEGMENTS)
TALLY_BYTES = 8 * BINS * SEGMENTS


def results_bytes(settings: Settings) -> int:
    rasters = 2 * math.prod(settings.raster_shape) * settings.point_count
    return settings.task_count * SUMMARY_BYTES + rasters


def results_memory(settings: Settings) -> int:
    return results_bytes(settings) + ESTIMATE_BYTES * settings.point_count
