"""What vectors of every kind share: their numba type, and the instructions that move them."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models

from distmorph.kernels.compiler import intrinsic

# For annotating kernels, in which a vector has no Python class.
Vector = Any


class VectorType(types.Type):
    """The numba type of `count` values of `dtype`, which LLVM knows as `element`."""

    def __init__(self, dtype: Any, element: ir.Type, count: int) -> None:
        self.dtype, self.vector = dtype, ir.VectorType(element, count)
        super().__init__(name=f"{type(self).__name__}({dtype})")

    def address(self, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit a pointer to the vector that a call's first two arguments, array and index, name."""
        data = context.data_model_manager[signature.args[0]].get(builder, arguments[0], "data")
        index = context.cast(builder, arguments[1], signature.args[1], types.intp)
        return builder.bitcast(builder.gep(data, [index]), self.vector.as_pointer())

    def repeat(self, context: Any, builder: Any, value: Any, kind: types.Type) -> Any:
        """Emit a vector that holds a number of type `kind` in every lane."""
        element = context.cast(builder, value, kind, self.dtype)
        first = builder.insert_element(self.vector(None), element, ir.IntType(32)(0))
        pattern = ir.VectorType(ir.IntType(32), self.vector.count)(None)
        return builder.shuffle_vector(first, first, pattern)


class VectorModel(models.PrimitiveModel):
    """Has numba hold a vector as one LLVM value."""

    def __init__(self, manager: Any, kind: VectorType) -> None:
        super().__init__(manager, kind, kind.vector)


def loader(vector_of: Callable[[Any], VectorType]) -> Any:
    """Make the instruction that reads one kind of vector, given its type for each dtype."""

    def load(_: Any, array: Any, index: Any) -> Any:
        """Read the vector that starts at flat `index` of a contiguous array."""
        kind = vector_of(array.dtype)

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(kind.address(context, builder, signature, arguments), align=1)

        return kind(array, index), emit

    return intrinsic(load)


def call_llvm(builder: Any, name: str, result: ir.Type, *operands: Any) -> Any:
    """Emit a call to one of LLVM's own functions."""
    kind = ir.FunctionType(result, [operand.type for operand in operands])
    function = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
    return builder.call(function, operands)
