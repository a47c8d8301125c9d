"""Winners of windows under orders that read the members' values, a tile of windows at a time.

Each contest gets flat float64 planes, in which window `i` has its member `j` at
`i + offsets[j]`. The planes are the keys, 0 at invalid pixels, and the ranks that settle ties, NaN
at invalid pixels, so that those lose every comparison. The contests seek the greatest; for the
least, `sign` is −1 and the ranks come negated. Every inner loop runs across windows without a
branch, so LLVM vectorises it.
"""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from distmorph.kernels.arrays import member_offsets
from distmorph.kernels.compiler import inlined, kernel
from distmorph.kernels.gather import gather

MAX_MEMBERS = 2**14
_TILE_BITS = 12
# Keys are held within this, so that squares and their sums stay finite.
_HUGE = 1e100

# (keys, ranks, offsets, sign, winners), which numbers the members from 1 in `winners`.
Contest = Callable[[np.ndarray, np.ndarray, np.ndarray, float, np.ndarray], None]


def finite(keys: list[np.ndarray]) -> list[np.ndarray]:
    """Bring infinite keys, and NaN as the greatest, within the range that contests compute in."""
    return [
        np.fmax(np.fmin(key, _HUGE, dtype=np.float64), -_HUGE) if key.dtype.kind == "f" else key
        for key in keys
    ]


def contest_winners(
    contest: Contest,
    keys: list[np.ndarray],
    ranks: np.ndarray,
    source: np.ndarray | None,
    valid: np.ndarray,
    window: np.ndarray,
    greatest: bool,
) -> np.ndarray:
    """Return each window's winning member, as `gather.follow` numbers them."""
    sign, margins = 1.0 if greatest else -1.0, [(side // 2,) * 2 for side in window.shape]
    *keys, ranks = (key if source is None else gather(key, source) for key in (*keys, ranks))
    padded_keys = np.pad(np.multiply(keys, valid), [(0, 0), *margins])
    padded_ranks = np.pad(np.where(valid, sign * ranks, np.nan), margins, constant_values=np.nan)

    sides = [max(2 ** (_TILE_BITS // window.ndim), side) for side in window.shape]
    sides = np.minimum(sides, valid.shape).tolist()
    framed = tuple(side + reach - 1 for side, reach in zip(sides, window.shape, strict=True))
    offsets = member_offsets(window, framed)
    centre = np.ravel_multi_index([side // 2 for side in window.shape], framed)
    offsets += centre
    tile_keys, tile_ranks = np.empty((len(keys), *framed)), np.empty(framed)
    tile_winners, winners = np.empty(framed, np.uint16), np.empty(valid.shape, np.uint16)
    flat_keys, flat_ranks = tile_keys.reshape(len(keys), -1), tile_ranks.reshape(-1)
    flat_winners = tile_winners.reshape(-1)[: tile_ranks.size - 2 * centre]
    for corner in product(*map(_tile_starts, valid.shape, sides)):
        frame = tuple(slice(at, at + size) for at, size in zip(corner, framed, strict=True))
        tile_keys[...], tile_ranks[...] = padded_keys[:, *frame], padded_ranks[frame]
        flat_winners[:] = 0
        contest(flat_keys, flat_ranks, offsets, sign, flat_winners)
        inside = tuple(slice(at, at + side) for at, side in zip(corner, sides, strict=True))
        winners[inside] = tile_winners[tuple(map(slice, sides))]
    return winners * valid


def first_winners(ranks: np.ndarray, *arguments: Any) -> np.ndarray:
    """Like `contest_winners`, for the first member in row-major order that has the best rank."""
    return contest_winners(partial(fold_within, 0.0), [np.zeros_like(ranks)], ranks, *arguments)


def _tile_starts(length: int, side: int) -> list[int]:
    """The last tile overlaps its neighbour, so that all have one shape."""
    return [*range(0, length - side, side), length - side]


@inlined
def offer(
    number: int, scores: np.ndarray, ranks: np.ndarray, best: np.ndarray, winners: np.ndarray
) -> None:
    """Let a member win where its score, and then its rank, beats the two rows of `best`."""
    best_scores, best_ranks = best[0], best[1]
    for i in range(winners.size):
        score, rank, held_score, held_rank = scores[i], ranks[i], best_scores[i], best_ranks[i]
        wins = (score > held_score) & (rank == rank) | (score == held_score) & (rank > held_rank)
        best_scores[i], best_ranks[i] = score if wins else held_score, rank if wins else held_rank
        winners[i] = number if wins else winners[i]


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
    held_keys, held_ranks = np.full(winners.size, -np.inf), np.full(winners.size, -np.inf)
    for j, at in enumerate(offsets):
        member_keys, member_ranks = keys[0, at:], ranks[at:]
        for i in range(winners.size):
            key, rank = sign * member_keys[i], member_ranks[i]
            held_key, held_rank = held_keys[i], held_ranks[i]
            lead = key - held_key
            wins = (lead > tolerance) & (rank == rank) | (lead >= -tolerance) & (rank > held_rank)
            held_keys[i], held_ranks[i] = key if wins else held_key, rank if wins else held_rank
            winners[i] = j + 1 if wins else winners[i]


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
    size = winners.size
    alive = np.empty((offsets.size, size), np.bool_)
    for j, at in enumerate(offsets):
        lives, member_ranks = alive[j], ranks[at:]
        for i in range(size):
            lives[i] = member_ranks[i] == member_ranks[i]
    for key, alpha in enumerate(alphas):
        top, bottom = np.full(size, -np.inf), np.full(size, np.inf)
        for j, at in enumerate(offsets):
            lives, values = alive[j], keys[key, at:]
            for i in range(size):
                value, high, low = sign * values[i], top[i], bottom[i]
                top[i] = value if lives[i] & (value > high) else high
                bottom[i] = value if lives[i] & (value < low) else low
        for j, at in enumerate(offsets):
            lives, values = alive[j], keys[key, at:]
            for i in range(size):
                lives[i] &= top[i] - sign * values[i] <= alpha * (top[i] - bottom[i])
    best = np.full(size, -np.inf)
    for j, at in enumerate(offsets):
        lives, member_ranks = alive[j], ranks[at:]
        for i in range(size):
            wins = lives[i] & (member_ranks[i] > best[i])
            best[i] = member_ranks[i] if wins else best[i]
            winners[i] = j + 1 if wins else winners[i]


@inlined
def _priorities(
    beta: float, means: np.ndarray, keys: np.ndarray, ranks: np.ndarray, offsets: np.ndarray,
    size: int,
) -> np.ndarray:  # fmt: skip
    """Blend each key's mean over the dataset with its mean over each window."""
    counts, priorities = np.zeros(size), np.zeros((len(keys), size))
    for at in offsets:
        member_ranks = ranks[at:]
        for i in range(size):
            counts[i] += 2.0 if member_ranks[i] == member_ranks[i] else 0.0
    for key in range(len(keys)):
        sums = priorities[key]
        # Adding from both ends at once rounds the same way for a flipped window.
        for j in range(offsets.size):
            first, last = keys[key, offsets[j] :], keys[key, offsets[-1 - j] :]
            for i in range(size):
                sums[i] += first[i] + last[i]
        overall = beta * means[key]
        for i in range(size):
            sums[i] = overall + (1 - beta) * (sums[i] / counts[i])
    return priorities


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
    """Compare lexicographically, with each window's keys sorted by their priority there."""
    size = winners.size
    priorities = _priorities(beta, means, keys, ranks, offsets, size)
    held_keys, held_ranks = np.full((len(keys), size), -sign * np.inf), np.full(size, -np.inf)
    deciding, wins = np.empty(size), np.empty(size, np.bool_)
    for j, at in enumerate(offsets):
        member_ranks = ranks[at:]
        for i in range(size):
            wins[i] = member_ranks[i] > held_ranks[i]
            deciding[i] = -np.inf if member_ranks[i] == member_ranks[i] else np.inf
        # Of the keys in which a member differs from the holder, that of highest priority decides.
        for key in range(len(keys)):
            values, held, priority = keys[key, at:], held_keys[key], priorities[key]
            for i in range(size):
                decides = (values[i] != held[i]) & (priority[i] > deciding[i])
                deciding[i] = priority[i] if decides else deciding[i]
                wins[i] = sign * (values[i] - held[i]) > 0 if decides else wins[i]
        for key in range(len(keys)):
            values, held = keys[key, at:], held_keys[key]
            for i in range(size):
                held[i] = values[i] if wins[i] else held[i]
        for i in range(size):
            held_ranks[i] = member_ranks[i] if wins[i] else held_ranks[i]
            winners[i] = j + 1 if wins[i] else winners[i]


@inlined
def _transform(matrix: np.ndarray, keys: np.ndarray) -> np.ndarray:
    out = np.zeros(keys.shape)
    for row in range(len(matrix)):
        for key in range(len(keys)):
            sums, values, weight = out[row], keys[key], matrix[row, key]
            for i in range(sums.size):
                sums[i] += weight * values[i]
    return out


@kernel
def approach_marginal(
    whitening: np.ndarray,
    keys: np.ndarray,
    ranks: np.ndarray,
    offsets: np.ndarray,
    sign: float,
    winners: np.ndarray,
) -> None:
    """Choose the member nearest, once whitened, to the window's extremum in each key alone."""
    size = winners.size
    targets = np.full((len(keys), size), -sign * np.inf)
    for key in range(len(keys)):
        for at in offsets:
            top, values, member_ranks = targets[key], keys[key, at:], ranks[at:]
            for i in range(size):
                beats = (sign * values[i] > sign * top[i]) & (member_ranks[i] == member_ranks[i])
                top[i] = values[i] if beats else top[i]
    targets, whitened = _transform(whitening, targets), _transform(whitening, keys)
    best, scores = np.full((2, size), -np.inf), np.empty(size)
    for j, at in enumerate(offsets):
        scores[:] = 0
        for key in range(len(keys)):
            values, target = whitened[key, at:], targets[key]
            for i in range(size):
                scores[i] -= (values[i] - target[i]) * (values[i] - target[i])
        offer(j + 1, scores, ranks[at:], best, winners)
