"""Raw pointers, for kernels that jump about in many arrays.

An index into a pointer is not tested for its sign, and a pointer takes one register, not seven.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

Pointer = Any
signed: Any = np.int64  # numba would mix unsigned and signed numbers as floats
_INT = ir.IntType(32)
# For each byte, the places of its bits that are set, and then those of the others.
_BIT_PLACES = cgutils.make_bytearray(
    bytes(at for x in range(256) for at in sorted(range(8), key=lambda at: ~x >> at & 1))
)


@intrinsic
def pointer(typing: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_array(array)(context, builder, values[0]).data

    return types.CPointer(array.dtype)(array), generate


@intrinsic
def pointer_at(typing: Any, address: Any, kind: Any) -> Any:
    """The pointer to the numbers of a numpy type that lie at an array's `ctypes.data`."""
    typed = types.CPointer(kind.dtype)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(typed))

    return typed(address, kind), generate


@intrinsic
def prefetch(typing: Any, start: Any, index: Any) -> Any:
    """Begin to load start[index] into the cache. Any index is safe."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        address = builder.bitcast(builder.gep(values[0], [values[1]]), cgutils.voidptr_t)
        builder.call(function, [address, _INT(0), _INT(3), _INT(1)])

    return types.void(start, types.intp), generate


@intrinsic
def compare_bytes(typing: Any, words: Any, first_word: Any, octets: Any, first_byte: Any) -> Any:
    """Compare the 16 bytes of two words with 16 others, and return the masks below and equal."""
    sixteen = ir.VectorType(ir.IntType(8), 16)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = (
            builder.load(builder.bitcast(builder.gep(start, [at]), sixteen.as_pointer()), align=1)
            for start, at in (values[:2], values[2:])
        )
        flags = (builder.icmp_unsigned(relation, left, right) for relation in ("<", "=="))
        masks = [builder.zext(builder.bitcast(x, ir.IntType(16)), ir.IntType(64)) for x in flags]
        return context.make_tuple(builder, signature.return_type, masks)

    return types.UniTuple(types.int64, 2)(words, types.intp, octets, types.intp), generate


@intrinsic
def list_bits(typing: Any, listed: Any, length: Any, first: Any, mask: Any) -> Any:
    """Append first + i for each bit i of the mask's lowest byte, and return the new length.

    It takes no branch, but always writes 8 numbers of 32 bits.
    """
    octets, numbers = ir.VectorType(ir.IntType(8), 8), ir.VectorType(_INT, 8)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start, at, offset, bits = values
        bits = builder.and_(bits, bits.type(255))
        table = context.insert_unique_const(builder.module, "bit_places", _BIT_PLACES)
        row = builder.gep(builder.bitcast(table, octets.as_pointer()), [bits])
        one = builder.insert_element(numbers(None), builder.trunc(offset, _INT), _INT(0))
        offsets = builder.shuffle_vector(one, one, numbers([0] * 8))
        places = builder.add(builder.zext(builder.load(row, align=1), numbers), offsets)
        builder.store(places, builder.bitcast(builder.gep(start, [at]), numbers.as_pointer()), 4)
        return builder.add(at, builder.ctpop(bits))

    return types.int64(listed, types.int64, types.int64, types.int64), generate


@intrinsic
def store_pair(typing: Any, words: Any, first_word: Any, pair: Any) -> Any:
    """Store two words at once, since `compare_bytes` would have to wait for two stores."""
    both = ir.VectorType(ir.IntType(64), 2)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        start, at, given = values
        joined = both(None)
        for half in range(2):
            joined = builder.insert_element(joined, builder.extract_value(given, half), _INT(half))
        builder.store(joined, builder.bitcast(builder.gep(start, [at]), both.as_pointer()), 8)

    return types.void(words, types.int64, pair), generate
