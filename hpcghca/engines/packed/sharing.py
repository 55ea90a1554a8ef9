"""The steps of one rank's block of a chain.

The block's two edges are small tiles that go from exchange to exchange. The interior needs no
message for MAX_DEPTH steps, so it takes them tile by tile in cache while the messages are in
flight, and a rank waits only when it has nothing else to do. The ranks always form a ring: an open
chain is parted at the seam, not here.
"""

import numpy as np

from hpcghca.engines.packed.layout import HALO, TILE
from hpcghca.engines.packed.records import MARGIN
from hpcghca.engines.packed.tile import (
    load_tile,
    place_tile,
    row_of,
    schedule,
    schedule_or_jump,
    step_until,
    unload_tile,
)
from hpcghca.kernels.counts import Counts
from hpcghca.kernels.link import FROM_LEFT, FROM_RIGHT, TO_LEFT, TO_RIGHT
from hpcghca.kernels.messages import await_messages, have_arrived, start_messages
from hpcghca.kernels.vector import Record, copy, kernel, load, spliced_kernel, store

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
