"""Fitting an image to GDAL's model: a stack of planes with one dtype, nodata value and mask."""

import math
import re
from typing import Any

import numpy as np
import xarray as xr
from rasterio.io import DatasetWriter

from distmorph.core.axes import band_axes, plane_axes, wavelengths_along
from distmorph.core.conventions import (
    NODATA_ATTRIBUTE,
    PROVENANCE_ATTRIBUTE,
    SCALE_AXIS,
    VALID_COORDINATE,
)
from distmorph.core.errors import DistmorphError
from distmorph.core.naming import plane_names
from distmorph.core.validity import has_mask
from distmorph.io.layout import GEOTIFF_FIELDS, UNNAMED
from distmorph.io.writing.legends import NOT_XML, write_colour_table

_MOST_BANDS = 65535
_TAG_NAME = re.compile(r"(?!(bidx|ns|grid_mapping|long_name|STATISTICS_\w+)$)[A-Za-z][\w.-]*")


def as_raster(dataset: xr.Dataset) -> xr.DataArray:
    """Return one array (..., y, x), with a band for each variable if there are several."""
    dataset = dataset.set_coords([name for name in dataset.data_vars if not dataset[name].ndim])
    first, *others = dataset.data_vars.values()
    image = _stack(dataset) if others else first.rename(None) if first.name == UNNAMED else first
    image = image.assign_attrs(dataset.attrs | image.attrs)
    if image.ndim < 2 or image.dtype.kind not in "biuf":
        raise _use_zarr(f"numbers on y and x axes, not {image.dtype} on {image.dims}")
    plane = plane_axes(image)
    bands = [dim for dim in image.dims if dim in band_axes(image, plane)]
    image = image.transpose(..., *bands, *plane)
    if (count := math.prod(image.shape[:-2])) > _MOST_BANDS:
        raise _use_zarr(f"at most {_MOST_BANDS} bands, not {count}")
    return _with_one_mask(image)


def nodata_of(image: xr.DataArray) -> float | None:
    nodata = image.attrs.get(NODATA_ATTRIBUTE)
    if nodata is None:
        return None
    # rasterio passes the value as a double.
    if image.dtype.kind in "iu" and abs(int(nodata)) > 2**53:
        raise _use_zarr(f"a nodata value within ±2**53, not {nodata}")
    return float(nodata)


def gdal_mask(image: xr.DataArray) -> xr.Variable | None:
    """Return the file's mask, if the image has validity that nodata does not express."""
    if not has_mask(image):
        return None
    plane = image.dims[-2:]
    valid = image[VALID_COORDINATE].variable
    if varying := _varying_axes(image):
        raise _use_zarr(f"one mask for all bands, but validity varies along {varying[0]!r}")
    valid = valid.squeeze([dim for dim in valid.dims if dim not in plane])
    # Given a mask, GDAL no longer looks at the nodata value.
    pixels, nodata = image.variable, image.attrs.get(NODATA_ATTRIBUTE)
    if nodata is not None or image.dtype.kind == "f":
        missing = pixels.isnull() if nodata is None else pixels.isnull() | (pixels == nodata)
        missing = missing.any(band_axes(image, plane))
        valid = valid & ~missing.all([dim for dim in missing.dims if dim not in plane])
    return valid.set_dims({dim: image.sizes[dim] for dim in plane}).chunk()


def describe_bands(raster: DatasetWriter, image: xr.DataArray) -> None:
    """Write band names, scales, offsets, units and the attributes that make plain tags."""
    names = plane_names(image)
    if names != [f"band {number}" for number in raster.indexes]:
        raster.descriptions = [NOT_XML.sub(" ", name) for name in names]
    for field, shared in (("scales", "scale_factor"), ("offsets", "add_offset")):
        values = image.attrs.get(field, image.attrs.get(shared))
        if values is not None:
            setattr(raster, field, np.resize(np.asarray(values, float), raster.count).tolist())
    if units := image.attrs.get("units"):
        raster.units = [NOT_XML.sub(" ", str(unit)) for unit in np.resize(units, raster.count)]
    tags = {
        key: NOT_XML.sub(" ", str(value))
        for key, value in image.attrs.items()
        if isinstance(value, str | int | float) and _TAG_NAME.fullmatch(key)
        if key == PROVENANCE_ATTRIBUTE or key not in GEOTIFF_FIELDS
    }
    raster.update_tags(**tags)
    _tag_wavelengths(raster, image)
    write_colour_table(raster, image)


def _stack(dataset: xr.Dataset) -> xr.DataArray:
    bands = list(dataset.data_vars.values())
    first = bands[0]
    if band_axes(first) or any(set(band.dims) != set(first.dims) for band in bands):
        raise _use_zarr("one array, or one variable a band with the same axes")
    if len({repr(nodata_of(band)) for band in bands}) > 1:
        raise _use_zarr("one nodata value for all bands")
    image = dataset.to_dataarray("band")
    if any(band.dtype.kind in "iu" and band.dtype.itemsize == 8 for band in bands) and (
        image.dtype.kind == "f"
    ):
        raise _use_zarr("one dtype that holds all bands")
    shared: dict[Any, Any] = {
        key: value
        for key, value in first.attrs.items()
        if key == NODATA_ATTRIBUTE or all(band.attrs.get(key) == value for band in bands)
    }
    for field, own, default in (
        ("scales", "scale_factor", 1),
        ("offsets", "add_offset", 0),
        ("units", "units", ""),
    ):
        if own not in shared and any(own in band.attrs for band in bands):
            shared[field] = [band.attrs.get(own, default) for band in bands]
    return image.assign_attrs(shared)


def _tag_wavelengths(raster: DatasetWriter, image: xr.DataArray) -> None:
    """Give each band the tags in which GDAL's ENVI driver, and so other programs, keep them."""
    axis = image.dims[-3] if image.ndim > 2 else None
    wavelengths = wavelengths_along(image, axis)
    if wavelengths is None or wavelengths.dtype.kind not in "iuf":
        return
    columns = {"wavelength": wavelengths.to_numpy()}
    if "fwhm" in image.coords and image["fwhm"].dims == (axis,):
        columns["fwhm"] = image["fwhm"].to_numpy()
    unit = wavelengths.attrs.get("units")
    shared = {"wavelength_units": NOT_XML.sub(" ", str(unit))} if unit else {}
    for place, number in enumerate(raster.indexes):
        own = {name: str(values[place % len(values)]) for name, values in columns.items()}
        raster.update_tags(number, **own, **shared)


def _with_one_mask(image: xr.DataArray) -> xr.DataArray:
    """Turn validity that varies between planes into nodata, since a GeoTIFF has only one mask."""
    nodata = image.attrs.get(NODATA_ATTRIBUTE, np.nan if image.dtype.kind == "f" else None)
    # A profile is read with one validity for all its scales, so it would not come back as it was.
    if nodata is None or not (varying := _varying_axes(image)) or SCALE_AXIS in varying:
        return image
    pixels = image.variable.where(image[VALID_COORDINATE].variable, image.dtype.type(nodata))
    return image.drop_vars(VALID_COORDINATE).copy(deep=False, data=pixels.data)


def _varying_axes(image: xr.DataArray) -> list[Any]:
    """Return the axes beside y and x along which the mask varies."""
    sizes = image[VALID_COORDINATE].sizes if has_mask(image) else {}
    return [dim for dim, size in sizes.items() if dim not in image.dims[-2:] and size > 1]


def _use_zarr(needs: str) -> DistmorphError:
    return DistmorphError(f"a GeoTIFF needs {needs}; save to .zarr instead")
