"""The α-trimmed extremum, for 512 windows at once.

Nothing is sorted. A key's threshold, the value of its `k`-th greatest member, is found one bit at
a time by counting. The work is bit-sliced: a vector holds one bit for each of 512 windows, a set
of members is one vector a member, and a count is one vector for each of its binary digits. So
about five bitwise instructions advance a member in 512 windows, where 16-bit lanes would serve
32. Each window has its own members and quota, so borders and nodata take the same path.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from distmorph.kernels.arrays import aligned_empty, round_up
from distmorph.kernels.bitplanes import STRIPS, WORDS, BitPlanes, Digit, transpose
from distmorph.kernels.compiler import inlined, kernel
from distmorph.kernels.gather import gather
from distmorph.kernels.lanes import any_set, load, splat, store

MAX_MEMBERS = 2**16 - 4
Vector = Any


def quota_table(alphas: Sequence[float], members: int) -> np.ndarray:
    """Return the quota of each trimmed key (rows) for each number of valid members (columns)."""
    table = np.empty((len(alphas), members + 1), np.int64)
    quotas = np.arange(members + 1)
    for row, alpha in zip(table, alphas, strict=True):
        row[:] = quotas = np.maximum(1, np.ceil(alpha * quotas - 1e-9))
    return table


def trimmed_winners(
    keys: Sequence[Sequence[Digit]],
    cascade: Sequence[int],
    alphas: Sequence[float],
    source: np.ndarray | None,
    valid: np.ndarray,
    window: np.ndarray,
    greatest: bool,
) -> np.ndarray:
    """Return each window's winning member, as `gather.follow` numbers them.

    `cascade` lists keys by position. Its first ones are trimmed by `alphas`, and the rest are
    compared lexicographically. The keys are read through `source`, if given.
    """
    ends = np.cumsum([1] + [sum(digit.varying.bit_count() for digit in key) for key in keys])
    planes = BitPlanes(valid.shape, window, int(ends[-1]))
    planes.append(valid, 1)
    for key in keys:
        for values, varying in key:
            moved = values if source is None else gather(values, source)
            planes.append(moved, varying, invert=not greatest)

    members = len(planes.offsets)
    quotas = quota_table([*alphas, *[0.0] * (len(cascade) - len(alphas))], members)
    # Counting takes one member and then four at a time. Spare members are never alive.
    offsets = np.zeros(1 + round_up(max(members - 1, 1), 4), np.int64)
    offsets[:members] = planes.offsets
    alive, candidates, carries = aligned_empty(3 * len(offsets) * WORDS, np.uint16).reshape(3, -1)
    numbers = aligned_empty(4 * 64 * WORDS, np.uint16).reshape(4, -1)
    key_spans = ends[np.add.outer(cascade, (0, 1))] * planes.stride
    _select(
        planes.words, key_spans, planes.stride, planes.margin, planes.length,
        offsets, quotas, alive, candidates, carries, *numbers, planes.flat,
    )  # fmt: skip
    return planes.image


@inlined
def _add(a: Vector, b: Vector, c: Vector) -> tuple[Vector, Vector]:
    """Add three bits, giving the sum and the carry."""
    return a ^ b ^ c, (a & b) | (c & (a | b))


@inlined
def _narrow(words: np.ndarray, members: np.ndarray, at: int, bit_at: int, wanted: Vector) -> Vector:
    """Drop a member from the windows where its bit is not the one wanted."""
    kept = load(members, at) & ~(load(words, bit_at) ^ wanted)
    store(members, at, kept)
    return kept


@inlined
def _count(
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
        kept = _narrow(words, members, j * WORDS, previous + offsets[j], wanted)
        return kept & load(words, plane + offsets[j])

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
def _look_up(
    table: np.ndarray, key: int, index: np.ndarray, digits: int, pending: Vector, out: np.ndarray
) -> None:
    """Set `out` to `table[key, index]` in the pending windows. Most are full, so start there."""
    for digit in range(digits):
        store(out, digit * WORDS, splat(out, 0))
    entry = table.shape[1] - 1
    while any_set(pending):
        match = pending
        for digit in range(digits):
            match = match & ~(load(index, digit * WORDS) ^ splat(out, -(entry >> digit & 1)))
        for digit in range(digits):
            bit = match & splat(out, -(table[key, entry] >> digit & 1))
            store(out, digit * WORDS, load(out, digit * WORDS) | bit)
        pending = pending ^ match
        entry -= 1


@inlined
def _spend(quota: np.ndarray, count: np.ndarray, digits: int) -> Vector:
    """Return the windows whose count fills the quota, and reduce the others' quota by it."""
    carry = splat(quota, -1)
    for at in range(0, digits * WORDS, WORDS):
        _, carry = _add(load(count, at), ~load(quota, at), carry)
    filled, carry = carry, splat(quota, -1)
    for at in range(0, digits * WORDS, WORDS):
        rest, carry = _add(load(quota, at), ~load(count, at) | filled, carry)
        store(quota, at, rest)
    return filled


@inlined
def _keep_from(
    words: np.ndarray,
    last: int,
    stride: int,
    threshold: np.ndarray,
    bits: int,
    offsets: np.ndarray,
    alive: np.ndarray,
) -> None:
    """Keep the members at or above the threshold, comparing from the last plane upwards."""

    def compare(j: int, plane: int, zeros: Vector, reaches: Vector) -> Vector:
        return _add(load(words, plane + offsets[j]), zeros, reaches)[1]

    def keep(j: int, reaches: Vector) -> None:
        store(alive, j * WORDS, load(alive, j * WORDS) & reaches)

    # Four at a time, to share the threshold's loads. Testing a member twice does no harm.
    for j in range(-3, offsets.size, 4):
        first = max(j, 0)
        a = b = c = d = splat(words, -1)
        for up in range(bits):
            plane, zeros = last - up * stride, ~load(threshold, (bits - 1 - up) * WORDS)
            a, b = compare(first, plane, zeros, a), compare(first + 1, plane, zeros, b)
            c, d = compare(first + 2, plane, zeros, c), compare(first + 3, plane, zeros, d)
        keep(first, a)
        keep(first + 1, b)
        keep(first + 2, c)
        keep(first + 3, d)


@inlined
def _keep_greatest(
    words: np.ndarray,
    start: int,
    stop: int,
    stride: int,
    at: int,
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
    for plane in range(start + at, stop + at, stride):
        seen = zero
        for place in range(count):
            j = rivals[place]
            kept = _narrow(words, alive, j * WORDS, previous + offsets[j], wanted)
            seen = seen | (kept & load(words, plane + offsets[j]))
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
def _number_winners(alive: np.ndarray, members: int, square: np.ndarray) -> None:
    """Write the number of each window's last live member into `square`, one vector a strip.

    Counting up to that number flips digit `d` at each multiple of `2**d` on the way.
    """
    reached = splat(alive, 0)
    for digit in range(STRIPS):
        store(square, digit * WORDS, reached)
    for number in range(members, 0, -1):
        reached = reached | load(alive, (number - 1) * WORDS)
        rest, at = number << 1, 0
        while not rest & 1:
            store(square, at, load(square, at) ^ reached)
            rest, at = rest >> 1, at + WORDS
    transpose(square)


@kernel
def _select(
    words: np.ndarray,
    key_spans: np.ndarray,
    stride: int,
    margin: int,
    length: int,
    offsets: np.ndarray,
    quotas: np.ndarray,
    alive: np.ndarray,
    candidates: np.ndarray,
    carries: np.ndarray,
    population: np.ndarray,
    quota: np.ndarray,
    count: np.ndarray,
    threshold: np.ndarray,
    winners: np.ndarray,
) -> None:
    """Run the whole cascade. The first plane of `words` is validity."""
    members = quotas.shape[1] - 1
    everywhere, rivals = splat(words, -1), np.empty(offsets.size, np.uint16)
    for at in range(margin, margin + length, WORDS):
        centres = load(words, at)
        for j in range(offsets.size):
            store(alive, j * WORDS, centres if j < members else ~everywhere)
            rivals[j] = j
        tied = members
        digits = _count(words, at, everywhere, at, offsets, alive, carries, population)

        for key in range(quotas.shape[0]):
            start, stop = key_spans[key, 0], key_spans[key, 1]
            if quotas[key, members] == 1:
                tied = _keep_greatest(words, start, stop, stride, at, offsets, alive, rivals, tied)
                if tied:
                    continue
                break
            _look_up(quotas, key, population, digits, centres, quota)
            for place in range(0, alive.size, WORDS):
                store(candidates, place, load(alive, place))
            # Candidates are the members that agree with the threshold's bits so far.
            previous, wanted, bits = at, everywhere, 0
            for plane in range(start + at, stop + at, stride):
                _count(words, previous, wanted, plane, offsets, candidates, carries, count)
                previous, wanted = plane, _spend(quota, count, digits)
                store(threshold, bits * WORDS, wanted)
                bits += 1
            _keep_from(words, previous, stride, threshold, bits, offsets, alive)

        _number_winners(alive, members, count)
        for strip in range(STRIPS):
            store(winners, strip * length + at, load(count, strip * WORDS))
