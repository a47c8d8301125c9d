"""Bit-sliced numbers: one for each of 512 windows, as one vector a binary digit, lowest first."""

import numpy as np

from distmorph.kernels.compiler import inlined
from distmorph.kernels.simd.lanes import VECTOR_BYTES, any_set, load, splat, store
from distmorph.kernels.simd.vectors import Vector

# A vector is this many words of this many bits.
WORDS, BITS = VECTOR_BYTES // 2, 16


@inlined
def look_up(
    table: np.ndarray, row: int, index: np.ndarray, digits: int, pending: Vector, out: np.ndarray
) -> None:
    """Set `out` to `table[row, index]` in the pending windows, and to 0 in the others.

    The search starts from the last column, since `index` counts members and most windows are full.
    """
    for digit in range(digits):
        store(out, digit * WORDS, splat(out, 0))
    entry = table.shape[1] - 1
    while any_set(pending):
        match = pending
        for digit in range(digits):
            match = match & ~(load(index, digit * WORDS) ^ splat(out, -(entry >> digit & 1)))
        if any_set(match):
            for digit in range(digits):
                bit = match & splat(out, -(table[row, entry] >> digit & 1))
                store(out, digit * WORDS, load(out, digit * WORDS) | bit)
        pending = pending ^ match
        entry -= 1


@inlined
def number_last(sets: np.ndarray, listed: np.ndarray | None, count: int, out: np.ndarray) -> None:
    """Number `count` sets from 1, and give each window the last that holds it, or else 0.

    The sets are the first in the array, or those that are `listed`.
    Counting up to a number flips digit `d` at each multiple of `2**d` on the way.
    """
    reached = splat(sets, 0)
    for digit in range(BITS):
        store(out, digit * WORDS, reached)
    for number in range(count, 0, -1):
        place = number - 1 if listed is None else listed[number - 1]
        reached = reached | load(sets, place * WORDS)
        rest, at = number << 1, 0
        while not rest & 1:
            store(out, at, load(out, at) ^ reached)
            rest, at = rest >> 1, at + WORDS
