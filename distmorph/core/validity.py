"""The nodata values and the mask that an image declares."""

from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from distmorph.core.arrays import Array
from distmorph.core.conventions import VALID_COORDINATE
from distmorph.core.errors import DistmorphError
from distmorph.core.stage import NODATA_ATTRIBUTES


def declared_nodata(image: xr.DataArray, bands: int) -> tuple[np.generic | None, ...]:
    """Return each band's nodata value. One that no pixel can hold marks nothing."""
    found = set()
    for name in NODATA_ATTRIBUTES:
        declared = np.ravel(image.attrs.get(name, ())).tolist()
        values = tuple(as_pixel(value, image.dtype) for value in declared)
        if any(value is not None for value in values):
            found.add(values[:1] * bands if len(set(values)) == 1 else values)
    if len(found) > 1 or any(len(values) != bands for values in found):
        said = {name: image.attrs[name] for name in NODATA_ATTRIBUTES if name in image.attrs}
        raise DistmorphError(f"the image declares nodata as {said}; choose one with nodata=")
    return found.pop() if found else (None,) * bands


def given_nodata(value: object, dtype: np.dtype) -> np.generic | None:
    """Check the user's own nodata value. NaN is always invalid, so it needs no value."""
    pixel = as_pixel(value, dtype)
    if not isinstance(value, Real | np.bool_) or (pixel is None and value == value):
        raise DistmorphError(f"nodata must be a value that {dtype} pixels can hold, not {value!r}")
    return pixel


def declared_mask(array: xr.DataArray, ndim: int) -> Array | None:
    """Return the validity coordinate as (*carried, 1, *spatial), if there is one."""
    if VALID_COORDINATE not in array.coords or array[VALID_COORDINATE].dtype != bool:
        return None
    band_dim, mask = array.dims[-ndim - 1], array.coords.variables[VALID_COORDINATE]
    if band_dim in mask.dims:
        mask = mask.all(band_dim)
    return mask.set_dims({**array.sizes, band_dim: 1}).data


def step_off_nodata(values: np.ndarray, former: np.ndarray, nodata: np.generic | None) -> None:
    """Move the values that have become nodata one step back towards what they were, in place."""
    if nodata is None:
        return
    lost = (values == nodata) & (former != nodata)
    stray, towards = values[lost], former[lost]
    if values.dtype.kind == "f":
        values[lost] = np.nextafter(stray, towards)
    else:
        values[lost] = stray + (towards > stray) - (towards < stray)


def as_pixel(value: Any, dtype: np.dtype) -> np.generic | None:
    """Return a number in `dtype`, or None if no valid pixel can hold it."""
    try:
        with np.errstate(over="raise", invalid="raise"):
            number = float(value) if isinstance(value, str) else value
            pixel = dtype.type(number)
    except (ArithmeticError, TypeError, ValueError):
        return None
    # Files give a float32's nodata value with a float64's digits, so floats may round.
    fits = pixel == pixel if dtype.kind == "f" else pixel.item() == number
    return pixel if fits else None
