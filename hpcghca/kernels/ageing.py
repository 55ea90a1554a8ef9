"""The countdowns of model/planes.py, on a vector of words of any width."""

from hpcghca.kernels.memory import Pointer
from hpcghca.kernels.vector import Words, inline_kernel, load, spread, store


@inline_kernel
def count_down(
    words: Pointer, at: int, stride: int, planes: int, second: Words, start: Pointer, cells: Words
) -> Words:
    """Count these cells down, and return those that were beyond state 2.

    Planes lie `stride` words apart.
    """
    late = spread(0, second)
    for plane in range(2, planes):
        late = late | load(words, plane * stride + at, second)
    # Subtract one from each running countdown, and start those of the cells in state 2.
    borrow, begins = late & cells, second & cells
    for plane in range(2, planes):
        bit = load(words, plane * stride + at, second)
        store(words, plane * stride + at, (bit ^ borrow) | (begins & start[plane]))
        borrow = borrow & ~bit
    return late
