"""The keys in turn, each narrowing the live members of 512 windows, and then the winners."""

from collections.abc import Sequence

import numpy as np

from distmorph.kernels.arrays import aligned_empty, round_up
from distmorph.kernels.compiler import bare_kernel, inlined
from distmorph.kernels.gather import gather
from distmorph.kernels.simd.lanes import align_stack, any_set, load, splat, store
from distmorph.kernels.simd.vectors import Vector
from distmorph.kernels.trimmed import large_windows, small_windows
from distmorph.kernels.trimmed.bitplanes import STRIPS, WORDS, BitPlanes, Key, transpose

MAX_MEMBERS = 2**16 - 4
# With more members, too few fit in registers for a kernel of their own to pay.
_MOST_IN_A_SMALL_WINDOW = 25


def quota_table(alphas: Sequence[float], members: int) -> np.ndarray:
    """Return the quota of each trimmed key (rows) for each number of valid members (columns)."""
    table = np.empty((len(alphas), members + 1), np.int64)
    quotas = np.arange(members + 1)
    for row, alpha in zip(table, alphas, strict=True):
        row[:] = quotas = np.maximum(1, np.ceil(alpha * quotas - 1e-9))
    return table


def trimmed_winners(
    keys: Sequence[Key],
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
    ends = np.cumsum([1] + [key.varying.bit_count() for key in keys])
    planes = BitPlanes(valid.shape, window, int(ends[-1]))
    planes.append(valid.view(np.uint8), 1)
    for codes, varying in keys:
        if varying:
            planes.append(codes if source is None else gather(codes, source), varying, not greatest)

    members = len(planes.offsets)
    quotas = quota_table([*alphas, *[0.0] * (len(cascade) - len(alphas))], members)
    # Counting takes one member and then four at a time. Spare members are never alive.
    offsets = np.full(1 + round_up(max(members - 1, 1), 4), planes.offsets[-1])
    offsets[:members] = planes.offsets
    small = tuple(offsets.tolist()) if members <= _MOST_IN_A_SMALL_WINDOW else None
    sets = aligned_empty(3 * len(offsets) * WORDS, np.uint16).reshape(3, -1)
    numbers = aligned_empty(4 * 64 * WORDS, np.uint16).reshape(4, -1)
    key_spans = ends[np.add.outer(cascade, (0, 1))]
    plane_starts = np.arange(ends[-1] + 1) * planes.stride
    _select(
        planes.words, plane_starts, key_spans, planes.margin, planes.length, offsets, small,
        quotas, (*sets, *numbers), np.empty(len(offsets), np.uint16), planes.flat,
    )  # fmt: skip
    return planes.image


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


@bare_kernel
def _select(
    words: np.ndarray,
    plane_starts: np.ndarray,
    key_spans: np.ndarray,
    margin: int,
    length: int,
    offsets: np.ndarray,
    small: tuple[int, ...] | None,
    quotas: np.ndarray,
    scratch: tuple[np.ndarray, ...],
    rivals: np.ndarray,
    winners: np.ndarray,
) -> None:
    """Run the whole cascade. The first plane of `words` is validity.

    A `small` window gives its offsets again as a tuple. numba compiles only the branches it takes.
    """
    align_stack()
    alive, level, carries, count, threshold, population, quota = scratch
    members, everywhere = quotas.shape[1] - 1, splat(words, -1)
    for at in range(margin, margin + length, WORDS):
        centres, tied = load(words, at), members
        for j in range(offsets.size):
            store(alive, j * WORDS, centres & splat(words, -(j < members)))
            rivals[j] = j
        digits = large_windows.count_hits(
            words, at, everywhere, at, offsets, alive, carries, population
        )

        for key in range(len(quotas)):
            # Where the key's planes start, and the one after. From a range instead of a table,
            # LLVM would keep a pointer for each member, and run out of registers.
            planes = plane_starts[key_spans[key, 0] : key_spans[key, 1] + 1]
            if quotas[key, members] > 1:
                _look_up(quotas, key, population, digits, centres, quota)
                if small is None:
                    spare = level, carries, count, threshold
                    large_windows.keep_quota(words, at, planes, offsets, alive, quota, spare)
                else:
                    small_windows.keep_quota(words, at, planes, small, alive, quota)
            elif small is None:
                tied = large_windows.keep_greatest(words, at, planes, offsets, alive, rivals, tied)
            else:
                tied = small_windows.keep_greatest(words, at, planes, small, alive)
            if not tied:
                break

        _number_winners(alive, members, count)
        for strip in range(STRIPS):
            store(winners, strip * length + at, load(count, strip * WORDS))
