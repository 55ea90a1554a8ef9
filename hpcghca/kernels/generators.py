"""The generators of model/generators.py, for one uint64 or for a vector of them."""

import numpy as np

from hpcghca.kernels.vector import Words, inline_kernel
from hpcghca.model.generators import PHILOX_MULTIPLIERS

_LOW_HALF = np.uint64(2**32 - 1)
_A_MULTIPLIER, _C_MULTIPLIER = (np.uint64(factor) for factor in PHILOX_MULTIPLIERS)


@inline_kernel
def _round(state: Words, keys: np.ndarray) -> Words:
    # Each 32-bit word sits in a 64-bit lane. Its upper half is junk, which the multiplier ignores.
    a, b, c, d = state
    from_a, from_c = (a & _LOW_HALF) * _A_MULTIPLIER, (c & _LOW_HALF) * _C_MULTIPLIER
    return (from_c >> 32) ^ b ^ keys[0], from_c, (from_a >> 32) ^ d ^ keys[1], from_a


@inline_kernel
def philox(place: Words, time: Words, keys: np.ndarray) -> tuple[Words, Words]:
    # Spelt out, since LLVM would keep a loop, and then not hoist what depends on the time alone.
    state = place, place >> 32, time, time >> 32
    state = _round(_round(_round(state, keys[0]), keys[1]), keys[2])
    state = _round(_round(_round(state, keys[3]), keys[4]), keys[5])
    a, b, c, d = _round(_round(_round(_round(state, keys[6]), keys[7]), keys[8]), keys[9])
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
