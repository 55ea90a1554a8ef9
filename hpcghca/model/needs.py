"""What an observable may need an engine to keep."""

from typing import NamedTuple

import numpy as np


class Need(NamedTuple):
    """An engine offers it by this name. The ranks that share a task add up their parts."""

    name: str
    # By name and with their shapes, in the order in which the kernel of that name takes them.
    arrays: tuple[tuple[str, np.dtype], ...] = ()


COUNTS = Need("counts")  # the spikes by time bin and segment
STATES = Need("states")  # at any step
TRIALS = Need("trials")  # the sums over avalanches, and the size and duration of each
COLOURS = Need("colours")  # the spikes of the last step on either colour of a checkerboard
