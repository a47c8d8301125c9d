"""The contest of cumulative distances. See contests.py for the planes that it reads.

A pair of pixels shares many windows, so its distance is computed once: a 5 × 5 window has 300
pairs but only 40 distinct displacements. Distances are rounded to float32 and added in float64,
which is exact unless they differ a million times over, so their order does not sway the sum.
"""

import numpy as np

from distmorph.kernels.compiler import inlined, kernel
from distmorph.kernels.contests import offer
from distmorph.kernels.elementary import turns

# A tile keeps two planes of distances for each cell of the footprint's bounding box.
MAX_CELLS = 33**2


def directions(keys: list[np.ndarray]) -> list[np.ndarray]:
    """Return unit vectors, with one more axis along which only the zero vector points."""
    vectors = np.array(keys, np.float64)
    largest = np.abs(vectors).max(axis=0)
    is_zero = largest == 0
    vectors /= largest + is_zero  # gives proportional pixels the very same direction
    vectors /= np.sqrt(sum(map(np.square, vectors))) + is_zero
    return [*vectors, is_zero]


@inlined
def _measure(
    is_angle: bool, keys: np.ndarray, ranks: np.ndarray, shift: int, squares: np.ndarray,
    distances: np.ndarray,
) -> None:  # fmt: skip
    """Find each pixel's distance to the one `shift` later, or 0 if either is invalid."""
    size, later_ranks = ranks.size - shift, ranks[shift:]
    squares[:] = 0
    for key in range(len(keys)):
        values, later = keys[key], keys[key, shift:]
        for i in range(size):
            squares[i] += (values[i] - later[i]) * (values[i] - later[i])
    if is_angle:
        for i in range(size):
            distances[i] = turns(np.sqrt(squares[i]), np.sqrt(max(4 - squares[i], 0.0)))
    else:
        for i in range(size):
            distances[i] = np.sqrt(squares[i])
    for i in range(size):
        distances[i] = 0 if np.isnan(ranks[i] + later_ranks[i]) else distances[i]


@kernel
def sum_distances(
    is_angle: bool,
    keys: np.ndarray,
    ranks: np.ndarray,
    offsets: np.ndarray,
    sign: float,
    winners: np.ndarray,
) -> None:
    """Choose the member whose distances to the others have the greatest sum."""
    size, members = winners.size, offsets.size
    # Plane 0 is the distance of a pixel to itself.
    plane_of, planes = np.zeros(ranks.size, np.int64), 1
    for j in range(members):
        for k in range(j):
            if not plane_of[offsets[j] - offsets[k]]:
                plane_of[offsets[j] - offsets[k]], planes = planes, planes + 1
    distances, sums = np.empty((planes, ranks.size), np.float32), np.empty(ranks.size)
    distances[0] = 0
    for shift, plane in enumerate(plane_of):
        if plane:
            _measure(is_angle, keys, ranks, shift, sums, distances[plane])

    def between(j: int, k: int) -> np.ndarray:
        first, last = offsets[min(j, k)], offsets[max(j, k) if k < members else j]
        return distances[plane_of[last - first], first:]

    best = np.full((2, size), -np.inf)
    for j in range(members):
        sums[:] = 0
        for k in range(0, members, 5):
            a, b, c = between(j, k), between(j, k + 1), between(j, k + 2)
            d, e = between(j, k + 3), between(j, k + 4)
            for i in range(size):
                sums[i] += sign * ((np.float64(a[i]) + b[i] + c[i]) + (np.float64(d[i]) + e[i]))
        offer(j + 1, sums, ranks[offsets[j] :], best, winners)
