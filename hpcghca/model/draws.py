"""What all random streams have in common (docs/random-stream.md)."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from decimal import Decimal, localcontext

import numpy as np

from hpcghca.model import generators
from hpcghca.model.generators import Words
from hpcghca.model.point import EXACT, Point

DIGITS = 64  # binary digits of a coin's chance
CERTAIN = 2**DIGITS - 1
# These keep the counters of scattered stimuli and of the active start apart from the coins'.
PATCH_FLAG, START_FLAG = 1 << 63, 1 << 62
WORDS_AT_A_TIME = 2**14


def poisson_tail(mean: Decimal, most: int) -> tuple[int, ...]:
    """Item k is 2^64 · P(more than k events)."""
    with localcontext(EXACT):
        tail, term, beyond = [], (-mean).exp(), Decimal(1)
        for count in range(most):
            beyond -= term
            tail.append(min(int(beyond * 2**64), 2**64 - 1))
            term *= mean / (count + 1)
    return tuple(tail)


def bits_of(words: np.ndarray) -> np.ndarray:
    """The words' bits along the last axis, from each word's low end."""
    octets = np.ascontiguousarray(words, "<u8").view(np.uint8)
    return np.unpackbits(octets, axis=-1, bitorder="little").view(bool)


class Draws(ABC):
    """The random numbers of one replica of one point."""

    version: int

    @abstractmethod
    def __init__(self, seed: int, point: Point, replica: int) -> None: ...

    def _identify(self, identity: bytes, coin_stimulus: float) -> None:
        self.key = int.from_bytes(hashlib.blake2b(identity, digest_size=8).digest(), "little")
        self.coin_stimulus = float(coin_stimulus)  # 0 if stimuli are scattered instead

    @abstractmethod
    def active_start(self) -> np.ndarray:
        """A mask that holds each cell with chance 1/8."""

    def draw_active_start(self, words: np.ndarray, first_word: int = 0) -> np.ndarray:
        """Fill these words, and return them."""
        for at in range(0, len(words), WORDS_AT_A_TIME):
            part = words[at : at + WORDS_AT_A_TIME]
            places = np.arange(len(part), dtype=np.uint64) + (START_FLAG | first_word + at)
            numbers = self._numbers(places, 0)
            part[:] = next(numbers) & next(numbers) & next(numbers)
        return words

    def _numbers(self, place: Words, time: int) -> Iterator[Words]:
        return generators.xoroshiro128pp(*generators.philox_words(place, time, self.key))


class GridDraws(Draws):
    """The draws of a chain or a lattice, where a cell tosses one coin for all its neighbours."""

    @abstractmethod
    def excited(self, step: int, transmission: np.ndarray, resting: np.ndarray) -> np.ndarray:
        """A mask that holds each resting cell with chance 1 - (1 - λ)(1 - transmission)."""

    def chance_digits(self, transmission: float) -> int:
        """The first binary digits of the coin's chance; all ones for a chance of 1."""
        # 1 - (1 - λ)(1 - c), in exact fractions.
        stimulus, of = self.coin_stimulus.as_integer_ratio()
        passed, out_of = float(transmission).as_integer_ratio()
        chance = of * out_of - (of - stimulus) * (out_of - passed)
        return min(chance * 2**DIGITS // (of * out_of), CERTAIN)

    def _digits_of(self, transmission: np.ndarray) -> np.ndarray:
        chances, which = np.unique(transmission, return_inverse=True)
        return np.array([self.chance_digits(chance) for chance in chances], np.uint64)[which]
