"""The queue of spikes.py, and the way from planes into it and back."""

from collections.abc import Callable
from typing import Self

import numpy as np

from hpcghca.engines.lattice import costs
from hpcghca.model.planes import active_places, set_bits, set_states
from hpcghca.model.point import Point


class Queue:
    """It takes the cells out of the planes of a whole lattice, and keeps its marks there."""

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
