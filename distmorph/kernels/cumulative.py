"""The contest of cumulative distances. tournament.py describes its arguments.

A pair of pixels shares many windows, so its distance is computed once: a 5 × 5 window has 300
pairs but only 40 distinct displacements. Distances are rounded to float32 and added in float64.
That is exact unless they differ a million times over, so the members' order does not sway a sum.
Sums in float32 cost a third as much, and serve wherever they leave no doubt of the winner.
"""

import math

import numpy as np

from distmorph.kernels.compiler import inlined, kernel
from distmorph.kernels.contests import Vector, challenge, nobody
from distmorph.kernels.reals import WIDTH, anywhere, doubles, read, singles, sqrt, where, write

# A tile keeps two planes of distances for each cell of the footprint's bounding box.
MAX_CELLS = 33**2
# Taylor's series of arcsin, highest power first, which reaches float32's precision up to 1/2.
_SERIES = tuple(math.comb(2 * n, n) / 4**n / (2 * n + 1) for n in reversed(range(9)))
# Distances are held below this, so that their sums stay finite in float32.
_FARTHEST = 1e35


@inlined
def _directions(keys: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """Return unit vectors, with one more axis if there are pixels of zeros to point along it."""
    units, has_zero = np.empty((len(keys) + 1, ranks.size)), False
    for i in range(0, ranks.size - 2 * WIDTH, WIDTH):
        largest, squares = doubles(0), doubles(0)
        for at in range(i, keys.size, ranks.size):
            size = where(read(keys, at) < 0, 0 - read(keys, at), read(keys, at))
            largest = where(size > largest, size, largest)
        is_zero = largest == 0
        # Dividing by the largest first gives proportional pixels the very same direction.
        for at in range(i, keys.size, ranks.size):
            write(units, at, read(keys, at) / where(is_zero, 1, largest))
            squares = squares + read(units, at) * read(units, at)
        scale = where(is_zero, 0, 1 / sqrt(squares))
        for at in range(i, keys.size, ranks.size):
            write(units, at, read(units, at) * scale)
        write(units, keys.size + i, where(is_zero, 1, doubles(0)))
        has_zero |= anywhere(is_zero & (read(ranks, i) == read(ranks, i)))
    units[:, -2 * WIDTH :] = 0
    return units[: len(keys) + has_zero]


@inlined
def _arcsin(sine: Vector, square: Vector) -> Vector:
    total = singles(0)
    for coefficient in _SERIES:
        total = total * square + coefficient
    return total * sine


@inlined
def _half_angle(squared_chord: Vector) -> Vector:
    """Return half the angle between two unit vectors, from the square of their distance."""
    square = 0.25 * singles(squared_chord)
    sine = sqrt(square)
    angle = _arcsin(sine, square)
    if anywhere(sine > 0.5):
        square = where(sine > 1, 0, 0.5 - 0.5 * sine)
        return where(sine > 0.5, math.pi / 2 - 2 * _arcsin(sqrt(square), square), angle)
    return angle


@inlined
def _length(square: Vector) -> Vector:
    """Return a square root in float32, going by float64 only where the square needs its range."""
    is_awkward = (square > 1e30) | (square < 1e-30) & (square > 0)
    length = sqrt(singles(square))
    if anywhere(is_awkward):
        return where(is_awkward, where(square > _FARTHEST**2, _FARTHEST, sqrt(square)), length)
    return length


@inlined
def _plan(offsets: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct displacements, and where each member's distances to the others lie."""
    plane_of, members = np.full(size, -1), offsets.size
    shifts, places, planes = np.empty(size, np.int64), np.empty((members, members), np.int64), 0
    for j in range(members):
        for k in range(members):
            shift = abs(offsets[j] - offsets[k])
            if plane_of[shift] < 0:
                plane_of[shift], shifts[planes], planes = planes, shift, planes + 1
            places[j, k] = plane_of[shift] * size + min(offsets[j], offsets[k])
    return shifts[:planes], places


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
    size, members = ranks.size, offsets.size
    points = _directions(keys, ranks) if is_angle else keys
    shifts, places = _plan(offsets, size)
    distances, sums = np.empty((shifts.size, size), np.float32), np.empty(members * WIDTH)
    for plane in range(shifts.size):
        shift = shifts[plane]
        for i in range(0, size - shift - WIDTH + 1, WIDTH):
            square = doubles(0)
            for at in range(i, points.size, size):
                gap = read(points, at) - read(points, at + shift)
                square = square + gap * gap
            both = read(ranks, i) + read(ranks, i + shift)
            square = where(both == both, square, doubles(0))
            write(distances, plane * size + i, _half_angle(square) if is_angle else _length(square))

    for i in range(0, winners.size, WIDTH):
        holder = nobody()
        for j in range(members):
            even, odd = singles(0), read(distances, places[j, 0] + i)
            for k in range(members - 1, 0, -2):
                even = even + read(distances, places[j, k] + i)
                if k > 1:
                    odd = odd + read(distances, places[j, k - 1] + i)
            score = sign * doubles(even + odd)
            write(sums, j * WIDTH, score)
            holder = challenge(holder, score, read(ranks, i + offsets[j]), j)

        best, best_rank, _ = holder
        doubtful, in_doubt = best * (1 - sign * members * 2.0**-22), False
        for j in range(members):
            is_rival = read(ranks, i + offsets[j]) != best_rank
            in_doubt |= anywhere(is_rival & (read(sums, j * WIDTH) >= doubtful))
        if in_doubt:
            holder = nobody()
            for j in range(members):
                total = doubles(0)
                for k in range(members):
                    total = total + read(distances, places[j, k] + i)
                holder = challenge(holder, sign * total, read(ranks, i + offsets[j]), j)
        write(winners, i, holder[2])
