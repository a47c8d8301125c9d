"""A *bundle* is a tuple of vectors, one for each member of a small window.

Its length is part of its type, so every loop over members runs while the kernel is compiled, and
what is left is straight code on registers. `&`, `|` and `^` work member by member, and a single
vector on the right applies to all.
"""

import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from distmorph.kernels.compiler import intrinsic
from distmorph.kernels.simd.lanes import Lanes, emit_choice, emit_majority


@intrinsic
def load_each(_: Any, array: Any, index: Any, offsets: Any) -> Any:
    """Read the vector at `index` plus each of a tuple of offsets."""
    lanes = Lanes(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        places = [builder.add(arguments[1], at) for at in _unpack(builder, arguments[2])]
        pointers = [lanes.address(context, builder, signature, (arguments[0], at)) for at in places]
        return _pack(builder, [builder.load(each, align=1) for each in pointers])

    return types.UniTuple(lanes, len(offsets))(array, types.intp, offsets), emit


@intrinsic
def load_all(_: Any, array: Any, like: Any) -> Any:
    """Read as many vectors from the start of an array as the tuple `like` is long."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = _leading(context, builder, array, arguments[0], len(like))
        return _pack(builder, [builder.load(each, align=1) for each in pointers])

    return types.UniTuple(Lanes(array.dtype), len(like))(array, like), emit


@intrinsic
def store_all(_: Any, array: Any, bundle: Any) -> Any:
    """Write a bundle to the start of an array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = _leading(context, builder, array, arguments[0], len(bundle))
        for vector, pointer in zip(_unpack(builder, arguments[1]), pointers, strict=True):
            builder.store(vector, pointer, align=1)
        return context.get_dummy_value()

    return types.none(array, bundle), emit


@intrinsic
def union(_: Any, bundle: Any) -> Any:
    """Return the bits that are set in any member."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return reduce(builder.or_, _unpack(builder, arguments[0]))

    return bundle.dtype(bundle), emit


@intrinsic
def count(_: Any, bundle: Any) -> Any:
    """Count the members in which each bit is set. Returns the binary digits, the lowest first."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        digits, terms = [], _unpack(builder, arguments[0])
        while terms:
            total, *rest = terms
            rest += [total.type(None)] * (len(rest) % 2)
            terms = []
            for a, b in zip(rest[::2], rest[1::2], strict=True):
                terms.append(emit_majority(context, builder, total, a, b))
                total = builder.xor(total, builder.xor(a, b))
            digits.append(total)
        return _pack(builder, digits)

    return types.UniTuple(bundle.dtype, len(bundle).bit_length())(bundle), emit


@intrinsic
def choose(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """Take each member's bits from `chosen` where `mask` has them set."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bundles = (_unpack(builder, bundle) for bundle in arguments)
        return _pack(builder, [*map(partial(emit_choice, context, builder), *bundles)])

    return otherwise(mask, chosen, otherwise), emit


@intrinsic
def transpose(_: Any, array: Any) -> Any:
    """Swap the roles of vector and bit at the start of an array: words become digits, and back."""
    lanes, bits = Lanes(array.dtype), array.dtype.bitwidth

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = _leading(context, builder, array, arguments[0], bits)
        rows = [builder.load(each, align=1) for each in pointers]
        for side in (2**power for power in range(bits.bit_length() - 1)):
            firsts = [row for row in range(bits) if not row & side]
            shift, low = (lanes.vector(value) for value in (side, sum(2**bit for bit in firsts)))
            for row in firsts:
                upper, lower = rows[row], rows[row + side]
                rows[row] = emit_choice(context, builder, low, upper, builder.shl(lower, shift))
                moved = builder.lshr(upper, shift)
                rows[row + side] = emit_choice(context, builder, low, moved, lower)
        for vector, pointer in zip(rows, pointers, strict=True):
            builder.store(vector, pointer, align=1)
        return context.get_dummy_value()

    return types.none(array), emit


def _unpack(builder: Any, bundle: Any) -> list[Any]:
    return [builder.extract_value(bundle, place) for place in range(bundle.type.count)]


def _pack(builder: Any, vectors: list[Any]) -> Any:
    bundle = ir.ArrayType(vectors[0].type, len(vectors))(ir.Undefined)
    for place, vector in enumerate(vectors):
        bundle = builder.insert_value(bundle, vector, place)
    return bundle


def _leading(context: Any, builder: Any, kind: Any, array: Any, length: int) -> list[Any]:
    data = context.make_array(kind)(context, builder, array).data
    first = builder.bitcast(data, Lanes(kind.dtype).vector.as_pointer())
    return [builder.gep(first, [ir.IntType(32)(place)]) for place in range(length)]


def _define(function: Callable[..., Any], instruction: str) -> None:
    def result_type(left: Any, right: Any) -> Any:
        is_bundle = isinstance(left, types.UniTuple) and isinstance(left.dtype, Lanes)
        return left if is_bundle and right in (left, left.dtype) else None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, is_single = _unpack(builder, arguments[0]), isinstance(signature.args[1], Lanes)
        right = [arguments[1]] * len(left) if is_single else _unpack(builder, arguments[1])
        return _pack(builder, list(map(getattr(builder, instruction), left, right)))

    type_callable(function)(lambda _: result_type)
    for right in (types.UniTuple, Lanes):
        lower_builtin(function, types.UniTuple, right)(emit)


_define(operator.and_, "and_")
_define(operator.or_, "or_")
_define(operator.xor, "xor")
