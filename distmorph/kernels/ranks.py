"""Ranks of pixels under a lexicographic comparison of any length."""

from collections.abc import Sequence

import numpy as np

from distmorph.kernels.arrays import flat_input
from distmorph.kernels.compiler import kernel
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
    words, whole_columns = _leading_bits(columns, index_bits)
    words = _sort_words(words, np.empty_like(words), np.uint64(index_bits))
    ordered, starts_rank = np.empty(size, np.uint32), np.empty(size + 1, bool)
    _split_words(words, np.uint64(index_bits), ordered, starts_rank)

    break_ties(columns[whole_columns:], ordered, starts_rank)

    ranks, holders = np.empty(size, np.uint32), np.empty(size, np.uint32)
    count = _number(ordered, starts_rank, ranks, holders)
    return ranks.reshape(columns[0].shape), holders[:count]


def _leading_bits(columns: Sequence[np.ndarray], index_bits: int) -> tuple[np.ndarray, int]:
    """Return the words to sort, and how many columns they hold in full."""
    words = np.arange(columns[0].size, dtype=np.uint64)
    room = min(64 - index_bits, _DIGITS * _DIGIT_BITS)
    for number, column in enumerate(columns if words.size else ()):
        low = column.min()
        bits = int(column.max() - low).bit_length()
        dropped = max(bits - room, 0)
        room -= bits - dropped
        if bits > dropped:
            shifts = np.uint64(dropped), np.uint64(index_bits + room)
            _insert_bits(flat_input(column), low, *shifts, words)
        if dropped:
            return words, number
    return words, len(columns)


@kernel
def _insert_bits(column: np.ndarray, low: int, dropped: int, shift: int, words: np.ndarray) -> None:
    for i in range(words.size):
        words[i] |= np.uint64(column[i] - low) >> dropped << shift


@kernel
def _sort_words(words: np.ndarray, spare: np.ndarray, lowest_bit: int) -> np.ndarray:
    """Sort by the bits from `lowest_bit` up.

    NumPy's SIMD sort would do, but on AMD's Zen 4 it takes five times as long.
    """
    mask = np.uint64(2**_DIGIT_BITS - 1)
    shifts = lowest_bit + np.arange(0, _DIGITS * _DIGIT_BITS, _DIGIT_BITS, dtype=np.uint64)
    counts = np.zeros((_DIGITS, 2**_DIGIT_BITS), np.uint32)
    for word in words:
        for digit in range(_DIGITS):
            counts[digit, word >> shifts[digit] & mask] += 1
    for shift, places in zip(shifts, counts):  # noqa: B905 (numba has no `strict`)
        if places.max() == words.size:
            continue
        total = 0
        for value in range(places.size):
            places[value], total = total, total + places[value]
        for word in words:
            spare[places[word >> shift & mask]] = word
            places[word >> shift & mask] += 1
        words, spare = spare, words
    return words


@kernel
def _split_words(
    words: np.ndarray, index_bits: int, ordered: np.ndarray, starts_rank: np.ndarray
) -> None:
    for i in range(words.size):
        ordered[i] = words[i] ^ (words[i] >> index_bits << index_bits)
    for i in range(words.size - 1):
        starts_rank[i + 1] = (words[i] ^ words[i + 1]) >> index_bits != 0
    starts_rank[0] = starts_rank[-1] = True


@kernel
def _number(
    ordered: np.ndarray, starts_rank: np.ndarray, ranks: np.ndarray, holders: np.ndarray
) -> int:
    count = 0
    for i in range(ordered.size):
        count += starts_rank[i]
        ranks[ordered[i]] = count - 1
        holders[count - 1] = ordered[i]
    return count
