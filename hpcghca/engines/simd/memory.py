"""Raw pointers, and the counts and countdowns that kernels keep in memory.

An index into a pointer is not tested for its sign, and a pointer takes one register, not seven.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from hpcghca.engines.simd.vector import (
    INT,
    WORD,
    Code,
    Words,
    inline_kernel,
    instruction,
    kernel,
    load,
    spread,
    store,
)

Pointer = Any
signed: Any = np.int64  # numba would mix unsigned and signed numbers as floats
_BYTE = ir.IntType(8)
# For each byte, the places of its bits that are set, and then those of the others.
_BIT_PLACES = cgutils.make_bytearray(
    bytes(at for x in range(256) for at in sorted(range(8), key=lambda at: ~x >> at & 1))
)


@instruction(lambda array: types.CPointer(array.dtype)(array))
def pointer(code: Code, array: Any) -> Any:
    return code.data(array)


@instruction(lambda address, kind: types.CPointer(kind.dtype)(address, kind))
def pointer_at(code: Code, address: Any, kind: Any) -> Any:
    """The pointer to the numbers of a numpy type that lie at an array's `ctypes.data`."""
    return code.inttoptr(address, code.context.get_value_type(code.result))


@instruction(lambda start, index: types.void(start, types.intp))
def prefetch(code: Code, start: Any, index: Any) -> None:
    """Begin to load start[index] into the cache. Any index is safe."""
    address = code.address(start, index, _BYTE)
    code.call_named("llvm.prefetch.p0", ir.VoidType(), address, INT(0), INT(3), INT(1))


@instruction(lambda pair, octets, first: types.UniTuple(types.int64, 2)(pair, octets, types.intp))
def compare_bytes(code: Code, pair: Any, octets: Any, first: Any) -> Any:
    """Compare the 16 bytes of two words with 16 others, and return the masks below and equal."""
    left = code.bitcast(pair, ir.VectorType(_BYTE, 16))
    right = code.load(code.address(octets, first, left.type), align=1)
    flags = (code.icmp_unsigned(relation, left, right) for relation in ("<", "=="))
    masks = [code.zext(code.bitcast(x, ir.IntType(16)), WORD) for x in flags]
    return code.context.make_tuple(code.builder, code.result, masks)


@instruction(lambda listed, *_: types.int64(listed, types.int64, types.int64, types.int64))
def list_bits(code: Code, listed: Any, length: Any, first: Any, mask: Any) -> Any:
    """Append first + i for each bit i of the mask's lowest byte, and return the new length.

    It takes no branch, but always writes 8 numbers of 32 bits.
    """
    octets, numbers = ir.VectorType(_BYTE, 8), ir.VectorType(INT, 8)
    bits = code.and_(mask, WORD(255))
    table = code.context.insert_unique_const(code.module, "bit_places", _BIT_PLACES)
    row = code.gep(code.bitcast(table, octets.as_pointer()), [bits])
    one = code.insert_element(numbers(None), code.trunc(first, INT), INT(0))
    offsets = code.shuffle_vector(one, one, numbers([0] * 8))
    places = code.add(code.zext(code.load(row, align=1), numbers), offsets)
    code.store(places, code.address(listed, length, numbers), 4)
    return code.add(length, code.ctpop(bits))


@inline_kernel
def list_mask(listed: Pointer, length: int, first: int, mask: int) -> int:
    """The same for all 64 bits."""
    for at in range(0, 64, 8):
        length = list_bits(listed, length, first + at, mask >> at)
    return length


# The counts (bin, segment), the bins' edges, and what tells the engine a cell's segment.
Counts = tuple[np.ndarray, np.ndarray, np.ndarray]
COUNTS = types.Tuple((types.int64[:, ::1], types.int64[::1], types.int64[::1]))


@kernel
def interval(edges: np.ndarray, value: int) -> int:
    """The last interval that starts at or before `value`."""
    low, high = 0, len(edges) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if edges[middle] <= value else (low, middle)
    return low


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
