"""The memory that a run needs beside its engines'."""

import math

from hpcghca.networks.request import Facts
from hpcghca.options.observations import observed
from hpcghca.options.settings import Settings
from hpcghca.options.trials import kept_trials
from hpcghca.statistics.tallies import BINS, SEGMENTS
from hpcghca.statistics.trial_tallies import tally_shapes

RANK_BYTES = 200_000_000  # Python, numba and MPI
ESTIMATE_BYTES = 1000  # a point's rates and errors, as Python objects
SUMMARY_BYTES = 8 * (BINS + 2 * SEGMENTS)
TALLY_BYTES = 8 * BINS * SEGMENTS


def results_bytes(settings: Settings) -> int:
    if settings.max_steps:
        tallies = sum(map(math.prod, tally_shapes(settings.max_steps).values()))
        return settings.point_count * (8 * tallies + 12 * len(kept_trials(settings)))
    rasters = 2 * math.prod(settings.raster_shape) * settings.point_count
    observations = sum(kind.itemsize for kind in observed(settings).values())
    return settings.task_count * (SUMMARY_BYTES + observations) + rasters


def network_bytes(facts: Facts | None) -> int:
    return 4 * facts.nodes + (12 if facts.is_weighted else 4) * facts.edges if facts else 0


def results_memory(settings: Settings) -> int:
    return results_bytes(settings) + ESTIMATE_BYTES * settings.point_count
