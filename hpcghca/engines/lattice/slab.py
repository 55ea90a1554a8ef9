"""One rank's layers of a lattice, and how they are stepped."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from hpcghca.engines import pieces
from hpcghca.engines.lattice import columns, sizes
from hpcghca.engines.lattice.records import CELLS, draw_words, make_rule, make_space
from hpcghca.engines.protocol import Start, Stepper
from hpcghca.geometries.lattice import CUBE
from hpcghca.kernels.aligned import LINE, aligned_zeros
from hpcghca.kernels.link import LINK, MESSAGES
from hpcghca.model.draws import bits_of
from hpcghca.model.lattice_stream import LatticeStream
from hpcghca.model.planes import plane_count, unpack_states
from hpcghca.parallel.ring import Ring
from hpcghca.statistics.tallies import EVEN, ODD, SEGMENTS, even_edges

SUFFIX = ".layers"
EVEN_BITS = np.uint64(0x5555_5555_5555_5555)


class Slab(Stepper):
    """A rank's layers. Without a group, or in a group of one, they are the whole lattice."""

    def __init__(self, start: Start) -> None:
        kernels, point, stream, bin_edges, group, exchange_every = start
        rank, ranks = start.place
        if point.length < ranks:
            raise ValueError(f"{point.length} layers are too few to share among {ranks} ranks")
        self.point, self.step, self._group = point, 0, group
        self.first, self.end = sizes.slab_bounds(point.length, rank, ranks)
        self.counts = np.zeros((len(bin_edges) - 1, SEGMENTS), np.int64)
        self._layout = stream.layout
        halo, own = sizes.halo_layers(point, ranks, exchange_every), self.end - self.first
        padded = aligned_zeros(own + 2 * halo, plane_count(point.states), stream.layout.layer_words)
        self.layers, space = padded[halo:-halo], make_space(point)
        segments = np.searchsorted(even_edges(point.length), range(self.first, self.end), "right")
        self._ring = Ring(group, padded[:halo].size) if group and ranks > 1 else None
        alone = np.zeros(0, LINK), np.zeros((MESSAGES, padded[:halo].size), np.uint64)
        sharing = (self._ring.link, self._ring.messages) if self._ring else alone
        is_small = ranks == 1 and columns.suit(point)
        band = point.length if is_small else sizes.band_layers(point)
        passes = {"halo": halo, "band": band, "depth": sizes.pass_steps(point, halo)}
        rule = make_rule(point, stream, first_layer=self.first, layers=own, **passes)
        tally = self.counts, bin_edges, np.pad(segments - 1, halo)
        draws = tuple(aligned_zeros(words) for words in draw_words(stream.layout, band))
        rests_from = np.zeros(len(padded) + LINE, np.uint64)
        self._rests_from, self._is_new = rests_from[halo : halo + own], True
        common = rule, tally, draws, rests_from
        self._advance: Callable[[int, int], object]
        if is_small:
            kernel = partial(kernels["advance_small"], *common)
            self._advance = columns.Columns(point, self.layers, kernel)
        else:
            flat = padded.reshape(-1)
            self._advance = partial(kernels["advance"], *common, flat, space, *sharing)
        if point.starts_active:
            self._start_active(stream, space[CELLS, : self._layout.layer_words])

    def _start_active(self, stream: LatticeStream, cells: np.ndarray) -> None:
        batch = max(1, sizes.CACHE_BYTES // cells.nbytes)
        for at in range(0, len(self.layers), batch):
            spiking = self.layers[at : at + batch, 0]
            words = np.empty(spiking.size, np.uint64)
            stream.draw_active_start(words, (self.first + at) * len(cells))
            spiking[:] = words.reshape(spiking.shape) & cells

    def advance_to(self, stop: int) -> None:
        if self._is_new:  # its cells may come from anywhere
            busy = self.layers.reshape(len(self.layers), -1).any(axis=1)
            is_woken = busy.any() if isinstance(self._advance, columns.Columns) else busy
            self._rests_from[:], self._is_new = is_woken * (self.step + self.point.states), False
        self._advance(self.step, stop)
        if self._ring:
            self._ring.check()
        self.step = stop

    def states(self, first: int, end: int) -> np.ndarray:
        """A square of cells first..end; of a cube, in the layer at the middle of that range."""
        (rows, width, *_), found = self._layout, np.zeros((end - first,) * 2, np.int16)
        begin = (first + end) // 2 * rows + first if self.point.geometry == CUBE else first
        layer, row = np.divmod(np.arange(begin, begin + end - first), rows)
        own = (self.first <= layer) & (layer < self.end)
        words = row[own, None] * width + np.arange(first // 64, -(-end // 64))
        order = [self.step % 2, 1 - self.step % 2, *range(2, self.layers.shape[1])]
        planes = self.layers[layer[own, None] - self.first, np.array(order)[:, None, None], words]
        found[own] = unpack_states(planes, self.point.states)[:, first % 64 :][:, : end - first]
        return found

    def observations(self) -> dict[str, np.ndarray]:
        (rows, width, *_), spikes = self._layout, np.zeros(2)
        batch = max(1, sizes.CACHE_BYTES // self.layers[0].nbytes)
        for at in range(0, len(self.layers), batch):
            words = self.layers[at : at + batch, self.step % 2, : rows * width]
            layer, row = np.indices((len(words), rows), np.uint64)
            even = (EVEN_BITS << (layer + row + np.uint64(self.first + at)) % 2).repeat(width, 1)
            spikes += [np.count_nonzero(bits_of(words & mask)) for mask in (even, ~even)]
        return {EVEN: spikes[0], ODD: spikes[1]}

    def save(self, stem: Path) -> Path:
        return pieces.write(stem, SUFFIX, self.layers[None], self.first)

    def load(self, stored: list[Path], /) -> None:
        for piece in stored:
            pieces.read(piece, self.layers[None], self.first)

    def take_over(self, earlier: "Slab | None", holders: list[int]) -> None:
        assert self._group
        bounds = partial(sizes.slab_bounds, self.point.length)
        held = (earlier.layers[None], earlier.first) if earlier else None
        pieces.redeal(self._group, holders, bounds, held, (self.layers[None], self.first))

    def message_seconds(self) -> tuple[float, float]:
        return self._ring.seconds() if self._ring else (0.0, 0.0)

    def close(self) -> None:
        if self._ring:
            self._ring.close()
