"""The sequence in which the α-trimmed minimum removes the vectors of a set, one by one.

Trimming afresh after each removal takes quadratic time. But a removal moves each key's threshold
only a little, so the trimmed sets are kept, and only the vectors that a threshold passes over are
looked at again.
"""

import heapq
from collections.abc import Sequence

import numpy as np

from distmorph.kernels.compiler import inlined, kernel
from distmorph.kernels.ranks import dense_ranks

_REMOVED = -1


def induced_sequence(columns: Sequence[np.ndarray], alphas: Sequence[float]) -> np.ndarray:
    """Return the places of distinct vectors, given as columns of codes, from least to greatest."""
    # Numbered as the last step compares them, the winner is the survivor of least number.
    _, places = dense_ranks([columns[-1], *columns[:-1]])
    groups = np.empty((len(columns) - 1, len(places)), np.int32)
    starts = np.empty((len(groups), len(places) + 1), np.int32)
    for key, column in enumerate(columns[:-1]):
        groups[key] = dense_ranks([column[places]])[0]
        starts[key] = np.append(0, np.bincount(groups[key], minlength=len(places)).cumsum())
    members, sequence = np.argsort(groups), np.empty(len(places), np.int64)
    _remove_all(groups, members, starts, np.array(alphas[:-1], np.float64), sequence)
    return places[sequence]


@inlined
def _count(
    vector: int, key: int, change: int, groups: np.ndarray, cuts: np.ndarray, counts: np.ndarray,
    kept: np.ndarray,
) -> int:  # fmt: skip
    """Add a vector to, or take it from, the sets from `key` on. Returns the keys it passes."""
    while key < len(cuts):
        counts[key, groups[key, vector]] += change
        if groups[key, vector] >= cuts[key]:
            break
        kept[key] += change
        key += 1
    return key


@kernel
def _remove_all(
    groups: np.ndarray,
    members: np.ndarray,
    starts: np.ndarray,
    alphas: np.ndarray,
    sequence: np.ndarray,
) -> None:
    """Vectors that are equal in a key form a group, and each key keeps the groups below its cut."""
    keys, size = groups.shape
    cuts, kept = np.zeros(keys, np.int64), np.zeros(keys, np.int64)
    counts = np.zeros((keys, size), np.int32)  # of each group, the vectors that reach its key
    passed = np.zeros(size, np.int32)
    # Holds every vector that passes all keys, and some that did once.
    heap, is_queued = list(range(size)), np.ones(size, np.bool_)
    for vector in range(size):
        _count(vector, 0, 1, groups, cuts, counts, kept)

    for removed in range(size):
        quota = size - removed
        for key in range(keys):
            quota = max(1, int(np.ceil(alphas[key] * quota - 1e-9)))
            while kept[key] < quota or kept[key] - counts[key, cuts[key] - 1] >= quota:
                change = 1 if kept[key] < quota else -1
                group = cuts[key] if change > 0 else cuts[key] - 1
                cuts[key] += change
                if not counts[key, group]:
                    continue
                kept[key] += change * counts[key, group]
                for place in range(starts[key, group], starts[key, group + 1]):
                    vector = members[key, place]
                    if passed[vector] >= key:
                        reached = _count(vector, key + 1, change, groups, cuts, counts, kept)
                        passed[vector] = reached if change > 0 else key
                        if passed[vector] == keys and not is_queued[vector]:
                            heapq.heappush(heap, vector)
                            is_queued[vector] = True
        while passed[heap[0]] != keys:
            is_queued[heapq.heappop(heap)] = False
        vector = heapq.heappop(heap)
        _count(vector, 0, -1, groups, cuts, counts, kept)
        sequence[removed], passed[vector] = vector, _REMOVED
