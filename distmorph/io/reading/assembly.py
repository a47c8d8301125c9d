"""Joining layers into one labelled image."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from distmorph.core.band_attributes import (
    BAND_ATTRIBUTE_COORDINATES,
    STORED_LABELS,
    band_coordinates,
)
from distmorph.core.conventions import NODATA_ATTRIBUTE, VALID_COORDINATE
from distmorph.core.fingerprints import set_origin
from distmorph.io.reading.chunking import Chunks
from distmorph.io.reading.formats.legends import legend_attrs
from distmorph.io.reading.grids import slice_trackers
from distmorph.io.reading.layer import Band, Layer
from distmorph.io.reading.nodata import fill_value, filled
from distmorph.io.reading.pixels import lazy_layers
from distmorph.io.reading.validity import valid_coordinate

# Stored attributes whose meaning has moved to the bands, the grid or the dtype.
_INTERPRETED = {
    NODATA_ATTRIBUTE, "missing_value", "nodata", "nodatavals", "_Unsigned", "scale_factor",
    "add_offset", "scales", "offsets", "units", "grid_mapping", "coordinates", "_CRS",
    "transform",
}  # fmt: skip


def assemble(layers: Sequence[Layer], chunks: Chunks | None, choices: object) -> xr.DataArray:
    """Return the lazy image whose bands are those of `layers`, which share a grid."""
    first, bands = layers[0], [band for layer in layers for band in layer.bands]
    axis = first.band_axis
    pixels, mask, origin = lazy_layers(layers, chunks, choices)
    stored = xr.Variable((axis, *first.sizes), filled(pixels, bands))
    variable = (stored.squeeze([axis]) if axis is None else stored).transpose(*first.axes)
    coords = {
        name: _lazy_if_large(coord, variable, f"{name}-{pixels.name}")
        for name, coord in first.grid.coords.variables.items()
        if axis not in coord.dims
    }
    coords |= slice_trackers(first.grid, variable)
    if axis is not None:
        coords |= _band_coords(axis, bands, first.grid)
    if (valid := valid_coordinate(layers, pixels, mask)) is not None:
        coords[VALID_COORDINATE] = valid.transpose(*first.axes, missing_dims="ignore")
    names = {layer.name for layer in layers}
    image = xr.DataArray(variable, coords, attrs=_attrs(layers, bands))
    if axis is not None:
        image = _following_bands(image, axis, first.is_own)
    image.name = names.pop() if len(names) == 1 else None
    image.encoding = {"source": str(first.source)}
    if "spatial_ref" in coords:
        image.encoding["grid_mapping"] = "spatial_ref"
    set_origin(image, origin)
    return image


def _lazy_if_large(coord: xr.Variable, like: xr.Variable, name: str) -> xr.Variable:
    if coord.ndim < 2 or coord.size == 0:
        return coord
    return coord.chunk({axis: like.chunksizes[axis] for axis in coord.dims}, name=name)


def _band_coords(axis: Hashable, bands: Sequence[Band], grid: xr.Dataset) -> dict[Hashable, Any]:
    names = [band.name for band in bands]
    is_named = (
        None not in names and len(set(names)) == len(names) and len(set(map(type, names))) == 1
    )
    columns: dict[Hashable, Any] = {axis: names if is_named else range(1, len(bands) + 1)}
    for name in bands[0].coords:
        if all(name in band.coords for band in bands):
            columns[name] = [band.coords[name] for band in bands]
    attrs = {name: coord.attrs for name, coord in grid.coords.variables.items()}
    if "wavelength" in columns and "wavelength" not in attrs and axis in attrs:
        # The wavelengths were the axis's own labels.
        attrs["wavelength"] = attrs[axis] if is_named else attrs.pop(axis)
    return {
        name: xr.Variable([axis], np.array(values), attrs.get(name))
        for name, values in columns.items()
    }


def _following_bands(image: xr.DataArray, axis: Hashable, is_own: bool) -> xr.DataArray:
    """Let the attributes that list a value for each band follow the bands through a selection."""
    stored = [name for name in BAND_ATTRIBUTE_COORDINATES if name in image.coords]
    image = image.drop_vars(stored)
    if stored or not is_own:
        return image.assign_coords(band_coordinates(image.attrs, axis))
    # Our own output comes back with just the coordinates that it was saved with.
    image.coords.variables[axis].encoding[STORED_LABELS] = image[axis].to_numpy().tolist()
    return image


def _attrs(layers: Sequence[Layer], bands: Sequence[Band]) -> dict[Hashable, Any]:
    """Return the attributes that all layers share, and those that the bands imply."""
    attrs = {
        name: value
        for name, value in layers[0].attrs.items()
        if name not in _INTERPRETED
        and (name != "long_name" or isinstance(value, str))
        and all(repr(layer.attrs.get(name)) == repr(value) for layer in layers[1:])
    }
    attrs.update(legend_attrs(layers).items())
    if (fill := fill_value(bands)) is not None:
        attrs[NODATA_ATTRIBUTE] = fill
    for single, plural, values, default in (
        ("scale_factor", "scales", [band.scale for band in bands], 1),
        ("add_offset", "offsets", [band.offset for band in bands], 0),
        ("units", "units", [band.unit or "" for band in bands], ""),
    ):
        if len(set(values)) > 1:
            attrs[plural] = tuple(values)
        elif values[0] != default:
            attrs[single] = values[0]
    return attrs
