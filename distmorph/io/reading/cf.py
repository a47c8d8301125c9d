"""What a variable's attributes say of its pixels, by CF's and rioxarray's conventions."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from distmorph.core.conventions import NODATA_ATTRIBUTE
from distmorph.io.reading.axes import band_labels
from distmorph.io.reading.layer import Band

_NODATA_NAMES = (NODATA_ATTRIBUTE, "missing_value", "nodata")


def meant_dtype(array: xr.DataArray, stored: np.dtype) -> np.dtype:
    """Return the dtype of the pixels, which NetCDF 3 can only store as signed."""
    is_unsigned = stored.kind == "i" and str(array.attrs.get("_Unsigned")).lower() == "true"
    return np.dtype(f"u{stored.itemsize}") if is_unsigned else stored


def bands(array: xr.DataArray, axis: Hashable | None, dtype: np.dtype) -> list[Band]:
    """Describe the bands of `array` along `axis`, or its only one."""
    labels, attrs = band_labels(array, axis), array.attrs

    def each(name: str, default: Any) -> list[Any]:
        values = np.ravel(attrs.get(name, default)).tolist()
        return values * len(labels) if len(values) == 1 else values

    scales = each("scales", attrs.get("scale_factor", 1.0))
    offsets = each("offsets", attrs.get("add_offset", 0.0))
    if not len(scales) == len(offsets) == len(labels):
        raise ValueError(f"its 'scales' or 'offsets' do not match its {len(labels)} bands")
    # rioxarray keeps a raster's band descriptions in `long_name`, and leaves it stale in a slice.
    descriptions, units = each("long_name", None), each("units", None)
    is_described = len(set(descriptions)) == len(descriptions) == len(labels) > 1
    nodata = _nodata(array, dtype)
    return [
        Band(
            index,
            dtype,
            descriptions[index] if name is None and is_described else name,
            nodata,
            scales[index],
            offsets[index],
            units[index] if len(units) == len(labels) else None,
            coords,
        )
        for index, (name, coords) in enumerate(labels)
    ]


def _nodata(array: xr.DataArray, dtype: np.dtype) -> tuple[Any, ...]:
    marks = [
        mark for name in _NODATA_NAMES for mark in np.ravel(array.attrs.get(name, [])).tolist()
    ]
    marks = [float(mark) if isinstance(mark, str) else mark for mark in marks if mark is not None]
    if dtype.kind != array.dtype.kind:
        return tuple(mark % 2 ** (8 * dtype.itemsize) for mark in marks)
    return tuple(marks)
