"""The vector form of model/exponential.py, whose operations LLVM may not fuse or reorder."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hpcghca.model.exponential import LEAST_MANTISSA, LN_2, SERIES

_FRACTION_BITS = 52


def _bits(value: float) -> int:
    return int(np.float64(value).view(np.int64))


@intrinsic
def scaled_exponential(typing: Any, words: Any, scale: Any) -> Any:
    """The product exponential(words)·scale.

    The lanes hold the doubles' bits, ready to be stored.
    """
    whole, real = words.llvm, ir.VectorType(ir.DoubleType(), words.lanes)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def each(value: float) -> Any:
            return (real if isinstance(value, float) else whole)([value] * words.lanes)

        def double(fraction: Any, base: float) -> Any:
            """AVX2 cannot convert integers, so these bits are laid into a double's fraction."""
            return builder.bitcast(builder.or_(fraction, each(_bits(base))), real)

        uniform = builder.fsub(double(builder.lshr(values[0], each(12)), 1.0), each(1 - 2.0**-53))
        bits = builder.bitcast(uniform, whole)
        # The halvings that take a mantissa from √½ to √2 down to the uniform number.
        above = builder.sub(each(_bits(2 * LEAST_MANTISSA) - 1), bits)
        halvings = builder.lshr(above, each(_FRACTION_BITS))
        mantissa = builder.add(bits, builder.shl(halvings, each(_FRACTION_BITS)))
        mantissa = builder.bitcast(mantissa, real)
        s = builder.fdiv(builder.fsub(each(1.0), mantissa), builder.fadd(each(1.0), mantissa))
        square, series = builder.fmul(s, s), each(SERIES[0])
        for factor in SERIES[1:]:
            series = builder.fadd(builder.fmul(series, square), each(factor))
        count = builder.fsub(double(halvings, 2.0**_FRACTION_BITS), each(2.0**_FRACTION_BITS))
        found = builder.fadd(
            builder.fmul(builder.fadd(s, s), series), builder.fmul(count, each(LN_2))
        )
        scales = real(None)
        for lane in range(words.lanes):
            scales = builder.insert_element(scales, values[1], ir.IntType(32)(lane))
        return builder.bitcast(builder.fmul(found, scales), whole)

    return words(words, types.float64), generate
