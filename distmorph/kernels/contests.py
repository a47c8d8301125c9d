"""How the orders that read a window's values find its winner, for 16 windows at once.

tournament.py describes the arguments that every contest ends with.
"""

import numpy as np

from distmorph.kernels.compiler import inlined, kernel
from distmorph.kernels.simd.reals import WIDTH, doubles, read, singles, where, write
from distmorph.kernels.simd.vectors import Vector

Holder = tuple[Vector, Vector, Vector]  # the score, rank and number of the best member so far


@inlined
def nobody() -> Holder:
    """Return a holder that any valid member beats."""
    return doubles(-np.inf), doubles(-np.inf), singles(0)


@inlined
def challenge(holder: Holder, score: Vector, rank: Vector, j: int, tolerance: float = 0) -> Holder:
    """Let member `j` take over where its score is greater, or as great with a greater rank."""
    held_score, held_rank, number = holder
    lead = score - held_score
    wins = (lead > tolerance) & (rank == rank) | (lead >= -tolerance) & (rank > held_rank)
    return where(wins, score, held_score), where(wins, rank, held_rank), where(wins, j + 1, number)


@kernel
def fold_within(
    tolerance: float,
    keys: np.ndarray,
    ranks: np.ndarray,
    offsets: np.ndarray,
    sign: float,
    winners: np.ndarray,
) -> None:
    """Challenge the holder with each member in turn: by key, or by rank if the keys are close."""
    for i in range(0, winners.size, WIDTH):
        holder = nobody()
        for j in range(offsets.size):
            at = i + offsets[j]
            holder = challenge(holder, read(keys, at), read(ranks, at), j, tolerance)
        write(winners, i, holder[2])


@kernel
def trim_by_distance(
    alphas: np.ndarray,
    keys: np.ndarray,
    ranks: np.ndarray,
    offsets: np.ndarray,
    sign: float,
    winners: np.ndarray,
) -> None:
    """Keep the members within a share α of each key's range from its top, then go by rank."""
    alive = np.empty(offsets.size * WIDTH)  # the members' ranks, and NaN once they are trimmed
    for i in range(0, winners.size, WIDTH):
        for j in range(offsets.size):
            write(alive, j * WIDTH, read(ranks, i + offsets[j]))
        for key in range(alphas.size):
            start, top, bottom = key * ranks.size + i, doubles(-np.inf), doubles(np.inf)
            for j in range(offsets.size):
                value = read(keys, start + offsets[j]) + 0 * read(alive, j * WIDTH)
                top, bottom = where(value > top, value, top), where(value < bottom, value, bottom)
            limit = alphas[key] * (top - bottom)
            for j in range(offsets.size):
                is_far = top - read(keys, start + offsets[j]) > limit
                write(alive, j * WIDTH, where(is_far, np.nan, read(alive, j * WIDTH)))
        best, number = doubles(-np.inf), singles(0)
        for j in range(offsets.size):
            rank = read(alive, j * WIDTH)
            best, number = where(rank > best, rank, best), where(rank > best, j + 1, number)
        write(winners, i, number)


@kernel
def compare_by_priority(
    beta: float,
    means: np.ndarray,
    keys: np.ndarray,
    ranks: np.ndarray,
    offsets: np.ndarray,
    sign: float,
    winners: np.ndarray,
) -> None:
    """Compare lexicographically, with the keys sorted by a blend of `means` and the window's."""
    priorities, held = np.empty(len(keys) * WIDTH), np.empty(len(keys) * WIDTH)
    last = offsets.size - 1
    for i in range(0, winners.size, WIDTH):
        count = doubles(0)
        for j in range(offsets.size):
            rank = read(ranks, i + offsets[j])
            count = where(rank == rank, count + 1, count)
        for key in range(len(keys)):
            start, total = key * ranks.size + i, doubles(0)
            # Adding from both ends at once rounds alike for a flipped window.
            for j in range(last // 2 + 1):
                pair = read(keys, start + offsets[j]) + read(keys, start + offsets[last - j])
                total = total + (pair if 2 * j < last else 0.5 * pair)
            write(priorities, key * WIDTH, beta * means[key] + (1 - beta) * (sign * total / count))
            write(held, key * WIDTH, -np.inf)

        held_rank, number = doubles(-np.inf), singles(0)
        for j in range(offsets.size):
            at = i + offsets[j]
            rank = read(ranks, at)
            # Of the keys in which a member differs from the holder, the highest priority decides.
            lead, deciding = rank - held_rank, doubles(-np.inf)
            for key in range(len(keys)):
                gap = read(keys, key * ranks.size + at) - read(held, key * WIDTH)
                priority = read(priorities, key * WIDTH)
                decides = (gap != 0) & (priority > deciding)
                lead, deciding = where(decides, gap, lead), where(decides, priority, deciding)
            wins = (lead > 0) & (rank == rank)
            for key in range(len(keys)):
                value = read(keys, key * ranks.size + at)
                write(held, key * WIDTH, where(wins, value, read(held, key * WIDTH)))
            held_rank, number = where(wins, rank, held_rank), where(wins, j + 1, number)
        write(winners, i, number)


@inlined
def _transform(matrix: np.ndarray, planes: np.ndarray, out: np.ndarray) -> None:
    size = planes.shape[1]
    for i in range(0, size, WIDTH):
        for row in range(len(matrix)):
            total = doubles(0)
            for key in range(len(planes)):
                total = total + matrix[row, key] * read(planes, key * size + i)
            write(out, row * size + i, total)


@kernel
def approach_marginal(
    whitening: np.ndarray,
    keys: np.ndarray,
    ranks: np.ndarray,
    offsets: np.ndarray,
    sign: float,
    winners: np.ndarray,
) -> None:
    """Choose the member nearest, once whitened, to the window's greatest in each key alone."""
    whitened, tops = np.empty_like(keys), np.empty((len(keys), WIDTH))
    target = np.empty_like(tops)
    _transform(whitening, keys, whitened)
    for i in range(0, winners.size, WIDTH):
        for key in range(len(keys)):
            top = doubles(-np.inf)
            for j in range(offsets.size):
                at = i + offsets[j]
                value = read(keys, key * ranks.size + at) + 0 * read(ranks, at)
                top = where(value > top, value, top)
            write(tops, key * WIDTH, top)
        _transform(whitening, tops, target)
        holder = nobody()
        for j in range(offsets.size):
            at, nearness = i + offsets[j], doubles(0)
            for key in range(len(keys)):
                gap = read(whitened, key * ranks.size + at) - read(target, key * WIDTH)
                nearness = nearness - gap * gap
            holder = challenge(holder, nearness, read(ranks, at), j)
        write(winners, i, holder[2])
