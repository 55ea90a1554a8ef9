"""One avalanche, written to be read. The kernels are tested by it.

Each function returns the spikes at step 0, 1, … for as long as there are any, up to `max_steps`.
"""

import math
from collections.abc import Iterator

import numpy as np

from hpcghca.model import network_rule
from hpcghca.model.network import Network
from hpcghca.model.point import Point
from hpcghca.model.rule import SPIKING
from hpcghca.model.trial_stream import TRIAL_SPACING, GridTrialStream, NetworkTrialStream

Cell = tuple[int, ...]


def _neighbours(cell: Cell, point: Point) -> Iterator[Cell | None]:
    """The neighbours, up and then down along each axis, with None beyond an open edge."""
    for axis, place in enumerate(cell):
        for other in (place + 1, place - 1):
            if point.periodic and not math.isinf(point.length):
                other %= point.length
            is_inside = point.periodic or 0 <= other < point.length
            yield (*cell[:axis], other, *cell[axis + 1 :]) if is_inside else None


def on_grid(point: Point, seed: int, trial: int) -> list[int]:
    stream = GridTrialStream(seed, point)
    first = (0,) * len(point.shape)
    if not point.periodic:  # where cells differ, any of them may be the first
        (number,) = stream.of_spikes(trial, 0, 1)
        first = tuple(map(int, np.unravel_index(number % point.cells, point.shape)))[::-1]
    spiking, spiked_at, counts = [first], {first: 0}, list[int]()
    while spiking and len(counts) <= point.max_steps:
        counts.append(len(spiking))
        step, around = len(counts), [list(_neighbours(cell, point)) for cell in spiking]
        numbers = iter(stream.of_spikes(trial, step, len(spiking)))
        shared = {*around[0]} & {*around[-1]} if point.geometry.has_q and around[1:] else set()
        if between := [cell for cell in shared if cell and cell not in spiked_at]:
            reached = between * stream.both_transmit(next(numbers))  # two waves meet on a ring
        else:
            patterns = [(own, stream.pattern(next(numbers))) for own in around]
            reached = [
                x for own, bits in patterns for at, x in enumerate(own) if x and bits >> at & 1
            ]
        spiking = []
        for cell in reached:
            if step - spiked_at.get(cell, -point.states) >= point.states:
                spiked_at[cell] = step
                spiking.append(cell)
    return counts


def on_network(network: Network, point: Point, seed: int, trial: int) -> list[int]:
    stream, counts = NetworkTrialStream(seed, point), list[int]()
    states = SPIKING * (np.arange(network.nodes) == stream.first_node(trial))
    while (spikes := int((states == SPIKING).sum())) and len(counts) <= point.max_steps:
        counts.append(spikes)
        step = trial * TRIAL_SPACING + len(counts)
        states = network_rule.next_states(states, network, point, stream, step)
    return counts
