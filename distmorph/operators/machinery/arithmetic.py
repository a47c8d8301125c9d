"""Differences and averages of pixels, in dtypes that cannot wrap."""

import numpy as np

from distmorph.core.result import ValueKind


def result_dtype(dtype: np.dtype, value_kind: ValueKind) -> np.dtype:
    """Return the dtype of a result of this kind, for pixels of `dtype`."""
    if value_kind is ValueKind.PIXELS:
        return dtype
    if value_kind is ValueKind.AVERAGE:
        return np.promote_types(dtype, np.float32)
    if value_kind is ValueKind.OTHER or dtype.itemsize == 8:
        return np.dtype(np.float64)
    if dtype.kind == "b":
        return np.dtype(np.int8)
    return np.dtype(f"{'f' if dtype.kind == 'f' else 'i'}{2 * dtype.itemsize}")


def difference(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return a − b, signed. Equal infinities differ by 0, since NaN means invalid."""
    dtype = result_dtype(a.dtype, ValueKind.DIFFERENCE)
    if dtype.kind == "i":
        return np.subtract(a, b, dtype=dtype)
    if a.dtype.kind != "f":  # 64-bit integers: subtract exactly, and round only then
        size = (np.maximum(a, b) - np.minimum(a, b)).view(np.uint64).astype(dtype)
        return np.where(a < b, -size, size)
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where(a == b, 0, np.subtract(a, b, dtype=dtype))


def average(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return (a + b) / 2. Opposite infinities average to 0, since NaN means invalid."""
    dtype = result_dtype(a.dtype, ValueKind.AVERAGE)
    with np.errstate(invalid="ignore"):
        mean = np.multiply(a, 0.5, dtype=dtype) + np.multiply(b, 0.5, dtype=dtype)
    return np.where(a == -b, 0, mean) if a.dtype.kind == "f" else mean


def squared_norm(pixels: np.ndarray) -> np.ndarray:
    """Return the sum of the squares of the bands, added in one fixed order."""
    total = np.zeros(pixels.shape[1:])
    with np.errstate(over="ignore"):
        for band in pixels:
            total += np.square(band, dtype=np.float64)
    return total
