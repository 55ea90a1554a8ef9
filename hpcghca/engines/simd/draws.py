"""The numbers of model/draws.py, on vectors in which each pair of lanes is one counter.

LLVM may not fuse or reorder the operations of the exponential.
"""

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils

from hpcghca.engines.cpu import aes_bits
from hpcghca.engines.simd.vector import (
    INT,
    WORD,
    Code,
    Words,
    every,
    inline_kernel,
    instruction,
    interleaved,
    lane_of,
    like_first,
    load_pair,
    paired,
    shuffled,
    window,
)
from hpcghca.model.draws import (
    BYTE_ORDER,
    DIAGONALS,
    FULL_ROUND,
    LAST_ROUND,
    LEAST_MANTISSA,
    LN_2,
    SERIES,
)

_BYTE = ir.IntType(8)
_PAIR, _OCTETS, _COLUMNS = ir.VectorType(WORD, 2), ir.VectorType(_BYTE, 16), ir.VectorType(INT, 4)


def _x86_round(code: Code, block: Any, key: Any, is_last: bool) -> Any:
    width = f".{64 * block.type.count}" if block.type.count > 2 else ""
    name = "aesenclast" if is_last else "aesenc"
    return code.call_named(f"llvm.x86.aesni.{name}{width}", block.type, block, key)


def _arm_round(code: Code, block: Any, key: Any, is_last: bool) -> Any:
    """ARM adds its key before the round, where LLVM moves the last one to."""
    octets = code.bitcast(block, _OCTETS)
    octets = code.call_named("llvm.aarch64.crypto.aese", _OCTETS, octets, _OCTETS(None))
    if not is_last:
        octets = code.call_named("llvm.aarch64.crypto.aesmc", _OCTETS, octets)
    return code.xor(code.bitcast(octets, _PAIR), key)


def _table_round(code: Code, block: Any, key: Any, is_last: bool) -> Any:
    """The round is a function of its own, since so many copies would take minutes to compile."""
    name, kind = "last_round" if is_last else "full_round", ir.FunctionType(_COLUMNS, [_OCTETS])
    function = cgutils.get_or_insert_function(code.module, kind, f"hpcghca_{name}")
    if function.is_declaration:
        function.linkage = "linkonce_odr"
        function.attributes.add("noinline")
        content = cgutils.make_bytearray((LAST_ROUND if is_last else FULL_ROUND).tobytes())
        body, columns = ir.IRBuilder(function.append_basic_block()), _COLUMNS(None)
        tables = code.context.insert_unique_const(code.module, name, content)
        for column, diagonal in enumerate(DIAGONALS):
            total = INT(0)
            for row, place in enumerate(diagonal):
                octet = body.zext(body.extract_element(function.args[0], INT(place)), WORD)
                index = body.add(octet, WORD(256 * row))
                entry = body.gep(body.bitcast(tables, INT.as_pointer()), [index])
                total = body.xor(total, body.load(entry, align=1))
            columns = body.insert_element(columns, total, INT(column))
        body.ret(columns)
    return code.xor(code.bitcast(code.call(function, [code.bitcast(block, _OCTETS)]), _PAIR), key)


@instruction(like_first, literal=True)
def _round(code: Code, blocks: Any, keys: Any, is_last: Any) -> Any:
    """A round of AES, in as few instructions as the CPU allows."""
    is_x86 = binding.get_process_triple().startswith("x86")
    one_round = _table_round if not aes_bits() else _x86_round if is_x86 else _arm_round
    lanes = min(blocks.type.count, max(2, aes_bits() // 64))
    parts = []
    for at in range(0, blocks.type.count, lanes):
        block, key = (shuffled(code, x, x, range(at, at + lanes)) for x in (blocks, keys))
        parts.append(one_round(code, block, key, code.types[2].literal_value))
    while parts[1:]:
        halves = zip(parts[::2], parts[1::2], strict=True)
        parts = [shuffled(code, *both, range(2 * parts[0].type.count)) for both in halves]
    return parts[0]


@instruction(like_first)
def _in_byte_order(code: Code, counters: Any) -> Any:
    octets = code.bitcast(counters, ir.VectorType(_BYTE, 8 * counters.type.count))
    order = [first + at for first in range(0, octets.type.count, 16) for at in BYTE_ORDER]
    return code.bitcast(shuffled(code, octets, octets, order), counters.type)


@inline_kernel
def first_rounds(counters: Words, keys: np.ndarray) -> Words:
    """After these two, another draw only flips some bits, which are the same at any place and step.

    The first round keeps the draw's diagonal in a column of its own, and the second mixes the
    columns linearly.
    """
    blocks = _in_byte_order(counters) ^ load_pair(keys, 0, counters)
    blocks = _round(blocks, load_pair(keys, 2, blocks), False)
    return _round(blocks, load_pair(keys, 4, blocks), False)


@inline_kernel
def last_rounds(blocks: Words, keys: np.ndarray) -> Words:
    blocks = _round(blocks, load_pair(keys, 6, blocks), False)
    blocks = _round(blocks, load_pair(keys, 8, blocks), False)
    return _round(blocks, load_pair(keys, 10, blocks), True)


@inline_kernel
def numbers(counters: Words, keys: np.ndarray) -> Words:
    """The two words of each counter. Even lanes hold its place and draw, and odd ones its step."""
    return last_rounds(first_rounds(counters, keys), keys)


@inline_kernel
def first_number(place: int, step: int, keys: np.ndarray) -> Words:
    return lane_of(numbers(paired(place, step, 2), keys), 0)


@inline_kernel
def both_numbers(places: Words, steps: Words, keys: np.ndarray) -> tuple[Words, Words]:
    """The first and the second word for each lane of these two vectors."""
    both = numbers(interleaved(places, steps), keys)
    return every(both, 2), every(window(both, both, 1), 2)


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
