"""Georeferencing, held as rioxarray holds it."""

import json
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import rasterio
import rioxarray  # noqa: F401 (registers the `rio` accessor)
import xarray as xr
from affine import Affine

from distmorph.core.georeferencing.control import CONTROL_ATTRIBUTES
from distmorph.core.georeferencing.coordinates import CENTRES, pixel_centres
from distmorph.core.georeferencing.transforms import SAME_GRID, is_rotated, recorded_transform
from distmorph.io.reading.layer import Layer


def raster_grid(dataset: rasterio.DatasetReader) -> xr.Dataset:
    """Return the coordinates, CRS, transform, control points and RPCs of a GDAL dataset."""
    grid, transform = xr.Dataset(), dataset.transform
    if transform != Affine.identity():
        if transform.b == transform.d == 0:
            grid.coords["y"] = transform.f + transform.e * (np.arange(dataset.height) + 0.5)
            grid.coords["x"] = transform.c + transform.a * (np.arange(dataset.width) + 0.5)
        grid = grid.rio.write_transform(transform)
    points, points_crs = dataset.gcps
    if points:
        crs = points_crs if transform == Affine.identity() else dataset.crs
        grid = grid.rio.write_gcps(points, crs or dataset.crs or points_crs)
    elif dataset.crs:
        grid = grid.rio.write_crs(dataset.crs)
    if dataset.rpcs:
        attrs = grid.coords["spatial_ref"].attrs if "spatial_ref" in grid.coords else {}
        grid.coords["spatial_ref"] = (), 0, attrs | {"rpcs": json.dumps(dataset.rpcs.to_dict())}
    return grid


def stored_transform(grid: xr.Dataset) -> Affine | None:
    """Return the transform that a grid records, if any."""
    return recorded_transform(mapping_attributes(grid))


def slice_trackers(grid: xr.Dataset, image: xr.Variable) -> dict[Hashable, xr.Variable]:
    """Return the coordinates that let a crop of `image` be placed, where x and y cannot."""
    transform = stored_transform(grid)
    is_placed = transform or mapping_attributes(grid).keys() & CONTROL_ATTRIBUTES
    has_axes = {"y", "x"} <= grid.coords.keys() and not is_rotated(transform)
    if not is_placed or has_axes or grid.coords.keys() & CENTRES or {"y", "x"} - {*image.dims}:
        return {}
    return pixel_centres(transform, {axis: image.chunksizes[axis] for axis in ("y", "x")})


def grid_difference(one: Layer, other: Layer) -> str | None:
    """Say how the grids of two layers differ, or return None if they are the same."""
    if list(one.sizes.items()) != list(other.sizes.items()):
        return f"its size is {describe_sizes(other.sizes)}, not {describe_sizes(one.sizes)}"
    if one.grid.rio.crs != other.grid.rio.crs:
        return "its CRS differs"
    transforms = stored_transform(one.grid), stored_transform(other.grid)
    if not _same_place(*transforms, one.shape):
        return "its origin or pixel size differs"
    if mapping_attributes(one.grid).get("gcps") != mapping_attributes(other.grid).get("gcps"):
        return "its ground control points differ"
    for axis in list(one.sizes)[: -2 if transforms[0] else None]:
        labels = [layer.grid.indexes.get(axis) for layer in (one, other)]
        if labels[0] is not None and labels[1] is not None and not labels[0].equals(labels[1]):
            return f"its {axis} coordinates differ"
    return None


def describe_sizes(sizes: Mapping[Hashable, int]) -> str:
    return " × ".join(f"{axis} {size}" for axis, size in sizes.items())


def _same_place(one: Affine | None, other: Affine | None, shape: Sequence[int]) -> bool:
    if one is None or other is None or one.is_degenerate:
        return one == other
    corners = np.array([[0, shape[-1], 0], [0, 0, shape[-2]], [1, 1, 1]])
    moved = np.linalg.solve(np.array(one).reshape(3, 3), np.array(other).reshape(3, 3) @ corners)
    return bool(np.abs(moved - corners).max() <= SAME_GRID)


def mapping_attributes(grid: xr.Dataset) -> dict[str, Any]:
    """Return the attributes in which a grid keeps its CRS, transform, control points and RPCs."""
    return grid["spatial_ref"].attrs if "spatial_ref" in grid.coords else {}
