"""Finish a sort: order the runs of pixels that its leading bits left tied.

The steps are separate kernels so that little is compiled: only the first depends on a column's
dtype, and the last is seldom needed.
"""

from collections.abc import Sequence

import numpy as np

from distmorph.kernels.arrays import flat_input
from distmorph.kernels.compiler import bare_kernel

_LONGEST_INSERTION = 40


def break_ties(columns: Sequence[np.ndarray], ordered: np.ndarray, starts_run: np.ndarray) -> None:
    """Sort each run of the pixel indices `ordered` by the columns, and split it where they differ.

    `starts_run` has one more place than `ordered`, which is true.
    """
    if not columns or starts_run.all():
        return
    later = np.flatnonzero(~starts_run)  # the places that share a run with the one before
    values, room = np.empty(len(ordered), np.uint64), np.empty((later.size, 2), np.int64)
    for column in columns:
        runs = room[: _find_runs(flat_input(column), later, ordered, starts_run, values, room)]
        if not len(runs):
            continue
        if len(long := runs[runs[:, 1] - runs[:, 0] > _LONGEST_INSERTION]):
            spares = np.empty_like(values), np.empty_like(ordered), np.empty(256, np.int64)
            _radix_sort(long, values, ordered, *spares)
        later = later[: _split_runs(runs, values, ordered, starts_run, later)]


@bare_kernel
def _find_runs(
    column: np.ndarray,
    later: np.ndarray,
    ordered: np.ndarray,
    starts_run: np.ndarray,
    values: np.ndarray,
    runs: np.ndarray,
) -> int:
    """List the runs in which `column` varies, copy their `values`, and return how many they are."""
    found = stop = 0
    for i in range(later.size):
        place = later[i]
        # Most runs are copies of one pixel, so this branch is seldom taken.
        if place >= stop and column[ordered[place]] != column[ordered[place - 1]]:
            start, stop = place - 1, place + 1
            while not starts_run[start]:
                start -= 1
            while not starts_run[stop]:
                stop += 1
            for member in range(start, stop):
                values[member] = column[ordered[member]]
            runs[found, 0], runs[found, 1] = start, stop
            found += 1
    return found


@bare_kernel
def _split_runs(
    runs: np.ndarray,
    values: np.ndarray,
    ordered: np.ndarray,
    starts_run: np.ndarray,
    later: np.ndarray,
) -> int:
    """Sort the runs by insertion, and split them. Returns how many of `later` are left in it."""
    for run in range(runs.shape[0]):
        start, stop = runs[run, 0], runs[run, 1]
        for i in range(start + 1, stop):
            value, index, place = values[i], ordered[i], i
            while place > start and values[place - 1] > value:
                values[place], ordered[place] = values[place - 1], ordered[place - 1]
                place -= 1
            values[place], ordered[place] = value, index
        for i in range(start + 1, stop):
            starts_run[i] = values[i] != values[i - 1]
    left = 0
    for i in range(later.size):
        later[left] = place = later[i]
        left += not starts_run[place]
    return left


@bare_kernel
def _radix_sort(
    runs: np.ndarray,
    all_values: np.ndarray,
    ordered: np.ndarray,
    new_values: np.ndarray,
    new_indices: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Sort each run by the bytes that vary in it."""
    for start, stop in runs:
        values, indices, varying = all_values[start:stop], ordered[start:stop], np.uint64(0)
        for value in values:
            varying |= value ^ values[0]
        for shift in range(np.uint64(0), np.uint64(64), np.uint64(8)):
            if not np.uint8(varying >> shift):
                continue
            counts[:] = 0
            for value in values:
                counts[np.uint8(value >> shift)] += 1
            total = 0
            for digit in range(counts.size):
                counts[digit], total = total, total + counts[digit]
            for i in range(values.size):
                byte = np.uint8(values[i] >> shift)
                new_values[counts[byte]], new_indices[counts[byte]] = values[i], indices[i]
                counts[byte] += 1
            for i in range(values.size):
                values[i], indices[i] = new_values[i], new_indices[i]
