"""The memory that a run needs beside its engines'."""

from hpcghca.networks.facts import Facts
from hpcghca.results.layout import Layout
from hpcghca.statistics.tallies import BINS, SEGMENTS

RANK_BYTES = 200_000_000  # Python, numba and MPI
ESTIMATE_BYTES = 1000  # a point's estimates, as Python objects
COUNTS_BYTES = 8 * BINS * SEGMENTS  # of a task under way


def network_bytes(facts: Facts | None) -> int:
    return 4 * facts.nodes + (12 if facts.is_weighted else 4) * facts.edges if facts else 0


def results_memory(layout: Layout) -> int:
    return layout.stored_bytes + ESTIMATE_BYTES * layout.settings.point_count
