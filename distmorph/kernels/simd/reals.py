"""Sixteen floats as one value, with Python's arithmetic and comparisons.

A plain number applies to every lane.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, register_model, type_callable

from distmorph.kernels.compiler import intrinsic
from distmorph.kernels.simd.vectors import VectorModel, VectorType, call_llvm, loader

WIDTH = 16
_ELEMENTS = {types.float32: ir.FloatType(), types.float64: ir.DoubleType()}


class Reals(VectorType):
    """The numba type of a vector of floats, or of the truth values that comparing them gives."""

    def __init__(self, dtype: types.Type) -> None:
        super().__init__(dtype, _ELEMENTS.get(dtype, ir.IntType(1)), WIDTH)


register_model(Reals)(VectorModel)

read = loader(Reals)


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, reals: Reals) -> Any:
    """Repeat a number, or change a vector's precision."""
    if isinstance(kind, Reals):
        convert = builder.fpext if reals.dtype == types.float64 else builder.fptrunc
        return value if kind == reals else convert(value, reals.vector)
    return reals.repeat(context, builder, value, kind)


@intrinsic
def write(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Write a vector or a number from flat `index` of a contiguous array, in its precision."""
    reals = Reals(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _as_vector(context, builder, arguments[2], value, reals)
        builder.store(vector, reals.address(context, builder, signature, arguments), align=1)
        return context.get_dummy_value()

    return types.none(array, index, value), emit


def _conversion(dtype: types.Float) -> Any:
    def convert(_: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _as_vector(context, builder, arguments[0], value, Reals(dtype))

        return Reals(dtype)(value), emit

    return intrinsic(convert)


# Each makes a vector of that precision from a number or another vector.
singles, doubles = _conversion(types.float32), _conversion(types.float64)


@intrinsic
def where(_: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """Choose lane by lane. The last argument is a vector, and gives the precision."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = _as_vector(context, builder, arguments[1], chosen, otherwise)
        return builder.select(arguments[0], first, arguments[2])

    return otherwise(condition, chosen, otherwise), emit


@intrinsic
def sqrt(_: Any, reals: Any) -> Any:
    """Take the correctly rounded square root, lane by lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        name = f"llvm.sqrt.v{WIDTH}f{reals.dtype.bitwidth}"
        return call_llvm(builder, name, reals.vector, *arguments)

    return reals(reals), emit


@intrinsic
def anywhere(_: Any, condition: Any) -> Any:
    """Tell whether a comparison holds in any lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = ir.IntType(WIDTH)
        return builder.icmp_unsigned("!=", builder.bitcast(arguments[0], bits), bits(0))

    return types.boolean(condition), emit


def _define(function: Callable[..., Any], instruction: str) -> None:
    """Give vectors a binary operator, whose precision is that of its first vector."""
    compares = not instruction[0].isalpha()

    def leader(*kinds: Any) -> Any:
        return next((kind for kind in kinds if isinstance(kind, Reals)), None)

    def result_type(left: Any, right: Any) -> Any:
        return leader(left, right) and (Reals(types.boolean) if compares else leader(left, right))

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = [
            _as_vector(context, builder, value, kind, leader(*signature.args))
            for value, kind in zip(arguments, signature.args, strict=True)
        ]
        if compares:
            return builder.fcmp_ordered(instruction, *vectors)
        return getattr(builder, instruction)(*vectors)

    type_callable(function)(lambda _: result_type)
    for operands in ((Reals, Reals), (Reals, types.Number), (types.Number, Reals)):
        lower_builtin(function, *operands)(emit)


_INSTRUCTIONS = {
    "add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv", "and_": "and_", "or_": "or_",
    "lt": "<", "le": "<=", "eq": "==", "ne": "!=", "ge": ">=", "gt": ">",
}  # fmt: skip
for _name, _instruction in _INSTRUCTIONS.items():
    _define(getattr(operator, _name), _instruction)
