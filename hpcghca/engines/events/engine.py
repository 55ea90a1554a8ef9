"""The event engine, and one rank's share of a chain as a list of waves."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from hpcghca.engines import pieces
from hpcghca.engines.drive import Drive
from hpcghca.engines.events import records, waves
from hpcghca.engines.events.waves import Borders, redeal
from hpcghca.engines.protocol import ActiveCells, Engine, Start, Stepper
from hpcghca.model.chain import CHAIN
from hpcghca.model.point import Point
from hpcghca.model.stream import MAX_CHAIN_PATCH_BITS, RARE_STIMULUS

SUFFIX = ".waves"
SPARE = 1.2  # lists are made this much longer than they must be


def stored_waves(stored: list[Path], point: Point, first: int, end: int) -> Iterator[np.ndarray]:
    """What the pieces hold of the cells first..end, in rising order. Only that much is read."""
    whole = {stored[0]: (0, point.length)}
    bounds = {piece: pieces.bounds_of(piece) for piece in stored} if len(stored) > 1 else whole
    for piece, (begin, stop) in sorted(bounds.items(), key=lambda item: item[1]):
        if begin < end and first < stop and piece.stat().st_size:
            yield waves.within(
                np.asarray(np.memmap(piece, records.WAVE, "r")), first, end, point.states
            )


class Waves(Stepper):
    """A block of a chain as waves. Without a group, or in a group of one, it is the whole chain."""

    def __init__(self, start: Start) -> None:
        kernels, point, stream, bin_edges, group, _ = start
        rank, ranks = start.place
        if point.length < ranks:
            raise ValueError(f"{point.length} cells are too few to share among {ranks} ranks")
        self._kernels, self._point, self._last_step = kernels, point, int(bin_edges[-1])
        self._group, self._sizes, self._borders = group, records.epochs_of(point, ranks), None
        if group and ranks > 1:
            self._sizes = group.broadcast(self._sizes)
            self._borders = Borders(group, point, self._sizes.halo)
        self._block = records.block_bounds(point.length, rank, ranks)
        self._chain = records.make_chain(point, stream, bin_edges, self._sizes, *self._block)
        self.counts = self._chain["counts"][0]
        self.drive = Drive(self._chain, point, bin_edges)
        # A wave spikes at a range of steps, which is the difference of two ramps from step 0. For
        # each bin these are the ramps that end in it, and their steps there; last, whole periods.
        self._ramps = np.zeros((*np.add(self.drive.counts.shape, (0, 1)), 2), np.int64)
        self._chain["ramps"] = self._ramps.ctypes.data
        self.step, self.least_stride = 0, 1 << self._sizes.epoch_bits
        self._exchange_at = 0 if self._borders else self._last_step
        self._listed_to, self._listed = 0, tuple[np.ndarray, ...]()
        self._states = np.zeros((2, 0), records.WAVE)
        self._hold(np.zeros(0, records.WAVE))

    @property
    def waves(self) -> np.ndarray:
        """The waves of the block and of its halos."""
        return np.asarray(self._states[self._chain["current"][0], : self._chain["waves"][0]])

    @property
    def own_waves(self) -> np.ndarray:
        if not self._borders:
            return self.waves
        return waves.within(self.waves, *self._block, self._point.states)

    def _hold(self, state: np.ndarray, room: int = 0) -> None:
        """Make this the state, in lists of at least this much room."""
        if (room := max(room, len(state) + 1)) > self._states.shape[1]:
            room = int(SPARE * room) + 64
            self._states, flights = (
                np.empty((2, room), records.WAVE),
                np.empty(room, records.FLIGHT),
            )
            stimuli, sorting = (
                np.empty((2, room // 2 + 1), records.STIMULUS),
                np.empty(room, np.int64),
            )
            self._lists = self._states, stimuli, flights, np.empty(room, records.WAVE), sorting
        self._states[0, : len(state)].view(np.int64)[:] = state.view(np.int64)
        self._chain["current"], self._chain["waves"], self._chain["lives"] = 0, len(state), 1

    def advance_to(self, stop: int) -> None:
        if stop > self._last_step:
            raise ValueError("the steps go beyond the last bin")
        self._chain["step"] = self.step
        while self.step < stop:
            if self._borders and self.step >= self._exchange_at:
                self._hold(self._borders.with_halos(self.own_waves))
                # At a multiple of the halo, an epoch ends anyway.
                self._exchange_at = (self.step // self._sizes.halo + 1) * self._sizes.halo
            if self.step >= self._listed_to:
                self._list_stimuli()
            until = min(stop, self._listed_to, self._exchange_at)
            while room := self._kernels["advance"](self._chain, *self._listed, *self._lists, until):
                self._hold(self.waves, room)
            self.step = until

    def _list_stimuli(self) -> None:
        """List the stimuli up to the next multiple of a power of two, where patches' rows end."""
        bits, bucket_bits = self._sizes.listed_bits, self._sizes.bucket_bits
        start, stop = self.step, min((self.step >> bits) + 1 << bits, self._last_step)
        self._chain["listed_from"], self._chain["listed_to"] = start, stop
        self._listed_to, self._listed = stop, ()
        starts = np.empty((stop - 1 >> bucket_bits) - (start >> bucket_bits) + 3, np.int64)
        expected = records.stimuli_per_step(self._point, self._sizes.cells) * (stop - start)
        room, needed = 0, int(expected) + 1
        while needed > room:
            room = int(SPARE * needed) + 64
            found, listed = np.empty(room, records.STIMULUS), np.empty(room, records.STIMULUS)
            needed = self._kernels["list_stimuli"](self._chain, found, listed, starts)
        self._listed = listed, starts

    def phase_counts(self) -> np.ndarray:
        widths = np.diff(self._point.course.bin_edges) if self._point.course else 0
        passing = self._ramps[:, :0:-1, 0].cumsum(axis=1)[:, ::-1]
        return np.asarray(self.drive.counts + passing * widths + self._ramps[:, :-1, 1])

    def states(self, first: int, end: int) -> np.ndarray:
        found, most = np.zeros(end - first, np.int16), self._point.states
        low, high = max(first, self._block[0]), min(end, self._block[1])
        if low < high:
            near = waves.within(self.waves, low, high, most)
            for cells, states in waves.to_cells(near, most, self.step):
                found[cells - first] = states
        return found

    def save(self, stem: Path) -> Path:
        path = (
            pieces.named(stem, SUFFIX, *self._block) if self._borders else Path(f"{stem}{SUFFIX}")
        )
        with path.open("wb") as file:
            file.write(self.own_waves.data)
        return path

    def load(self, stored: list[Path], /) -> None:
        self._hold(waves.joined(list(stored_waves(stored, self._point, *self._block))))

    def place(self, active: Iterable[ActiveCells]) -> None:
        parts = []
        for cells, states in active:
            own = slice(*np.searchsorted(cells, self._block))
            parts.append(waves.from_cells(ActiveCells(cells[own], states[own]), self.step))
        self._hold(waves.in_order(parts))

    def take_over(self, earlier: "Waves | None", holders: list[int]) -> None:
        assert self._group
        held = earlier.own_waves if earlier else None
        self._hold(redeal(self._group, holders, self._point, held))

    def message_seconds(self) -> tuple[float, float]:
        return 0.0, self._borders.seconds if self._borders else 0.0


class EventEngine(Engine):
    name = "events"
    piece_suffix = SUFFIX
    is_shareable = True
    unit = "stimuli"
    typical = Point(CHAIN, length=10**7, states=3, p=0.9, q=0.99, stimulus=1e-6), 6144
    start = staticmethod(Waves)

    def obstacle(self, point: Point) -> str:
        if point.geometry != CHAIN or point.starts_active:
            return "it runs only chains that start at rest"
        if point.peak_stimulus < RARE_STIMULUS:
            return ""
        return (
            f"it needs a stimulus below 2^-8 = {RARE_STIMULUS}, since stronger ones are drawn "
            "for every cell at every step"
        )

    def most_ranks(self, point: Point) -> int:
        return max(1, point.length // (records.MIN_BLOCK_HALOS * records.best_halo(point)))

    def work_of_a_step(self, point: Point) -> float:
        return point.length * point.peak_stimulus

    def seconds(self, point: Point, steps: int, ranks: int = 1, exchange_every: int = 1) -> float:
        halo, cells, epoch_bits, _, listed_bits = records.epochs_of(point, ranks)
        listings = 1 + (steps >> listed_bits) if point.peak_stimulus else 0
        exchanges = 1 + steps // halo if halo else 0
        return 1e-9 * (
            records.step_ns(point, cells, 2**epoch_bits) * steps
            + records.NS_PER_COLUMN * listings * (cells >> MAX_CHAIN_PATCH_BITS)
            + records.NS_PER_EXCHANGE * exchanges
        )

    def memory_bytes(self, point: Point, steps: int, ranks: int = 1) -> int:
        halo, cells, epoch_bits, _, listed_bits = records.epochs_of(point, ranks)
        per_step = records.stimuli_per_step(point, cells)
        state = records.wave_count(point, cells, steps)
        in_epoch, listed = (per_step * min(steps, 2**bits) for bits in (epoch_bits, listed_bits))
        # Two states, and a third while they grow or two more in an exchange; then sorting.
        states = (4 if halo else 3) * records.WAVE.itemsize * state
        return int(
            2 * records.STIMULUS.itemsize * (listed + in_epoch)
            + states
            + 8 * (state + 3 * in_epoch)
        )

    def checkpoint_bytes(self, point: Point) -> int:
        return int(records.WAVE.itemsize * records.wave_count(point, point.length))

    def active_cells(self, stored: list[Path], point: Point, step: int, /) -> Iterator[ActiveCells]:
        for some in stored_waves(stored, point, 0, point.length):
            yield from waves.to_cells(some, point.states, step)
