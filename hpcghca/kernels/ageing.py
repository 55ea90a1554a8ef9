"""The countdowns of model/planes.py, on a vector of words of any width."""

import numpy as np

from hpcghca.kernels.vector import Words, inline_kernel, load, spread, store


@inline_kernel
def count_down(
    words: np.ndarray, at: int, stride: int, planes: int, second: Words, start: np.ndarray
) -> Words:
    """Count down, and return the cells that were beyond state 2.

    Planes lie `stride` words apart.
    """
    late = spread(0, second)
    for plane in range(2, planes):
        late = late | load(words, plane * stride + at, second)
    # Subtract one from each running countdown, and start those of the cells in state 2.
    borrow = late
    for plane in range(2, planes):
        bit = load(words, plane * stride + at, second)
        store(words, plane * stride + at, (bit ^ borrow) | (second & start[plane]))
        borrow = borrow & ~bit
    return late
