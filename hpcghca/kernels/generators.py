"""The generators of model/generators.py, for one uint64 or for a vector of them."""

import numpy as np

from hpcghca.kernels.vector import Words, inline_kernel
from hpcghca.model.generators import PHILOX_MULTIPLIERS, PHILOX_ROUNDS

_LOW_HALF = np.uint64(2**32 - 1)
_A_MULTIPLIER, _C_MULTIPLIER = (np.uint64(factor) for factor in PHILOX_MULTIPLIERS)


@inline_kernel
def philox(place: Words, time: Words, round_keys: np.ndarray) -> tuple[Words, Words]:
    # Each 32-bit word sits in a 64-bit lane. Its upper half is junk, which the multiplier ignores.
    a, b, c, d = place, place >> 32, time, time >> 32
    for turn in range(PHILOX_ROUNDS):
        from_a = (a & _LOW_HALF) * _A_MULTIPLIER
        from_c = (c & _LOW_HALF) * _C_MULTIPLIER
        a, b = (from_c >> 32) ^ b ^ round_keys[turn, 0], from_c
        c, d = (from_a >> 32) ^ d ^ round_keys[turn, 1], from_a
    return (a << 32) | (b & _LOW_HALF), (c << 32) | (d & _LOW_HALF)


@inline_kernel
def xoroshiro(low: Words, high: Words) -> tuple[Words, Words, Words]:
    """The next number, and the new state."""
    total, mixed = low + high, low ^ high
    number = ((total << 17) | (total >> 47)) + low
    return (
        number,
        ((low << 49) | (low >> 15)) ^ mixed ^ (mixed << 21),
        (mixed << 28) | (mixed >> 36),
    )
