"""Arrays that begin at a cache line, so that no vector lies across two.

Steppers import this, and so it defines no kernel.
"""

import math

import numpy as np

LINE = 8  # words in a cache line


def aligned_zeros(*shape: int) -> np.ndarray:
    raw = np.zeros(math.prod(shape) + LINE, np.uint64)
    return raw[-raw.ctypes.data % 64 // 8 :][: math.prod(shape)].reshape(shape)


def integers(*names: str) -> list[tuple[str, str]]:
    """Fields of a record."""
    return [(name, "<i8") for name in names]


def aligned_records(count: int, kind: np.dtype) -> np.ndarray:
    return aligned_zeros(count * kind.itemsize // 8).view(kind)
