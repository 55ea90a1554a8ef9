"""The parts of a step, on a vector of words of any width."""

import numpy as np

from hpcghca.engines.packed.batches import IN_BATCH, swap_late
from hpcghca.engines.packed.records import ROW
from hpcghca.kernels.ageing import count_down
from hpcghca.kernels.vector import Record, Words, count_ones, inline_kernel, load, store, window


@inline_kernel
def neighbours(before: Words, here: Words, after: Words) -> tuple[Words, Words]:
    """The cells with one spiking neighbour and those with two, from three adjacent words."""
    left, right = (here << 1) | (before >> 63), (here >> 1) | (after << 63)
    return left ^ right, left & right


@inline_kernel
def neighbours_at(spiking: np.ndarray, at: int, here: Words) -> tuple[Words, Words]:
    # Shifting lanes is quicker than two more loads that each straddle cache lines.
    before, after = load(spiking, at - len(here), here), load(spiking, at + len(here), here)
    return neighbours(window(before, here, -1), here, window(here, after, 1))


@inline_kernel
def masks_of(pattern: np.uint64) -> tuple[Words, Words, Words]:
    """A pattern as the mask for no spiking neighbour, and how those for one and two differ."""
    bits = np.int64(pattern)
    return -(bits & 1), -((bits ^ bits >> 1) & 1), -((bits ^ bits >> 2) & 1)


@inline_kernel
def choose(masks: tuple[Words, Words, Words], one: Words, two: Words) -> Words:
    """The cells whose number of spiking neighbours is in the pattern."""
    return (one & masks[1]) ^ masks[0] ^ (two & masks[2])


@inline_kernel
def age(
    rule: Record, work: Record, planes: int, at: int, here: Words, second: Words, counted: int
) -> Words:
    """Count the spikes, and run the countdowns. Returns the resting cells."""
    store(work.spikes, at, (load(work.spikes, at, here) + count_ones(here)) & counted)
    if planes == IN_BATCH:
        return ~(here | second | swap_late(work, at, second))
    return ~(here | second | count_down(work.planes, at, ROW, planes, second, rule.countdown))
