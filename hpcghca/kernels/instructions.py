"""Functions for kernels whose bodies write LLVM instructions."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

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
