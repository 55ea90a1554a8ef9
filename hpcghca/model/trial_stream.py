"""The random stream of avalanches (docs/random-stream.md)."""

import math
import struct
from fractions import Fraction
from functools import lru_cache

from hpcghca.model.draws import Draws
from hpcghca.model.network_stream import FIRST_NODE, NetworkStream
from hpcghca.model.point import Point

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
        short += [donor] * (heights[donor] < full)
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
