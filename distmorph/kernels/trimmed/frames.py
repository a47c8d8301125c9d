"""One key's step for a tile of windows, over a list of the pixels that they hold.

A pixel in the list is one word: its key above, and its place in the tile's frame below. The vector
at that place of `sets` says in which windows the pixel is still a live member.
"""

import numpy as np

from distmorph.kernels.compiler import inlined
from distmorph.kernels.radix import sort_words
from distmorph.kernels.simd.lanes import VECTOR_BYTES, any_set, load, splat, store
from distmorph.kernels.trimmed.numbers import WORDS

HALF = np.uint64(32)
LOW_DIGITS = 4


@inlined
def place_of(word: np.uint64) -> np.uint64:
    """Return the low half of a word."""
    return word & np.uint64(2**32 - 1)


@inlined
def sort_by_key(
    lists: tuple[np.ndarray, ...],
    size: int,
    pixels: np.ndarray,
    key: np.ndarray,
    flip: int,
    bits: int,
    stops: np.ndarray,
    counts: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """Sort the first of three lists by the pixels' `key ^ flip`. Returns them, sorted first.

    After an erosion most neighbours are copies of one pixel, so each run of them is sorted as one.
    """
    words, heads, spare = lists
    for i in range(size):
        place = place_of(words[i])
        words[i] = np.uint64(key[pixels[place]] ^ flip) << HALF | place
    runs, previous = np.uint64(0), ~np.uint64(0)
    for i in range(size):
        code = words[i] >> HALF << HALF
        heads[runs] = code | np.uint64(i)
        runs, previous = runs + np.uint64(code != previous), code
    count = np.int64(runs)
    has_runs = 3 * count < 2 * size
    if has_runs:
        heads[count] = size
        for run in range(count):
            stops[place_of(heads[run])] = heads[run + 1]
    else:
        words, heads, count = heads, words, size
    heads, spare = sort_words(heads, spare, count, 32, bits, counts)
    if not has_runs:
        return heads, words, spare
    filled = 0
    for run in range(count):
        start = np.int64(place_of(heads[run]))
        length = stops[np.uint64(start)] - start
        for i in range(0, length, VECTOR_BYTES // 8):
            store(spare, filled + i, load(words, start + i))
        filled += length
    return spare, words, heads


@inlined
def keep_quota(
    words: np.ndarray, size: int, sets: np.ndarray, alive: np.ndarray, left: np.ndarray, digits: int
) -> int:
    """Let each window take its first member, `left` more, and those that equal the last.

    Writes what they took to `alive`, and returns how many pixels remain listed. The low digits of
    `left` count down in registers. They can borrow only once in 16 pixels.
    """
    ones, twos = load(left, 0), load(left, WORDS)
    fours, eights = load(left, 2 * WORDS), load(left, 3 * WORDS)
    waiting = taking = splat(sets, -1)
    borrowed = ~waiting
    kept, previous = np.uint64(0), np.uint64(0)
    for start in range(0, size, 2**LOW_DIGITS):
        nearly_full = waiting
        for at in range(LOW_DIGITS * WORDS, digits * WORDS, WORDS):
            digit = load(left, at) ^ borrowed
            store(left, at, digit)
            borrowed, nearly_full = borrowed & digit, nearly_full & ~digit
        borrowed = splat(sets, 0)
        for i in range(start, min(start + 2**LOW_DIGITS, size)):
            word = words[np.uint64(i)]
            taking = waiting | (taking & splat(sets, -(word >> HALF == previous)))
            holders = load(sets, place_of(word) * WORDS)
            store(alive, place_of(word) * WORDS, holders & taking)
            words[kept], previous = word, word >> HALF
            kept += np.uint64(any_set(holders & taking))
            ones, borrow = ones ^ holders, ~ones & holders
            twos, borrow = twos ^ borrow, ~twos & borrow
            fours, borrow = fours ^ borrow, ~fours & borrow
            eights, borrowed = eights ^ borrow, borrowed | (~eights & borrow)
            waiting = waiting & ~(borrowed & nearly_full)
        if not any_set(taking):
            break
    return np.int64(kept)


@inlined
def keep_first(
    words: np.ndarray, size: int, sets: np.ndarray, alive: np.ndarray, with_equals: bool
) -> tuple[int, bool]:
    """As `keep_quota` for a quota of one. Also tells whether any window took several."""
    waiting = taking = splat(sets, -1)
    tied = ~waiting
    kept, previous = np.uint64(0), np.uint64(0)
    for i in range(size):
        word = words[i]
        taking = waiting | (taking & splat(sets, -(with_equals & (word >> HALF == previous))))
        takers = load(sets, place_of(word) * WORDS) & taking
        store(alive, place_of(word) * WORDS, takers)
        words[kept], previous = word, word >> HALF
        kept += np.uint64(any_set(takers))
        tied, waiting = tied | (takers & ~waiting), waiting & ~takers
    return np.int64(kept), any_set(tied)
