"""The generators of model/generators.py, for one uint64 or for a vector of them."""

import numpy as np

from hpcghca.kernels.vector import Words, inline_kernel, raised
from hpcghca.model.generators import PHILOX_MULTIPLIERS

LOW_HALF = np.uint64(2**32 - 1)
_A_MULTIPLIER, _C_MULTIPLIER = (np.uint64(factor) for factor in PHILOX_MULTIPLIERS)


@inline_kernel
def _round(state: Words, keys: np.ndarray) -> Words:
    # Each 32-bit word sits in a 64-bit lane. Its upper half is junk, which the multiplier ignores.
    a, b, c, d = state
    from_a, from_c = (a & LOW_HALF) * _A_MULTIPLIER, (c & LOW_HALF) * _C_MULTIPLIER
    return (from_c >> 32) ^ (b ^ keys[0]), from_c, (from_a >> 32) ^ (d ^ keys[1]), from_a


@inline_kernel
def _later_rounds(state: Words, keys: np.ndarray) -> tuple[Words, Words]:
    # Spelt out, since LLVM would keep a loop.
    state = _round(_round(_round(_round(state, keys[1]), keys[2]), keys[3]), keys[4])
    a, b, c, d = _round(_round(_round(_round(state, keys[5]), keys[6]), keys[7]), keys[8])
    # Each product of the last round already has its halves where the result wants them.
    from_a, from_c = (a & LOW_HALF) * _A_MULTIPLIER, (c & LOW_HALF) * _C_MULTIPLIER
    return from_c ^ raised(b) ^ (keys[9, 0] << 32), from_a ^ raised(d) ^ (keys[9, 1] << 32)


@inline_kernel
def philox(place: Words, time: Words, keys: np.ndarray) -> tuple[Words, Words]:
    """Philox's output. `time` is a vector like `place`, or one uint64 for all its lanes."""
    from_a, from_c = (place & LOW_HALF) * _A_MULTIPLIER, (time & LOW_HALF) * _C_MULTIPLIER
    a = (place >> 32) ^ ((from_c >> 32) ^ keys[0, 0])
    c = (from_a >> 32) ^ ((time >> 32) ^ keys[0, 1])
    return _later_rounds((a, from_c, c, from_a), keys)


@inline_kernel
def xoroshiro_number(low: Words, high: Words) -> Words:
    total = low + high
    return ((total << 17) | (total >> 47)) + low


@inline_kernel
def xoroshiro_step(low: Words, high: Words) -> tuple[Words, Words]:
    mixed = low ^ high
    return ((low << 49) | (low >> 15)) ^ mixed ^ (mixed << 21), (mixed << 28) | (mixed >> 36)


@inline_kernel
def xoroshiro(low: Words, high: Words) -> tuple[Words, Words, Words]:
    """The next number, and the new state."""
    new_low, new_high = xoroshiro_step(low, high)
    return xoroshiro_number(low, high), new_low, new_high
