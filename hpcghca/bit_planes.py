"""Small whole numbers in few bits: a row of them becomes a row of bytes for each binary digit."""

import numpy as np


def packed_shape(shape: tuple[int, ...], bits: int) -> tuple[int, ...]:
    return *shape[:-1], bits, -(-shape[-1] // 8)


def packed(values: np.ndarray, bits: int) -> np.ndarray:
    """Negative values become 0."""
    own = np.maximum(values, 0)
    return np.stack([np.packbits(own & 1 << bit != 0, axis=-1) for bit in range(bits)], axis=-2)


def unpacked(planes: np.ndarray, count: int) -> np.ndarray:
    digits = (np.unpackbits(x, axis=-1, count=count) for x in np.moveaxis(planes, -2, 0))
    return np.asarray(sum(x.astype(np.int16) << bit for bit, x in enumerate(digits)))
