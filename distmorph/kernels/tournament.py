"""Run a contest over every window of a block, in tiles that fit the processor's cache.

A contest gets flat planes of float64, in which window `i` has its member `j` at
`i + offsets[j]`: the keys (key, place), which are 0 at invalid pixels, and the ranks that settle
ties, which are NaN there and so lose every comparison. It seeks the greatest. For the least,
`sign` is −1, and the keys and ranks come negated. It numbers the members from 1 in `winners`.
"""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from distmorph.kernels.arrays import member_offsets, pad_for, round_up
from distmorph.kernels.gather import follow, gather
from distmorph.kernels.packing import pack
from distmorph.kernels.ranks import dense_ranks
from distmorph.kernels.simd.reals import WIDTH

MAX_MEMBERS = 2**16 - 1
_TILE_PIXELS = 2**13
# Keys are held within this, so that sums of their squares stay finite.
_HUGE = 1e100

# (keys, ranks, offsets, sign, winners)
Contest = Callable[[np.ndarray, np.ndarray, np.ndarray, float, np.ndarray], None]


def finite(key: np.ndarray) -> np.ndarray:
    """Bring infinities, and NaN as the greatest, within the range that contests compute in."""
    if key.dtype.kind != "f" or -_HUGE <= float(key.min()) <= float(key.max()) <= _HUGE:
        return key
    return np.fmax(np.fmin(key, _HUGE, dtype=np.float64), -_HUGE)


def tie_ranks(columns: Sequence[np.ndarray]) -> np.ndarray:
    """Return integers that float64 holds exactly, and that sort as the columns do."""
    if len({column.dtype for column in columns}) == 1 and len(columns) * columns[0].itemsize <= 6:
        return pack(columns)
    return dense_ranks(columns)[0]


def contest_winners(
    contest: Contest,
    keys: Sequence[np.ndarray],
    ranks: np.ndarray,
    source: np.ndarray | None,
    valid: np.ndarray | None,
    window: np.ndarray,
    greatest: bool,
) -> np.ndarray:
    """Return the source after each valid place has taken the pixel that wins its window."""
    if valid is None:
        valid = np.ones((ranks if source is None else source).shape, bool)
    sign = 1.0 if greatest else -1.0
    planes = [plane if source is None else gather(plane, source) for plane in (*keys, ranks)]
    planes, absent = [pad_for(plane, window, 0) for plane in planes], pad_for(~valid, window, True)

    sides = _tile_shape(valid.shape, window.shape)
    framed = tuple(side + reach - 1 for side, reach in zip(sides, window.shape, strict=True))
    size, centre = np.prod(framed), np.ravel_multi_index(np.array(window.shape) // 2, framed)
    offsets = member_offsets(window, framed) + centre
    flat = np.zeros((len(planes), round_up(size, WIDTH) + 2 * WIDTH))
    flat[-1] = np.nan  # the room past the tile holds no valid pixel
    flat_winners = np.empty(flat.shape[1], np.float32)
    tile, tile_winners = flat[:, :size].reshape(-1, *framed), flat_winners[:size].reshape(framed)

    winners = np.empty(valid.shape, np.uint16)
    for corner in product(*map(_tile_starts, valid.shape, sides)):
        frame = tuple(slice(at, at + side) for at, side in zip(corner, framed, strict=True))
        for plane, copy in zip(planes, tile, strict=True):
            copy[...] = plane[frame]
        if not greatest:
            np.negative(flat, out=flat)
        if (holes := absent[frame]).any():
            np.copyto(tile[:-1], 0, where=holes)
            np.copyto(tile[-1], np.nan, where=holes)
        contest(flat[:-1], flat[-1], offsets, sign, flat_winners[: size - 2 * centre])
        inside = tuple(slice(at, at + side) for at, side in zip(corner, sides, strict=True))
        winners[inside] = tile_winners[tuple(map(slice, sides))]
    return follow(source, winners * valid, window)


def _tile_shape(shape: tuple[int, ...], window: tuple[int, ...]) -> list[int]:
    """Divide each axis evenly, into tiles that are no smaller than the window."""
    sides: list[int] = []
    for axis, (length, reach) in enumerate(zip(shape, window, strict=True)):
        wanted = max((_TILE_PIXELS / np.prod(sides)) ** (1 / (len(shape) - axis)), reach)
        sides.append(-(-length // max(round(length / wanted), 1)))
    return sides


def _tile_starts(length: int, side: int) -> list[int]:
    """The last tile overlaps its neighbour, so that all have one shape."""
    return [*range(0, length - side, side), length - side]
