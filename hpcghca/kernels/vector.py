"""Explicit vectors of 64-bit words for numba.

They are plain LLVM vectors, which LLVM lowers to whatever the CPU has, down to scalars.
Operators work lane by lane; an integer on the right is copied to every lane.
"""

import operator
from collections.abc import Callable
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

from hpcghca.kernels.cpu import vector_bits

Words = Any  # a vector, or one uint64
Record = Any

LINE = 8  # words in a cache line
# Coins are a long chain of dependent operations, so four registers are kept in flight.
COIN_LANES = 4 * vector_bits() // 64

# The kernels allocate nothing, so they need no reference counts, which cost more than a short step.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
entry_kernel = njit(**_OPTIONS)
kernel = njit(**_OPTIONS, no_cpython_wrapper=True)
inline_kernel = njit(**_OPTIONS, no_cpython_wrapper=True, forceinline=True)
# numba optimises all callees again for each caller. One that is spliced in is spared that.
spliced_kernel = njit(**_OPTIONS, no_cpython_wrapper=True, inline="always")

_WORD = ir.IntType(64)
_INDEX = ir.IntType(32)


class Vector(types.Type):
    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        self.llvm = ir.VectorType(_WORD, lanes)
        super().__init__(f"Vector{lanes}")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, kind.llvm)


def _spread(context: Any, builder: Any, value: Any, source: Any, kind: Vector) -> Any:
    if isinstance(source, Vector):
        return value
    word = context.cast(builder, value, source, types.uint64)
    single = builder.insert_element(kind.llvm(None), word, _INDEX(0))
    return builder.shuffle_vector(single, single, ir.VectorType(_INDEX, kind.lanes)(None))


def _define_operator(function: Callable[..., Any], instruction: str) -> None:
    @type_callable(function)
    def typing(context: Any) -> Any:
        def typer(left: Any, right: Any) -> Any:
            fits = isinstance(left, Vector) and (left == right or isinstance(right, types.Integer))
            return left if fits else None

        return typer

    @lower_builtin(function, Vector, Vector)
    @lower_builtin(function, Vector, types.Integer)
    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        right = _spread(context, builder, values[1], signature.args[1], signature.args[0])
        return getattr(builder, instruction)(values[0], right)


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


def _address(context: Any, builder: Any, signature: Any, values: Any, kind: Vector) -> Any:
    start = values[0]
    if isinstance(signature.args[0], types.Array):
        start = context.make_array(signature.args[0])(context, builder, start).data
    return builder.bitcast(builder.gep(start, [values[1]]), kind.llvm.as_pointer())


@intrinsic(prefer_literal=True)
def load(typing: Any, row: Any, index: Any, lanes: Any) -> Any:
    """Load row[index : index + lanes], unchecked. `lanes` is a constant, or a vector of so many."""
    kind = lanes if isinstance(lanes, Vector) else Vector(lanes.literal_value)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values, kind), align=8)

    return kind(row, types.intp, lanes), generate


@intrinsic
def store(typing: Any, row: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values, vector), align=8)

    return types.void(row, types.intp, vector), generate


@intrinsic
def spread(typing: Any, word: Any, like: Any) -> Any:
    """A vector of the same shape as `like`, with `word` in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _spread(context, builder, values[0], word, like)

    return like(word, like), generate


@intrinsic
def lane_numbers(typing: Any, like: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return like.llvm([_WORD(lane) for lane in range(like.lanes)])

    return like(like), generate


@intrinsic(prefer_literal=True)
def window(typing: Any, low: Any, high: Any, first: Any) -> Any:
    """One vector's worth of the lanes of `low` and then `high`, from lane `first` on.

    A negative `first` counts back from `high`.
    """
    start = first.literal_value + low.lanes * (first.literal_value < 0)
    lanes = list(range(start, start + low.lanes))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.shuffle_vector(*values[:2], ir.VectorType(_INDEX, low.lanes)(lanes))

    return low(low, high, first), generate


@intrinsic
def interleaved(typing: Any, even: Any, odd: Any) -> Any:
    """A vector of twice the lanes, taken from the two in turn."""
    lanes = [lane + side * even.lanes for lane in range(even.lanes) for side in (0, 1)]

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.shuffle_vector(*values, ir.VectorType(_INDEX, len(lanes))(lanes))

    return Vector(len(lanes))(even, odd), generate


@intrinsic
def select(typing: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """The bits of `chosen` where the mask is set, and those of `other` elsewhere."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        ones, zeros = (
            _spread(context, builder, values[at], signature.args[at], mask) for at in (1, 2)
        )
        return builder.or_(
            builder.and_(values[0], ones), builder.and_(builder.not_(values[0]), zeros)
        )

    return mask(mask, chosen, other), generate


@intrinsic
def raised(typing: Any, words: Any) -> Any:
    """The words << 32. LLVM would fold a plain shift of a product into a slow multiplication."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if not isinstance(words, Vector):
            return builder.shl(values[0], _WORD(32))
        halves = ir.VectorType(_INDEX, 2 * words.lanes)
        picks = [at for lane in range(words.lanes) for at in (halves.count, 2 * lane)]
        moved = builder.shuffle_vector(
            builder.bitcast(values[0], halves), halves(None), halves(picks)
        )
        return builder.bitcast(moved, words.llvm)

    return words(words), generate


@intrinsic
def minimum(typing: Any, left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.icmp_unsigned("<", *values), *values)

    return left(left, right), generate


@intrinsic
def count_ones(typing: Any, words: Any) -> Any:
    """The number of set bits of an integer, or in each lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = values[0].type
        name = f"llvm.ctpop.v{words.lanes}i64" if isinstance(words, Vector) else "llvm.ctpop.i64"
        function = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(kind, [kind]), name
        )
        return builder.call(function, values)

    return words(words), generate


@intrinsic
def nonzero_lanes(typing: Any, vector: Any) -> Any:
    """An integer with bit i set where lane i is not zero."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flags = builder.icmp_unsigned("!=", values[0], vector.llvm(None))
        return builder.zext(builder.bitcast(flags, ir.IntType(vector.lanes)), _WORD)

    return types.int64(vector), generate


@intrinsic
def lanes_below(typing: Any, vector: Any, bound: Any) -> Any:
    """An integer with bit i set where lane i, unsigned, is less than the bound."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bounds = _spread(context, builder, values[1], bound, vector)
        flags = builder.icmp_unsigned("<", values[0], bounds)
        return builder.zext(builder.bitcast(flags, ir.IntType(vector.lanes)), _WORD)

    return types.int64(vector, bound), generate


@intrinsic
def below(typing: Any, vector: Any, bound: Any) -> Any:
    """A mask of ones in each lane that, unsigned, is less than the bound."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bounds = _spread(context, builder, values[1], bound, vector)
        return builder.sext(builder.icmp_unsigned("<", values[0], bounds), vector.llvm)

    return vector(vector, bound), generate


@intrinsic
def single_bit(typing: Any, places: Any) -> Any:
    """The word 1 << place in each lane, and 0 where the place lies beyond the word."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        one, end = (places.llvm([_WORD(x)] * places.lanes) for x in (1, 64))
        inside = builder.icmp_unsigned("<", values[0], end)
        return builder.select(inside, builder.shl(one, values[0]), places.llvm(None))

    return places(places), generate


@intrinsic
def lowest_set_bit(typing: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.false_bit)

    return types.int64(types.int64), generate


@intrinsic
def any_set(typing: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # Fold to one register first: testing its lanes is quicker than folding them too.
        union, lanes = values[0], vector.lanes
        while lanes > LINE:
            lanes //= 2
            halves = [
                builder.shuffle_vector(
                    union, union, ir.VectorType(_INDEX, lanes)(list(range(first, first + lanes)))
                )
                for first in (0, lanes)
            ]
            union = builder.or_(*halves)
        flags = builder.icmp_unsigned("!=", union, union.type(None))
        bits = builder.bitcast(flags, ir.IntType(lanes))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(vector), generate


@intrinsic
def sum_of_lanes(typing: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, name = (
            ir.FunctionType(_WORD, [vector.llvm]),
            f"llvm.vector.reduce.add.v{vector.lanes}i64",
        )
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    return types.int64(vector), generate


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
