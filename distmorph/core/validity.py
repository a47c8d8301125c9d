"""The nodata values and the mask that an image declares."""

import math
from collections.abc import Hashable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from distmorph.core import cf
from distmorph.core.arrays import Array
from distmorph.core.conventions import NODATA_ATTRIBUTE, VALID_COORDINATE
from distmorph.core.errors import DistmorphError
from distmorph.core.result import NODATA_ATTRIBUTES
from distmorph.core.warning import warn

# The usual values of a mask's foreground.
MASK_VALUES = (1, 255)
# What a comparison inherits from its operand, beside nodata, and what no boolean has.
_OF_NUMBERS = (*cf.RANGE_ATTRIBUTES, "_Unsigned", "scale_factor", "add_offset", "scales", "offsets")


def with_plain_validity(image: xr.DataArray, band_dim: Hashable | None) -> xr.DataArray:
    """Return the image with all its validity in nodata attributes and a boolean `valid`."""
    image = _with_boolean_valid(image, band_dim).copy(deep=False)
    if image.dtype == bool:
        # A comparison inherits the attributes of its operand, whose nodata is often 0.
        image.attrs = without_nodata(image.attrs, *_OF_NUMBERS)
        return image
    bounds, stored = _declared_range(image), image.dtype
    if (meant := cf.meant_dtype(image.attrs, stored)) != stored:
        image = image.copy(deep=False, data=image.data.astype(meant))
        del image.attrs["_Unsigned"]
        for name in image.attrs.keys() & NODATA_ATTRIBUTES:
            if isinstance(image.attrs[name], Real):
                image.attrs[name] = cf.meant_number(image.attrs[name], stored, meant)
    if bounds is not None:
        image = with_invalid(image, cf.is_outside(image.variable, bounds), band_dim)
    # One that excluded no stored integer would be taken for a range of the unpacked floats.
    if bounds is not None or (stored.kind == "f" and _dtype_as_read(image, stored).kind in "iu"):
        image.attrs = {k: v for k, v in image.attrs.items() if k not in cf.RANGE_ATTRIBUTES}
    fill = image.attrs.get(NODATA_ATTRIBUTE)
    if "rasterio_dtype" in image.encoding and (within := range_within(fill, image.dtype)):
        pixels = np.where(cf.is_outside(image.data, within), image.dtype.type(fill), image.data)
        image = image.copy(deep=False, data=pixels)
    if np.size(image.attrs.get("missing_value", ())) > 1:  # any of these, in any band
        marks = np.ravel(image.attrs.pop("missing_value"))
        missing = xr.Variable(image.dims, np.isin(image.data, marks))
        image = with_invalid(image, missing, band_dim)
    return image


def with_invalid(
    image: xr.DataArray, invalid: xr.Variable, band_dim: Hashable | None
) -> xr.DataArray:
    """Return the image with more pixels invalid: those that `invalid` marks in any band."""
    valid = ~(invalid.any([band_dim]) if band_dim in invalid.dims else invalid)
    if has_mask(image):
        valid = valid & image.coords.variables[VALID_COORDINATE]
    return image.assign_coords({VALID_COORDINATE: (valid.dims, valid.data)})


def has_mask(image: xr.DataArray) -> bool:
    """Tell whether the image has a boolean validity coordinate."""
    return VALID_COORDINATE in image.coords and image[VALID_COORDINATE].dtype == bool


def without_nodata(attrs: Mapping[Any, Any], *others: str) -> dict[Any, Any]:
    """Return the attributes but those that declare nodata, and any others that are named."""
    return {key: value for key, value in attrs.items() if key not in (*NODATA_ATTRIBUTES, *others)}


def with_given_nodata(image: xr.DataArray, value: object) -> xr.DataArray:
    """Return the image with the user's own nodata value. NaN is always invalid, and needs none."""
    pixel = as_pixel(value, image.dtype)
    if not isinstance(value, Real | np.bool_) or (pixel is None and value == value):
        raise DistmorphError(
            f"nodata must be a value that {image.dtype} pixels can hold, not {value!r}"
        )
    image = image.copy(deep=False)
    image.attrs = without_nodata(image.attrs) | ({} if pixel is None else {NODATA_ATTRIBUTE: pixel})
    return image


def warn_of_mask_with_nodata(subject: object, high: int = 1) -> None:
    """Warn that an image of 0 and `high` has no background, since it says that 0 is nodata."""
    warn(
        f"{subject} looks like a mask of 0 and {high}, but its nodata value is 0, so nothing can "
        f"grow or shrink; if 0 is the background, use `image == {high}`, or pass nodata=np.nan "
        "(--nodata nan)"
    )


def declared_nodata(image: xr.DataArray, bands: int) -> tuple[np.generic | None, ...]:
    """Return each band's nodata value. One that no pixel can hold marks nothing."""
    found = set()
    for name in NODATA_ATTRIBUTES:
        if values := nodata_under(name, image):
            found.add(values[:1] * bands if len(set(values)) == 1 else values)
    if len(found) > 1 or any(len(values) != bands for values in found):
        said = {name: image.attrs[name] for name in NODATA_ATTRIBUTES if name in image.attrs}
        raise DistmorphError(f"the image declares nodata as {said}; choose one with nodata=")
    return found.pop() if found else (None,) * bands


def nodata_under(name: str, image: xr.DataArray) -> tuple[np.generic | None, ...]:
    """Return the pixel values that an attribute lists, or () if no pixel can hold any of them."""
    declared = np.ravel(image.attrs.get(name, ())).tolist()
    values = tuple(as_pixel(value, image.dtype) for value in declared)
    return values if any(value is not None for value in values) else ()


def declared_mask(array: xr.DataArray, ndim: int) -> Array | None:
    """Return the validity coordinate as (*carried, 1, *spatial), if there is one."""
    if not has_mask(array):
        return None
    band_dim, mask = array.dims[-ndim - 1], array.coords.variables[VALID_COORDINATE]
    if band_dim in mask.dims:
        mask = mask.all(band_dim)
    return mask.set_dims({**array.sizes, band_dim: 1}).data


def range_within(nodata: Any, dtype: np.dtype) -> cf.Range | None:
    """Return the values left valid by a nodata value that is the largest float, rounded.

    Many files say -3.4e38 or -3.40282e38 and hold the least float32, which GDAL masks too.
    """
    if dtype.kind != "f" or (pixel := as_pixel(nodata, dtype)) is None:
        return None
    size = abs(float(pixel))
    for largest in (float(np.finfo(kind).max) for kind in ("float32", "float64")):
        if size != largest and math.isclose(size, largest, rel_tol=1e-3):
            end = float(np.nextafter(dtype.type(min(size, largest)), dtype.type(0)))
            return (-end, math.inf) if float(pixel) < 0 else (-math.inf, end)
    return None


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


def _with_boolean_valid(image: xr.DataArray, band_dim: Hashable | None) -> xr.DataArray:
    if VALID_COORDINATE not in image.coords:
        return image
    valid = image.coords.variables[VALID_COORDINATE]
    if has_mask(image):
        image = image.copy(deep=False)
        image.coords.variables[VALID_COORDINATE].attrs = without_nodata(valid.attrs, *_OF_NUMBERS)
        return image
    said = f"the coordinate {VALID_COORDINATE!r} holds {valid.dtype} values, not booleans"
    if valid.dtype.kind not in "iufO" or valid.ndim < min(2, image.ndim):
        warn(f"{said}, so it masks nothing; make it boolean, or rename it")
        return image
    warn(f"{said}; 0 and NaN are taken as invalid, and all else as valid. Make it boolean")
    numbers = valid.astype(float)
    if band_dim in numbers.dims:
        # xarray gives a mask of one band NaN for the others.
        numbers = abs(numbers).fillna(np.inf).min([band_dim])
    is_valid = (numbers != 0) & (abs(numbers) < np.inf)
    return image.assign_coords({VALID_COORDINATE: (is_valid.dims, is_valid.data)})


def _declared_range(image: xr.DataArray) -> cf.Range | None:
    """Return the valid range in the units of the pixels, which xarray may have unpacked."""
    if image.dtype.kind != "f":
        return cf.valid_range(image.attrs, image.dtype)
    stored = _dtype_as_read(image, image.dtype)
    bounds = cf.valid_range({**image.attrs, **image.encoding}, stored)
    if bounds is not None and not image.encoding.keys() & {"dtype", "rasterio_dtype"}:
        # Arithmetic keeps the attributes and drops the encoding, which held the scale.
        warn(
            f"the valid range {bounds} is ignored, since the pixels are no longer as a file gave "
            f"them; mask with a boolean coordinate {VALID_COORDINATE!r}, or delete the attribute"
        )
        return None
    return bounds and cf.unpacked_range(bounds, image.encoding, stored)


def _dtype_as_read(image: xr.DataArray, default: np.dtype) -> np.dtype:
    return np.dtype(image.encoding.get("dtype", image.encoding.get("rasterio_dtype", default)))
