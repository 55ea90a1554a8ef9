"""A hash table of the cells that are not at rest. A slot is free again once its cell has recovered.

The kernels see the table twice, as `keys` of 64 bits and as `times` of 32.
"""

import numpy as np

from hpcghca.kernels.memory import Pointer, signed
from hpcghca.kernels.vector import inline_kernel, kernel

READY, BUSY = 2, 3  # among the four times that a slot is long
GOLDEN = np.int64(0x9E3779B97F4A7C15 - 2**64)
HOP = 0x2545F491  # odd; far enough that a row of cells is not searched to its end


@inline_kernel
def home(key: int, is_finite: bool) -> int:
    """Sides like 1,024 would put whole rows of a finite lattice on top of each other."""
    return int(key * GOLDEN >> 24) if is_finite else key


@kernel
def _search(
    keys: Pointer, times: Pointer, mask: int, first: int, key: int, now: int, ready: int
) -> int:
    """The cell's slot if it is not at rest, and otherwise a free one."""
    slot, free = first, -1
    while True:
        if times[4 * slot + READY] > now:
            if keys[2 * slot] == key:
                return slot
        elif free < 0:
            free = slot
        if times[4 * slot + BUSY] <= now:
            break
        slot = (slot + HOP) & mask
    while first != free:
        times[4 * first + BUSY] = max(times[4 * first + BUSY], ready)
        first = (first + HOP) & mask
    return free


@inline_kernel
def excite(
    keys: Pointer, times: Pointer, mask: int, slot: int, key: int, now: int, ready: int
) -> int:
    """1 if the cell rested, and so spikes and is not ready until then; otherwise 0."""
    slot &= mask
    if (keys[2 * slot] != key) & (times[4 * slot + BUSY] > now):
        slot = _search(keys, times, mask, slot, key, now, ready)
    before = signed(times[4 * slot + READY])
    spikes = signed(before <= now)
    after = before + ((ready - before) & -spikes)
    keys[2 * slot], times[4 * slot + READY] = key, after
    times[4 * slot + BUSY] = max(signed(times[4 * slot + BUSY]), after)
    return int(spikes)
