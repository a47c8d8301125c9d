"""What a variable's attributes say of its pixels, by CF's and rioxarray's conventions."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from distmorph.core.band_attributes import with_current_band_attributes
from distmorph.core.cf import RANGE_ATTRIBUTES, meant_number, valid_range
from distmorph.core.conventions import NODATA_ATTRIBUTE
from distmorph.core.plain_form import dataset_nodata
from distmorph.core.validity import as_pixel
from distmorph.io.reading.formats.axes import band_labels
from distmorph.io.reading.layer import FILL_VALUE_CORRECTION, Band, Layer

_NODATA_NAMES = (NODATA_ATTRIBUTE, "missing_value", "nodata")
# What the NetCDF library leaves in cells that were never written. Any value of a byte is data.
_DEFAULT_FILL = {
    "int16": -32767, "uint16": 65535, "int32": -2147483647, "uint32": 4294967295,
    "int64": -9223372036854775806, "uint64": 18446744073709551614,
    "float32": 9.969209968386869e36, "float64": 9.969209968386869e36,
}  # fmt: skip
_PLAIN_HDF5 = (".h5", ".hdf5", ".he5")


def bands(array: xr.DataArray, axis: Hashable | None, dtype: np.dtype, is_own: bool) -> list[Band]:
    """Describe the bands of `array` along `axis`, or its only one."""
    labels = band_labels(array, axis, is_own)
    attrs = with_current_band_attributes(array, axis).attrs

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


def with_implied_validity(layer: Layer, array: xr.DataArray) -> Layer:
    """Give the layer of another program's variable its valid range, and NetCDF's default fill."""
    stored, meant = array.dtype, layer.bands[0].dtype
    is_netcdf = layer.format == "NetCDF" and layer.source.suffix not in _PLAIN_HDF5
    # With the other signedness, the default would lie in the middle of the data.
    has_default = is_netcdf and NODATA_ATTRIBUTE not in array.attrs and stored.kind == meant.kind
    fill = (_DEFAULT_FILL[meant.name],) if has_default and meant.name in _DEFAULT_FILL else ()
    bounds = valid_range(array.attrs, stored)
    corrections = [FILL_VALUE_CORRECTION] * len(fill)
    corrections += ["signed"] * (stored.kind + meant.kind == "ui")
    return replace(
        layer,
        bands=[replace(b, nodata=(*b.nodata, *fill), valid_range=bounds) for b in layer.bands],
        attrs={
            name: value
            for name, value in layer.attrs.items()
            if bounds is None or name not in RANGE_ATTRIBUTES
        },
        corrections=(*layer.corrections, *corrections),
    )


def with_dataset_nodata(layer: Layer, dataset: xr.Dataset) -> Layer:
    """Give a variable without nodata that of its file, where `to_dataset("band")` puts it."""
    band = layer.bands[0]
    shared = tuple(dataset_nodata(dataset, band.dtype).values())
    # xarray gives floats NaN unasked.
    if not shared or any(value == value for value in band.nodata):
        return layer
    return replace(
        layer,
        bands=[replace(b, nodata=tuple(as_pixel(v, b.dtype) for v in shared)) for b in layer.bands],
        corrections=(*layer.corrections, FILL_VALUE_CORRECTION),
    )


def _nodata(array: xr.DataArray, dtype: np.dtype) -> tuple[Any, ...]:
    marks = [
        mark for name in _NODATA_NAMES for mark in np.ravel(array.attrs.get(name, [])).tolist()
    ]
    numbers = [_parsed(m) if isinstance(m, str) else m for m in marks]
    # Words such as "N/A" mark no pixel.
    return tuple(meant_number(n, array.dtype, dtype) for n in numbers if n is not None)


def _parsed(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None
