"""What the kernels of avalanches take. Steppers import this, and so it defines no kernel."""

from typing import Any, NamedTuple

import numpy as np

LOW_BITS = 20  # a size is squared in two parts, so that no sum of one call overflows
MOST_SPIKES = 2**22  # in one call; a few hundredths of a second

TRIAL = np.dtype(
    [
        *((name, "<i8") for name in ("first", "max_steps", "groups", "columns")),
        ("done", "<i8"),  # trials of the batch
        ("step", "<i8"),  # of the trial under way: the steps that have been noted
        ("spiking", "<i8"),  # cells at that step, or 0 between trials
        ("size", "<i8"),
        ("squares", "<i8", 3),  # of the sizes in this call: low·low, low·high and high·high
    ]
)


class TrialSums(NamedTuple):
    """The tallies of a batch of trials, as arrays, or in a kernel as pointers."""

    spikes: Any  # at each step
    durations: Any  # the trials of each
    column: Any  # of each step in `grouped`; the last takes all that have none
    grouped: Any  # trials alive and their spikes, by group and column
    size_counts: Any  # of finished trials and of those that were cut off, by bin
    small_bins: Any  # those of small sizes
    size_edges: Any
    kept: Any  # the size and the duration of the first trials
