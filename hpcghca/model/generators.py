"""The two published generators, on Python integers."""

from collections.abc import Iterator

PHILOX_ROUNDS = 10
PHILOX_MULTIPLIERS = (0xD2511F53, 0xCD9E8D57)
PHILOX_KEY_STEPS = (0x9E3779B9, 0xBB67AE85)


def philox_round_keys(key: int) -> list[tuple[int, int]]:
    low_step, high_step = PHILOX_KEY_STEPS
    return [
        ((key + turn * low_step) % 2**32, ((key >> 32) + turn * high_step) % 2**32)
        for turn in range(PHILOX_ROUNDS)
    ]


def philox4x32(counter: int, key: int) -> tuple[int, int, int, int]:
    """Philox4x32-10. Counter and key list their 32-bit words from the low end."""
    a, b, c, d = ((counter >> shift) % 2**32 for shift in (0, 32, 64, 96))
    for low_key, high_key in philox_round_keys(key):
        a_high, a_low = divmod(a * PHILOX_MULTIPLIERS[0], 2**32)
        c_high, c_low = divmod(c * PHILOX_MULTIPLIERS[1], 2**32)
        a, b, c, d = c_high ^ b ^ low_key, c_low, a_high ^ d ^ high_key, a_low
    return a, b, c, d


def xoroshiro128pp(low: int, high: int) -> Iterator[int]:
    """The outputs of xoroshiro128++, from its two words of state."""
    while True:
        yield (_rotate((low + high) % 2**64, 17) + low) % 2**64
        high ^= low
        low, high = _rotate(low, 49) ^ high ^ (high << 21) % 2**64, _rotate(high, 28)


def _rotate(word: int, bits: int) -> int:
    return (word << bits | word >> 64 - bits) % 2**64
