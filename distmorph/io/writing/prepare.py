"""Bringing every kind of image into the one form that is written: a Dataset of Dask arrays."""

import json
import math
import re
from collections.abc import Hashable
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from distmorph.core.arrays import is_masked
from distmorph.core.axes import band_axes, plane_axes
from distmorph.core.checks import whole_number
from distmorph.core.conventions import NODATA_ATTRIBUTE, VALID_COORDINATE
from distmorph.core.errors import DistmorphError
from distmorph.core.fingerprints import ORIGIN
from distmorph.core.pixels import check_chunks, refuse_query_planning
from distmorph.core.plain import to_plain
from distmorph.core.plain_form import (
    image_variables,
    plain_dataset,
    with_image,
    without_stray_labels,
)
from distmorph.core.result import NODATA_ATTRIBUTES
from distmorph.core.validity import as_pixel, nodata_under, with_invalid
from distmorph.io.layout import LAYOUT_ATTRIBUTE, UNNAMED, json_safe
from distmorph.io.writing.georeferencing import with_true_georeferencing

# xarray calls an unnamed DataArray by its Dask array's name.
_NO_NAME = re.compile(r"|.*-[0-9a-f]{32}")
_BLOCK_SIDE = 1024
# What would make a name a path, a hidden file, or no file name at all on some system.
_UNSAFE_IN_FILE_NAME = re.compile(r'^\.|[\x00-\x1f/\\:*?"<>|]|%(?=[0-9A-Fa-f]{2})')


def labelled(image: Any, channel_axis: int | None = None) -> xr.DataArray | xr.Dataset:
    """Return `image` with named axes."""
    refuse_query_planning()  # Whatever is saved becomes lazy.
    if isinstance(image, xr.DataArray | xr.Dataset):
        if channel_axis is not None:
            raise DistmorphError("channel_axis is for bare arrays; this image names its axes")
        return without_stray_labels(image) if isinstance(image, xr.DataArray) else image
    if not isinstance(image, np.ndarray | da.Array):
        raise DistmorphError(
            f"cannot save a {type(image).__name__}; pass the image first, as a DataArray, a "
            "Dataset, or a NumPy or Dask array"
        )
    check_chunks(image)
    if channel_axis is None and image.ndim > 2:
        raise DistmorphError(f"an array of {image.ndim} axes needs channel_axis= to be saved")
    plane = ["y", "x"][max(0, 2 - image.ndim + (channel_axis is not None)) :]
    dims = [*(f"dim_{i}" for i in range(image.ndim - 3)), *plane]
    if channel_axis is not None:
        axis = whole_number(channel_axis, "channel_axis", -image.ndim, image.ndim - 1)
        dims.insert(axis % image.ndim, "band")
    coords = {}
    if is_masked(image):
        masked = da.ma if isinstance(image, da.Array) else np.ma
        invalid = xr.DataArray(masked.getmaskarray(image), dims=dims)
        coords[VALID_COORDINATE] = ~(invalid.any("band") if "band" in dims else invalid)
        image = masked.getdata(image)
    result = xr.DataArray(image, coords, dims)
    return result.transpose(..., "band", *plane, missing_dims="ignore")


def as_dataset(image: xr.DataArray | xr.Dataset) -> xr.Dataset:
    """Return `image` with storable names and attributes, lazy pixels and no stale encoding."""
    if isinstance(image, xr.DataArray):
        name = UNNAMED if _NO_NAME.fullmatch(str(image.name or "")) else image.name
        is_taken = name in image.coords or name in image.dims
        image = image.to_dataset(name=f"{name}_data" if is_taken else name)
    for variable in image.variables.values():
        check_chunks(variable)
    if not any(variable.ndim and variable.size for variable in image.data_vars.values()):
        raise DistmorphError(f"the image has no pixels to save: its axes are {dict(image.sizes)}")
    image = plain_dataset(image)
    for name in image_variables(image):
        _check_band_lists(image[name])
        image = with_image(image, _with_fill_value(image[name]))
    image = with_true_georeferencing(image)
    return xr.Dataset(
        {name: _storable(array, least_lazy_axes=1) for name, array in image.data_vars.items()},
        {name: _storable(array, least_lazy_axes=2) for name, array in image.coords.items()},
        json_safe({k: v for k, v in image.attrs.items() if k != LAYOUT_ATTRIBUTE}),
    )


def with_file_safe_names(dataset: xr.Dataset) -> xr.Dataset:
    """Percent-encode names that are to name folders: a band may be called "../red/nir"."""

    def safe(name: Hashable) -> str:
        return _UNSAFE_IN_FILE_NAME.sub(lambda found: f"%{ord(found[0]):02X}", str(name))

    names = {*dataset.variables, *dataset.dims}
    return dataset.rename({name: safe(name) for name in names if safe(name) != name})


def _with_fill_value(image: xr.DataArray) -> xr.DataArray:
    """Put nodata where the formats look for it, under whichever attribute it came."""
    values = next(filter(None, (nodata_under(name, image) for name in NODATA_ATTRIBUTES)), ())
    if len(set(values)) == 1:
        return image.assign_attrs({NODATA_ATTRIBUTE: values[0]})
    for axis in band_axes(image)[:1]:
        for place, value in enumerate(values if len(values) == image.sizes[axis] else ()):
            if value is not None:
                image = with_invalid(image, image.variable.isel({axis: place}) == value, axis)
    return image


def _check_band_lists(image: xr.DataArray) -> None:
    """Refuse scales or offsets of which nothing tells any more which band they belong to."""
    sizes = [size for dim, size in image.sizes.items() if dim not in plane_axes(image)]
    for name in ("scales", "offsets"):
        values = np.ravel(image.attrs.get(name, ()))
        is_by_band = values.dtype.kind in "iuf" and len(set(values.tolist())) > 1
        if is_by_band and len(values) not in (*sizes, math.prod(sizes)):
            raise DistmorphError(
                f"the attribute {name!r} lists {len(values)} values, for bands that the image no "
                f"longer has; set attrs[{name!r}] to one value for each band that is left"
            )


def _as_text(variable: xr.Variable) -> xr.Variable:
    """Write objects that no format holds, such as the lists and dicts of STAC items, as JSON."""
    values = variable.to_numpy()
    kinds = set(map(type, values.flat))
    if len(kinds) == 1 and not kinds & {list, tuple, set, dict, type(None), np.ndarray}:
        return variable

    def text(value: Any) -> str:
        plain = sorted(value, key=str) if isinstance(value, set) else to_plain(value)
        return value if isinstance(value, str) else json.dumps(plain)

    texts = np.array([*map(text, values.flat)], str).reshape(values.shape)
    return xr.Variable(variable.dims, texts, variable.attrs)


def _storable(array: xr.DataArray, least_lazy_axes: int) -> xr.Variable:
    variable = array.variable.copy(deep=False)
    variable.encoding = {key: value for key, value in array.encoding.items() if key == ORIGIN}
    variable.attrs = json_safe(
        {k: v for k, v in array.attrs.items() if k not in ("coordinates", LAYOUT_ATTRIBUTE)}
    )
    # As an attribute, or xarray would not list the CRS among the coordinates that it stores.
    if "grid_mapping" in array.encoding:
        variable.attrs["grid_mapping"] = array.encoding["grid_mapping"]
    if array.dtype.kind == "c":
        raise DistmorphError("cannot save complex pixels; save abs(image), or each part")
    if array.dtype.kind not in "biuf" or array.ndim < least_lazy_axes or not array.size:
        return _as_text(variable) if array.dtype == object else variable.compute()
    if (nodata := variable.attrs.pop(NODATA_ATTRIBUTE, None)) is not None:
        variable.attrs[NODATA_ATTRIBUTE] = _checked_nodata(nodata, array.dtype)
    if variable.chunks is None:
        variable = variable.chunk(dict.fromkeys(plane_axes(array), _BLOCK_SIDE))
    return variable


def _checked_nodata(nodata: Any, dtype: np.dtype) -> np.generic:
    if dtype.kind == "f" and nodata != nodata:
        return dtype.type(nodata)
    if (value := as_pixel(nodata, dtype)) is not None:
        return value
    raise DistmorphError(
        f"{dtype} pixels cannot hold nodata {nodata!r}; change attrs['_FillValue']"
    )
