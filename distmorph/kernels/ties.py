"""Finish a sort: order the runs of pixels that its leading bits left tied."""

from collections.abc import Sequence

import numpy as np

from distmorph.kernels.arrays import flat_input
from distmorph.kernels.compiler import bare_kernel, inlined

_LONGEST_INSERTION = 40


def break_ties(columns: Sequence[np.ndarray], ordered: np.ndarray, starts_run: np.ndarray) -> None:
    """Sort each run of the pixel indices `ordered` by the columns, and split it where they differ.

    `starts_run` has one more place than `ordered`, which is true.
    """
    if not columns or starts_run.all():
        return
    later = np.flatnonzero(~starts_run)  # the places that share a run with the one before
    values, spare = np.empty((2, len(ordered)), np.uint64), np.empty(len(ordered), ordered.dtype)
    counts = np.empty(256, np.int64)
    for column in columns:
        if later.size:
            left = _split_runs(
                flat_input(column), later, ordered, starts_run, *values, spare, counts
            )
            later = later[:left]


@inlined
def _insertion_sort(values: np.ndarray, indices: np.ndarray) -> None:
    for i in range(1, values.size):
        value, index, place = values[i], indices[i], i
        while place and values[place - 1] > value:
            values[place], indices[place] = values[place - 1], indices[place - 1]
            place -= 1
        values[place], indices[place] = value, index


@inlined
def _radix_pass(
    values: np.ndarray, indices: np.ndarray, shift: np.uint64, new_values: np.ndarray,
    new_indices: np.ndarray, counts: np.ndarray,
) -> None:  # fmt: skip
    counts[:] = 0
    for i in range(values.size):
        counts[np.uint8(values[i] >> shift)] += 1
    total = 0
    for digit in range(counts.size):
        counts[digit], total = total, total + counts[digit]
    for i in range(values.size):
        byte = np.uint8(values[i] >> shift)
        new_values[counts[byte]], new_indices[counts[byte]] = values[i], indices[i]
        counts[byte] += 1
    for i in range(values.size):
        values[i], indices[i] = new_values[i], new_indices[i]


@bare_kernel
def _split_runs(
    column: np.ndarray,
    later: np.ndarray,
    ordered: np.ndarray,
    starts_run: np.ndarray,
    scratch: np.ndarray,
    spare_values: np.ndarray,
    spare_indices: np.ndarray,
    counts: np.ndarray,
) -> int:
    """Sort the runs in which `column` varies. Returns how many of `later` are left in it."""
    left = 0
    for place in later:
        # Most runs are copies of one pixel, so this branch is seldom taken.
        if (column[ordered[place]] != column[ordered[place - 1]]) & ~starts_run[place]:
            start, stop = place - 1, place + 1
            while not starts_run[start]:
                start -= 1
            while not starts_run[stop]:
                stop += 1
            indices, values, varying = ordered[start:stop], scratch[: stop - start], np.uint64(0)
            for i in range(values.size):
                values[i] = column[indices[i]]
                varying |= values[i] ^ values[0]
            if values.size <= _LONGEST_INSERTION:
                _insertion_sort(values, indices)
            else:
                for shift in range(np.uint64(0), np.uint64(64), np.uint64(8)):
                    if np.uint8(varying >> shift):
                        _radix_pass(values, indices, shift, spare_values, spare_indices, counts)
            for i in range(1, values.size):
                starts_run[start + i] = values[i] != values[i - 1]
    for place in later:
        later[left] = place
        left += not starts_run[place]
    return left
