"""One avalanche in plain form, and its random stream (docs/random-stream.md).

Each function returns the spikes at step 0, 1, … for as long as there are any, up to `max_steps`.
"""

import math
import struct
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache

import numpy as np

from hpcghca.model import rules
from hpcghca.model.draws import Draws
from hpcghca.model.network import Network
from hpcghca.model.network_stream import FIRST_NODE, NetworkStream
from hpcghca.model.point import Point
from hpcghca.model.rules import SPIKING

COLUMN_BITS, HEIGHT_BITS = 6, 58  # of a number, for Walker's alias method
# Trial k has the steps from k times this. That leaves room for the last recovery.
TRIAL_SPACING, LONGEST_DELAY = 2**22, 2**21
TRIAL_REPLICA = 2**63  # beyond those of any run


@lru_cache(maxsize=64)
def alias_table(p: float, neighbours: int) -> tuple[list[int], list[int]]:
    """Pattern i has a bit for each neighbour that a spike reaches.

    Column i gives pattern i below its height, and otherwise its alias.
    """
    sure, full, chance = 2**64, 2**HEIGHT_BITS, Fraction(p)
    reached = [pattern.bit_count() for pattern in range(2**neighbours)]
    heights = [int(sure * chance**k * (1 - chance) ** (neighbours - k)) for k in reached]
    heights[heights.index(max(heights))] += sure - sum(heights)
    heights += [0] * (2**COLUMN_BITS - len(heights))
    aliases, short = list(range(len(heights))), [at for at, x in enumerate(heights) if x < full]
    for column in short:  # which grows
        aliases[column] = donor = heights.index(max(heights))
        heights[donor] -= full - heights[column]
        if heights[donor] < full:
            short.append(donor)
    return heights, aliases


class GridTrialStream(Draws):
    """The draws of trials on a chain or a lattice."""

    def __init__(self, seed: int, point: Point) -> None:
        side = 0 if math.isinf(point.length) else point.length
        whole = seed, len(point.shape), side, point.periodic, point.states
        super().__init__(b"trials" + struct.pack("<5Q2d", *whole, point.p, point.q))
        self.heights, self.aliases = alias_table(point.p, 2 * len(point.shape))
        self.q_height = int(Fraction(point.q) * 2**HEIGHT_BITS)

    def of_spikes(self, trial: int, step: int, spikes: int) -> list[int]:
        """A number for each, in the order in which they were excited."""
        return [*map(int, self.words(0, spikes, trial * TRIAL_SPACING + step, range(1))[0])]

    def pattern(self, number: int) -> int:
        column, height = divmod(number, 2**HEIGHT_BITS)
        return column if height < self.heights[column] else self.aliases[column]

    def both_transmit(self, number: int) -> bool:
        """Whether two spiking neighbours transmit, which has the chance q."""
        return number % 2**HEIGHT_BITS < self.q_height


class NetworkTrialStream(NetworkStream):
    def __init__(self, seed: int, point: Point) -> None:
        super().__init__(seed, point, TRIAL_REPLICA)

    def first_node(self, trial: int) -> int:
        return int(self.numbers(FIRST_NODE, trial)[0] % self._nodes)


Coordinates = tuple[int, ...]


def _neighbours(cell: Coordinates, point: Point) -> Iterator[Coordinates | None]:
    """The neighbours, up and then down along each axis, with None beyond an open edge."""
    for axis, place in enumerate(cell):
        for other in (place + 1, place - 1):
            if point.periodic and not math.isinf(point.length):
                other %= point.length
            is_inside = point.periodic or 0 <= other < point.length
            yield (*cell[:axis], other, *cell[axis + 1 :]) if is_inside else None


def avalanche_on_grid(point: Point, seed: int, trial: int) -> list[int]:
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


def avalanche_on_network(network: Network, point: Point, seed: int, trial: int) -> list[int]:
    stream, counts = NetworkTrialStream(seed, point), list[int]()
    states = SPIKING * (np.arange(network.nodes) == stream.first_node(trial))
    while (spikes := int((states == SPIKING).sum())) and len(counts) <= point.max_steps:
        counts.append(spikes)
        step = trial * TRIAL_SPACING + len(counts)
        states = rules.next_node_states(states, network, point, stream, step)
    return counts
