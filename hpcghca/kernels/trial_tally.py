"""Where the kernels of avalanches note their steps and their trials."""

from typing import Any, NamedTuple

import numpy as np
from numba import from_dtype, types

from hpcghca.kernels.memory import pointer
from hpcghca.kernels.tally import interval
from hpcghca.kernels.vector import Record, inline_kernel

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


class Tally(NamedTuple):
    """As arrays, or in a kernel as pointers."""

    spikes: Any  # at each step
    durations: Any  # the trials of each
    column: Any  # of each step in `grouped`; the last takes all that have none
    grouped: Any  # trials alive and their spikes, by group and column
    size_counts: Any  # of finished trials and of those that were cut off, by bin
    small_bins: Any  # those of small sizes
    size_edges: Any
    kept: Any  # the size and the duration of the first trials


TRIALS, TALLY = from_dtype(TRIAL)[::1], types.UniTuple(types.int64[::1], len(Tally._fields))


@inline_kernel
def opened(arrays: tuple[np.ndarray, ...]) -> Tally:
    spikes, durations, column, grouped, size_counts, small_bins, size_edges, kept = arrays
    by_step = pointer(spikes), pointer(durations), pointer(column), pointer(grouped)
    return Tally(*(*by_step, pointer(size_counts), small_bins, size_edges, kept))


@inline_kernel
def group_row(trial: Record) -> int:
    return int(((trial.first + trial.done) & trial.groups - 1) * trial.columns)


@inline_kernel
def note_step(tally: Tally, row: int, step: int, spiking: int) -> None:
    at = 2 * (row + tally.column[step])
    tally.spikes[step] += spiking
    tally.grouped[at] += 1
    tally.grouped[at + 1] += spiking


@inline_kernel
def note_trial(tally: Tally, trial: Record, size: int, duration: int) -> None:
    is_small = size < len(tally.small_bins)
    size_bin = tally.small_bins[size] if is_small else interval(tally.size_edges, size)
    tally.size_counts[2 * size_bin + (duration > trial.max_steps)] += 1
    tally.durations[duration] += 1
    high, low, squares = size >> LOW_BITS, size & (1 << LOW_BITS) - 1, pointer(trial.squares)
    squares[0] += low * low
    squares[1] += low * high
    squares[2] += high * high
    if 2 * trial.done < len(tally.kept):
        tally.kept[2 * trial.done], tally.kept[2 * trial.done + 1] = size, duration
    trial.done += 1
