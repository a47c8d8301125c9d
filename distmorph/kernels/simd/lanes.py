"""Sixty-four bytes of unsigned integers as one value, with Python's bitwise operators."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, register_model, type_callable

from distmorph.kernels.compiler import intrinsic
from distmorph.kernels.simd.vectors import VectorModel, VectorType, call_llvm, loader

VECTOR_BYTES = 64
_MAJORITY, _CHOICE = 0b11101000, 0b10111000  # as truth tables
_WORD = ir.IntType(32)


class Lanes(VectorType):
    """The numba type of a vector of unsigned integers."""

    def __init__(self, dtype: Any) -> None:
        super().__init__(dtype, ir.IntType(dtype.bitwidth), 8 * VECTOR_BYTES // dtype.bitwidth)


register_model(Lanes)(VectorModel)

load = loader(Lanes)


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write a vector at flat `index` of a contiguous array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = Lanes(array.dtype).address(context, builder, signature, arguments)
        builder.store(arguments[2], address, align=1)
        return context.get_dummy_value()

    return types.none(array, index, lanes), emit


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to bring flat `index` of an array into the cache. It may lie past the array's end."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = Lanes(array.dtype).address(context, builder, signature, arguments)
        to_read, nearest, as_data = _WORD(0), _WORD(3), _WORD(1)
        operands = builder.bitcast(address, ir.IntType(8).as_pointer()), to_read, nearest, as_data
        call_llvm(builder, "llvm.prefetch.p0", ir.VoidType(), *operands)
        return context.get_dummy_value()

    return types.none(array, index), emit


@intrinsic
def splat(_: Any, array: Any, value: Any) -> Any:
    """Repeat `value` across a vector of `array`'s dtype."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return signature.return_type.repeat(context, builder, arguments[1], value)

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


@intrinsic
def majority(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return the bits that are set in at least two of three vectors: the carry of their sum."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit_majority(context, builder, *arguments)

    return a(a, b, c), emit


@intrinsic
def align_stack(_: Any) -> Any:
    """Put the calling kernel's stack on a cache line, so that no spilled vector straddles two.

    LLVM aligns a stack only for a variable that it cannot remove, hence the empty assembly.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        with builder.goto_entry_block():
            slot = builder.alloca(ir.IntType(8))
        slot.align = VECTOR_BYTES
        builder.asm(ir.FunctionType(ir.VoidType(), [slot.type]), "", "r", [slot], side_effect=True)
        return context.get_dummy_value()

    return types.none(), emit


def emit_majority(context: Any, builder: Any, a: Any, b: Any, c: Any) -> Any:
    """Emit the bits that are set in at least two of three vectors."""
    if _has_avx512(context):
        return _emit_truth_table(builder, _MAJORITY, a, b, c)
    return builder.or_(builder.and_(a, b), builder.and_(c, builder.or_(a, b)))


def emit_choice(context: Any, builder: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """Emit the bits of `chosen` where `mask` is set, and those of `otherwise` elsewhere."""
    if _has_avx512(context):
        return _emit_truth_table(builder, _CHOICE, otherwise, mask, chosen)
    return builder.xor(otherwise, builder.and_(mask, builder.xor(chosen, otherwise)))


def _has_avx512(context: Any) -> bool:
    try:
        *_, features = context.codegen().magic_tuple()
    except AttributeError:  # numba does not document it, and plain logic runs anywhere
        return False
    return "+avx512f" in features.split(",")


def _emit_truth_table(builder: Any, table: int, *vectors: Any) -> Any:
    """Any logic on three vectors is one instruction, where LLVM left to itself spends more."""
    words = ir.VectorType(_WORD, VECTOR_BYTES // 4)
    operands = *(builder.bitcast(vector, words) for vector in vectors), _WORD(table)
    result = call_llvm(builder, "llvm.x86.avx512.pternlog.d.512", words, *operands)
    return builder.bitcast(result, vectors[0].type)


def _define(function: Callable[..., Any], instruction: str, *operands: type) -> None:
    """Give vectors one of Python's operators. An integer operand applies to every lane."""

    def result_type(left: Any, right: Any = None) -> Any:
        return left if all(map(isinstance, (left, right), operands)) else None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = signature.return_type
        vectors = [
            value if kind == lanes else lanes.repeat(context, builder, value, kind)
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
