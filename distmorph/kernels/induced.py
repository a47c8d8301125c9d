"""The sequence in which the α-trimmed minimum removes the vectors of a set, one by one.

Trimming afresh after each removal takes quadratic time. But a removal moves each key's threshold
only a little, so the trimmed sets are kept, and only the vectors that a threshold passes over are
looked at again. Vectors that are equal in a key form a group, and the key keeps the groups below
its cut.
"""

import heapq
from collections.abc import Sequence

import numpy as np

from distmorph.kernels.compiler import kernel
from distmorph.kernels.ranks import dense_ranks


def induced_sequence(columns: Sequence[np.ndarray], alphas: Sequence[float]) -> np.ndarray:
    """Return the places of distinct vectors, given as columns of codes, from least to greatest."""
    # Numbered as the last step compares them, the winner is the survivor of least number.
    _, places = dense_ranks([columns[-1], *columns[:-1]])
    groups = np.empty((len(places), len(columns) - 1), np.int32)
    starts = np.empty(groups.shape[::-1], np.int32)
    for key, column in enumerate(columns[:-1]):
        groups[:, key] = dense_ranks([column[places]])[0]
        sizes = np.bincount(groups[:, key], minlength=len(places))
        starts[key] = sizes.cumsum() - sizes
    sequence = np.empty(len(places), np.int64)
    _remove_all(groups, starts, np.array(alphas[:-1], np.float64), sequence)
    return places[sequence]


@kernel
def _remove_all(
    groups: np.ndarray, starts: np.ndarray, alphas: np.ndarray, sequence: np.ndarray
) -> None:
    size, keys = groups.shape
    cuts, kept = np.zeros(keys, np.int64), np.zeros(keys, np.int64)
    # From its start in `members`, each group lists the vectors that the earlier keys let through.
    members, counts, slots = np.empty_like(starts), np.zeros_like(starts), np.empty_like(groups)
    passed = np.zeros(size, np.int32)  # by how many keys in a row each vector is kept
    # Holds every vector that passes all keys, and some that did once.
    heap, is_queued = list(range(size)), np.ones(size, np.bool_)

    def admit(vector: int, first: int) -> None:
        passed[vector] = first
        for key in range(first, keys):
            group = groups[vector, key]
            slots[vector, key] = starts[key, group] + counts[key, group]
            members[key, slots[vector, key]] = vector
            counts[key, group] += 1
            if group >= cuts[key]:
                break
            kept[key] += 1
            passed[vector] += 1
        if passed[vector] == keys and not is_queued[vector]:
            heapq.heappush(heap, np.int64(vector))  # type: ignore[misc]
            is_queued[vector] = True

    def expel(vector: int, first: int) -> None:
        for key in range(first, min(passed[vector] + 1, keys)):
            group = groups[vector, key]
            counts[key, group] -= 1
            last = members[key, starts[key, group] + counts[key, group]]
            members[key, slots[vector, key]], slots[last, key] = last, slots[vector, key]
            kept[key] -= key < passed[vector]
        passed[vector] = first - 1

    for vector in range(size):
        admit(vector, 0)
    for removed in range(size):
        quota = size - removed
        for key in range(keys):
            quota = max(1, int(np.ceil(alphas[key] * quota - 1e-9)))
            while kept[key] < quota:
                start, count = starts[key, cuts[key]], counts[key, cuts[key]]
                cuts[key], kept[key] = cuts[key] + 1, kept[key] + count
                for slot in range(start, start + count):
                    admit(members[key, slot], key + 1)
            while kept[key] - counts[key, cuts[key] - 1] >= quota:
                start, count = starts[key, cuts[key] - 1], counts[key, cuts[key] - 1]
                cuts[key], kept[key] = cuts[key] - 1, kept[key] - count
                for slot in range(start, start + count):
                    expel(members[key, slot], key + 1)
        while passed[heap[0]] != keys:
            is_queued[heapq.heappop(heap)] = False
        sequence[removed] = heapq.heappop(heap)
        expel(sequence[removed], 0)
