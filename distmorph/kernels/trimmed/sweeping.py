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
from distmorph.kernels.simd.bitonic import sort_table
from distmorph.kernels.simd.bundles import transpose
from distmorph.kernels.simd.lanes import VECTOR_BYTES, load, prefetch, splat, store
from distmorph.kernels.trimmed.frames import BATCH, LOW_DIGITS, keep_first, keep_quota, merge_copies
from distmorph.kernels.trimmed.numbers import BITS, WORDS, look_up, number_last

_ABSENT = 2**32 - 1  # the source of an invalid place


def frames_of(shape: tuple[int, ...], window: np.ndarray, bits: int) -> tuple[int, type]:
    """Return at most how many pixels all the frames hold, and the dtype of the words to sort.

    A word must hold a key of `bits` and a place in the frame.
    """
    tile = _tile_shape(window.ndim + 1)
    tiles = math.prod(-(-size // side) for size, side in zip((1, *shape), tile, strict=True))
    frame = math.prod(
        side + reach - 1 for side, reach in zip(tile, (1, *window.shape), strict=True)
    )
    return tiles * frame, np.uint32 if bits + frame.bit_length() <= 32 else np.uint64


def source_by_sweeping(
    keys: np.ndarray,
    bits: int,
    steps: np.ndarray,
    quotas: np.ndarray,
    source: np.ndarray | None,
    valid: np.ndarray | None,
    window: np.ndarray,
    greatest: bool,
) -> np.ndarray:
    """Return the next source. `keys` is (key, *spatial), and varies only in its low `bits`."""
    has_copies = source is not None
    if source is None:
        source = np.arange(keys[0].size, dtype=np.uint32).reshape(keys.shape[1:])
    _, word = frames_of(source.shape, window, bits)
    window, shape = window[None], (1, *source.shape)  # so that a line is a plane too
    tile, centre = _tile_shape(window.ndim), np.array(window.shape) // 2
    covered = tuple(map(round_up, shape, tile))
    padded = np.full(np.add(covered, window.shape) - 1, _ABSENT, np.uint32)
    inside = padded[tuple(map(slice, centre, centre + shape))][0]
    inside[...] = source if valid is None else source | np.negative(~valid, dtype=np.uint32)

    places, holders = _frame(window.tobytes(), window.shape)
    offsets = np.ravel_multi_index(places, padded.shape).astype(np.uint64)
    corners = np.ix_(*map(range, [0] * len(tile), shape, tile))
    out = np.empty(covered, np.uint32)
    starts = np.array([np.ravel_multi_index(corners, a.shape).ravel() for a in (padded, out)])
    place_bits = len(offsets).bit_length()
    room = 2**place_bits
    digits = max((quotas.shape[1] - 1).bit_length(), LOW_DIGITS)
    _sweep_tiles(
        keys.reshape(len(keys), -1), steps, quotas - 1, digits, has_copies,
        np.uint32(_ABSENT * greatest), padded.reshape(-1), starts, offsets, np.uint64(place_bits),
        holders, aligned_empty(room + VECTOR_BYTES, word), *np.empty((2, room), np.uint32),
        *aligned_empty(2 * room * WORDS, np.uint16).reshape(2, -1),
        *aligned_empty(2 * BITS * WORDS, np.uint16).reshape(2, -1), out.reshape(-1), covered[-1],
    )  # fmt: skip
    winners = out[tuple(map(slice, shape))][0]
    if valid is None and window.flat[window.size // 2]:
        return winners
    return np.where(np.maximum(winners, inside) == _ABSENT, source, winners)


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
    places = np.nonzero(vectors.any(axis=-1))
    holders = aligned_empty(len(places[0]) * WORDS, np.uint16)
    holders.reshape(-1, WORDS)[:] = vectors[places]
    return places, holders


@inlined
def _drop_absent(
    pixels: np.ndarray, holders: np.ndarray, sets: np.ndarray, population: np.ndarray, digits: int
) -> int:
    """Take invalid pixels out of the list and the windows' `population`. Returns the new size."""
    size = 0
    for place in range(holders.size // WORDS):
        borrow = load(holders, place * WORDS)
        if pixels[place] != _ABSENT:
            pixels[size] = pixels[place]
            store(sets, size * WORDS, borrow)
            size += 1
            continue
        for at in range(0, digits * WORDS, WORDS):
            digit = load(population, at) ^ borrow
            store(population, at, digit)
            borrow = borrow & digit
    return size


@bare_kernel
def _sweep_tiles(
    keys: np.ndarray,
    steps: np.ndarray,
    followers: np.ndarray,
    digits: int,
    has_copies: bool,
    flip: int,
    source: np.ndarray,
    starts: np.ndarray,
    offsets: np.ndarray,
    place_bits: np.uint64,
    holders: np.ndarray,
    words: np.ndarray,
    pixels: np.ndarray,
    next_pixels: np.ndarray,
    own_sets: np.ndarray,
    next_sets: np.ndarray,
    population: np.ndarray,
    number: np.ndarray,
    out: np.ndarray,
    width: int,
) -> None:
    """Run the whole cascade on each tile, which `starts` places in `source` and in `out`.

    `followers` is the table of quotas, less one. The arrays from `words` to `number` are scratch.
    """
    members, lanes = followers.shape[1] - 1, VECTOR_BYTES // words.itemsize
    for tile in range(starts.shape[1]):
        start, size, highest = np.uint64(starts[0, tile]), offsets.size, np.uint32(0)
        for place in range(size):
            pixels[place] = source[start + offsets[place]]
        for place in range(size):
            highest = max(highest, pixels[place])
        for place in range(size >> 3):  # for the next tile
            prefetch(source, start + offsets[8 * place] + np.uint64(WORDS))
        for digit in range(digits):
            store(population, digit * WORDS, splat(population, -(members >> digit & 1)))
        sets, is_tied = holders, True
        if highest == _ABSENT:
            size, sets = _drop_absent(pixels, holders, own_sets, population, digits), own_sets

        for step in range(steps.size):
            key, is_trimmed, rows = keys[steps[step]], followers[step, members] > 0, BATCH
            if has_copies and step and not is_trimmed:
                size = merge_copies(size, pixels, sets)
            while rows * lanes < size:
                rows *= 2
            for place in range(size):
                words[place] = np.uint64(key[pixels[place]] ^ flip) << place_bits | np.uint64(place)
            for place in range(size >> 2):
                prefetch(key, pixels[4 * place] + WORDS)
            for place in range(size, rows * lanes, lanes):
                store(words, place, splat(words, -1))
            sort_table(words, rows)
            if is_trimmed:
                look_up(followers, step, population, digits, splat(sets, -(size > 0)), number)
                size = keep_quota(
                    words, rows, place_bits, size, pixels, sets, next_pixels, next_sets,
                    number, digits,
                )  # fmt: skip
            else:
                size, is_tied = keep_first(
                    words, rows, place_bits, size, pixels, sets, next_pixels, next_sets,
                    step < steps.size - 1,
                )  # fmt: skip
            pixels, next_pixels = next_pixels, pixels
            sets, own_sets, next_sets = next_sets, next_sets, own_sets
            if not is_tied:
                break

        next_pixels[0] = _ABSENT  # for a window with no valid member
        for place in range(size):
            next_pixels[place + 1] = pixels[place]
        number_last(sets, size, number)
        transpose(number)
        for y in range(BITS):
            row = starts[1, tile] + y * width
            for x in range(WORDS):
                out[np.uint64(row + x)] = next_pixels[number[y * WORDS + x]]
