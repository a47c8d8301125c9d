"""Arrays in the shapes that kernels want."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from distmorph.kernels.simd.lanes import VECTOR_BYTES


def flat_input(array: np.ndarray) -> np.ndarray:
    """Return a flat, read-only form, so that writable arrays need no second compilation."""
    flat = np.ascontiguousarray(array).reshape(-1)
    flat.flags.writeable = False
    return flat


def as_unsigned(array: np.ndarray) -> np.ndarray:
    """View the same bits as unsigned integers."""
    return array.view(f"u{array.itemsize}")


def aligned_empty(size: int, dtype: DTypeLike) -> np.ndarray:
    """Allocate on a cache line's boundary, where vector stores cost half as much."""
    length = size * np.dtype(dtype).itemsize
    raw = np.empty(length + VECTOR_BYTES, np.uint8)
    start = -raw.ctypes.data % VECTOR_BYTES
    return raw[start : start + length].view(dtype)


def round_up(size: int, multiple: int) -> int:
    """Return the least multiple that holds `size`."""
    return -(-size // multiple) * multiple


def member_offsets(window: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return each member's flat distance from the window's centre, in an image of `shape`."""
    offsets = 0
    for places, side, size in zip(window.nonzero(), window.shape, shape, strict=True):
        offsets = offsets * size + (places - side // 2)
    return np.asarray(offsets)


def pad_for(array: np.ndarray, window: np.ndarray, value: float) -> np.ndarray:
    """Widen the last axes, so that a centred window fits around each of their places."""
    margins = [(0, 0)] * (array.ndim - window.ndim) + [(side // 2,) * 2 for side in window.shape]
    return np.pad(array, margins, constant_values=value)


def unpad(array: np.ndarray, window: np.ndarray) -> np.ndarray:
    """Return a view that undoes `pad_for`."""
    inside: list[Any] = [slice(side // 2, -(side // 2) or None) for side in window.shape]
    return array[..., *inside]
