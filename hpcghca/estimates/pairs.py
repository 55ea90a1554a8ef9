"""How the steps at which two nodes both spike are counted.

The pair of the places i ≥ j has the number i(i + 1)/2 + j, whatever the number of nodes.
"""

from typing import Any

import numpy as np

from hpcghca.model.bins import BATCHES, MEASURED_BINS

BINS_A_BATCH = MEASURED_BINS // BATCHES
# The kernel's backlog holds its batch, how many steps wait, and for each node a bit of each.
BACKLOG_BATCH, WAITING, WORDS = range(3)


def pair_count(nodes: Any) -> Any:
    return nodes * (nodes + 1) // 2


def as_matrices(by_pair: np.ndarray, nodes: int) -> np.ndarray:
    places = np.arange(nodes)
    high, low = np.maximum.outer(places, places), np.minimum.outer(places, places)
    return by_pair[..., high * (high + 1) // 2 + low]


def in_backlog(backlog: np.ndarray) -> np.ndarray:
    """The counts of the steps that still wait."""
    spikes = np.unpackbits(backlog[WORDS:].view(np.uint8)).reshape(-1, 64).astype(np.float32)
    return np.asarray((spikes @ spikes.T)[np.tril_indices(len(spikes))], np.int64)
