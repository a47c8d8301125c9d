"""The cascade for small and sparse windows, which sorts nothing.

A key's threshold, the value of its `k`-th greatest member, is found one bit at a time by counting.
About five bitwise instructions advance a member in 512 windows, where 16-bit lanes would serve 32.
"""

from collections.abc import Sequence

import numpy as np

from distmorph.kernels.arrays import aligned_empty, round_up
from distmorph.kernels.compiler import bare_kernel
from distmorph.kernels.gather import gather
from distmorph.kernels.simd.bundles import transpose
from distmorph.kernels.simd.lanes import align_stack, load, splat, store
from distmorph.kernels.trimmed import large_windows, small_windows
from distmorph.kernels.trimmed.bitplanes import STRIPS, BitPlanes
from distmorph.kernels.trimmed.numbers import WORDS, look_up, number_last

# With more members, too few fit in registers for a kernel of their own to pay.
MOST_IN_A_SMALL_WINDOW = 25


def winners_by_counting(
    keys: Sequence[np.ndarray],
    varying: Sequence[int],
    steps: np.ndarray,
    quotas: np.ndarray,
    source: np.ndarray | None,
    valid: np.ndarray,
    window: np.ndarray,
    greatest: bool,
) -> np.ndarray:
    """Return each window's winning member, as `gather.follow` numbers them.

    The keys are read through `source`, if given, and only in their `varying` bits.
    """
    ends = np.cumsum([1] + [bits.bit_count() for bits in varying])
    planes = BitPlanes(valid.shape, window, int(ends[-1]))
    planes.append(valid.view(np.uint8), 1)
    for codes, bits in zip(keys, varying, strict=True):
        if bits:
            planes.append(codes if source is None else gather(codes, source), bits, not greatest)

    members = len(planes.offsets)
    # Counting takes one member and then four at a time. Spare members are never alive.
    offsets = np.full(1 + round_up(max(members - 1, 1), 4), planes.offsets[-1])
    offsets[:members] = planes.offsets
    is_small = members <= MOST_IN_A_SMALL_WINDOW
    small, large = (tuple(offsets.tolist()), None) if is_small else (None, offsets)
    sets = aligned_empty(3 * len(offsets) * WORDS, np.uint16).reshape(3, -1)
    numbers = aligned_empty(4 * 64 * WORDS, np.uint16).reshape(4, -1)
    key_spans = ends[np.add.outer(steps, (0, 1))]
    plane_starts = np.arange(ends[-1] + 1) * planes.stride
    _select(
        planes.words, plane_starts, key_spans, planes.margin, planes.length, small, large,
        quotas, (*sets, *numbers), np.empty(len(offsets), np.uint16), planes.flat,
    )  # fmt: skip
    return planes.image


@bare_kernel
def _select(
    words: np.ndarray,
    plane_starts: np.ndarray,
    key_spans: np.ndarray,
    margin: int,
    length: int,
    small: tuple[int, ...] | None,
    large: np.ndarray | None,
    quotas: np.ndarray,
    scratch: tuple[np.ndarray, ...],
    rivals: np.ndarray,
    winners: np.ndarray,
) -> None:
    """Run the whole cascade. The first plane of `words` is validity.

    The members' offsets are in `small` or in `large`. numba drops the branches for the one that is
    None, though not those under an `else`.
    """
    align_stack()
    alive, level, carries, count, threshold, population, quota = scratch
    members, everywhere = quotas.shape[1] - 1, splat(words, -1)
    for at in range(margin, margin + length, WORDS):
        centres, tied = load(words, at), members
        for j in range(rivals.size):
            store(alive, j * WORDS, centres & splat(words, -(j < members)))
            rivals[j] = j
        if small is not None:
            digits = small_windows.count_valid(words, at, small, alive, population)
        if large is not None:
            digits = large_windows.count_hits(
                words, at, everywhere, at, large, alive, carries, population
            )

        for key in range(len(quotas)):
            # The starts of the key's planes, and of one more to prefetch. They come from a table.
            # Given a range, LLVM would keep a pointer for each member and run out of registers.
            planes = plane_starts[key_spans[key, 0] : key_spans[key, 1] + 1]
            if quotas[key, members] > 1:
                look_up(quotas, key, population, digits, centres, quota)
                if small is not None:
                    small_windows.keep_quota(words, at, planes, small, alive, quota)
                if large is not None:
                    spare = level, carries, count, threshold
                    large_windows.keep_quota(words, at, planes, large, alive, quota, spare)
                continue
            if small is not None:
                tied = small_windows.keep_greatest(words, at, planes, small, alive)
            if large is not None:
                tied = large_windows.keep_greatest(words, at, planes, large, alive, rivals, tied)
            if not tied:
                break

        number_last(alive, None, members, count)
        transpose(count)
        for strip in range(STRIPS):
            store(winners, strip * length + at, load(count, strip * WORDS))
