"""One key's step for a window of any size, whose sets of members are held in memory."""

import numpy as np

from distmorph.kernels.compiler import inlined
from distmorph.kernels.simd.lanes import any_set, load, majority, prefetch, splat, store
from distmorph.kernels.simd.vectors import Vector
from distmorph.kernels.trimmed.bitplanes import AHEAD
from distmorph.kernels.trimmed.numbers import WORDS


@inlined
def keep_quota(
    words: np.ndarray,
    at: int,
    planes: np.ndarray,
    offsets: np.ndarray,
    alive: np.ndarray,
    quota: np.ndarray,
    scratch: tuple[np.ndarray, ...],
) -> None:
    """Keep the `quota` live members with the greatest key, and their equals. Spends `quota`."""
    level, carries, count, threshold = scratch
    for place in range(0, alive.size, WORDS):
        store(level, place, load(alive, place))
    # The level members are those that agree with the threshold's bits so far.
    previous, wanted = at, splat(words, -1)
    for bit, start in enumerate(planes[:-1]):
        plane = at + start
        prefetch(words, plane + offsets[-1] + AHEAD)
        digits = count_hits(words, previous, wanted, plane, offsets, level, carries, count)
        previous, wanted = plane, _spend(quota, count, digits)
        store(threshold, bit * WORDS, wanted)
    _keep_from(words, at, planes[:-1], threshold, offsets, alive)


@inlined
def keep_greatest(
    words: np.ndarray,
    at: int,
    planes: np.ndarray,
    offsets: np.ndarray,
    alive: np.ndarray,
    rivals: np.ndarray,
    count: int,
) -> int:
    """Of the first `count` members in `rivals`, keep those with the greatest key.

    Then list only those that are still tied in some window, and return how many they are. Ties
    are usually rare, so the keys that break them cost little.
    """
    zero = splat(words, 0)
    previous, wanted = at, ~zero
    for start in planes[:-1]:
        plane = at + start
        prefetch(words, plane + offsets[-1] + AHEAD)
        seen = zero
        for place in range(count):
            j = rivals[place]
            offset = offsets[j]
            kept = _narrow(words, alive, j * WORDS, previous + offset, wanted)
            seen = seen | (kept & load(words, plane + offset))
        previous, wanted = plane, seen
    once = tied = zero
    for place in range(count):
        j = rivals[place]
        kept = _narrow(words, alive, j * WORDS, previous + offsets[j], wanted)
        once, tied = once | kept, tied | (once & kept)
    left = 0
    for place in range(count):
        rivals[left] = j = rivals[place]
        left += any_set(load(alive, j * WORDS) & tied)
    return left


@inlined
def count_hits(
    words: np.ndarray,
    previous: int,
    wanted: Vector,
    plane: int,
    offsets: np.ndarray,
    members: np.ndarray,
    carries: np.ndarray,
    count: np.ndarray,
) -> int:
    """Narrow `members` by the previous plane, then count those whose bit in `plane` is set.

    Returns the number of digits written to `count`.
    """

    def hit(j: int) -> Vector:
        offset = offsets[j]
        kept = _narrow(words, members, j * WORDS, previous + offset, wanted)
        return kept & load(words, plane + offset)

    zero = splat(words, 0)
    ones, twos = hit(0), zero
    groups = offsets.size >> 2
    for group in range(groups):
        ones, first = _add(ones, hit(4 * group + 1), hit(4 * group + 2))
        ones, second = _add(ones, hit(4 * group + 3), hit(4 * group + 4))
        twos, fours = _add(twos, first, second)
        store(carries, group * WORDS, fours)
    store(count, 0, ones)
    store(count, WORDS, twos)

    digits = 2
    while groups:
        total = load(carries, (groups - 1) * WORDS) if groups & 1 else zero
        groups >>= 1
        for pair in range(groups):
            at = 2 * pair * WORDS
            total, carry = _add(total, load(carries, at), load(carries, at + WORDS))
            store(carries, pair * WORDS, carry)
        store(count, digits * WORDS, total)
        digits += 1
    return digits


@inlined
def _add(a: Vector, b: Vector, c: Vector) -> tuple[Vector, Vector]:
    """Add three bits, giving the sum and the carry."""
    return a ^ b ^ c, majority(a, b, c)


@inlined
def _narrow(words: np.ndarray, members: np.ndarray, at: int, bit_at: int, wanted: Vector) -> Vector:
    """Drop a member from the windows where its bit is not the one wanted."""
    kept = load(members, at) & ~(load(words, bit_at) ^ wanted)
    store(members, at, kept)
    return kept


@inlined
def _spend(quota: np.ndarray, count: np.ndarray, digits: int) -> Vector:
    """Return the windows whose count fills the quota, and reduce the others' quota by it."""
    carry = splat(quota, -1)
    for at in range(0, digits * WORDS, WORDS):
        carry = majority(load(count, at), ~load(quota, at), carry)
    filled, carry = carry, splat(quota, -1)
    for at in range(0, digits * WORDS, WORDS):
        rest, carry = _add(load(quota, at), ~load(count, at) | filled, carry)
        store(quota, at, rest)
    return filled


@inlined
def _keep_from(
    words: np.ndarray,
    at: int,
    planes: np.ndarray,
    threshold: np.ndarray,
    offsets: np.ndarray,
    alive: np.ndarray,
) -> None:
    """Keep the members at or above the threshold, comparing from the last plane upwards."""

    def compare(j: int, plane: int, zeros: Vector, reaches: Vector) -> Vector:
        return majority(load(words, plane + offsets[j]), zeros, reaches)

    def keep(j: int, reaches: Vector) -> None:
        store(alive, j * WORDS, load(alive, j * WORDS) & reaches)

    # Four at a time, to share the threshold's loads. Testing a member twice does no harm.
    for j in range(-3, offsets.size, 4):
        first = max(j, 0)
        a = b = c = d = splat(words, -1)
        for bit in range(planes.size - 1, -1, -1):
            plane, zeros = at + planes[np.uintp(bit)], ~load(threshold, bit * WORDS)
            a, b = compare(first, plane, zeros, a), compare(first + 1, plane, zeros, b)
            c, d = compare(first + 2, plane, zeros, c), compare(first + 3, plane, zeros, d)
        keep(first, a)
        keep(first + 1, b)
        keep(first + 2, c)
        keep(first + 3, d)
