"""From class values to bits that kernels can compare, and from numbers back to values."""

import numpy as np

from distmorph.kernels.arrays import as_unsigned, flat_input
from distmorph.kernels.compiler import kernel


def class_bits(values: np.ndarray) -> np.ndarray:
    """Return unsigned integers that are equal where the values are: −0.0 becomes 0.0."""
    with np.errstate(invalid="ignore"):  # a signalling NaN
        return as_unsigned(values + 0 if values.dtype.kind == "f" else values)


def paint(numbers: np.ndarray, table: np.ndarray, out: np.ndarray) -> None:
    """Write `table[numbers]` to a contiguous `out`, but leave it alone where the number is 0."""
    _paint(flat_input(numbers), as_unsigned(table), as_unsigned(out).reshape(-1))


@kernel
def _paint(numbers: np.ndarray, table: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(numbers)):
        # Arithmetic, since a branch would be mispredicted at every speck.
        out[i] ^= (out[i] ^ table[numbers[i]]) * (numbers[i] != 0)
