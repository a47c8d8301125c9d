"""One key's step for a tile of windows, over a list of the pixels that they hold.

A list is two arrays: the pixels, and for each a vector that says which windows hold it as a live
member. A step reads one list and writes a shorter one. It follows a table that `sort_table` has
sorted, in which a word is a pixel's key above and its place in the list in the low `place_bits`.
"""

import numpy as np

from distmorph.kernels.compiler import inlined
from distmorph.kernels.simd.lanes import VECTOR_BYTES, any_set, load, splat, store
from distmorph.kernels.trimmed.numbers import WORDS

# A count's low digits stay in registers. They can borrow only once in a batch of pixels.
LOW_DIGITS = 4
BATCH = 2**LOW_DIGITS


@inlined
def keep_quota(
    words: np.ndarray,
    rows: int,
    place_bits: np.uint64,
    size: int,
    pixels: np.ndarray,
    sets: np.ndarray,
    kept_pixels: np.ndarray,
    kept_sets: np.ndarray,
    left: np.ndarray,
    digits: int,
) -> np.int64:
    """Let each window take its first member, `left` more, and those that equal the last.

    Returns the size of the new list.
    """
    lanes, last_place = VECTOR_BYTES // words.itemsize, ~(~np.uint64(0) << place_bits)
    ones, twos = load(left, 0), load(left, WORDS)
    fours, eights = load(left, 2 * WORDS), load(left, 3 * WORDS)
    waiting = taking = splat(sets, -1)
    borrowed = ~waiting
    kept = previous = np.uint64(0)
    first = 0  # where in the table the batch starts
    for start in range(0, size, BATCH):
        nearly_full = waiting
        for at in range(LOW_DIGITS * WORDS, digits * WORDS, WORDS):
            digit = load(left, at) ^ borrowed
            store(left, at, digit)
            borrowed, nearly_full = borrowed & digit, nearly_full & ~digit
        borrowed = splat(sets, 0)
        for i in range(min(BATCH, size - start)):
            word = words[np.uint64(first + i * lanes)]
            taking = waiting | (taking & splat(sets, -(word ^ previous <= last_place)))
            holders = load(sets, (word & last_place) * WORDS)
            store(kept_sets, kept * WORDS, holders & taking)
            kept_pixels[kept], previous = pixels[word & last_place], word
            kept += np.uint64(any_set(holders & taking))
            ones, borrow = ones ^ holders, ~ones & holders
            twos, borrow = twos ^ borrow, ~twos & borrow
            fours, borrow = fours ^ borrow, ~fours & borrow
            eights, borrowed = eights ^ borrow, borrowed | (~eights & borrow)
            waiting = waiting & ~(borrowed & nearly_full)
        if not any_set(taking):
            break
        first += BATCH * lanes
        if first >= rows * lanes:
            first -= rows * lanes - 1
    return np.int64(kept)


@inlined
def keep_first(
    words: np.ndarray,
    rows: int,
    place_bits: np.uint64,
    size: int,
    pixels: np.ndarray,
    sets: np.ndarray,
    kept_pixels: np.ndarray,
    kept_sets: np.ndarray,
    with_equals: bool,
) -> tuple[np.int64, bool]:
    """As `keep_quota` for a quota of one. Also tells whether any window took several."""
    lanes, last_place = VECTOR_BYTES // words.itemsize, ~(~np.uint64(0) << place_bits)
    waiting = taking = splat(sets, -1)
    tied, equal_below = ~waiting, np.uint64(with_equals) << place_bits
    kept = previous = np.uint64(0)
    for column in range(lanes):
        for row in range(min(rows, size - column * rows)):
            word = words[np.uint64(row * lanes + column)]
            taking = waiting | (taking & splat(sets, -(word ^ previous < equal_below)))
            takers = load(sets, (word & last_place) * WORDS) & taking
            store(kept_sets, kept * WORDS, takers)
            kept_pixels[kept], previous = pixels[word & last_place], word
            kept += np.uint64(any_set(takers))
            tied, waiting = tied | (takers & ~waiting), waiting & ~takers
        if not any_set(taking):
            break
    return np.int64(kept), any_set(tied)


@inlined
def merge_copies(size: int, pixels: np.ndarray, sets: np.ndarray) -> np.int64:
    """List neighbouring copies of a pixel as one, which serves once nothing is counted any more.

    After an erosion nine pixels in ten are copies. Returns the new size.
    """
    last, previous, union = np.uint64(0), pixels[0], splat(sets, 0)
    for place in range(size):
        pixel = pixels[place]
        last += np.uint64(pixel != previous)
        union = load(sets, place * WORDS) | (union & splat(sets, -(pixel == previous)))
        store(sets, last * WORDS, union)
        pixels[last] = previous = pixel
    return np.int64(last) + (size > 0)
