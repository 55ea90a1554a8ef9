"""The kernels that step a whole chain or one rank's block. Only compiling imports this.

The block's two edges are small tiles that go from exchange to exchange. The interior needs no
message for MAX_DEPTH steps, so it takes them tile by tile in cache while the messages are in
flight, and a rank waits only when it has nothing else to do. The ranks always form a ring: an open
chain is parted at the seam, not here.
"""

import numpy as np
from numba import from_dtype, types

from hpcghca.engines.packed.records import HALO, MARGIN, MAX_DEPTH, MAX_UNTILED, RULE, TILE, WORK
from hpcghca.engines.packed.tile import (
    load_tile,
    place_tile,
    row_of,
    schedule,
    schedule_or_jump,
    step_until,
    unload_tile,
)
from hpcghca.engines.simd.memory import COUNTS, Counts
from hpcghca.engines.simd.messages import await_messages, have_arrived, start_messages
from hpcghca.engines.simd.stream import note_draw_flips
from hpcghca.engines.simd.vector import (
    Record,
    copy,
    entry_kernel,
    kernel,
    load,
    spliced_kernel,
    store,
)
from hpcghca.system.mpi.ring import FROM_LEFT, FROM_RIGHT, LINK, TO_LEFT, TO_RIGHT


@spliced_kernel
def advance_whole(
    rule: Record, work: Record, tally: Counts, block: np.ndarray, start: int, stop: int
) -> None:
    ring, first = rule.ring_words, np.int64(HALO)  # a bare constant would compile callees twice
    if ring <= MAX_UNTILED:
        place_tile(rule, work, 0, ring, 0, start)
        for plane in range(len(block)):
            copy(block[plane], first, work.planes[plane], MARGIN, ring)
        while work.step < stop:
            schedule_or_jump(rule, work, stop)
            step_until(rule, work, tally, work.scheduled_to)
        unload_tile(work, block, first)
        return
    while start < stop:
        until, next_start = min(start + MAX_DEPTH, stop), stop
        for plane in range(len(block)):
            copy(block[plane], ring, work.behind[plane], 0, HALO)
            copy(block[plane], HALO, block[plane], HALO + ring, HALO)
        for word in range(0, ring, TILE - 2 * HALO):
            place_tile(rule, work, word, min(TILE - 2 * HALO, ring - word), HALO, start)
            load_tile(work, block, HALO + word)
            schedule_or_jump(rule, work, until)
            step_until(rule, work, tally, until)
            unload_tile(work, block, HALO + word)
            next_start = min(next_start, work.step)
        start = next_start  # later than `until` if the whole ring rests


# The link, its four messages, the block's first word, and the steps between exchanges.
Sharing = tuple[np.ndarray, np.ndarray, int, int]
LEFT, RIGHT = 1, 2  # the edges' working spaces
LOOKS = 2  # for each exchange, so that edges that a neighbour has held up can catch up


@kernel
def _send(rule: Record, left: Record, right: Record, link: Record, messages: np.ndarray) -> None:
    for plane in range(rule.planes):
        own = load(left.planes[row_of(left, plane)], MARGIN + HALO, HALO)
        store(messages[TO_LEFT], plane * HALO, own)
        own = load(right.planes[row_of(right, plane)], MARGIN + HALO, HALO)
        store(messages[TO_RIGHT], plane * HALO, own)
    start_messages(link)


@kernel
def _receive(rule: Record, left: Record, right: Record, messages: np.ndarray) -> None:
    for plane in range(rule.planes):
        halo = load(messages[FROM_LEFT], plane * HALO, HALO)
        store(left.planes[row_of(left, plane)], MARGIN, halo)
        halo = load(messages[FROM_RIGHT], plane * HALO, HALO)
        store(right.planes[row_of(right, plane)], MARGIN + 2 * HALO, halo)


@spliced_kernel
def _step_edges(rule: Record, works: np.ndarray, tally: Counts, sharing: Sharing) -> None:
    """Step the edges from the end of one exchange to the start of the next."""
    links, messages, _, every = sharing
    left, right = works[LEFT], works[RIGHT]
    _receive(rule, left, right, messages)
    until = min(left.step + every, left.scheduled_to)
    for side in range(LEFT, RIGHT + 1):
        step_until(rule, works[side], tally, until)
    if until < left.scheduled_to:
        _send(rule, left, right, links[0], messages)


@spliced_kernel
def advance_shared(
    rule: Record,
    works: np.ndarray,
    tally: Counts,
    block: np.ndarray,
    sharing: Sharing,
    start: int,
    stop: int,
) -> None:
    """Take up to MAX_DEPTH steps."""
    links, messages, first_word, every = sharing
    work, left, right, link = works[0], works[LEFT], works[RIGHT], links[0]
    interior = block.shape[1] - 4 * HALO
    edges = (left, np.int64(HALO)), (right, interior + 2 * HALO)
    for edge, column in edges:
        place_tile(rule, edge, first_word + column - HALO, HALO, HALO, start)
        for plane in range(len(block)):
            copy(block[plane], column - HALO, edge.planes[plane], MARGIN, 3 * HALO)
        schedule(rule, edge, stop)
    for plane in range(len(block)):
        copy(block[plane], HALO, work.behind[plane], 0, HALO)
    _send(rule, left, right, link, messages)
    for word in range(0, interior, TILE - 2 * HALO):
        words = min(TILE - 2 * HALO, interior - word)
        place_tile(rule, work, first_word + HALO + word, words, HALO, start)
        load_tile(work, block, 2 * HALO + word)
        schedule_or_jump(rule, work, stop)
        stride = max(1, every * interior // (LOOKS * words))
        while work.step < stop:
            step_until(rule, work, tally, min(work.step + stride, stop))
            if left.step < stop and have_arrived(link):
                _step_edges(rule, works, tally, sharing)
        unload_tile(work, block, 2 * HALO + word)
    while left.step < stop:
        await_messages(link)
        _step_edges(rule, works, tally, sharing)
    for edge, column in edges:
        unload_tile(edge, block, column)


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
