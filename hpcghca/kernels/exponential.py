"""The vector form of model/exponential.py, whose operations LLVM may not fuse or reorder."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from hpcghca.kernels.instructions import INT, Code, instruction
from hpcghca.model.exponential import LEAST_MANTISSA, LN_2, SERIES

_FRACTION_BITS = 52


def _bits(value: float) -> int:
    return int(np.float64(value).view(np.int64))


@instruction(lambda words, scale: words(words, types.float64))
def scaled_exponential(code: Code, words: Any, scale: Any) -> Any:
    """The product exponential(words)·scale. The lanes hold the doubles' bits, to be stored."""
    whole, real = words.type, ir.VectorType(ir.DoubleType(), words.type.count)

    def each(value: float) -> Any:
        return (real if isinstance(value, float) else whole)([value] * whole.count)

    def double(fraction: Any, base: float) -> Any:
        """AVX2 cannot convert integers, so these bits are laid into a double's fraction."""
        return code.bitcast(code.or_(fraction, each(_bits(base))), real)

    uniform = code.fsub(double(code.lshr(words, each(12)), 1.0), each(1 - 2.0**-53))
    bits = code.bitcast(uniform, whole)
    # The halvings that take a mantissa from √½ to √2 down to the uniform number.
    above = code.sub(each(_bits(2 * LEAST_MANTISSA) - 1), bits)
    halvings = code.lshr(above, each(_FRACTION_BITS))
    mantissa = code.add(bits, code.shl(halvings, each(_FRACTION_BITS)))
    mantissa = code.bitcast(mantissa, real)
    s = code.fdiv(code.fsub(each(1.0), mantissa), code.fadd(each(1.0), mantissa))
    square, series = code.fmul(s, s), each(SERIES[0])
    for factor in SERIES[1:]:
        series = code.fadd(code.fmul(series, square), each(factor))
    count = code.fsub(double(halvings, 2.0**_FRACTION_BITS), each(2.0**_FRACTION_BITS))
    found = code.fadd(code.fmul(code.fadd(s, s), series), code.fmul(count, each(LN_2)))
    scales = real(None)
    for lane in range(whole.count):
        scales = code.insert_element(scales, scale, INT(lane))
    return code.bitcast(code.fmul(found, scales), whole)
