"""The packed engine's costs and limits."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hpcghca.engines import pieces
from hpcghca.engines.packed import block, layout
from hpcghca.engines.protocol import ActiveCells, Engine
from hpcghca.geometries.chain import CHAIN
from hpcghca.model.limits import MAX_EXCHANGE_INTERVAL
from hpcghca.model.planes import WORDS_AT_A_TIME, active_places, plane_count
from hpcghca.model.point import Point
from hpcghca.model.stream import RARE_STIMULUS

MIN_SHARE = 2**18  # cells a rank: a smaller block would spend its time on messages
NS_PER_CELL_AND_PLANE = 0.0017
NS_PER_DENSE_COIN = 0.019
NS_PER_SPARSE_COIN = 3.5
NS_PER_STIMULUS = 6.0
NS_PER_STEP = 8.0
NS_PER_EXCHANGE = 1400.0
MIN_BUSY_SHARE = 1e-12


class Packed(Engine):
    name = "packed"
    piece_suffix = block.SUFFIX
    is_shareable = True
    sample = Point(CHAIN, length=10**6, states=3, p=0.6, q=0.84, stimulus=0.1), 256
    start = staticmethod(block.Block)

    def obstacle(self, point: Point) -> str:
        return "" if point.geometry == CHAIN else "it runs only chains"

    def most_ranks(self, point: Point) -> int:
        return max(1, point.length // MIN_SHARE)

    def longest_interval(self, point: Point, ranks: int) -> int:
        return MAX_EXCHANGE_INTERVAL

    def seconds(self, point: Point, steps: int, ranks: int = 1, exchange_every: int = 1) -> float:
        per_cell = NS_PER_CELL_AND_PLANE * plane_count(point.states)
        if point.stimulus < RARE_STIMULUS:
            per_cell += NS_PER_STIMULUS * point.stimulus
            if {point.p, point.q} - {0, 1}:
                per_cell += min(NS_PER_DENSE_COIN, NS_PER_SPARSE_COIN * CHAIN.rough_rate(point))
        elif point.stimulus < 1:
            per_cell += NS_PER_DENSE_COIN
        stepping = per_cell * max(point.length / ranks, 64) + NS_PER_STEP
        if ranks > 1:
            return 1e-9 * steps * (stepping + NS_PER_EXCHANGE / exchange_every)
        return 1e-9 * steps * stepping * _busy_share(point)

    def memory_bytes(self, point: Point, steps: int, ranks: int = 1) -> int:
        return 8 * plane_count(point.states) * -(-layout.ring_words(point.length) // ranks)

    def checkpoint_bytes(self, point: Point) -> int:
        return self.memory_bytes(point, 0)

    def active_cells(self, stored: list[Path], point: Point, step: int, /) -> Iterator[ActiveCells]:
        for piece in sorted(stored, key=pieces.bounds_of):
            begin, end = pieces.bounds_of(piece)
            for first in range(begin, end, WORDS_AT_A_TIME):
                shape = plane_count(point.states), min(WORDS_AT_A_TIME, end - first)
                planes = np.zeros(shape, np.uint64)
                pieces.read(piece, planes, first)
                for places, states in active_places(planes, point.states):
                    is_cell = 64 * first + places < point.length
                    yield ActiveCells(64 * first + places[is_cell], states[is_cell])


def _busy_share(point: Point) -> float:
    """A chain on one rank jumps over the steps in which all its cells rest."""
    if point.starts_active:
        return 1.0
    if point.is_deterministic:
        return max(point.stimulus, MIN_BUSY_SHARE)
    aftermath = layout.MAX_DEPTH + CHAIN.aftermath(point)
    return min(1.0, point.stimulus * point.length * aftermath + MIN_BUSY_SHARE)
