"""The cascade for large windows, which sorts the pixels under a tile of 16 × 32 of them.

Why it is fast: neighbouring windows share nearly all their members. A tile's *frame* is the pixels
that any of its windows holds, and each has a vector that says which. For each key the frame is
sorted once, and swept from its best pixel down. Each window counts the members that it meets, and
takes no more once it has its quota. Pixels that no window took are dropped before the next key.
A disk of radius 32 has 3,209 members, but its frame holds only 12 pixels for each window.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from distmorph.kernels.arrays import aligned_empty, round_up
from distmorph.kernels.compiler import bare_kernel, inlined
from distmorph.kernels.radix import new_counts
from distmorph.kernels.simd.lanes import load, prefetch, splat, store
from distmorph.kernels.trimmed.frames import (
    LOW_DIGITS,
    keep_first,
    keep_quota,
    place_of,
    sort_by_key,
)
from distmorph.kernels.trimmed.numbers import BITS, WORDS, look_up, number_last, transpose

_ABSENT = 2**32 - 1  # the source of an invalid place


def swept_pixels(shape: tuple[int, ...], window: np.ndarray) -> int:
    """Return at most how many pixels the frames of an image of `shape` hold together."""
    shape, window = (1, *shape), window[None]
    tile = _tile_shape(window.ndim)
    sizes = zip(shape, tile, window.shape, strict=True)
    return math.prod(-(-size // side) * (side + reach - 1) for size, side, reach in sizes)


def source_by_sweeping(
    keys: np.ndarray,
    bits: np.ndarray,
    steps: np.ndarray,
    quotas: np.ndarray,
    source: np.ndarray,
    valid: np.ndarray | None,
    window: np.ndarray,
    greatest: bool,
) -> np.ndarray:
    """Return the next source. `keys` is (key, pixel), and each varies only in its low `bits`."""
    window, shape = window[None], (1, *source.shape)  # so that a line is a plane too
    tile = _tile_shape(window.ndim)
    covered = tuple(map(round_up, shape, tile))
    padded = np.full(np.add(covered, window.shape) - 1, _ABSENT, np.uint32)
    centres = np.array(window.shape) // 2
    inside = tuple(map(slice, centres, centres + shape))
    padded[inside] = source if valid is None else source | np.negative(~valid, dtype=np.uint32)

    places, holders = _frame(window.tobytes(), window.shape)
    offsets = np.ravel_multi_index(places, padded.shape).astype(np.uint64)
    corners = np.ravel_multi_index(np.ix_(*map(range, [0] * len(tile), shape, tile)), padded.shape)
    out, room = np.empty_like(padded), len(offsets) + BITS * WORDS
    digits = max((quotas.shape[1] - 1).bit_length(), LOW_DIGITS)
    _sweep_tiles(
        keys, bits, steps, quotas - 1, digits, np.uint32(_ABSENT * greatest),
        padded.reshape(-1), padded.shape[-1], corners.reshape(-1), offsets, holders,
        aligned_empty(room * WORDS, np.uint16), tuple(np.empty((3, room), np.uint64)),
        (*np.empty((2, room), np.uint32), new_counts()),
        tuple(aligned_empty(2 * BITS * WORDS, np.uint16).reshape(2, -1)), out.reshape(-1),
    )  # fmt: skip
    winners = out[tuple(map(slice, shape))][0]
    if valid is None and window.flat[window.size // 2]:
        return winners
    return np.where(np.maximum(winners, padded[inside][0]) == _ABSENT, source, winners)


def _tile_shape(ndim: int) -> tuple[int, ...]:
    return (*[1] * (ndim - 2), BITS, WORDS)


@lru_cache(maxsize=16)
def _frame(
    window_bytes: bytes, shape: tuple[int, ...]
) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """Return the places of a frame, and for each the vector of the windows that hold it.

    Bit `y` of word `x` stands for the window in row `y` and column `x` of the tile.
    """
    window = np.frombuffer(window_bytes, bool).reshape(shape).astype(np.uint16)
    *others, height, width = shape
    columns = np.zeros((*others, height + BITS - 1, width + 2 * (WORDS - 1)), np.uint16)
    for y in range(BITS):
        columns[..., y : y + height, WORDS - 1 : 1 - WORDS] |= window << y
    vectors = sliding_window_view(columns, WORDS, axis=-1)[..., ::-1]
    places = vectors.any(axis=-1).nonzero()
    holders = aligned_empty(len(places[0]) * WORDS, np.uint16)
    holders.reshape(-1, WORDS)[:] = vectors[places]
    return places, holders


@inlined
def _count_members(
    members: int, digits: int, pixels: np.ndarray, holders: np.ndarray, words: np.ndarray,
    population: np.ndarray,
) -> int:  # fmt: skip
    """Count each window's valid members. Lists the valid places, and returns how many they are."""
    for digit in range(digits):
        store(population, digit * WORDS, splat(population, -(members >> digit & 1)))
    places, size = holders.size // WORDS, np.uint64(0)
    highest = np.uint32(0)
    for place in range(places):
        words[place], highest = place, max(highest, pixels[place])
    if highest != _ABSENT:
        return places
    for place in range(places):
        words[size] = place
        size += np.uint64(pixels[place] != _ABSENT)
        if pixels[place] == _ABSENT:
            borrow = load(holders, place * WORDS)
            for at in range(0, digits * WORDS, WORDS):
                digit = load(population, at) ^ borrow
                store(population, at, digit)
                borrow = borrow & digit
    return np.int64(size)


@bare_kernel
def _sweep_tiles(
    keys: np.ndarray,
    bits: np.ndarray,
    steps: np.ndarray,
    followers: np.ndarray,
    digits: int,
    flip: int,
    source: np.ndarray,
    stride: int,
    corners: np.ndarray,
    offsets: np.ndarray,
    holders: np.ndarray,
    alive: np.ndarray,
    lists: tuple[np.ndarray, ...],
    scratch: tuple[np.ndarray, ...],
    numbers: tuple[np.ndarray, ...],
    out: np.ndarray,
) -> None:
    """Run the whole cascade, and write each tile's winners from its corner in `out`.

    `followers` is the table of quotas, less one.
    """
    (pixels, spare, counts), (population, number) = scratch, numbers
    members = followers.shape[1] - 1
    for tile in range(corners.size):
        corner = np.uint64(corners[tile])
        for place in range(offsets.size):
            pixels[place] = source[corner + offsets[place]]
        for place in range(0, offsets.size, 8):
            prefetch(source, corner + offsets[place] + np.uint64(WORDS))
        size = _count_members(members, digits, pixels, holders, lists[0], population)
        for step in range(steps.size):
            key, sets = keys[steps[step]], alive if step else holders
            if step < 3:
                for place in range(0, offsets.size, 8):
                    prefetch(key, pixels[place] + WORDS)
            lists = sort_by_key(lists, size, pixels, key, flip, bits[steps[step]], spare, counts)
            if followers[step, members]:
                look_up(followers, step, population, digits, splat(alive, -(size > 0)), number)
                size = keep_quota(lists[0], size, sets, alive, number, digits)
            else:
                size, is_tied = keep_first(lists[0], size, sets, alive, step < steps.size - 1)
                if not is_tied:
                    break

        words, spare[0], at = lists[0], _ABSENT, offsets.size * WORDS
        for winner in range(size):
            spare[winner + 1] = pixels[place_of(words[winner])]
            store(alive, at + winner * WORDS, load(alive, place_of(words[winner]) * WORDS))
        number_last(alive[at:], size, number)
        transpose(number)
        for y in range(BITS):
            for x in range(WORDS):
                out[corner + np.uint64(y * stride + x)] = spare[number[y * WORDS + x]]
