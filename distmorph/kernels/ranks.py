"""Ranks of pixels under a lexicographic comparison of any length."""

from collections.abc import Sequence

import numpy as np

from distmorph.kernels.arrays import flat_input
from distmorph.kernels.compiler import bare_kernel
from distmorph.kernels.simd.lanes import prefetch
from distmorph.kernels.ties import break_ties

# Three digits leave few ties, and a fourth pass would cost more than breaking them.
_DIGIT_BITS, _DIGITS = 12, 3


def dense_ranks(columns: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Rank the pixels by their columns of codes, the first column first.

    Returns ranks from 0 without gaps, in the columns' shape, and for each rank the flat index of
    a pixel that holds it. Both are uint32.

    The leading bits of the columns and the pixel's index share one word, which is radix sorted.
    The remaining bits are consulted only among pixels that this leaves tied.
    """
    size = columns[0].size
    index_bits = max(size - 1, 1).bit_length()
    words, bits, whole_columns = _leading_bits(columns, index_bits)
    ordered, starts_rank = np.empty(size, np.uint32), np.ones(size + 1, bool)
    _split_words(_sort_words(words, index_bits, bits), index_bits, ordered, starts_rank)

    break_ties(columns[whole_columns:], ordered, starts_rank)

    ranks, holders = np.empty(size, np.uint32), np.empty(size, np.uint32)
    count = _number(ordered, starts_rank, ranks, holders)
    return ranks.reshape(columns[0].shape), holders[:count]


def _leading_bits(columns: Sequence[np.ndarray], index_bits: int) -> tuple[np.ndarray, int, int]:
    """Return the words to sort, their bits above the index, and how many columns those hold."""
    words = np.arange(columns[0].size, dtype=np.uint64)
    most, used, whole = min(64 - index_bits, _DIGITS * _DIGIT_BITS), 0, 0
    for column in columns if words.size else ():
        low = column.min()
        bits = int(column.max() - low).bit_length()
        if taken := min(bits, most - used):
            shifts = map(np.uint64, (bits - taken, taken, index_bits))
            _append_bits(flat_input(column), low, *shifts, words)
        used += taken
        if taken < bits:
            break
        whole += 1
    return words, used, whole


@bare_kernel
def _append_bits(
    column: np.ndarray, low: int, dropped: int, taken: int, index_bits: int, words: np.ndarray
) -> None:
    for i in range(words.size):
        key = words[i] >> index_bits << taken | np.uint64(column[i] - low) >> dropped
        words[i] = key << index_bits | np.uint64(i)


def _sort_words(words: np.ndarray, lowest: int, bits: int) -> np.ndarray:
    """Radix sort by `bits` bits from the `lowest` up.

    NumPy's SIMD sort would do, but on AMD's Zen 4 it takes five times as long.
    """
    passes = -(-bits // _DIGIT_BITS)
    width = -(-bits // max(passes, 1))
    shifts = (lowest + width * np.arange(passes)).astype(np.uint64)
    counts, spare = np.zeros((passes, 2**width), np.uint32), np.empty_like(words)
    _count_digits(words, shifts, counts)
    for shift, sizes in zip(shifts, counts, strict=True):
        _scatter(words, shift, sizes.cumsum(dtype=np.uint32) - sizes, spare)
        words, spare = spare, words
    return words


@bare_kernel
def _count_digits(words: np.ndarray, shifts: np.ndarray, counts: np.ndarray) -> None:
    mask = np.uint64(counts.shape[1] - 1)
    for i in range(words.size):
        word = words[i]
        for digit in range(_DIGITS):  # a constant, so that the loop unrolls
            if digit < shifts.size:
                counts[digit, word >> shifts[digit] & mask] += 1


@bare_kernel
def _scatter(words: np.ndarray, shift: int, places: np.ndarray, out: np.ndarray) -> None:
    mask = np.uint64(places.size - 1)
    for i in range(words.size):
        word = words[i]
        place = places[word >> shift & mask]
        places[word >> shift & mask] = place + 1
        out[place] = word
        prefetch(out, place + 1)  # there are too many streams for the processor to follow


@bare_kernel
def _split_words(
    words: np.ndarray, index_bits: int, ordered: np.ndarray, starts_rank: np.ndarray
) -> None:
    index = np.uint64((1 << index_bits) - 1)
    for i in range(words.size):
        ordered[i] = words[i] & index
    for i in range(words.size - 1):
        starts_rank[i + 1] = words[i] ^ words[i + 1] > index


@bare_kernel
def _number(
    ordered: np.ndarray, starts_rank: np.ndarray, ranks: np.ndarray, holders: np.ndarray
) -> int:
    count = 0
    for i in range(ordered.size):
        count += starts_rank[i]
        ranks[ordered[i]] = count - 1
        holders[count - 1] = ordered[i]
    return count
