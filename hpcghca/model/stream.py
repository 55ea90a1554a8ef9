"""The definition of the random stream, in plain Python (docs/random-stream.md).

Any change to what a cell draws needs a new STREAM_VERSION: users hold seeds and checkpoints.
"""

import hashlib
import struct
from collections.abc import Iterator
from decimal import Decimal, localcontext
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from hpcghca.model import generators
from hpcghca.model.point import EXACT, Point, events_per_step

STREAM_VERSION = 1

RARE_STIMULUS = 2.0**-8  # below this, stimuli are scattered; from it on, they join the coin
DIGITS = 64  # binary digits of a coin's chance
PATCH_FLAG = 1 << 63  # keeps the patches' counters apart from the coins'
MAX_PATCH_CELL_BITS = 12
MAX_PATCH_STEP_BITS = 48
MAX_PATCH_MEAN = 16
MAX_PATCH_EVENTS = 72  # a Poisson count of mean 16 exceeds this with chance under 2^-64


class Patches(NamedTuple):
    """Space-time is cut into patches of 2^cell_bits cells by 2^step_bits steps.

    Each gets a Poisson number of events at uniform places, so each cell and step is hit
    independently, with chance 1 - exp(-rτ) = λ.
    """

    cell_bits: int
    step_bits: int
    tail: tuple[int, ...]  # tail[k] = 2^64 · P(more than k events)


@lru_cache(maxsize=256)
def patches_of(length: int, stimulus: float) -> Patches:
    cell_bits = min(MAX_PATCH_CELL_BITS, (length - 1).bit_length())
    with localcontext(EXACT):
        mean, step_bits = events_per_step(stimulus) * 2**cell_bits, 0
        while mean > MAX_PATCH_MEAN:
            mean, cell_bits = mean / 2, cell_bits - 1
        while 2 * mean <= MAX_PATCH_MEAN and step_bits < MAX_PATCH_STEP_BITS:
            mean, step_bits = 2 * mean, step_bits + 1
        tail, term, beyond = [], (-mean).exp(), Decimal(1)
        for count in range(MAX_PATCH_EVENTS):
            beyond -= term
            tail.append(int(beyond * 2**64))
            term *= mean / (count + 1)
    return Patches(cell_bits, step_bits, tuple(tail))


class Stream:
    """What every cell of one chain draws at every step."""

    def __init__(self, seed: int, point: Point, replica: int) -> None:
        identity = struct.pack(
            "<5Q3d",
            *(seed, replica, point.length, point.states, point.periodic),
            *(point.p, point.q, point.stimulus),
        )
        self.key = int.from_bytes(hashlib.blake2b(identity, digest_size=8).digest(), "little")
        self.length = point.length
        rare = point.stimulus < RARE_STIMULUS
        self.coin_stimulus = 0.0 if rare else float(point.stimulus)
        self.patches = patches_of(point.length, point.stimulus if rare else 0.0)

    def chance_digits(self, transmission: float) -> int:
        """The first binary digits of the coin's chance; all ones for a chance of 1."""
        # 1 - (1 - λ)(1 - c), in exact fractions.
        stimulus, of = self.coin_stimulus.as_integer_ratio()
        passed, out_of = float(transmission).as_integer_ratio()
        chance = of * out_of - (of - stimulus) * (out_of - passed)
        return min(chance * 2**DIGITS // (of * out_of), 2**DIGITS - 1)

    def excited(self, step: int, transmission: np.ndarray) -> np.ndarray:
        """Which cells would spike if they were at rest."""
        # Digit d is picked with chance 2^-(d+1), so it is a 1 with just the chance it spells.
        chances, which = np.unique(transmission, return_inverse=True)
        digits = np.array([self.chance_digits(chance) for chance in chances], np.uint64)[which]
        heads = digits >> (DIGITS - 1 - self._picked_digits(step)) & 1
        return heads.astype(bool) | self._scattered_stimuli(step)

    def _numbers(self, place: int, time: int) -> Iterator[int]:
        a, b, c, d = generators.philox4x32(place | time << 64, self.key)
        return generators.xoroshiro128pp(a << 32 | b, c << 32 | d)

    def _picked_digits(self, step: int) -> np.ndarray:
        """For each cell, the first of its word's numbers in which its own bit is set."""
        words = -(-self.length // 64)
        cells_by_digit = np.zeros((DIGITS, words), "<u8")
        for word in range(words):
            waiting = 2**64 - 1
            for digit, number in enumerate(islice(self._numbers(word, step), DIGITS)):
                cells_by_digit[digit, word] = waiting & number
                waiting &= ~number
                if not waiting:
                    break
        picked = np.full(64 * words, DIGITS - 1, np.uint64)
        for digit in np.flatnonzero(cells_by_digit.any(axis=1)).tolist():
            picked[np.unpackbits(cells_by_digit[digit].view(np.uint8), bitorder="little") > 0] = (
                digit
            )
        return picked[: self.length]

    def _scattered_stimuli(self, step: int) -> np.ndarray:
        cell_bits, step_bits, tail = self.patches
        row, step_in_patch = divmod(step, 2**step_bits)
        columns = -(-self.length // 2**cell_bits)
        hit = np.zeros((columns, 2**cell_bits), bool)
        for column in range(columns):
            numbers = self._numbers(PATCH_FLAG | column, row)
            uniform = next(numbers)
            for number in islice(numbers, sum(uniform < beyond for beyond in tail)):
                when, where = divmod(number % 2 ** (cell_bits + step_bits), 2**cell_bits)
                hit[column, where] |= when == step_in_patch
        return hit.ravel()[: self.length]
