"""Explicit vectors of 64-bit words for numba.

They are plain LLVM vectors, which LLVM lowers to whatever the CPU has, down to scalars.
Operators work lane by lane; an integer on the right is copied to every lane.
"""

import operator
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    overload,
    register_model,
    type_callable,
)

from hpcghca.engines.simd.fields import LINE

WORD, INT = ir.IntType(64), ir.IntType(32)


class Code:
    """llvmlite's builder of instructions, with numba's types of the arguments and the result."""

    def __init__(self, builder: Any, context: Any, signature: Any) -> None:
        self.builder, self.context = builder, context
        self.types, self.result = signature.args, signature.return_type

    def __getattr__(self, name: str) -> Any:
        return getattr(self.builder, name)

    def data(self, array: Any) -> Any:
        """The pointer to the numbers of the first argument."""
        return self.context.make_array(self.types[0])(self.context, self.builder, array).data

    def address(self, start: Any, index: Any, kind: Any) -> Any:
        return self.bitcast(self.gep(start, [index]), kind.as_pointer())

    def call_named(self, name: str, result: Any, *values: Any) -> Any:
        kind = ir.FunctionType(result, [value.type for value in values])
        return self.call(cgutils.get_or_insert_function(self.module, kind, name), values)


def like_first(*arguments: Any) -> Any:
    return arguments[0](*arguments)


def instruction(signature_of: Callable[..., Any], literal: bool = False) -> Callable[[Any], Any]:
    """`signature_of` takes the arguments' types; a type stands for a result of that type."""

    def decorate(write: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return write(Code(builder, context, signature), *values)

        typed = wraps(write)(lambda typing, *arguments: (signature_of(*arguments), generate))
        return intrinsic(prefer_literal=literal)(typed)

    return decorate


Words = Any  # a vector, or one uint64
Record = Any

# The kernels allocate nothing, so they need no reference counts, which cost more than a short step.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
entry_kernel = njit(**_OPTIONS)
kernel = njit(**_OPTIONS, no_cpython_wrapper=True)
inline_kernel = njit(**_OPTIONS, no_cpython_wrapper=True, forceinline=True)
# numba optimises all callees again for each caller. One that is spliced in is spared that.
spliced_kernel = njit(**_OPTIONS, no_cpython_wrapper=True, inline="always")


class Vector(types.Type):
    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        self.llvm = ir.VectorType(WORD, lanes)
        super().__init__(f"Vector{lanes}")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, kind.llvm)


def _spread(code: Code, value: Any, place: int, kind: Any) -> Any:
    """The argument at this place, as an LLVM vector of this kind."""
    if isinstance(code.types[place], Vector):
        return value
    word = code.context.cast(code.builder, value, code.types[place], types.uint64)
    single = code.insert_element(kind(None), word, INT(0))
    return shuffled(code, single, single, [0] * kind.count)


def shuffled(code: Code, low: Any, high: Any, lanes: Sequence[int]) -> Any:
    return code.shuffle_vector(low, high, ir.VectorType(INT, len(lanes))(list(lanes)))


def _define_operator(function: Callable[..., Any], name: str) -> None:
    @type_callable(function)
    def typing(context: Any) -> Any:
        def typer(left: Any, right: Any) -> Any:
            fits = isinstance(left, Vector) and (left == right or isinstance(right, types.Integer))
            return left if fits else None

        return typer

    @lower_builtin(function, Vector, Vector)
    @lower_builtin(function, Vector, types.Integer)
    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        right = _spread(Code(builder, context, signature), values[1], 1, values[0].type)
        return getattr(builder, name)(values[0], right)


for _name in ("and_", "or_", "xor", "add", "sub", "mul"):
    _define_operator(getattr(operator, _name), _name)
_define_operator(operator.lshift, "shl")
_define_operator(operator.rshift, "lshr")


@type_callable(operator.invert)
def _type_invert(context: Any) -> Any:
    return lambda value: value if isinstance(value, Vector) else None


@lower_builtin(operator.invert, Vector)
def _lower_invert(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.not_(values[0])


@overload(len, strict=False)
def _lane_count(vector: Any) -> Any:
    if not isinstance(vector, Vector):
        return None
    lanes = vector.lanes
    return lambda vector: lanes


def _address(code: Code, row: Any, index: Any, kind: Any) -> Any:
    start = code.data(row) if isinstance(code.types[0], types.Array) else row
    return code.address(start, index, kind)


def _sized(lanes: Any) -> Vector:
    return lanes if isinstance(lanes, Vector) else Vector(lanes.literal_value)


def _as_bits(code: Code, flags: Any) -> Any:
    return code.zext(code.bitcast(flags, ir.IntType(flags.type.count)), WORD)


@instruction(lambda row, index, lanes: _sized(lanes)(row, types.intp, lanes), literal=True)
def load(code: Code, row: Any, index: Any, lanes: Any) -> Any:
    """Load row[index : index + lanes], unchecked. `lanes` is a constant, or a vector of so many."""
    return code.load(_address(code, row, index, code.result.llvm), align=8)


@instruction(lambda row, index, lanes: _sized(lanes)(row, types.intp, lanes), literal=True)
def load_widened(code: Code, row: Any, index: Any, lanes: Any) -> Any:
    """The same for unsigned numbers of 32 bits."""
    address = _address(code, row, index, ir.VectorType(INT, code.result.lanes))
    return code.zext(code.load(address, align=4), code.result.llvm)


@instruction(lambda row, index, like: like(row, types.intp, like))
def load_pair(code: Code, row: Any, index: Any, like: Any) -> Any:
    """Load two words into each pair of lanes."""
    both = code.load(_address(code, row, index, ir.VectorType(WORD, 2)), align=8)
    return shuffled(code, both, both, [0, 1] * (like.type.count // 2))


@instruction(lambda row, index, vector: types.void(row, types.intp, vector))
def store(code: Code, row: Any, index: Any, vector: Any) -> None:
    code.store(vector, _address(code, row, index, vector.type), align=8)


@instruction(lambda word, lanes: _sized(lanes)(word, lanes), literal=True)
def spread(code: Code, word: Any, lanes: Any) -> Any:
    """A vector with `word` in every lane."""
    return _spread(code, word, 0, code.result.llvm)


@instruction(lambda lanes: _sized(lanes)(lanes), literal=True)
def lane_numbers(code: Code, lanes: Any) -> Any:
    return code.result.llvm([WORD(lane) for lane in range(code.result.lanes)])


@instruction(lambda even, odd, lanes: _sized(lanes)(even, odd, lanes), literal=True)
def paired(code: Code, even: Any, odd: Any, lanes: Any) -> Any:
    """The even lanes of one and the odd lanes of the other. Either may be a single word."""
    kind, count = code.result.llvm, code.result.lanes
    both = _spread(code, even, 0, kind), _spread(code, odd, 1, kind)
    return shuffled(code, *both, [lane + count * (lane % 2) for lane in range(count)])


@instruction(lambda pair, lanes: _sized(lanes)(pair, lanes), literal=True)
def repeated(code: Code, pair: Any, lanes: Any) -> Any:
    """A vector of two lanes, again and again."""
    return shuffled(code, pair, pair, [0, 1] * (code.result.lanes // 2))


@instruction(lambda vector, lane: types.uint64(vector, types.intp))
def lane_of(code: Code, vector: Any, lane: Any) -> Any:
    return code.extract_element(vector, lane)


@instruction(like_first, literal=True)
def window(code: Code, low: Any, high: Any, first: Any) -> Any:
    """One vector's worth of the lanes of `low` and then `high`, from lane `first` on.

    A negative `first` counts back from `high`.
    """
    start = code.types[2].literal_value
    start += low.type.count * (start < 0)
    return shuffled(code, low, high, range(start, start + low.type.count))


@instruction(lambda even, odd: Vector(2 * even.lanes)(even, odd))
def interleaved(code: Code, even: Any, odd: Any) -> Any:
    """A vector of twice the lanes, taken from the two in turn."""
    half = even.type.count
    return shuffled(code, even, odd, [at + side for at in range(half) for side in (0, half)])


@instruction(lambda low, high: Vector(2 * low.lanes)(low, high))
def joined(code: Code, low: Any, high: Any) -> Any:
    return shuffled(code, low, high, range(2 * low.type.count))


@instruction(lambda vector, which: Vector(vector.lanes // 2)(vector, which), literal=True)
def half(code: Code, vector: Any, which: Any) -> Any:
    """The lower half of the lanes for 0, and the upper for 1."""
    first = code.result.lanes * code.types[1].literal_value
    return shuffled(code, vector, vector, range(first, first + code.result.lanes))


@instruction(lambda words, by: Vector(words.lanes // by.literal_value)(words, by), literal=True)
def every(code: Code, vector: Any, stride: Any) -> Any:
    """vector[::stride], for a constant stride."""
    return shuffled(code, vector, vector, range(0, vector.type.count, code.types[1].literal_value))


def _as_shorts(code: Code, vector: Any) -> Any:
    return code.bitcast(vector, ir.VectorType(ir.IntType(16), 4 * vector.type.count))


@instruction(like_first)
def add_shorts(code: Code, left: Any, right: Any) -> Any:
    """Add the words' quarters as signed numbers of 16 bits. A sum stops at the end of the range."""
    shorts = _as_shorts(code, left), _as_shorts(code, right)
    name = f"llvm.sadd.sat.v{shorts[0].type.count}i16"
    return code.bitcast(code.call_named(name, shorts[0].type, *shorts), left.type)


@instruction(lambda vector, bound: types.int64(vector, types.int16))
def shorts_above(code: Code, vector: Any, bound: Any) -> Any:
    """For 16 words, an integer with bit i set where the signed quarter i exceeds the bound."""
    shorts = _as_shorts(code, vector)
    single = code.insert_element(shorts.type(None), bound, INT(0))
    bounds = shuffled(code, single, single, [0] * shorts.type.count)
    return code.bitcast(code.icmp_signed(">", shorts, bounds), WORD)


@instruction(like_first)
def select(code: Code, mask: Any, chosen: Any, other: Any) -> Any:
    """The bits of `chosen` where the mask is set, and those of `other` elsewhere."""
    ones, zeros = _spread(code, chosen, 1, mask.type), _spread(code, other, 2, mask.type)
    return code.or_(code.and_(mask, ones), code.and_(code.not_(mask), zeros))


@instruction(like_first)
def minimum(code: Code, left: Any, right: Any) -> Any:
    return code.select(code.icmp_unsigned("<", left, right), left, right)


@instruction(like_first)
def count_ones(code: Code, words: Any) -> Any:
    """The number of set bits of an integer, or in each lane."""
    lanes = f"v{words.type.count}" if isinstance(code.result, Vector) else ""
    return code.call_named(f"llvm.ctpop.{lanes}i64", words.type, words)


@instruction(types.int64)
def nonzero_lanes(code: Code, vector: Any) -> Any:
    """An integer with bit i set where lane i is not zero."""
    return _as_bits(code, code.icmp_unsigned("!=", vector, vector.type(None)))


@instruction(types.int64)
def lanes_below(code: Code, vector: Any, bound: Any) -> Any:
    """An integer with bit i set where lane i, unsigned, is less than the bound."""
    return _as_bits(code, code.icmp_unsigned("<", vector, _spread(code, bound, 1, vector.type)))


@instruction(like_first)
def below(code: Code, vector: Any, bound: Any) -> Any:
    """A mask of ones in each lane that, signed, is less than the bound."""
    flags = code.icmp_signed("<", vector, _spread(code, bound, 1, vector.type))
    return code.sext(flags, vector.type)


@instruction(like_first)
def single_bit(code: Code, places: Any) -> Any:
    """The word 1 << place in each lane, and 0 where the place lies beyond the word."""
    one, end = (places.type([WORD(x)] * places.type.count) for x in (1, 64))
    inside = code.icmp_unsigned("<", places, end)
    return code.select(inside, code.shl(one, places), places.type(None))


@instruction(lambda word: types.int64(types.int64))
def lowest_set_bit(code: Code, word: Any) -> Any:
    return code.cttz(word, cgutils.false_bit)


@instruction(types.boolean)
def any_set(code: Code, vector: Any) -> Any:
    # Fold to one register first: testing its lanes is quicker than folding them too.
    while (lanes := vector.type.count) > LINE:
        halves = range(lanes // 2), range(lanes // 2, lanes)
        vector = code.or_(*(shuffled(code, vector, vector, half) for half in halves))
    bits = code.bitcast(code.icmp_unsigned("!=", vector, vector.type(None)), ir.IntType(lanes))
    return code.icmp_unsigned("!=", bits, bits.type(0))


@instruction(types.int64)
def sum_of_lanes(code: Code, vector: Any) -> Any:
    return code.call_named(f"llvm.vector.reduce.add.v{vector.type.count}i64", WORD, vector)


@kernel
def _copy(source: np.ndarray, first: int, target: np.ndarray, to: int, words: int) -> None:
    whole = words - words % LINE
    for at in range(0, whole, LINE):
        store(target, to + at, load(source, first + at, LINE))
    for at in range(whole, words):
        target[to + at] = source[first + at]


@inline_kernel
def copy(source: np.ndarray, first: int, target: np.ndarray, to: int, words: int) -> None:
    _copy(source, np.int64(first), target, np.int64(to), np.int64(words))  # one compiled version
