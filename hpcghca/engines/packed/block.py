"""One rank's share of a chain, and how it is stepped."""

from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path

import numpy as np

from hpcghca.engines.packed import layout, pieces
from hpcghca.engines.packed.layout import HALO, MAX_DEPTH
from hpcghca.engines.packed.records import make_rule, make_work
from hpcghca.engines.protocol import ActiveCells
from hpcghca.kernels.cache import Kernels
from hpcghca.kernels.link import LINK
from hpcghca.model.point import Point
from hpcghca.model.stream import Stream
from hpcghca.parallel.ring import Ring
from hpcghca.parallel.world import Group
from hpcghca.results.tallies import SEGMENTS, segment_word_edges

_shared_work = cache(make_work)
_ALONE = np.zeros(0, LINK), np.zeros((0, 0), np.uint64), 0, 0


class Block:
    """Without a group, or in a group of one, the block is the whole chain."""

    least_stride = 1

    def __init__(
        self,
        kernels: Kernels,
        point: Point,
        stream: Stream,
        bin_edges: np.ndarray,
        group: Group | None = None,
        exchange_every: int = 1,
    ) -> None:
        rank, ranks = (group.rank, group.size) if group else (0, 1)
        planes = layout.plane_count(point.states)
        self.point, self.step, self._group = point, 0, group
        self.first_word, self.end_word = layout.block_bounds(point.length, rank, ranks)
        if ranks > 1 and layout.ring_words(point.length) < ranks * layout.MIN_BLOCK:
            raise ValueError(f"{point.length} cells are too few to share among {ranks} ranks")
        self._padded = np.zeros((planes, self.end_word - self.first_word + 2 * HALO), np.uint64)
        self.planes = self._padded[:, HALO:-HALO]
        self.counts = np.zeros((len(bin_edges) - 1, SEGMENTS), np.int64)
        self._ring = Ring(group, planes * HALO) if group and ranks > 1 else None
        self._advance, self._exchange_every = kernels["advance"], exchange_every
        tally = self.counts, bin_edges, segment_word_edges(point.length)
        self._arguments = make_rule(point, stream), _shared_work(), tally, self._padded

    def advance_to(self, stop: int) -> None:
        if ring := self._ring:
            sharing = ring.link, ring.messages, self.first_word, self._exchange_every
            depth = MAX_DEPTH - MAX_DEPTH % self._exchange_every
            for start in range(self.step, stop, depth):
                self._advance(*self._arguments, sharing, start, min(start + depth, stop))
                ring.check()
        else:
            self._advance(*self._arguments, _ALONE, self.step, stop)
        self.step = stop

    def states(self, first: int, end: int) -> np.ndarray:
        """The states of cells first..end, with 0 for those that other ranks own."""
        found = np.zeros(end - first, np.int16)
        low, high = max(first, 64 * self.first_word), min(end, 64 * self.end_word)
        if low < high:
            words = self.planes[:, low // 64 - self.first_word : -(-high // 64) - self.first_word]
            unpacked = layout.unpack_states(words, self.point.states)
            found[low - first : high - first] = unpacked[low % 64 :][: high - low]
        return found

    def save(self, stem: Path) -> Path:
        return pieces.write(stem, self.planes, self.first_word)

    def load(self, stored: list[Path], /) -> None:
        for piece in stored:
            pieces.read(piece, self.planes, self.first_word)

    def place(self, active: Iterable[ActiveCells]) -> None:
        for cells, states in active:
            own = slice(*np.searchsorted(cells, [64 * self.first_word, 64 * self.end_word]))
            places = cells[own] - 64 * self.first_word
            layout.set_states(self.planes, places, states[own], self.point.states)

    def take_over(self, earlier: "Block | None", holders: list[int]) -> None:
        group, length = self._group, self.point.length
        assert group
        before = {x: layout.block_bounds(length, at, len(holders)) for at, x in enumerate(holders)}
        after = {x: layout.block_bounds(length, x, group.size) for x in range(group.size)}
        group.trade(earlier._overlaps(after) if earlier else [], self._overlaps(before))

    def _overlaps(self, bounds: Mapping[int, tuple[int, int]]) -> list[tuple[int, np.ndarray]]:
        """Each rank, with each plane's words that its block has in common with this one."""
        return [
            (rank, plane[max(first - self.first_word, 0) : end - self.first_word])
            for rank, (first, end) in bounds.items()
            if first < self.end_word and self.first_word < end
            for plane in self.planes
        ]

    def message_seconds(self) -> tuple[float, float]:
        return self._ring.seconds() if self._ring else (0.0, 0.0)

    def close(self) -> None:
        if self._ring:
            self._ring.close()
