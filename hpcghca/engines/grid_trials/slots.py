"""A hash table of the cells that are not at rest. A slot is free again once its cell has recovered.

The kernels see a slot as two words: its key, and its times, with `busy` in the upper half.
"""

import numpy as np

from hpcghca.kernels.memory import Pointer
from hpcghca.kernels.vector import inline_kernel, kernel

HALF, READY = 32, 2**32 - 1
GOLDEN = np.int64(0x9E3779B97F4A7C15 - 2**64)
HOP = 0x2545F491  # odd; far enough that a row of cells is not searched to its end


@inline_kernel
def home(key: int, is_finite: bool) -> int:
    """Sides like 1,024 would put whole rows of a finite lattice on top of each other."""
    return int(key * GOLDEN >> 24) if is_finite else key


@kernel
def _search(table: Pointer, mask: int, first: int, key: int, now: int, times: int) -> int:
    """The cell's slot if it is not at rest, and otherwise a free one."""
    slot, free = first, -1
    while True:
        if table[2 * slot + 1] & READY > now:
            if table[2 * slot] == key:
                return slot
        elif free < 0:
            free = slot
        if table[2 * slot + 1] >> HALF <= now:
            break
        slot = (slot + HOP) & mask
    while first != free:
        table[2 * first + 1] = times & ~READY | table[2 * first + 1] & READY
        first = (first + HOP) & mask
    return free


@inline_kernel
def excite(table: Pointer, mask: int, slot: int, key: int, now: int, times: int) -> int:
    """Let the cell spike with these times if it rests. Return 1 if it did, and otherwise 0.

    No slot may be busy for longer than they say. Sign bits stand in for comparisons, which LLVM
    would turn into branches that no CPU can predict.
    """
    slot &= mask
    other = table[2 * slot] ^ key
    if (other | -other) & (now - (table[2 * slot + 1] >> HALF)) < 0:
        slot = _search(table, mask, slot, key, now, times)
    before = table[2 * slot + 1]
    is_held = now - (before & READY) >> 63
    table[2 * slot], table[2 * slot + 1] = key, times ^ (times ^ before) & is_held
    return int(1 + is_held)
