"""The definition of the avalanches' random stream (docs/random-stream.md).

Any change to what is drawn needs a new version: users hold seeds and checkpoints.
"""

import hashlib
import math
import struct
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache

from hpcghca.model.draws import START_FLAG
from hpcghca.model.generators import philox_words, xoroshiro128pp
from hpcghca.model.network_stream import NetworkStream
from hpcghca.model.point import Point

TRIAL_STREAM_VERSION = 4
COLUMN_BITS, HEIGHT_BITS = 6, 58  # of a number, for Walker's alias method
# On a network, trial k has the steps from k times this. That leaves room for the last recovery.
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


class GridTrialStream:
    """The draws of trials. Each trial has one sequence, which its spikes use in their order."""

    def __init__(self, seed: int, point: Point) -> None:
        side = 0 if math.isinf(point.length) else point.length
        whole = seed, len(point.shape), side, point.periodic, point.states
        identity = b"trials" + struct.pack("<5Q2d", *whole, point.p, point.q)
        self.key = int.from_bytes(hashlib.blake2b(identity, digest_size=8).digest(), "little")
        self.heights, self.aliases = alias_table(point.p, 2 * len(point.shape))
        self.q_height = int(Fraction(point.q) * 2**HEIGHT_BITS)

    def numbers(self, trial: int) -> Iterator[int]:
        return xoroshiro128pp(*philox_words(trial, 0, self.key))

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
        return int(philox_words(trial | START_FLAG, 1, self.key)[0] % self._nodes)
