"""A stable radix sort of 64-bit words, by some of their bits.

NumPy's SIMD sort would do for whole arrays, but on AMD's Zen 4 it takes five times as long.
"""

import numpy as np

from distmorph.kernels.compiler import inlined

MOST_DIGIT_BITS = 11


def new_counts() -> np.ndarray:
    """Return the scratch array that `sort_words` counts in."""
    return np.empty(2**MOST_DIGIT_BITS, np.uint32)


@inlined
def sort_words(
    words: np.ndarray, spare: np.ndarray, size: int, lowest: int, bits: int, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Sort `size` words by `bits` bits from the `lowest` up. Returns both arrays, sorted first.

    Each pass walks over all the counts, so few words are sorted by narrow digits.
    """
    widest = 4
    while widest < MOST_DIGIT_BITS and size >> widest > 0:
        widest += 1
    passes = (bits + widest - 1) // widest
    for done in range(passes):
        width = bits // (passes - done)
        shift, mask = np.uint64(lowest), np.uint64((1 << width) - 1)
        for digit in range(1 << width):
            counts[digit] = 0
        for i in range(size):
            counts[words[i] >> shift & mask] += 1
        total = 0
        for digit in range(1 << width):
            counts[digit], total = total, total + counts[digit]
        for i in range(size):
            word = words[i]
            place = counts[word >> shift & mask]
            counts[word >> shift & mask] = place + 1
            spare[place] = word
        words, spare, lowest, bits = spare, words, lowest + width, bits - width
    return words, spare
