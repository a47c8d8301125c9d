"""A 64-byte SIMD value for numba.

LLVM's vectoriser will not keep accumulators in registers across a loop over window members, and
gives up on loops whose arrays may overlap. Explicit vectors avoid both. LLVM splits them into
whatever the processor has: one AVX-512 register, two of AVX2, or four of SSE or NEON.

Nothing here checks bounds, so arrays need a whole vector's room past each index.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from distmorph.kernels.compiler import intrinsic

VECTOR_BYTES = 64


class Lanes(types.Type):
    """The numba type of a vector of unsigned integers."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.vector = ir.VectorType(ir.IntType(dtype.bitwidth), 8 * VECTOR_BYTES // dtype.bitwidth)
        super().__init__(name=f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, lanes.vector)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], index_type, types.intp)
    vector = Lanes(array_type.dtype).vector
    return builder.bitcast(builder.gep(array.data, [index]), vector.as_pointer())


def _repeat(context: Any, builder: Any, lanes: Lanes, value: Any, value_type: Any) -> Any:
    element = context.cast(builder, value, value_type, lanes.dtype)
    first = builder.insert_element(lanes.vector(None), element, ir.IntType(32)(0))
    pattern = ir.VectorType(ir.IntType(32), lanes.vector.count)(None)
    return builder.shuffle_vector(first, first, pattern)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Read the vector that starts at flat `index` of a contiguous array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=1)

    return Lanes(array.dtype)(array, index), emit


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write a vector at flat `index` of a contiguous array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=1)
        return context.get_dummy_value()

    return types.none(array, index, lanes), emit


@intrinsic
def splat(_: Any, array: Any, value: Any) -> Any:
    """Repeat `value` across a vector of `array`'s dtype."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _repeat(context, builder, signature.return_type, arguments[1], value)

    return Lanes(array.dtype)(array, value), emit


@intrinsic
def least(_: Any, left: Any, right: Any) -> Any:
    """Take the minimum, lane by lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.icmp_unsigned("<", *arguments), *arguments)

    return left(left, right), emit


@intrinsic
def any_set(_: Any, lanes: Any) -> Any:
    """Tell whether any bit of the vector is set."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole = ir.IntType(8 * VECTOR_BYTES)
        return builder.icmp_unsigned("!=", builder.bitcast(arguments[0], whole), whole(0))

    return types.boolean(lanes), emit


def _define(function: Callable[..., Any], instruction: str, *operands: type) -> None:
    """Give vectors one of Python's operators. An integer operand applies to every lane."""

    def result_type(left: Any, right: Any = None) -> Any:
        return left if all(map(isinstance, (left, right), operands)) else None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = [
            value
            if isinstance(kind, Lanes)
            else _repeat(context, builder, signature.return_type, value, kind)
            for value, kind in zip(arguments, signature.args, strict=True)
        ]
        return getattr(builder, instruction)(*vectors)

    type_callable(function)(lambda _: result_type)
    lower_builtin(function, *operands)(emit)


_define(operator.invert, "not_", Lanes)
_define(operator.and_, "and_", Lanes, Lanes)
_define(operator.or_, "or_", Lanes, Lanes)
_define(operator.xor, "xor", Lanes, Lanes)
_define(operator.lshift, "shl", Lanes, types.Integer)
_define(operator.rshift, "lshr", Lanes, types.Integer)
