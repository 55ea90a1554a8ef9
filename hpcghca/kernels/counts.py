"""The counts to which kernels add their spikes."""

import numpy as np
from numba import types

from hpcghca.kernels.vector import kernel

# The counts (bin, segment), the bins' edges, and what tells the engine a cell's segment.
Counts = tuple[np.ndarray, np.ndarray, np.ndarray]
COUNTS = types.Tuple((types.int64[:, ::1], types.int64[::1], types.int64[::1]))


@kernel
def interval(edges: np.ndarray, value: int) -> int:
    """The last interval that starts at or before `value`."""
    low, high = 0, len(edges) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if edges[middle] <= value else (low, middle)
    return low
