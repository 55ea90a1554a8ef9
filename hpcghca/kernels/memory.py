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


@intrinsic
def pointer(typing: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_array(array)(context, builder, values[0]).data

    return types.CPointer(array.dtype)(array), generate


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
    """Sets the 16 bytes of two words against 16 others. Returns masks: below, and equal."""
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
