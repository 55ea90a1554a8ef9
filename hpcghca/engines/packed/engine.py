"""The packed engine, and one rank's block of a chain."""

from collections.abc import Iterable, Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np

from hpcghca.engines import pieces
from hpcghca.engines.drive import Drive
from hpcghca.engines.packed import records
from hpcghca.engines.protocol import ActiveCells, Engine, Start, Stepper
from hpcghca.model.bins import SEGMENTS, even_edges
from hpcghca.model.chain import CHAIN
from hpcghca.model.limits import MAX_EXCHANGE_INTERVAL
from hpcghca.model.planes import (
    WORDS_AT_A_TIME,
    active_places,
    plane_count,
    set_states,
    unpack_states,
)
from hpcghca.model.point import Point
from hpcghca.model.stream import RARE_STIMULUS
from hpcghca.system.mpi.ring import LINK, Ring

SUFFIX = ".bits"
_shared_work = cache(records.make_work)
_ALONE = np.zeros(0, LINK), np.zeros((0, 0), np.uint64), 0, 0


class Block(Stepper):
    """A rank's words of a chain. Without a group, or in a group of one, they are all of it."""

    def __init__(self, start: Start) -> None:
        kernels, point, stream, bin_edges, group, exchange_every = start
        rank, ranks = start.place
        planes = plane_count(point.states)
        self.point, self.step, self._group = point, 0, group
        self.first_word, self.end_word = records.block_bounds(point.length, rank, ranks)
        if ranks > 1 and records.ring_words(point.length) < ranks * records.MIN_BLOCK:
            raise ValueError(f"{point.length} cells are too few to share among {ranks} ranks")
        self._padded = np.zeros(
            (planes, self.end_word - self.first_word + 2 * records.HALO), np.uint64
        )
        self.planes = self._padded[:, records.HALO : -records.HALO]
        self.counts = np.zeros((len(bin_edges) - 1, SEGMENTS), np.int64)
        self._ring = Ring(group, planes * records.HALO) if group and ranks > 1 else None
        self._advance, self._exchange_every = kernels["advance"], exchange_every
        tally = self.counts, bin_edges, even_edges(-(-point.length // 64))
        rule = records.make_rule(point, stream)
        self.drive = Drive(rule, point, bin_edges, has_coins=stream.coin_stimulus > 0)
        self._arguments = rule, _shared_work(), tally, self._padded
        if point.starts_active:
            spiking = stream.draw_active_start(self.planes[0], self.first_word)
            seam = np.arange(max(self.first_word, point.length // 64), self.end_word)
            cells = np.maximum(point.length - 64 * seam, 0).astype(np.uint64)
            spiking[seam - self.first_word] &= (1 << cells) - 1

    def advance_to(self, stop: int) -> None:
        if ring := self._ring:
            sharing = ring.link, ring.messages, self.first_word, self._exchange_every
            depth = records.MAX_DEPTH - records.MAX_DEPTH % self._exchange_every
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
        bounds = partial(records.block_bounds, self.point.length)
        held = (earlier.planes, earlier.first_word) if earlier else None
        pieces.redeal(self._group, holders, bounds, held, (self.planes, self.first_word))

    def message_seconds(self) -> tuple[float, float]:
        return self._ring.seconds() if self._ring else (0.0, 0.0)

    def close(self) -> None:
        if self._ring:
            self._ring.close()


MIN_SHARE = 2**18  # cells a rank: a smaller block would spend its time on messages
NS_PER_CELL_AND_PLANE = 0.0017
NS_PER_DENSE_COIN = 0.019
NS_PER_SPARSE_COIN = 3.5
NS_PER_STIMULUS = 6.0
NS_PER_STEP = 8.0
NS_PER_EXCHANGE = 1400.0
MIN_BUSY_SHARE = 1e-12
WAVE_LIVES = 12  # until the last of the waves in a tile has failed


class PackedEngine(Engine):
    name = "packed"
    piece_suffix = SUFFIX
    is_shareable = True
    typical = Point(CHAIN, length=10**6, states=3, p=0.6, q=0.84, stimulus=0.1), 256
    start = staticmethod(Block)

    def obstacle(self, point: Point) -> str:
        return "" if point.geometry == CHAIN else "it runs only chains"

    def most_ranks(self, point: Point) -> int:
        return max(1, point.length // MIN_SHARE)

    def longest_interval(self, point: Point, ranks: int) -> int:
        return MAX_EXCHANGE_INTERVAL

    def seconds(self, point: Point, steps: int, ranks: int = 1, exchange_every: int = 1) -> float:
        per_cell = NS_PER_CELL_AND_PLANE * plane_count(point.states)
        if point.peak_stimulus < RARE_STIMULUS:
            per_cell += NS_PER_STIMULUS * point.peak_stimulus
            if {point.p, point.q} - {0, 1}:
                per_cell += min(NS_PER_DENSE_COIN, NS_PER_SPARSE_COIN * CHAIN.rough_rate(point))
        elif point.peak_stimulus < 1:
            per_cell += NS_PER_DENSE_COIN
        stepping = per_cell * max(point.length / ranks, 64) + NS_PER_STEP
        if ranks > 1:
            return 1e-9 * steps * (stepping + NS_PER_EXCHANGE / exchange_every)
        return 1e-9 * steps * stepping * _busy_share(point)

    def memory_bytes(self, point: Point, steps: int, ranks: int = 1) -> int:
        return 8 * plane_count(point.states) * -(-records.ring_words(point.length) // ranks)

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
        return max(point.peak_stimulus, MIN_BUSY_SHARE)
    aftermath = records.MAX_DEPTH + CHAIN.aftermath(point)
    busy = min(1.0, point.peak_stimulus * point.length * aftermath + MIN_BUSY_SHARE)
    if not (point.course and point.course.kind == "pulse"):
        return busy
    last_wave = min(point.length, WAVE_LIVES / max(1 - point.p, MIN_BUSY_SHARE))
    return busy * min(1.0, point.course.mean_gain + (aftermath + last_wave) / point.period)
