"""Stating georeferencing in the one form that rioxarray and GDAL both read."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import rioxarray  # noqa: F401 (registers the `rio` accessor)
import xarray as xr
from affine import Affine

from distmorph.core.georeferencing.control import CONTROL_ATTRIBUTES
from distmorph.core.georeferencing.coordinates import PACKING, Plane, tracking_coordinates
from distmorph.core.georeferencing.crs import has_readable_wkt
from distmorph.core.georeferencing.finding import Georeferencing
from distmorph.core.georeferencing.mappings import GRID_MAPPING, with_readable_text
from distmorph.core.georeferencing.transforms import is_rotated, recorded_transform

_STALE_ON_AXES = ("units", "standard_name", "long_name", "actual_range", "valid_range", *PACKING)


def restated(
    dataset: xr.Dataset, plane: Plane, name: Hashable, found: Georeferencing
) -> xr.Dataset:
    """Return `dataset` with `found` in the grid mapping `name`, and pixel centres along `plane`."""
    if name not in dataset.variables and not found.crs:
        return dataset
    attrs = with_readable_text(dataset[name].attrs) if name in dataset.variables else {}
    if found.crs and not has_readable_wkt(attrs):
        kept = {key: attrs[key] for key in attrs.keys() & {"GeoTransform", *CONTROL_ATTRIBUTES}}
        attrs = xr.Dataset().rio.write_crs(found.crs)[GRID_MAPPING].attrs | kept
    has_axes = all(axis in dataset.coords for axis in plane)
    if found.transform:
        attrs["GeoTransform"] = geotransform_text(found.transform)
    elif _is_stale(attrs, found, has_axes):
        attrs.pop("GeoTransform", None)
    coords: dict[Hashable, Any] = {name: ((), 0, attrs | dict(found.control))}
    if found.transform and found.has_foreign_coordinates:
        coords |= _axes(dataset, plane, found.transform)
    spent: list[Hashable] = []
    if not found.is_uneven and (is_rotated(found.transform) or not has_axes):
        spent = tracking_coordinates(dataset, plane)
    elif found.control and not found.transform:
        spent = list(plane)
    return dataset.drop_vars([name, *spent], errors="ignore").assign_coords(coords)


def _is_stale(attrs: Mapping[Any, Any], found: Georeferencing, has_axes: bool) -> bool:
    """Tell whether the GeoTransform of an image that has no transform would mislead."""
    if found.is_uneven:
        # Control, `xc` and `yc` need it to place a later slice that is even.
        return has_axes and not attrs.keys() & CONTROL_ATTRIBUTES
    return recorded_transform(attrs) != Affine.identity()


def geotransform_text(transform: Affine) -> str:
    return " ".join(str(float(term)) for term in transform.to_gdal())


def _axes(dataset: xr.Dataset, plane: Plane, transform: Affine) -> dict[Hashable, Any]:
    edges = (transform.f, transform.e), (transform.c, transform.a)
    return {
        axis: (
            [axis],
            edge + step * (np.arange(dataset.sizes[axis]) + 0.5),
            {key: v for key, v in dataset[axis].attrs.items() if key not in _STALE_ON_AXES},
        )
        for axis, (edge, step) in zip(plane, edges, strict=True)
    }
