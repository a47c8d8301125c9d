"""The one account of where an image lies, for files and arrays alike."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from affine import Affine

from distmorph.core.axes import plane_axes
from distmorph.core.georeferencing.control import CONTROL_ATTRIBUTES, moved_control
from distmorph.core.georeferencing.coordinates import (
    PACKING,
    Plane,
    axis_values,
    corner_offsets,
    slice_taken,
)
from distmorph.core.georeferencing.crs import find_crs, to_map_units
from distmorph.core.georeferencing.mappings import mapping_name, with_readable_text
from distmorph.core.georeferencing.transforms import (
    attribute_transform,
    chained,
    fit_transform,
    is_rotated,
    recorded_transform,
)
from distmorph.core.warning import warn

if TYPE_CHECKING:
    from rasterio.crs import CRS


@dataclass(frozen=True)
class Georeferencing:
    """Where the pixels of an image lie now, after whatever crops, flips and slices it has had."""

    crs: "CRS | None"
    # From the corner of a pixel, as (column, row), to the units of the CRS.
    transform: Affine | None
    # Ground control points and RPCs, as the attributes of a grid mapping.
    control: Mapping[str, Any]
    # Unevenly spaced pixels have no transform.
    is_uneven: bool = False
    # Whether x and y are other than pixel centres in the units of the CRS.
    has_foreign_coordinates: bool = False


def georeferencing_of(image: xr.DataArray) -> Georeferencing:
    """Return the CRS, transform and control of an image of two or more axes. No pixel is read.

    Examples
    --------
    >>> image = xr.DataArray([[1, 2], [3, 4]], {"y": [95, 85], "x": [5, 15]}, ("y", "x"))
    >>> found = georeferencing_of(image.assign_attrs({"proj:epsg": 32633})[:, ::-1])
    >>> found.crs.to_epsg(), found.transform[:6]
    (32633, (-10.0, 0.0, 20.0, 0.0, -10.0, 100.0))
    """
    name = mapping_name(image, image.coords.variables)
    y, x = plane_axes(image)
    return find_georeferencing(image, (y, x), {} if name is None else image[name].attrs)


def find_georeferencing(
    image: xr.DataArray | xr.Dataset, plane: Plane, mapping: Mapping[Any, Any]
) -> Georeferencing:
    """Return what coordinates, attributes and those of the grid mapping say together."""
    mapping = with_readable_text(mapping)
    units = image[plane[1]].attrs.get("units") if plane[1] in image.coords else None
    crs = find_crs(image, mapping, units)
    recorded = _recorded(image, mapping)
    if all(axis in image.coords for axis in plane) and not is_rotated(recorded):
        return _by_axes(image, plane, mapping, crs, recorded, units)
    if "GeoTransform" in mapping and not (recorded or recorded_transform(mapping)):
        warn(
            f"the image has no transform, because its GeoTransform {mapping['GeoTransform']!r} is "
            "damaged and it has no x and y coordinates; set one with image.rio.write_transform()"
        )
    if (taken := slice_taken(image, plane, recorded)) is None:
        return Georeferencing(crs, None, {}, is_uneven=True)
    return Georeferencing(crs, recorded and chained(recorded, taken), moved_control(mapping, taken))


def _recorded(image: xr.DataArray | xr.Dataset, mapping: Mapping[Any, Any]) -> Affine | None:
    recorded = recorded_transform(mapping) or attribute_transform(image.attrs)
    # To a raster that only control places, rioxarray gives the identity, shifted in a window.
    is_shift = recorded and (recorded.a, recorded.b, recorded.d, recorded.e) == (1, 0, 0, 1)
    return None if is_shift and mapping.keys() & CONTROL_ATTRIBUTES else recorded


def _by_axes(
    image: xr.DataArray | xr.Dataset,
    plane: Plane,
    mapping: Mapping[Any, Any],
    crs: "CRS | None",
    recorded: Affine | None,
    units: object,
) -> Georeferencing:
    """Place an image by its y and x coordinates, which are in `units`."""
    y, x = (axis_values(image[axis]) for axis in plane)
    reach = max((np.abs(v).max(initial=0) for v in (y, x) if v.dtype.kind in "iuf"), default=0)
    factor = to_map_units(units, crs, float(reach))
    down, across = corner_offsets(image, plane, "GeoTransform" in mapping)
    if down or across:
        y, x = y + down, x + across
    whole = recorded or Affine.identity()
    # In the stored units, whose rounding is known.
    fitted = fit_transform(y, x, chained(Affine.scale(1 / factor), whole))
    if fitted is None:
        return Georeferencing(crs, None, {}, is_uneven=True)
    transform = chained(Affine.scale(factor), fitted)
    control = moved_control(mapping, chained(~whole, transform))
    # Beside control and no recorded transform, x and y only count pixels.
    if control and recorded is None:
        return Georeferencing(crs, None, control)
    is_packed = any(image[axis].attrs.keys() & PACKING for axis in plane)
    is_foreign = bool(down or across or factor != 1 or is_packed)
    return Georeferencing(crs, transform, control, has_foreign_coordinates=is_foreign)
