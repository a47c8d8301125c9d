"""What CF's attributes `_Unsigned`, `valid_range`, `valid_min` and `valid_max` say of pixels."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from distmorph.core.warning import warn

RANGE_ATTRIBUTES = ("valid_range", "valid_min", "valid_max")
Range = tuple[float, float]


def meant_dtype(attrs: Mapping[Any, Any], stored: np.dtype) -> np.dtype:
    """Return the dtype of integers that a format could only store with the other signedness."""
    kind = {"true": "u", "false": "i"}.get(str(attrs.get("_Unsigned")).lower(), stored.kind)
    is_other = stored.kind in "iu" and kind != stored.kind
    return np.dtype(f"{kind}{stored.itemsize}") if is_other else stored


def meant_number(number: Any, stored: np.dtype, meant: np.dtype) -> Any:
    """Return what an attribute's number means, if it was stored as the pixels were."""
    if meant.kind == stored.kind or not np.iinfo(stored).min <= number <= np.iinfo(stored).max:
        return number
    return np.array(number, stored).astype(meant).item()


def valid_range(attrs: Mapping[Any, Any], stored: np.dtype) -> Range | None:
    """Return the least and greatest valid value as stored, or None if that leaves out nothing."""
    bounds = _numbers(attrs.get("valid_range"))
    if len(bounds) != 2:
        least, greatest = _numbers(attrs.get("valid_min")), _numbers(attrs.get("valid_max"))
        bounds = [least[0] if least else -math.inf, greatest[0] if greatest else math.inf]
    meant = meant_dtype(attrs, stored)
    if meant.kind == "b":
        return None
    if meant.kind in "iu" and any(isinstance(end, float) and math.isfinite(end) for end in bounds):
        bounds = _packed(bounds, attrs, meant)
    low, high = (meant_number(end, stored, meant) for end in bounds)
    if not low <= high:
        warn(f"the valid range from {low} to {high} is empty, so it is ignored")
        return None
    if meant.kind == "f":
        return None if (low, high) == (-math.inf, math.inf) else (low, high)
    limits = np.iinfo(meant)
    return None if low <= limits.min and limits.max <= high else (low, high)


def unpacked_range(bounds: Range, packing: Mapping[Any, Any], stored: np.dtype) -> Range:
    """Return a stored range in the units of pixels that xarray has scaled and offset."""
    # Half a step further, so that rounding cannot put either end outside.
    margin = 0.5 * (stored.kind in "iu")
    scale, offset = _packing(packing)
    low, high = sorted(end * scale + offset for end in (bounds[0] - margin, bounds[1] + margin))
    return low, high


def is_outside(pixels: Any, bounds: Range) -> Any:
    """Tell which pixels lie outside a valid range."""
    with np.errstate(over="ignore"):
        return (pixels < bounds[0]) | (pixels > bounds[1])


def _packed(bounds: list[Any], attrs: Mapping[Any, Any], dtype: np.dtype) -> list[Any]:
    """Against CF, many files give the range of packed integers as unpacked floats."""
    scale, offset = _packing(attrs)
    if (scale, offset) == (1, 0) or not scale:
        return bounds
    packed = np.rint(np.sort((np.array(bounds, float) - offset) / scale))
    # Floats that would pack to far beyond the dtype were stored values after all.
    fits = (np.isinf(packed) | (np.abs(packed) <= 2 * np.iinfo(dtype).max)).all()
    return packed.tolist() if fits else bounds


def _packing(attrs: Mapping[Any, Any]) -> tuple[float, float]:
    scale, offset = _numbers(attrs.get("scale_factor")), _numbers(attrs.get("add_offset"))
    return scale[0] if scale else 1, offset[0] if offset else 0


def _numbers(value: Any) -> list[Any]:
    values = np.ravel(value)
    return values.tolist() if values.dtype.kind in "iuf" else []
