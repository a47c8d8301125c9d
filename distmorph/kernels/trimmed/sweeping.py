"""The cascade for large windows, which sorts the pixels under a tile of 16 × 32 of them.

Why it is fast: neighbouring windows share nearly all their members. A tile's *frame* is the pixels
that any of its windows holds, and each has a vector that says which. For each key the frame is
sorted once, and swept from its best pixel down. Each window counts the members that it meets, and
takes no more once it has its quota. Pixels that no window took are dropped before the next key.
A disk of radius 32 has 3,209 members, but its frame holds only 12 pixels for each window.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from distmorph.kernels.arrays import aligned_empty, round_up
from distmorph.kernels.compiler import bare_kernel
from distmorph.kernels.simd.bitonic import sort_table
from distmorph.kernels.simd.bundles import transpose
from distmorph.kernels.simd.lanes import VECTOR_BYTES, any_set, load, prefetch, splat, store
from distmorph.kernels.trimmed.frames import (
    ABSENT,
    BATCH,
    LOW_DIGITS,
    drop_absent,
    keep_first,
    keep_quota,
    merge_copies,
)
from distmorph.kernels.trimmed.numbers import BITS, WORDS, look_up, number_last

_PIECE = VECTOR_BYTES // 4  # the places in one vector of a source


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
    sides = np.add(covered, window.shape) - 1
    padded = np.full(sides.prod() + _PIECE, ABSENT, np.uint32)
    inside = padded[:-_PIECE].reshape(sides)[tuple(map(slice, centre, centre + shape))][0]
    inside[...] = source if valid is None else source | np.negative(~valid, dtype=np.uint32)

    frame = _frame(window.tobytes(), window.shape)
    pieces = np.array([frame.firsts, np.ravel_multi_index(frame.starts, sides)], np.uint64)
    corners = np.ix_(*map(range, [0] * len(tile), shape, tile))
    starts = np.array([np.ravel_multi_index(corners, each).ravel() for each in (sides, covered)])
    room = 2 ** frame.size.bit_length() + VECTOR_BYTES
    words, places, every_place = aligned_empty(3 * room, word).reshape(3, -1)
    every_place[:] = np.arange(room)
    sets = aligned_empty(frame.holders.size, np.uint16)
    sets[-WORDS:] = 0
    digits = max((quotas.shape[1] - 1).bit_length(), LOW_DIGITS)
    out = np.empty(covered, np.uint32)
    _sweep_tiles(
        keys.reshape(len(keys), -1), steps, quotas - 1, digits, has_copies,
        np.uint32(ABSENT * greatest), padded, starts, pieces, frame.size, frame.holders,
        np.uint64(frame.size.bit_length()), every_place, places, words, np.empty(room, np.uint32),
        sets, *aligned_empty(2 * BITS * WORDS, np.uint16).reshape(2, -1),
        out.reshape(-1), covered[-1],
    )  # fmt: skip
    winners = out[tuple(map(slice, shape))][0]
    if valid is None and window.flat[window.size // 2]:
        return winners
    return np.where(np.maximum(winners, inside) == ABSENT, source, winners)


def _tile_shape(ndim: int) -> tuple[int, ...]:
    return (*[1] * (ndim - 2), BITS, WORDS)


class _Frame(NamedTuple):
    """The `size` places of a frame, in pieces of a row that one vector can copy."""

    size: int
    firsts: np.ndarray  # the number of each piece's first place
    starts: tuple[np.ndarray, ...]  # and its coordinates
    # Bit `y` of a place's word `x` says whether the window in row `y` and column `x` of the tile
    # holds it. Places that none holds fill the array to a power of two.
    holders: np.ndarray


@lru_cache(maxsize=16)
def _frame(window_bytes: bytes, shape: tuple[int, ...]) -> _Frame:
    window = np.frombuffer(window_bytes, bool).reshape(shape).astype(np.uint16)
    *others, height, width = shape
    columns = np.zeros((*others, height + BITS - 1, width + 2 * (WORDS - 1)), np.uint16)
    for y in range(BITS):
        columns[..., y : y + height, WORDS - 1 : 1 - WORDS] |= window << y
    vectors = sliding_window_view(columns, WORDS, axis=-1)[..., ::-1]
    places = np.nonzero(vectors.any(axis=-1))
    size, numbers = len(places[0]), np.arange(len(places[0]))
    holders = aligned_empty(2 ** size.bit_length() * WORDS, np.uint16)
    holders.fill(0)
    holders.reshape(-1, WORDS)[:size] = vectors[places]
    # Rows of `columns` are longer than the frame's, so no run of places goes on into the next.
    follows = np.diff(np.ravel_multi_index(places, columns.shape), prepend=0) == 1
    firsts = np.flatnonzero((numbers - np.maximum.accumulate(numbers * ~follows)) % _PIECE == 0)
    return _Frame(size, firsts, tuple(axis[firsts] for axis in places), holders)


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
    pieces: np.ndarray,
    frame_size: int,
    holders: np.ndarray,
    place_bits: np.uint64,
    every_place: np.ndarray,
    places: np.ndarray,
    words: np.ndarray,
    pixels: np.ndarray,
    own_sets: np.ndarray,
    population: np.ndarray,
    number: np.ndarray,
    out: np.ndarray,
    width: int,
) -> None:
    """Run the whole cascade on each tile, which `starts` places in `source` and in `out`.

    `followers` is the table of quotas, less one. The arrays from `places` to `number` are scratch.
    """
    members, lanes = followers.shape[1] - 1, VECTOR_BYTES // words.itemsize
    for tile in range(starts.shape[1]):
        start, size, seen = np.uint64(starts[0, tile]), frame_size, splat(source, 0)
        for piece in range(pieces.shape[1]):
            at = start + pieces[1, piece]
            store(pixels, pieces[0, piece], load(source, at))
            seen = seen | load(source, at)
            prefetch(source, at + np.uint64(WORDS))  # for the next tile
        for i in range(0, size, lanes):
            store(places, i, load(every_place, i))
        for digit in range(digits):
            store(population, digit * WORDS, splat(population, -(members >> digit & 1)))
        sets, is_tied = holders, True
        if any_set(seen >> 31):  # the top bit is set in ABSENT
            size = drop_absent(size, places, pixels, holders, population, digits)

        for step in range(steps.size):
            key, is_trimmed, rows = keys[steps[step]], followers[step, members] > 0, BATCH
            if has_copies and step and not is_trimmed:
                size = merge_copies(size, places, pixels, sets)
            for piece in range(pieces.shape[1]):
                prefetch(key, pixels[pieces[0, piece]] + WORDS)
            while rows * lanes < size:
                rows *= 2
            for i in range(size):
                words[i] = key[pixels[places[i]]]
            for i in range(0, size, lanes):
                codes = load(words, i) ^ splat(words, flip)
                store(words, i, codes << place_bits | load(places, i))
            for i in range(size, rows * lanes, lanes):
                store(words, i, splat(words, -1))
            sort_table(words, rows)
            if is_trimmed:
                look_up(followers, step, population, digits, splat(sets, -(size > 0)), number)
                size = keep_quota(
                    words, rows, place_bits, size, places, sets, own_sets, number, digits
                )
            else:
                size, is_tied = keep_first(
                    words, rows, place_bits, size, places, sets, own_sets, step < steps.size - 1
                )
            sets = own_sets
            if not is_tied:
                break

        words[0] = ABSENT  # for a window with no valid member
        for i in range(size):
            words[i + 1] = pixels[places[i]]
        number_last(sets, places, size, number)
        transpose(number)
        for y in range(BITS):
            row = starts[1, tile] + y * width
            for x in range(WORDS):
                out[np.uint64(row + x)] = words[number[y * WORDS + x]]
            for x in range(WORDS, 2 * WORDS, _PIECE):
                prefetch(out, row + x + _PIECE - 1)
