"""One key's step for a tile of windows, over the places of its frame that are still listed.

Each place has a vector in `sets`, which says which windows hold it as a live member. A step follows
a table that `sort_table` has sorted, in which a word is a pixel's key above and its place in the
low `place_bits`. It narrows the sets, and writes a shorter list of `places`. The sets stay where
they are: packing them would make each store wait for the test of the one before.
"""

import numpy as np

from distmorph.kernels.compiler import inlined
from distmorph.kernels.simd.lanes import VECTOR_BYTES, any_set, load, splat, store
from distmorph.kernels.trimmed.numbers import WORDS

# A count's low digits stay in registers. They can borrow only once in a batch of pixels, and the
# lowest two only once in four.
LOW_DIGITS = 4
BATCH = 2**LOW_DIGITS
ABSENT = 2**32 - 1  # the pixel at an invalid place


@inlined
def drop_absent(
    size: int,
    places: np.ndarray,
    pixels: np.ndarray,
    sets: np.ndarray,
    population: np.ndarray,
    digits: int,
) -> int:
    """List the valid places, and take the others out of `population`. Returns the list's size."""
    kept = 0
    for place in range(size):
        if pixels[place] != ABSENT:
            places[kept] = place
            kept += 1
            continue
        borrow = load(sets, place * WORDS)
        for at in range(0, digits * WORDS, WORDS):
            digit = load(population, at) ^ borrow
            store(population, at, digit)
            borrow = borrow & digit
    return kept


@inlined
def keep_quota(
    words: np.ndarray,
    rows: int,
    place_bits: np.uint64,
    size: int,
    places: np.ndarray,
    sets: np.ndarray,
    kept_sets: np.ndarray,
    left: np.ndarray,
    digits: int,
) -> np.int64:
    """Let each window take its first member, `left` more, and those that equal the last.

    Returns the size of the new list. The last batch runs into the table's padding, which names
    the last place, whose set must be empty.
    """
    lanes, last_place = VECTOR_BYTES // words.itemsize, ~(~np.uint64(0) << place_bits)
    ones, twos = load(left, 0), load(left, WORDS)
    fours, eights = load(left, 2 * WORDS), load(left, 3 * WORDS)
    waiting = taking = splat(sets, -1)
    owes_sixteen = nobody = ~waiting
    kept = previous = np.uint64(0)
    first = 0  # where in the table the batch starts
    for _ in range(0, size, BATCH):
        under_sixteen = waiting
        for at in range(LOW_DIGITS * WORDS, digits * WORDS, WORDS):
            digit = load(left, at) ^ owes_sixteen
            store(left, at, digit)
            owes_sixteen, under_sixteen = owes_sixteen & digit, under_sixteen & ~digit
        owes_sixteen = nobody
        for group in range(4):
            under_four, owes_four = under_sixteen & ~(fours | eights), nobody
            for i in range(4):
                word = words[np.uint64(first + (4 * group + i) * lanes)]
                taking = waiting | (taking & splat(sets, -(word ^ previous <= last_place)))
                places[kept] = place = word & last_place
                holders = load(sets, place * WORDS)
                store(kept_sets, place * WORDS, holders & taking)
                kept, previous = kept + np.uint64(any_set(holders & taking)), word
                ones, borrow = ones ^ holders, ~ones & holders
                twos, owes_four = twos ^ borrow, owes_four | (~twos & borrow)
                waiting = waiting & ~(owes_four & under_four)
            fours, borrow = fours ^ owes_four, ~fours & owes_four
            eights, owes_sixteen = eights ^ borrow, owes_sixteen | (~eights & borrow)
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
    places: np.ndarray,
    sets: np.ndarray,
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
            places[kept] = place = word & last_place
            takers = load(sets, place * WORDS) & taking
            store(kept_sets, place * WORDS, takers)
            kept, previous = kept + np.uint64(any_set(takers)), word
            tied, waiting = tied | (takers & ~waiting), waiting & ~takers
        if not any_set(taking):
            break
    return np.int64(kept), any_set(tied)


@inlined
def merge_copies(size: int, places: np.ndarray, pixels: np.ndarray, sets: np.ndarray) -> np.int64:
    """List neighbouring copies of a pixel as one, which serves once nothing is counted any more.

    After an erosion nine pixels in ten are copies. Returns the new size.
    """
    last, previous, union = np.uint64(0), pixels[places[0]], splat(sets, 0)
    for i in range(size):
        place = places[np.uint64(i)]
        pixel = pixels[place]
        last += np.uint64(pixel != previous)
        union = load(sets, place * WORDS) | (union & splat(sets, -(pixel == previous)))
        store(sets, place * WORDS, union)
        places[last], previous = place, pixel
    return np.int64(last) + (size > 0)
