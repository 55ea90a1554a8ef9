"""Lists of waves: their parts, and their cells."""

import bisect
from collections.abc import Iterator

import numpy as np

from hpcghca.engines.events.records import WAVE
from hpcghca.engines.protocol import ActiveCells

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
