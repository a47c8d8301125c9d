"""Short columns of codes packed into one word, which then sorts as the columns do."""

from collections.abc import Sequence

import numpy as np

from distmorph.kernels.arrays import flat_input
from distmorph.kernels.compiler import kernel


def pack(columns: Sequence[np.ndarray]) -> np.ndarray:
    """Pack columns of one dtype, and of at most 8 bytes together, the first the highest."""
    size = sum(column.itemsize for column in columns)
    words = np.empty(columns[0].shape, f"u{1 << (size - 1).bit_length()}")
    _pack(tuple(map(flat_input, columns)), words.reshape(-1))
    return words


def unpack(words: np.ndarray, place: int, out: np.ndarray) -> None:
    """Fill `out` with the column that stands `place` columns above the last."""
    _unpack(flat_input(words), np.uint64(8 * out.itemsize * place), out.reshape(-1))


@kernel
def _pack(columns: tuple[np.ndarray, ...], words: np.ndarray) -> None:
    bits = np.uint64(8 * columns[0].itemsize)
    for i in range(words.size):
        word = np.uint64(0)
        for column in range(len(columns)):
            word = word << bits | columns[column][i]
        words[i] = word


@kernel
def _unpack(words: np.ndarray, shift: int, out: np.ndarray) -> None:
    for i in range(words.size):
        out[i] = words[i] >> shift
