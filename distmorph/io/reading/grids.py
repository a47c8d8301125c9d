"""Georeferencing, held as rioxarray holds it."""

import json
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import rasterio
import rioxarray  # noqa: F401 (registers the `rio` accessor)
import xarray as xr
from affine import Affine

from distmorph.io.reading.layer import Layer
from distmorph.io.transforms import SAME_GRID, fit_transform, recorded_transform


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
    return recorded_transform(georeferencing(grid))


def with_true_transform(grid: xr.Dataset) -> xr.Dataset:
    """Make the transform agree with the coordinates, which slicing or flipping may have changed."""
    if not {"spatial_ref", "y", "x"} <= grid.coords.keys():
        return grid
    transform = fit_transform(grid["y"].to_numpy(), grid["x"].to_numpy(), stored_transform(grid))
    if transform:
        return grid.rio.write_transform(transform)
    grid = grid.copy()
    grid["spatial_ref"].attrs.pop("GeoTransform", None)
    return grid


def grid_difference(one: Layer, other: Layer) -> str | None:
    """Say how the grids of two layers differ, or return None if they are the same."""
    if list(one.sizes.items()) != list(other.sizes.items()):
        return f"its size is {describe_sizes(other.sizes)}, not {describe_sizes(one.sizes)}"
    if one.grid.rio.crs != other.grid.rio.crs:
        return "its CRS differs"
    transforms = stored_transform(one.grid), stored_transform(other.grid)
    if not _same_place(*transforms, one.shape):
        return "its origin or pixel size differs"
    if georeferencing(one.grid).get("gcps") != georeferencing(other.grid).get("gcps"):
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


def georeferencing(grid: xr.Dataset) -> dict[str, Any]:
    """Return the attributes in which a grid keeps its CRS, transform, control points and RPCs."""
    return grid["spatial_ref"].attrs if "spatial_ref" in grid.coords else {}
