"""Lists of waves: their parts, their cells, and how they pass between ranks.

A wave moves one cell a step. So a rank that has the waves within H cells of its block can step
that stretch as an open chain for H steps, before its false ends make a difference to the block.
"""

import bisect
import time
from collections.abc import Iterator

import numpy as np

from hpcghca.engines.events.records import WAVE, block_bounds
from hpcghca.engines.protocol import ActiveCells
from hpcghca.model.point import Point
from hpcghca.system.mpi.groups import Group, Parcels

CELLS_AT_A_TIME = 2**20


def to_cells(waves: np.ndarray, states: int, step: int) -> Iterator[ActiveCells]:
    """The cells that are not at rest after this many steps."""
    batch = CELLS_AT_A_TIME // states
    for start in range(0, len(waves), batch):
        some = waves[start : start + batch]
        sizes = some["last"] - some["first"] + 1
        owner = np.repeat(np.arange(len(some)), sizes)
        cells = np.arange(len(owner)) + (some["last"] + 1 - np.cumsum(sizes))[owner]
        cells, unique = np.unique(cells, return_index=True)
        ages = step - some["line"][owner[unique]] - some["direction"][owner[unique]] * cells
        yield ActiveCells(cells[ages < states], ages[ages < states])


def from_cells(active: ActiveCells, step: int) -> np.ndarray:
    """A cell joins the neighbour that spiked a step before it, or else starts two waves."""
    cells, states = active.cells, active.states.astype(np.int64)
    rise = np.where(np.diff(cells) == 1, np.diff(states), 0)
    follows = {1: np.append(False, rise == -1), -1: np.append(rise == 1, False)}
    parts = []
    for direction in (1, -1) if len(cells) else ():
        joined = rise == -direction
        first = np.flatnonzero(np.append(True, ~joined))
        last = np.flatnonzero(np.append(~joined, True))
        needed = (first < last) | ~follows[-direction][first]
        first, last = first[needed], last[needed]
        part = np.zeros(len(first), WAVE)
        part["first"], part["last"], part["direction"] = cells[first], cells[last], direction
        part["line"] = step - states[first] - direction * cells[first]
        parts.append(part)
    return in_order(parts)


def in_order(parts: list[np.ndarray]) -> np.ndarray:
    waves = joined(parts)
    return waves[np.argsort(waves["first"], kind="stable")]


def joined(parts: list[np.ndarray]) -> np.ndarray:
    # numpy copies plain integers many times faster than records.
    return np.concatenate([np.zeros(0, np.int64), *(x.view(np.int64) for x in parts)]).view(WAVE)


def within(waves: np.ndarray, first: int, end: int, states: int) -> np.ndarray:
    """A copy of the parts that lie in the cells first..end. No wave is longer than `states`."""
    starts = waves["first"]
    near, inside, beyond = (bisect.bisect_left(starts, x) for x in (first - states, first, end))
    crossing = waves[near:inside]
    found = joined([crossing[crossing["last"] >= first], waves[inside:beyond]])
    np.maximum(found["first"], first, out=found["first"])
    np.minimum(found["last"], end - 1, out=found["last"])
    return found


def moved(waves: np.ndarray, cells: int) -> np.ndarray:
    """The same spikes, so many cells to the right. It changes the list in place."""
    waves["first"] += cells
    waves["last"] += cells
    waves["line"] -= cells * waves["direction"]
    return waves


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
        to_left = within(own, first, first + halo, states)
        to_right = within(own, end - halo, end, states)
        from_right, from_left = _trade(group, [(left, to_left), (right, to_right)], [right, left])
        if first == 0:
            from_left = moved(from_left, -length) if self._point.periodic else own[:0]
        if end == length:
            from_right = moved(from_right, length) if self._point.periodic else own[:0]
        self.seconds += time.perf_counter() - began
        return joined([from_left, own, from_right])


def redeal(group: Group, holders: list[int], point: Point, held: np.ndarray | None) -> np.ndarray:
    """This rank's waves, once the holders have shared theirs among all the group's ranks."""
    before = {x: block_bounds(point.length, at, len(holders)) for at, x in enumerate(holders)}
    after = {x: block_bounds(point.length, x, group.size) for x in range(group.size)}
    sent = []
    if held is not None:
        takers = _overlapping(before[group.rank], after)
        sent = [(x, within(held, *after[x], point.states)) for x in takers]
    return joined(_trade(group, sent, _overlapping(after[group.rank], before)))


def _overlapping(own: tuple[int, int], blocks: dict[int, tuple[int, int]]) -> list[int]:
    return [rank for rank, (first, end) in blocks.items() if first < own[1] and own[0] < end]
