"""The two published generators of Salmon and others, on arrays of uint64.

ARS-5 makes all draws of a run. Philox makes only networks, which must never change.
"""

from typing import Any

import numpy as np

Words = Any
ARS_ROUNDS = 5
ARS_KEY_STEPS = (0x9E3779B97F4A7C15, 0xBB67AE8584CAA73B)
# AES sees its 16 bytes as four columns. A round makes each new column from one of these diagonals.
DIAGONALS = [[(4 * column + 5 * row) % 16 for row in range(4)] for column in range(4)]
PHILOX_ROUNDS = 10
PHILOX_MULTIPLIERS = (0xD2511F53, 0xCD9E8D57)
PHILOX_KEY_STEPS = (0x9E3779B9, 0xBB67AE85)


def _doubled(octets: Words) -> Words:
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


def philox(place: Words, time: int, key: int) -> tuple[Words, Words, Words, Words]:
    """Philox4x32-10. Place and time are the counter. Words of 32 bits count from the low end."""
    (b, a), (d, c) = divmod(place, 2**32), divmod(time, 2**32)
    for turn in range(PHILOX_ROUNDS):
        low_key = (key + turn * PHILOX_KEY_STEPS[0]) % 2**32
        high_key = ((key >> 32) + turn * PHILOX_KEY_STEPS[1]) % 2**32
        a_high, a_low = divmod(a * PHILOX_MULTIPLIERS[0], 2**32)
        c_high, c_low = divmod(c * PHILOX_MULTIPLIERS[1], 2**32)
        a, b, c, d = c_high ^ b ^ low_key, c_low, a_high ^ d ^ high_key, a_low
    return a, b, c, d
