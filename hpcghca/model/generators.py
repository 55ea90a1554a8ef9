"""The two published generators, on Python integers or on arrays of uint64."""

from collections.abc import Iterator
from typing import Any

Words = Any
WORD = 2**64 - 1
PHILOX_ROUNDS = 10
PHILOX_MULTIPLIERS = (0xD2511F53, 0xCD9E8D57)
PHILOX_KEY_STEPS = (0x9E3779B9, 0xBB67AE85)


def philox_round_keys(key: int) -> list[tuple[int, int]]:
    low_step, high_step = PHILOX_KEY_STEPS
    return [
        ((key + turn * low_step) % 2**32, ((key >> 32) + turn * high_step) % 2**32)
        for turn in range(PHILOX_ROUNDS)
    ]


def philox4x32(place: Words, time: int, key: int) -> tuple[Words, Words, Words, Words]:
    """Philox4x32-10. Place and time are the counter. Words of 32 bits count from the low end."""
    (b, a), (d, c) = divmod(place, 2**32), divmod(time, 2**32)
    for low_key, high_key in philox_round_keys(key):
        a_high, a_low = divmod(a * PHILOX_MULTIPLIERS[0], 2**32)
        c_high, c_low = divmod(c * PHILOX_MULTIPLIERS[1], 2**32)
        a, b, c, d = c_high ^ b ^ low_key, c_low, a_high ^ d ^ high_key, a_low
    return a, b, c, d


def philox_words(place: Words, time: int, key: int) -> tuple[Words, Words]:
    """Philox's output as two words of 64 bits."""
    a, b, c, d = philox4x32(place, time, key)
    return a << 32 | b, c << 32 | d


def xoroshiro128pp(low: Words, high: Words) -> Iterator[Words]:
    """The outputs of xoroshiro128++, from its two words of state."""
    while True:
        yield (_rotate((low + high) & WORD, 17) + low) & WORD
        mixed = low ^ high
        low, high = _rotate(low, 49) ^ mixed ^ (mixed << 21) & WORD, _rotate(mixed, 28)


def _rotate(word: Words, bits: int) -> Words:
    return (word << bits | word >> 64 - bits) & WORD
