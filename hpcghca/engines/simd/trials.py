"""The tally in which the kernels of avalanches note their steps and their trials."""

import numpy as np
from numba import from_dtype, types

from hpcghca.engines.simd.memory import interval, pointer
from hpcghca.engines.simd.vector import Record, inline_kernel
from hpcghca.engines.trials import LOW_BITS, TRIAL, TrialSums

TRIALS, SUMS = from_dtype(TRIAL)[::1], types.UniTuple(types.int64[::1], len(TrialSums._fields))


@inline_kernel
def opened(arrays: tuple[np.ndarray, ...]) -> TrialSums:
    spikes, durations, column, grouped, size_counts, small_bins, size_edges, kept = arrays
    by_step = pointer(spikes), pointer(durations), pointer(column), pointer(grouped)
    return TrialSums(*(*by_step, pointer(size_counts), small_bins, size_edges, kept))


@inline_kernel
def group_row(trial: Record) -> int:
    return int(((trial.first + trial.done) & trial.groups - 1) * trial.columns)


@inline_kernel
def note_step(tally: TrialSums, row: int, step: int, spiking: int) -> None:
    at = 2 * (row + tally.column[step])
    tally.spikes[step] += spiking
    tally.grouped[at] += 1
    tally.grouped[at + 1] += spiking


@inline_kernel
def note_trial(tally: TrialSums, trial: Record, size: int, duration: int) -> None:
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
