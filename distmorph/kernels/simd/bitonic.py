"""Batcher's bitonic sort of a short array of unsigned words, which has no branch on their values.

The array is a table with one vector a row, and it ends up sorted column after column. So nearly
all comparisons are between whole rows, and eight rows take three levels of them in registers.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from distmorph.kernels.compiler import inlined, intrinsic
from distmorph.kernels.simd.lanes import VECTOR_BYTES, Lanes

# Each merges by comparing row `i` with row `i ^ partner`. An odd partner mirrors the rows.
_SORT_EIGHT, _MERGE_HALVES, _FINISH_MERGE = (1, 3, 1, 7, 2, 1), (7, 2, 1), (4, 2, 1)


def _emit_order(builder: Any, a: Any, b: Any) -> tuple[Any, Any]:
    is_less = builder.icmp_unsigned("<", a, b)
    return builder.select(is_less, a, b), builder.select(is_less, b, a)


def _network(partners: Sequence[int]) -> Any:
    def exchange(_: Any, words: Any, upper: Any, lower: Any, step: Any) -> Any:
        """Compare four rows from index `upper` and four from `lower`, which are `step` apart."""

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            array, *starts, step = arguments
            steps = [builder.mul(step, step.type(count)) for count in range(4)]
            places = [(array, builder.add(start, more)) for start in starts for more in steps]
            pointers = [Lanes(words.dtype).address(context, builder, signature, p) for p in places]
            rows = [builder.load(pointer, align=1) for pointer in pointers]
            for i, j in ((i, i ^ partner) for partner in partners for i in range(8)):
                if i < j:
                    rows[i], rows[j] = _emit_order(builder, rows[i], rows[j])
            for row, pointer in zip(rows, pointers, strict=True):
                builder.store(row, pointer, align=1)
            return context.get_dummy_value()

        return types.none(words, types.intp, types.intp, types.intp), emit

    return intrinsic(exchange)


_sort_eight, _merge_halves, _finish_merge = map(
    _network, (_SORT_EIGHT, _MERGE_HALVES, _FINISH_MERGE)
)


def _emit_column_merge(builder: Any, upper: Any, lower: Any, columns: int) -> list[Any]:
    """Emit the comparisons across columns that begin to merge each group of `columns`."""
    lanes = range(upper.type.count)
    indices = ir.VectorType(ir.IntType(32), len(lanes))

    def swapped(row: Any, partner: int) -> Any:
        return builder.shuffle_vector(row, row, indices([lane ^ partner for lane in lanes]))

    def blend(left: Any, right: Any, bit: int) -> Any:
        pattern = [lane + len(lanes) * bool(lane & bit) for lane in lanes]
        return builder.shuffle_vector(left, right, indices(pattern))

    bit = columns // 2
    low, high = _emit_order(builder, upper, swapped(lower, columns - 1))
    rows = [blend(low, high, bit), swapped(blend(high, low, bit), columns - 1)]
    while bit := bit // 2:
        rows = [blend(*_emit_order(builder, row, swapped(row, bit)), bit) for row in rows]
    return rows


@intrinsic
def _merge_columns(_: Any, words: Any, upper: Any, lower: Any, columns: Any) -> Any:
    """Begin to merge each group of `columns`, in two rows that mirror each other."""
    lanes = Lanes(words.dtype)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, *starts, columns = arguments
        pointers = [lanes.address(context, builder, signature, (array, at)) for at in starts]
        rows = [builder.load(pointer, align=1) for pointer in pointers]
        for case in (2**power for power in range(1, lanes.vector.count.bit_length())):
            with builder.if_then(builder.icmp_signed("==", columns, columns.type(case))):
                merged = _emit_column_merge(builder, rows[0], rows[1], case)
                for row, pointer in zip(merged, pointers, strict=True):
                    builder.store(row, pointer, align=1)
        return context.get_dummy_value()

    return types.none(words, types.intp, types.intp, types.intp), emit


@inlined
def sort_table(words: np.ndarray, rows: int) -> None:
    """Sort the first `rows` vectors, a power of two from 8 up, down one column after another."""
    lanes = VECTOR_BYTES // words.itemsize
    end = rows * lanes
    for at in range(0, end, 8 * lanes):
        _sort_eight(words, at, at + 4 * lanes, lanes)
    merged = 16
    while merged <= end:  # the length of the sorted stretches that this round makes
        if merged <= rows:
            step = merged * lanes >> 3
            for row in range(0, end >> 3, lanes):
                within = row & (step - 1)
                start = 8 * (row - within)
                _merge_halves(words, start + within, start + 5 * step - lanes - within, step)
        else:
            step = end
            for at in range(0, end >> 1, lanes):
                _merge_columns(words, at, end - lanes - at, merged // rows)
        while step > lanes:
            step = max(step >> 3, lanes)  # repeating a level does no harm
            for row in range(0, end >> 3, lanes):
                at = 8 * row - 7 * (row & (step - 1))
                _finish_merge(words, at, at + 4 * step, step)
        merged *= 2
