"""The lattice engine, and one rank's slab of layers."""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Self

import numpy as np

from hpcghca import upgrade
from hpcghca.engines import pieces
from hpcghca.engines.drive import Drive
from hpcghca.engines.lattice import costs, records
from hpcghca.engines.protocol import Engine, Start, Stepper
from hpcghca.engines.simd.fields import LINE, aligned_zeros
from hpcghca.model.bins import EVEN, ODD, SEGMENTS, even_edges
from hpcghca.model.draws import bits_of
from hpcghca.model.lattice import CUBE, SQUARE
from hpcghca.model.limits import MAX_EXCHANGE_INTERVAL
from hpcghca.model.planes import active_places, plane_count, set_bits, set_states, unpack_states
from hpcghca.model.point import COLOURS, Point, default_q
from hpcghca.model.stream import CERTAIN, row_words
from hpcghca.system.mpi.ring import LINK, MESSAGES, Ring


class Queue:
    """The cells of a whole lattice that are not at rest, as a list. The planes hold its marks."""

    def __init__(self, point: Point, planes: np.ndarray, work: np.ndarray, room: int) -> None:
        self._point, self._planes, self._work = point, planes, work
        self._limits = room, costs.even_spikes(point), costs.patience(point)
        work["regret"] = 0

    @classmethod
    def taken(
        cls, point: Point, planes: np.ndarray, work: np.ndarray, room: int, step: int
    ) -> Self | None:
        """None if too many cells are not at rest, as after a burst at a large n."""
        parts, count = [(np.zeros(0, np.int64), np.zeros(0, np.int16))], 0
        for part in active_places(planes, point.states, step % 2):
            parts.append(part)
            if (count := count + len(part[0])) > costs.most_queued(point):
                return None
        places, states = map(np.concatenate, zip(*parts, strict=True))
        queue, order = cls(point, planes, work, room), np.argsort(-states, kind="stable")
        queue._hold(places[order], step + point.states - states[order].astype(np.int64), step)
        planes[:, places >> 6] = 0
        set_bits(planes[0], places[states == 1])
        set_bits(planes[1], places)
        return queue

    @property
    def is_spent(self) -> bool:
        """Whether the planes would be quicker, or smaller."""
        head, tail, regret = self._work[["head", "tail", "regret"]].item()
        return bool(regret >= self._limits[2] or tail - head > costs.most_queued(self._point))

    def _held(self) -> np.ndarray:
        """The places, and the steps from which they rest."""
        head, tail = self._work[["head", "tail"]].item()
        return self._lists[:2].take(np.arange(head, tail), axis=1, mode="wrap")

    def _hold(self, places: np.ndarray, rests_from: np.ndarray, step: int) -> None:
        """Make room for twice what the next step may need."""
        fresh = int(np.searchsorted(rests_from, step + self._point.states - 1))
        needed = len(places) + 2 * len(self._point.shape) * (len(places) - fresh) + self._limits[0]
        self._lists = np.empty((3, 2 << needed.bit_length()), np.int64)
        self._lists[:2, : len(places)] = places, rests_from
        self._work[["head", "fresh", "tail"]] = 0, fresh, len(places)

    def advance(self, kernel: Callable[..., int], step: int, stop: int) -> int:
        """Returns the step that it reached, which is early if it is spent or has worked long."""
        while True:
            last_spike = int(self._work["tail"][0]) + costs.SPIKES_TO_A_PAUSE
            step = kernel(self._lists, (*self._limits, last_spike), step, stop)
            if step == stop or self.is_spent or self._work["tail"][0] >= last_spike:
                return step
            places, rests_from = self._held()
            self._hold(places, rests_from, step)

    def put_back(self, step: int) -> None:
        """Leave the planes with the states of this step."""
        places, rests_from = self._held()
        self._planes[:2, places >> 6] = 0
        states, busy = self._point.states, rests_from > step
        set_states(self._planes, places[busy], step + states - rests_from[busy], states, step % 2)


SUFFIX = ".planes"
EVEN_BITS = np.uint64(0x5555_5555_5555_5555)
_shared_slots = cache(partial(np.zeros, 2**records.SLOT_BITS, np.int64))


class Slab(Stepper):
    """A rank's layers. Without a group, or in a group of one, they are the whole lattice."""

    def __init__(self, start: Start) -> None:
        kernels, point, stream, bin_edges, group, exchange_every = start
        rank, ranks = start.place
        if point.length < ranks:
            raise ValueError(f"{point.length} layers are too few to share among {ranks} ranks")
        self.point, self.step, self._group = point, 0, group
        self.first, self.end = records.slab_bounds(point.length, rank, ranks)
        self.counts = np.zeros((len(bin_edges) - 1, SEGMENTS), np.int64)
        own = self.end - self.first
        layer = records.layer_words(point)
        planes = plane_count(point.states)
        halo = records.halo_layers(point, ranks, exchange_every)
        band = records.band_layers(point, ranks)
        # A vector of the whole lattice lies in one cache line.
        origin = records.MARGIN + (self.first - halo) * layer % LINE
        words = aligned_zeros(planes, records.plane_words(point, own + 2 * halo))
        self._planes = words[:, origin + halo * layer :][:, : own * layer]
        passes = {"halo": halo, "band": band, "depth": records.pass_steps(point, halo)}
        passes |= {"is_small": records.is_small(point, ranks), "stride": words.shape[1]}
        rule = records.make_rule(
            point, stream, first_layer=self.first, layers=own, origin=origin, **passes
        )
        self.drive = Drive(rule, point, bin_edges, has_coins=stream.coin_stimulus > 0)
        self._queue: Queue | None = None
        self.pauses_itself = self._may_queue = ranks == 1 and costs.may_queue(point)
        self._room = records.stimuli_room(point, stream, own if self._may_queue else band)
        self._work, ends = records.make_work(), even_edges(point.length)[1:]
        arrays = records.SlabArrays(
            words.reshape(-1).view(np.int64),
            np.empty(self._room, np.int64),
            np.searchsorted(ends, np.arange(point.length), "right"),
            ends,
            records.spots(row_words(point)),
            records.spots(layer),
            _shared_slots(),
            aligned_zeros(words.shape[1] * passes["is_small"]).view(np.int64),
        )
        sent = halo * layer * (planes if halo > 1 else 1)
        self._ring = ring = Ring(group, sent) if group and ranks > 1 else None
        messages = ring.messages if ring else np.zeros((MESSAGES, sent), np.uint64)
        sharing = ring.link if ring else np.zeros(0, LINK), messages.view(np.int64)
        common = rule, self._work, (*arrays,), self.counts, bin_edges
        self._step_planes = partial(kernels["advance"], *common, sharing)
        self._step_queue = partial(kernels["advance_queue"], *common)
        self._last_step = int(bin_edges[-1])
        self._look_at = self._wait = 0  # the step of the queue's next chance, and the last wait
        if point.starts_active:
            rows = stream.draw_active_start(self._planes[0], self.first * layer)
            rows[row_words(point) - 1 :: row_words(point)] &= CERTAIN >> -point.length % 64

    def _try_queue(self) -> None:
        self._wait = costs.next_wait(self.point, self._wait)
        self._look_at = self.step + self._wait
        # A word seldom holds two spikes while there are so few.
        if costs.suits_queue(self.point, int(np.count_nonzero(self._planes[self.step % 2]))):
            self._queue = Queue.taken(self.point, self._planes, self._work, self._room, self.step)

    def _leave_queue(self) -> None:
        if self._queue:
            self._queue.put_back(self.step)
            self._queue, self._wait = None, costs.first_wait(self.point)
            self._look_at = self.step + self._wait

    @property
    def layers(self) -> np.ndarray:
        """The states as (plane, layer, word). At odd steps the first two planes are swapped."""
        self._leave_queue()
        return self._planes.reshape(len(self._planes), self.end - self.first, -1)

    def advance_towards(self, stop: int) -> None:
        """Where the queue may serve, a step's time is hard to foresee, so it pauses by itself."""
        if stop > self._last_step:
            raise ValueError("the steps go beyond the last bin")
        steps_left = costs.steps_to_a_pause(self.point) if self._may_queue else stop
        while self.step < stop and steps_left > 0:
            if self._may_queue and not self._queue and self.step >= self._look_at:
                self._try_queue()
            if self._queue:
                self.step = self._queue.advance(self._step_queue, self.step, stop)
                if not self._queue.is_spent:
                    return
                self._leave_queue()
                steps_left -= self._wait  # which is what the change has cost
                continue
            end = min(stop, self._look_at) if self._may_queue else stop
            self._step_planes(self.step, end)
            self.step, steps_left = end, steps_left - (end - self.step)
        if self._ring:
            self._ring.check()

    def states(self, first: int, end: int) -> np.ndarray:
        """A square of cells first..end; of a cube, in the layer at the middle of that range."""
        found, is_cube = np.zeros((end - first,) * 2, np.int16), self.point.geometry == CUBE
        rows = self.point.length if is_cube else 1
        begin = (first + end) // 2 * rows + first if is_cube else first
        layer, row = np.divmod(np.arange(begin, begin + end - first), rows)
        own = (self.first <= layer) & (layer < self.end)
        words = row[own, None] * row_words(self.point) + np.arange(first // 64, -(-end // 64))
        planes = self.layers[:, layer[own, None] - self.first, words]
        unpacked = unpack_states(planes, self.point.states, self.step % 2)
        found[own] = unpacked[:, first % 64 :][:, : end - first]
        return found

    def observations(self) -> dict[str, np.ndarray]:
        spiking, width, spikes = self.layers[self.step % 2], row_words(self.point), np.zeros(2)
        batch = max(1, records.CACHE_BYTES // spiking[0].nbytes)
        for at in range(0, len(spiking), batch):
            words = spiking[at : at + batch]
            layer, row = np.indices((len(words), words.shape[1] // width), np.uint64)
            even = (EVEN_BITS << (layer + row + np.uint64(self.first + at)) % 2).repeat(width, 1)
            spikes += [np.count_nonzero(bits_of(words & mask)) for mask in (even, ~even)]
        return {EVEN: spikes[0], ODD: spikes[1]}

    def save(self, stem: Path) -> Path:
        return pieces.write(stem, SUFFIX, self.layers, self.first)

    def load(self, stored: list[Path], /) -> None:
        for piece in stored:
            with upgrade.piece_rows(piece, self.layers) as rows:
                pieces.read(piece, rows, self.first)

    def take_over(self, earlier: "Slab | None", holders: list[int]) -> None:
        assert self._group
        bounds = partial(records.slab_bounds, self.point.length)
        held = (earlier.layers, earlier.first) if earlier else None
        pieces.redeal(self._group, holders, bounds, held, (self.layers, self.first))

    def message_seconds(self) -> tuple[float, float]:
        return self._ring.seconds() if self._ring else (0.0, 0.0)

    def close(self) -> None:
        if self._ring:
            self._ring.close()


# A smaller slab would spend its time on messages.
MIN_SHARE = 2**18
MIN_LAYERS = 4
NS_PER_EXCHANGE = 1400.0
NS_PER_SENT_BYTE = 0.3


class LatticeEngine(Engine):
    name = "lattice"
    piece_suffix = SUFFIX
    offers = Engine.offers | {COLOURS.name}
    is_shareable = True
    typical = Point(SQUARE, 2000, 3, 0.3, default_q(0.3), 0.01), 128
    start = staticmethod(Slab)

    def obstacle(self, point: Point) -> str:
        return "" if point.geometry in (SQUARE, CUBE) else "it needs --dimensions 2 or 3"

    def most_ranks(self, point: Point) -> int:
        return max(1, min(point.length // MIN_LAYERS, point.cells // MIN_SHARE))

    def may_rest_unforeseen(self, point: Point) -> bool:
        has_few_stimuli = point.peak_stimulus * point.cells < 1
        return has_few_stimuli and point.geometry.may_sustain(point) and costs.may_queue(point)

    def longest_interval(self, point: Point, ranks: int) -> int:
        return records.halo_layers(point, ranks, MAX_EXCHANGE_INTERVAL)

    def seconds(self, point: Point, steps: int, ranks: int = 1, exchange_every: int = 1) -> float:
        rate = costs.rough_rate(point)
        if ranks == 1:
            return steps * self.step_seconds_at(point, rate)
        halo = records.halo_layers(point, ranks, exchange_every)
        exchange = NS_PER_EXCHANGE / halo + NS_PER_SENT_BYTE * records.layer_bytes(point)
        words = (point.length / ranks + halo - 1) * records.layer_words(point)
        return 1e-9 * steps * (words * costs.word_ns(point, rate) + exchange)

    def step_seconds_at(self, point: Point, rate: float | None) -> float:
        return 1e-9 * costs.lone_step_ns(point, costs.rough_rate(point) if rate is None else rate)

    def memory_bytes(self, point: Point, steps: int, ranks: int = 1) -> int:
        halos = (2 + MESSAGES) * self.longest_interval(point, ranks)
        layers = -(-point.length // ranks) + halos
        return layers * records.layer_bytes(point) + costs.queue_bytes(point) * (ranks == 1)

    def checkpoint_bytes(self, point: Point) -> int:
        return point.length * records.layer_bytes(point)
