"""Sums with no rounding, whose grouping therefore cannot matter."""

from fractions import Fraction

import numpy as np

from distmorph.kernels.arrays import flat_input
from distmorph.kernels.compiler import kernel

_NOT_FINITE = 2047  # the exponent of infinities and NaN
_HALF = 26  # half of a mantissa's bits leaves room to add 2³⁶ of them


def exact_sum(values: np.ndarray) -> int | Fraction | float:
    """Return the sum of an array, which is a float only if a value is not finite."""
    if values.dtype.kind != "f" and values.itemsize < 8:
        return int(values.sum(dtype=np.int64))
    if values.dtype.kind != "f":
        return (int((values >> 32).sum()) << 32) + int((values & 0xFFFFFFFF).sum())
    bins = np.zeros((_NOT_FINITE + 1, 2), np.int64)
    _add_by_exponent(flat_input(values.astype(np.float64, copy=False)).view(np.int64), bins)
    if not np.isfinite(values).all():
        return sum(values[~np.isfinite(values)].tolist())
    used = np.flatnonzero(bins.any(axis=1)).tolist()
    parts = (((int(bins[e, 0]) << _HALF) + int(bins[e, 1])) << max(e, 1) for e in used)
    return Fraction(sum(parts), 2**1075)


@kernel
def _add_by_exponent(bits: np.ndarray, bins: np.ndarray) -> None:
    for word in bits:
        exponent = word >> 52 & _NOT_FINITE
        mantissa = word & (2**52 - 1) | (exponent > 0) << 52
        mantissa = -mantissa if word < 0 else mantissa
        bins[exponent, 0] += mantissa >> _HALF
        bins[exponent, 1] += mantissa & (2**_HALF - 1)
