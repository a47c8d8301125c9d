"""The contest of cumulative distances. tournament.py describes its arguments.

A pair of pixels shares many windows, so its distance is computed once: a 5 × 5 window has 300
pairs but only 40 distinct displacements. Distances are rounded to float32 and added in float64.
That is exact unless they differ a million times over, so the members' order does not sway a sum.
Sums in float32 cost a third as much, and serve wherever they leave no doubt of the winner.
"""

import math

import numpy as np

from distmorph.kernels.compiler import inlined, kernel
from distmorph.kernels.contests import challenge, nobody
from distmorph.kernels.simd.reals import WIDTH, anywhere, doubles, read, singles, sqrt, where, write
from distmorph.kernels.simd.vectors import Vector

# A tile keeps two planes of distances for each cell of the footprint's bounding box.
MAX_CELLS = 33**2
# Taylor's series of arcsin, highest power first, which reaches float32's precision up to 1/2.
_SERIES = tuple(math.comb(2 * n, n) / 4**n / (2 * n + 1) for n in reversed(range(9)))
# Distances are held below this, so that their sums stay finite in float32.
_FARTHEST = 1e35
# Pixels of zeros have no direction. They lie this far out, where no unit vector is near.
_FAR_AXIS = 4


@inlined
def _directions(keys: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """Return unit vectors, with one more axis if there are pixels of zeros to lie along it."""
    units, has_zero = np.empty((len(keys) + 1, ranks.size), np.float32), False
    scaled = np.empty(len(keys) * WIDTH)
    for i in range(0, ranks.size, WIDTH):
        largest, squares = doubles(0), doubles(0)
        for key in range(len(keys)):
            value = read(keys, key * ranks.size + i)
            largest = where(value > largest, value, where(0 - value > largest, 0 - value, largest))
        is_zero = largest == 0
        # Dividing by the largest first gives proportional pixels the very same direction.
        for key in range(len(keys)):
            value = read(keys, key * ranks.size + i) / where(is_zero, 1, largest)
            squares = squares + value * value
            write(scaled, key * WIDTH, value)
        scale = where(is_zero, 0, 1 / sqrt(squares)) + 0 * read(ranks, i)
        for key in range(len(keys)):
            write(units, key * ranks.size + i, read(scaled, key * WIDTH) * scale)
        write(units, keys.size + i, where(is_zero, _FAR_AXIS, doubles(0)))
        has_zero |= anywhere(is_zero & (scale == scale))
    return units[: len(keys) + has_zero]


@inlined
def _squared_gap(points: np.ndarray, i: int, shift: int) -> Vector:
    """Return the squared distances from the places at `i` to those `shift` later."""
    gap = read(points, i) - read(points, i + shift)
    square = gap * gap
    for key in range(1, len(points)):
        at = key * points.shape[1] + i
        gap = read(points, at) - read(points, at + shift)
        square = square + gap * gap
    return square


@inlined
def _arcsin(sine: Vector, square: Vector) -> Vector:
    total = singles(0)
    for coefficient in _SERIES:
        total = total * square + coefficient
    return total * sine


@inlined
def _half_angle(squared_chord: Vector) -> Vector:
    """Return half the angle between two unit vectors, from the square of their distance."""
    square = 0.25 * squared_chord
    sine = sqrt(square)
    angle = _arcsin(sine, square)
    if anywhere(sine > 0.5):
        square = where(sine > 1, 0, 0.5 - 0.5 * sine)
        angle = where(sine > 0.5, math.pi / 2 - 2 * _arcsin(sqrt(square), square), angle)
        return where(sine >= _FAR_AXIS / 2, math.pi / 4, angle)
    return angle


@inlined
def _length(square: Vector) -> Vector:
    """Return a square root in float32, going by float64 only where the square needs its range."""
    single = singles(square)
    is_awkward = (single > 1e30) | (single < 1e-30) & (square > 0)
    length = sqrt(single)
    if anywhere(is_awkward):
        return where(is_awkward, where(square > _FARTHEST**2, _FARTHEST, sqrt(square)), length)
    return length


@inlined
def _plan(offsets: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct displacements, and where each member's distances to the others lie.

    Plane 0 holds zeros, which pad each member's list to a multiple of four.
    """
    plane_of, shifts, planes = np.zeros(size, np.int64), np.zeros(size, np.int64), 1
    places = np.zeros((offsets.size, (offsets.size + 2) // 4 * 4), np.int64)
    for j in range(offsets.size):
        for k in range(j):
            shift = offsets[j] - offsets[k]
            if not plane_of[shift]:
                plane_of[shift], shifts[planes], planes = planes, shift, planes + 1
            places[j, k] = places[k, j - 1] = plane_of[shift] * size + offsets[k]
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
    """Choose the member whose distances to the others have the greatest sum. Overwrites `keys`."""
    size, members = ranks.size, offsets.size
    shifts, places = _plan(offsets, size)
    distances, sums = np.empty((shifts.size, size), np.float32), np.empty(members * WIDTH)
    distances[0] = 0
    # Invalid pixels become NaN, and their distances 0.
    units = _directions(keys, ranks) if is_angle else distances
    for i in range(0, size, WIDTH):
        write(keys, i, read(keys, i) + 0 * read(ranks, i))
    for plane in range(1, shifts.size):
        for i in range(0, size - shifts[plane] - WIDTH + 1, WIDTH):
            if is_angle:
                distance = _half_angle(_squared_gap(units, i, shifts[plane]))
            else:
                distance = _length(_squared_gap(keys, i, shifts[plane]))
            write(distances, plane * size + i, where(distance == distance, distance, singles(0)))

    def to(j: int, other: int, i: int) -> Vector:
        return read(distances, places[np.uint64(j), np.uint64(other)] + i)

    for i in range(0, winners.size, WIDTH):
        holder = nobody()
        for j in range(members):
            estimate = singles(0)
            for k in range(0, places.shape[1], 4):
                estimate = estimate + (
                    (to(j, k, i) + to(j, k + 1, i)) + (to(j, k + 2, i) + to(j, k + 3, i))
                )
            score = sign * doubles(estimate)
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
                for k in range(members - 1):
                    total = total + to(j, k, i)
                holder = challenge(holder, sign * total, read(ranks, i + offsets[j]), j)
        write(winners, i, holder[2])
