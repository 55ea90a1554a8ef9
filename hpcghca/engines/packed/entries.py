"""What is compiled. Only compiling imports this."""

import numpy as np
from numba import from_dtype, types

from hpcghca.engines.packed.records import RULE, WORK
from hpcghca.engines.packed.sharing import Sharing, advance_shared
from hpcghca.engines.packed.whole import advance_whole
from hpcghca.kernels.coins import note_draw_flips
from hpcghca.kernels.counts import COUNTS, Counts
from hpcghca.kernels.link import LINK
from hpcghca.kernels.vector import entry_kernel


@entry_kernel
def advance(
    rules: np.ndarray,
    works: np.ndarray,
    tally: Counts,
    block: np.ndarray,
    sharing: Sharing,
    start: int,
    stop: int,
) -> None:
    """The block has HALO spare columns on each side. Without a link, it is the whole ring.

    A second entry would compile all the steps again.
    """
    note_draw_flips(rules[0])
    if len(sharing[0]):
        advance_shared(rules[0], works, tally, block, sharing, start, stop)
    else:
        advance_whole(rules[0], works[0], tally, block, start, stop)


SIGNATURE = types.void(
    from_dtype(RULE)[::1],
    from_dtype(WORK)[::1],
    COUNTS,
    types.uint64[:, ::1],
    types.Tuple((from_dtype(LINK)[::1], types.uint64[:, ::1], types.int64, types.int64)),
    types.int64,
    types.int64,
)
ENTRIES = {"advance": (advance, SIGNATURE)}
