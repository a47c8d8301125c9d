"""One key's step for a window whose members fit in the processor's registers, or nearly.

Why it is fast: the step for large windows is bound by loads and stores, five for each member and
bit. This one loads each bit once and stores only what the registers cannot hold. The price is a
compilation for each size.
"""

import numpy as np

from distmorph.kernels.compiler import inlined
from distmorph.kernels.simd.bundles import choose, count, load_all, load_each, store_all, union
from distmorph.kernels.simd.lanes import any_set, load, majority, prefetch, splat
from distmorph.kernels.simd.vectors import Vector
from distmorph.kernels.trimmed.bitplanes import AHEAD
from distmorph.kernels.trimmed.numbers import WORDS


@inlined
def count_valid(
    words: np.ndarray, at: int, offsets: tuple[int, ...], alive: np.ndarray, out: np.ndarray
) -> int:
    """Drop the members that the first plane calls invalid, and count the rest in `out`.

    Returns the number of digits.
    """
    valid = load_all(alive, offsets) & load_each(words, at, offsets)
    digits = count(valid)
    store_all(alive, valid)
    store_all(out, digits)
    return len(digits)


@inlined
def keep_quota(
    words: np.ndarray,
    at: int,
    planes: np.ndarray,
    offsets: tuple[int, ...],
    alive: np.ndarray,
    quota: np.ndarray,
) -> None:
    """Keep the `quota` live members with the greatest key, and their equals."""
    # The level members agree with the threshold in all its bits so far. Those ahead are above it,
    # or are level and have the current bit set.
    level = load_all(alive, offsets)
    ahead = level ^ level
    for bit in range(planes.size - 1):
        ahead = choose(level, _read(words, at, planes, bit, offsets), ahead)
        is_filled = splat(words, -1)
        for place, digit in enumerate(count(ahead)):
            is_filled = majority(digit, ~load(quota, place * WORDS), is_filled)
        level = level & (ahead ^ ~is_filled)
    store_all(alive, ahead | level)


@inlined
def keep_greatest(
    words: np.ndarray, at: int, planes: np.ndarray, offsets: tuple[int, ...], alive: np.ndarray
) -> bool:
    """Keep the live members with the greatest key, and tell whether any window has several."""
    level = load_all(alive, offsets)
    for bit in range(planes.size - 1):
        hits = level & _read(words, at, planes, bit, offsets)
        level = hits | (level & ~union(hits))
    store_all(alive, level)
    return any_set(union(count(level)[1:]))


@inlined
def _read(
    words: np.ndarray, at: int, planes: np.ndarray, bit: int, offsets: tuple[int, ...]
) -> tuple[Vector, ...]:
    """Return each member's bit, and prefetch the rows of the next plane."""
    prefetch(words, at + planes[bit] + offsets[-1] + AHEAD)
    for offset in offsets[::4]:
        prefetch(words, at + planes[bit + 1] + offset)
    return load_each(words, at + planes[bit], offsets)
