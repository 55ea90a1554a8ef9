"""The definition of the chain's random stream, in plain Python (docs/random-stream.md).

Any change to what a cell draws needs a new STREAM_VERSION: users hold seeds and checkpoints.
"""

import struct
from decimal import localcontext
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from hpcghca.model.draws import DIGITS, PATCH_FLAG, GridDraws, bits_of, poisson_tail
from hpcghca.model.point import EXACT, Point, events_per_step

STREAM_VERSION = 1

RARE_STIMULUS = 2.0**-8  # below this, stimuli are scattered; from it on, they join the coin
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
    return Patches(cell_bits, step_bits, poisson_tail(mean, MAX_PATCH_EVENTS))


class Stream(GridDraws):
    """What every cell of one chain draws at every step, whatever its state."""

    version = STREAM_VERSION

    def __init__(self, seed: int, point: Point, replica: int) -> None:
        identity = struct.pack(
            "<5Q3d",
            *(seed, replica, point.length, point.states, point.periodic),
            *(point.p, point.q, point.stimulus),
        )
        rare = point.stimulus < RARE_STIMULUS
        self._identify(identity, 0.0 if rare else point.stimulus)
        self.length = point.length
        self.patches = patches_of(point.length, point.stimulus if rare else 0.0)

    def excited(self, step: int, transmission: np.ndarray, resting: np.ndarray) -> np.ndarray:
        # Digit d is picked with chance 2^-(d+1), so it is a 1 with just the chance it spells.
        heads = self._digits_of(transmission) >> (DIGITS - 1 - self._picked_digits(step)) & 1
        return heads.astype(bool) | self._scattered_stimuli(step)

    def active_start(self) -> np.ndarray:
        words = np.empty(-(-self.length // 64), np.uint64)
        return bits_of(self.draw_active_start(words))[: self.length]

    def _picked_digits(self, step: int) -> np.ndarray:
        """The index, for each cell, of the first of its word's numbers in which its bit is set."""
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
            picked[bits_of(cells_by_digit[digit])] = digit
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
