"""One rank's share of a chain, and how it is stepped."""

from collections.abc import Iterable
from functools import cache, partial
from pathlib import Path

import numpy as np

from hpcghca.engines import pieces
from hpcghca.engines.packed import layout
from hpcghca.engines.packed.layout import HALO, MAX_DEPTH
from hpcghca.engines.packed.records import make_rule, make_work
from hpcghca.engines.protocol import ActiveCells, Start, Stepper
from hpcghca.kernels.link import LINK
from hpcghca.model.planes import plane_count, set_states, unpack_states
from hpcghca.parallel.ring import Ring
from hpcghca.statistics.tallies import SEGMENTS, even_edges

SUFFIX = ".bits"
_shared_work = cache(make_work)
_ALONE = np.zeros(0, LINK), np.zeros((0, 0), np.uint64), 0, 0


class Block(Stepper):
    """A rank's words of a chain. Without a group, or in a group of one, they are all of it."""

    def __init__(self, start: Start) -> None:
        kernels, point, stream, bin_edges, group, exchange_every = start
        rank, ranks = start.place
        planes = plane_count(point.states)
        self.point, self.step, self._group = point, 0, group
        self.first_word, self.end_word = layout.block_bounds(point.length, rank, ranks)
        if ranks > 1 and layout.ring_words(point.length) < ranks * layout.MIN_BLOCK:
            raise ValueError(f"{point.length} cells are too few to share among {ranks} ranks")
        self._padded = np.zeros((planes, self.end_word - self.first_word + 2 * HALO), np.uint64)
        self.planes = self._padded[:, HALO:-HALO]
        self.counts = np.zeros((len(bin_edges) - 1, SEGMENTS), np.int64)
        self._ring = Ring(group, planes * HALO) if group and ranks > 1 else None
        self._advance, self._exchange_every = kernels["advance"], exchange_every
        tally = self.counts, bin_edges, even_edges(-(-point.length // 64))
        self._arguments = make_rule(point, stream), _shared_work(), tally, self._padded
        if point.starts_active:
            spiking = stream.draw_active_start(self.planes[0], self.first_word)
            seam = np.arange(max(self.first_word, point.length // 64), self.end_word)
            cells = np.maximum(point.length - 64 * seam, 0).astype(np.uint64)
            spiking[seam - self.first_word] &= (1 << cells) - 1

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
            unpacked = unpack_states(words, self.point.states)
            found[low - first : high - first] = unpacked[low % 64 :][: high - low]
        return found

    def save(self, stem: Path) -> Path:
        return pieces.write(stem, SUFFIX, self.planes, self.first_word)

    def load(self, stored: list[Path], /) -> None:
        for piece in stored:
            pieces.read(piece, self.planes, self.first_word)

    def place(self, active: Iterable[ActiveCells]) -> None:
        for cells, states in active:
            own = slice(*np.searchsorted(cells, [64 * self.first_word, 64 * self.end_word]))
            places = cells[own] - 64 * self.first_word
            set_states(self.planes, places, states[own], self.point.states)

    def take_over(self, earlier: "Block | None", holders: list[int]) -> None:
        assert self._group
        bounds = partial(layout.block_bounds, self.point.length)
        held = (earlier.planes, earlier.first_word) if earlier else None
        pieces.redeal(self._group, holders, bounds, held, (self.planes, self.first_word))

    def message_seconds(self) -> tuple[float, float]:
        return self._ring.seconds() if self._ring else (0.0, 0.0)

    def close(self) -> None:
        if self._ring:
            self._ring.close()
