"""Where every random number of a run comes from (docs/random-stream.md).

A change to any draw needs a new STREAM_VERSION, since files name the streams that made them.
"""

import hashlib

import numpy as np

from hpcghca.model.generators import Words, ars

STREAM_VERSION = 5

# A counter is a place of 40 bits, a draw of 24 bits above it, and a step.
DRAW_SHIFT = 40
# Its bytes, in the order in which AES gets them. Those of the draw, and the step's highest, fill
# the first diagonal, so that two of the five rounds serve all draws of a place and step.
BYTE_ORDER = (5, 0, 1, 2, 3, 6, 4, 8, 9, 10, 7, 11, 12, 13, 14, 15)
START_DRAW = 128  # and the next two; the kinds of stream share out the others
WORDS_AT_A_TIME = 2**13


def bits_of(words: np.ndarray) -> np.ndarray:
    """The words' bits along the last axis, from each word's low end."""
    octets = np.ascontiguousarray(words, "<u8").view(np.uint8)
    return np.unpackbits(octets, axis=-1, bitorder="little").view(bool)


class Draws:
    """The random numbers of one replica of one point, or of its trials."""

    def __init__(self, identity: bytes) -> None:
        self.key = int.from_bytes(hashlib.blake2b(identity, digest_size=16).digest(), "little")

    def numbers(self, place: Words, step: Words, draw: Words = 0) -> np.ndarray:
        """Two words for each counter, along a new last axis."""
        place, step, draw = (np.asarray(x, np.uint64) for x in (place, step, draw))
        counters = np.stack(np.broadcast_arrays(place | draw << DRAW_SHIFT, step), axis=-1)
        return ars(counters.view(np.uint8).take(BYTE_ORDER, axis=-1).view("<u8"), self.key)

    def words(self, first: int, end: int, step: int, draws: range) -> np.ndarray:
        """A number for each draw and each of these words. An even word shares with the next."""
        places, odd = np.arange(first - first % 2, end, 2), first % 2
        pairs = self.numbers(places, step, np.array(draws)[:, None])
        return pairs.reshape(len(draws), -1)[:, odd : odd + end - first]

    def draw_active_start(self, words: np.ndarray, first_word: int = 0) -> np.ndarray:
        """Set each bit of these words with chance 1/8, and return them."""
        for at in range(0, len(words), WORDS_AT_A_TIME):
            part, first = words[at : at + WORDS_AT_A_TIME], first_word + at
            drawn = self.words(first, first + len(part), 0, range(START_DRAW, START_DRAW + 3))
            part[:] = np.bitwise_and.reduce(drawn)
        return words
