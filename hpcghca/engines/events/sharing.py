"""The waves that pass between ranks.

A wave moves one cell a step. So a rank that has the waves within H cells of its block can step
that stretch as an open chain for H steps, before its false ends make a difference to the block.
"""

import time

import numpy as np

from hpcghca.engines.events import waves
from hpcghca.engines.events.records import WAVE
from hpcghca.engines.events.sizes import block_bounds
from hpcghca.model.point import Point
from hpcghca.parallel.world import Group, Parcels


def _trade(group: Group, sent: Parcels, senders: list[int]) -> list[np.ndarray]:
    """Send lists of waves, and return one from each sender. Their lengths go ahead of them."""
    lengths = np.zeros((len(senders), 1), np.int64)
    announced = [(rank, np.array([len(some)], np.int64)) for rank, some in sent]
    group.trade(announced, list(zip(senders, lengths, strict=True)))
    received = [np.empty(length, WAVE) for (length,) in lengths]
    group.trade(
        [(rank, some.view(np.int64)) for rank, some in sent],
        [(rank, some.view(np.int64)) for rank, some in zip(senders, received, strict=True)],
    )
    return received


class Borders:
    """A block's two neighbours. Places beyond a ring's ends are counted on, below 0 or past L."""

    def __init__(self, group: Group, point: Point, halo: int) -> None:
        self._group, self._point, self._halo = group, point, halo
        self._first, self._end = block_bounds(point.length, group.rank, group.size)
        self.seconds = 0.0

    def with_halos(self, own: np.ndarray) -> np.ndarray:
        """The block's waves, between those of the neighbours' cells that can reach it."""
        began, group = time.perf_counter(), self._group
        length, states = self._point.length, self._point.states
        first, end, halo = self._first, self._end, self._halo
        left, right = (group.rank - 1) % group.size, (group.rank + 1) % group.size
        to_left = waves.within(own, first, first + halo, states)
        to_right = waves.within(own, end - halo, end, states)
        from_right, from_left = _trade(group, [(left, to_left), (right, to_right)], [right, left])
        if first == 0:
            from_left = waves.moved(from_left, -length) if self._point.periodic else own[:0]
        if end == length:
            from_right = waves.moved(from_right, length) if self._point.periodic else own[:0]
        self.seconds += time.perf_counter() - began
        return waves.joined([from_left, own, from_right])


def redeal(group: Group, holders: list[int], point: Point, held: np.ndarray | None) -> np.ndarray:
    """This rank's waves, once the holders have shared theirs among all the group's ranks."""
    before = {x: block_bounds(point.length, at, len(holders)) for at, x in enumerate(holders)}
    after = {x: block_bounds(point.length, x, group.size) for x in range(group.size)}
    sent = []
    if held is not None:
        takers = _overlapping(before[group.rank], after)
        sent = [(x, waves.within(held, *after[x], point.states)) for x in takers]
    return waves.joined(_trade(group, sent, _overlapping(after[group.rank], before)))


def _overlapping(own: tuple[int, int], blocks: dict[int, tuple[int, int]]) -> list[int]:
    return [rank for rank, (first, end) in blocks.items() if first < own[1] and own[0] < end]
