"""Where every random number of a run comes from (docs/random-stream.md).

ARS-5 makes all draws of a run. Philox makes only networks, which must never change.

The logarithms of libm and numpy differ between CPUs and versions. This one uses only additions,
multiplications and a division, which IEEE 754 fixes.

A change to any draw needs a new STREAM_VERSION, since files name the streams that made them.
"""

import hashlib
import math
from typing import Any

import numpy as np

Integers = Any
ARS_ROUNDS = 5
ARS_KEY_STEPS = (0x9E3779B97F4A7C15, 0xBB67AE8584CAA73B)
# AES sees its 16 bytes as four columns. A round makes each new column from one of these diagonals.
DIAGONALS = [[(4 * column + 5 * row) % 16 for row in range(4)] for column in range(4)]
PHILOX_ROUNDS = 10
PHILOX_MULTIPLIERS = (0xD2511F53, 0xCD9E8D57)
PHILOX_KEY_STEPS = (0x9E3779B9, 0xBB67AE85)


def _doubled(octets: Integers) -> Integers:
    """Times x, in AES's field of 256 elements."""
    return octets << 1 ^ (octets >> 7) * 0x11B


def _round_tables() -> tuple[np.ndarray, np.ndarray]:
    """What a byte in each row adds to its new column: in a full round, and in the last."""
    powers = [1]
    for _ in range(254):
        powers.append(powers[-1] ^ _doubled(powers[-1]))
    inverse = np.zeros(256, int)
    inverse[powers] = powers[:1] + powers[:0:-1]
    turned = (0x101 * inverse >> 8 - bits for bits in range(5))
    box = (np.bitwise_xor.reduce([*turned]) ^ 0x63) & 255
    mixed = np.stack([_doubled(box), box, box, _doubled(box) ^ box], axis=1)
    full, last = (
        np.array([np.roll(column, row, axis=1) for row in range(4)], np.uint8).view("<u4")[..., 0]
        for column in (mixed, np.outer(box, [1, 0, 0, 0]))
    )
    return full, last


FULL_ROUND, LAST_ROUND = _round_tables()


def ars_round_keys(key: int) -> np.ndarray:
    """A pair of words before the first round, and after each."""
    turns = np.arange(ARS_ROUNDS + 1, dtype=np.uint64)[:, None]
    return np.array(divmod(key, 2**64)[::-1], "<u8") + turns * np.array(ARS_KEY_STEPS, np.uint64)


def ars(counters: np.ndarray, key: int) -> np.ndarray:
    """Five rounds of AES on each counter, which is a pair of words along the last axis."""
    first_key, *keys = ars_round_keys(key)
    block = np.ascontiguousarray(counters ^ first_key, "<u8")
    for tables, round_key in zip([*[FULL_ROUND] * (ARS_ROUNDS - 1), LAST_ROUND], keys, strict=True):
        octets, columns = block.view(np.uint8), round_key.view("<u4")
        for table, places in zip(tables, zip(*DIAGONALS, strict=True), strict=True):
            columns = columns ^ table.take(octets.take(places, axis=-1))
        block = columns.view("<u8")
    return block


def philox(place: Integers, time: int, key: int) -> tuple[Integers, Integers, Integers, Integers]:
    """Philox4x32-10. Place and time are the counter. Words of 32 bits count from the low end."""
    (b, a), (d, c) = divmod(place, 2**32), divmod(time, 2**32)
    for turn in range(PHILOX_ROUNDS):
        low_key = (key + turn * PHILOX_KEY_STEPS[0]) % 2**32
        high_key = ((key >> 32) + turn * PHILOX_KEY_STEPS[1]) % 2**32
        a_high, a_low = divmod(a * PHILOX_MULTIPLIERS[0], 2**32)
        c_high, c_low = divmod(c * PHILOX_MULTIPLIERS[1], 2**32)
        a, b, c, d = c_high ^ b ^ low_key, c_low, a_high ^ d ^ high_key, a_low
    return a, b, c, d


LN_2 = 0.6931471805599453
LEAST_MANTISSA = math.sqrt(0.5)
# Of atanh(s)/s in s², highest first. Since s² < 0.03, the next would add less than 1e-18.
SERIES = tuple(1 / odd for odd in range(21, 0, -2))


def uniform(words: np.ndarray) -> np.ndarray:
    """Numbers strictly between 0 and 1, from the highest 52 bits."""
    return np.asarray(((words >> 12) + 0.5) * 2.0**-52)


def exponential(words: np.ndarray) -> np.ndarray:
    """The value of -ln(uniform), by ln m = 2·atanh((m - 1)/(m + 1)) for a mantissa m near 1."""
    mantissa, exponent = np.frexp(uniform(words))
    is_low = mantissa < LEAST_MANTISSA
    mantissa, exponent = mantissa * (1 + is_low), exponent - is_low
    s = (1 - mantissa) / (1 + mantissa)
    square, series = s * s, np.full_like(s, SERIES[0])
    for factor in SERIES[1:]:
        series = series * square + factor
    return np.asarray((s + s) * series - exponent * LN_2)


STREAM_VERSION = 5

# A counter is a place of 40 bits, a draw of 24 bits above it, and a step.
DRAW_SHIFT = 40
# Its bytes, in the order in which AES gets them. Those of the draw, and the step's highest, fill
# the first diagonal, so that two of the five rounds serve all draws of a place and step.
BYTE_ORDER = (5, 0, 1, 2, 3, 6, 4, 8, 9, 10, 7, 11, 12, 13, 14, 15)
START_DRAW = 128  # and the next two; the kinds of stream share out the others
THINNING = 132 << DRAW_SHIFT  # beside a cell's number
KEPT_BITS = 62
WORDS_AT_A_TIME = 2**13


def kept_shares(chances: np.ndarray) -> np.ndarray:
    return np.asarray(np.minimum(chances, 1) * 2.0**KEPT_BITS, np.int64)


def bits_of(words: np.ndarray) -> np.ndarray:
    """The words' bits along the last axis, from each word's low end."""
    octets = np.ascontiguousarray(words, "<u8").view(np.uint8)
    return np.unpackbits(octets, axis=-1, bitorder="little").view(bool)


class Draws:
    """The random numbers of one replica of one point, or of its trials."""

    def __init__(self, identity: bytes) -> None:
        self.key = int.from_bytes(hashlib.blake2b(identity, digest_size=16).digest(), "little")

    def numbers(self, place: Integers, step: Integers, draw: Integers = 0) -> np.ndarray:
        """Two words for each counter, along a new last axis."""
        place, step, draw = (np.asarray(x, np.uint64) for x in (place, step, draw))
        counters = np.stack(np.broadcast_arrays(place | draw << DRAW_SHIFT, step), axis=-1)
        return ars(counters.view(np.uint8).take(BYTE_ORDER, axis=-1).view("<u8"), self.key)

    def words(self, first: int, end: int, step: int, draws: range) -> np.ndarray:
        """A number for each draw and each of these words. An even word shares with the next."""
        places, odd = np.arange(first - first % 2, end, 2), first % 2
        pairs = self.numbers(places, step, np.array(draws)[:, None])
        return pairs.reshape(len(draws), -1)[:, odd : odd + end - first]

    def thinned(self, is_hit: np.ndarray, step: int, chances: np.ndarray) -> np.ndarray:
        """A mask that keeps each cell of this one with its chance."""
        cells = np.arange(is_hit.size, dtype=np.uint64).reshape(is_hit.shape)
        drawn = self.numbers(cells | THINNING, step)[..., 0] >> 64 - KEPT_BITS
        return np.asarray(is_hit & (drawn.astype(np.int64) < kept_shares(chances)))

    def draw_active_start(self, words: np.ndarray, first_word: int = 0) -> np.ndarray:
        """Set each bit of these words with chance 1/8, and return them."""
        for at in range(0, len(words), WORDS_AT_A_TIME):
            part, first = words[at : at + WORDS_AT_A_TIME], first_word + at
            drawn = self.words(first, first + len(part), 0, range(START_DRAW, START_DRAW + 3))
            part[:] = np.bitwise_and.reduce(drawn)
        return words
