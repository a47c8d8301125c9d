"""Which key settles a maximum. No filter waits on this, so it is plain rather than fast."""

import numpy as np

from distmorph.kernels.arrays import flat_input, member_offsets, pad_for
from distmorph.kernels.compiler import inlined, kernel


def count_decisions(
    keys: np.ndarray,
    valid: np.ndarray,
    counted: np.ndarray,
    window: np.ndarray,
    quotas: np.ndarray | None,
) -> np.ndarray:
    """Count over the centred windows at the `counted` places, for codes as (key, *spatial).

    With `quotas`, as `quota_table` gives, a window is one decision. Without, each
    comparison of a lexicographic scan is. The result has one count a key, and then the ties.
    """
    valid = pad_for(valid, window, False)
    windows = np.flatnonzero(pad_for(counted, window, False)), member_offsets(window, valid.shape)
    codes = pad_for(keys, window, 0).reshape(len(keys), -1)
    counts = np.zeros(len(keys) + 1, np.int64)
    if quotas is None:
        _count_comparisons(codes, flat_input(valid), *windows, counts)
    else:
        _count_windows(codes, flat_input(valid), *windows, quotas, counts)
    return counts


@kernel
def _count_comparisons(
    keys: np.ndarray, valid: np.ndarray, places: np.ndarray, offsets: np.ndarray, counts: np.ndarray
) -> None:
    for place in places:
        best = -1
        for offset in offsets:
            member, key = place + offset, 0
            if valid[member] and best >= 0:
                while key < len(keys) and keys[key, member] == keys[key, best]:
                    key += 1
                counts[key] += 1
                if key < len(keys) and keys[key, member] > keys[key, best]:
                    best = member
            elif valid[member]:
                best = member


@kernel
def _count_windows(
    keys: np.ndarray,
    valid: np.ndarray,
    places: np.ndarray,
    offsets: np.ndarray,
    quotas: np.ndarray,
    counts: np.ndarray,
) -> None:
    alive = np.empty(offsets.size, np.int64)
    for place in places:
        members = 0
        for offset in offsets:
            alive[members] = place + offset
            members += valid[place + offset]
        left, key = members, 0
        while left > 1 and key < len(keys):
            left = _trim(keys[key], alive, left, quotas[key, members])
            key += left > 1
        counts[key] += members > 1


@inlined
def _trim(values: np.ndarray, alive: np.ndarray, left: int, quota: int) -> int:
    """Move the `quota` greatest and their equals to the front of `alive`, and count them."""
    kept = 0
    while kept < quota:
        greatest = values[alive[kept]]
        for i in range(kept, left):
            greatest = max(greatest, values[alive[i]])
        for i in range(kept, left):
            if values[alive[i]] == greatest:
                alive[i], alive[kept] = alive[kept], alive[i]
                kept += 1
    return kept
