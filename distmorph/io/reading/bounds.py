"""Cutting layers down to a box on the map, before any pixel is read."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from affine import Affine

from distmorph.core.checks import numbers
from distmorph.core.errors import DistmorphError
from distmorph.core.georeferencing.control import moved_control
from distmorph.core.georeferencing.finding import find_georeferencing
from distmorph.core.georeferencing.mappings import GRID_MAPPING
from distmorph.core.georeferencing.transforms import chained
from distmorph.io.reading.grids import mapping_attributes, stored_transform
from distmorph.io.reading.layer import Layer, Reader, Window

# Rows and then columns, by the names of their axes.
Crop = Mapping[Hashable, range]
# An edge this near to a pixel's, as a share of the pixel, takes nothing of the next.
_NEAR = 1e-6


def checked_bounds(bounds: object) -> list[float]:
    """Return west, south, east and north."""
    edges = numbers(bounds, "bounds")
    if len(edges) != 4 or edges[0] >= edges[2] or edges[1] >= edges[3]:
        raise DistmorphError(
            f"bounds must be west, south, east, north, with west < east and south < north, "
            f"not {edges}"
        )
    return edges


def crop_for(layer: Layer, bounds: object) -> Crop:
    """Return the pixels of a layer that lie in `bounds`, in whole or in part."""
    west, south, east, north = edges = checked_bounds(bounds)
    plane = ["y", "x"] if {"y", "x"} <= layer.sizes.keys() else list(layer.sizes)[-2:]
    grid = layer.grid.assign_attrs(layer.attrs)
    place = find_georeferencing(grid, (plane[0], plane[-1]), mapping_attributes(grid))
    if place.transform is None or len(plane) < 2:
        raise DistmorphError(
            f"{layer} has no regular grid on the map, so bounds cannot be found in it; "
            "warp it to one, or slice it in Python"
        )
    height, width = (layer.sizes[axis] for axis in plane)
    left, top, right, bottom = _box_around(~place.transform, west, south, east, north)
    rows, columns = (
        range(math.floor(max(start, 0) + _NEAR), math.ceil(min(stop, size) - _NEAR))
        for start, stop, size in ((top, bottom, height), (left, right, width))
    )
    if not (rows and columns):
        extent = _box_around(place.transform, 0, 0, width, height)
        seem_degrees = max(map(abs, edges)) <= 180 and place.crs and place.crs.is_projected
        raise DistmorphError(
            f"the bounds {_listed(edges)} miss {layer}, which spans {_listed(extent)}; give them "
            f"in its own CRS{', not in degrees' if seem_degrees else ''}, as west,south,east,north"
        )
    return {plane[0]: rows, plane[1]: columns}


def cropped(layer: Layer, crop: Crop) -> Layer:
    """Return the layer of those pixels alone."""
    rows, columns = crop.values()
    shift = Affine.translation(columns.start, rows.start)
    slices = {axis: slice(span.start, span.stop) for axis, span in crop.items()}
    grid = layer.grid.isel(slices, missing_dims="ignore")
    if attrs := mapping_attributes(grid):
        attrs = attrs | moved_control(attrs, shift)
        if transform := stored_transform(grid):
            attrs["GeoTransform"] = " ".join(map(repr, chained(transform, shift).to_gdal()))
        grid = grid.assign_coords({GRID_MAPPING: grid[GRID_MAPPING].assign_attrs(attrs).variable})
    starts = tuple(crop[axis].start if axis in crop else 0 for axis in layer.sizes)
    return replace(
        layer,
        sizes={**layer.sizes, **{axis: len(span) for axis, span in crop.items()}},
        grid=grid,
        read=_Shifted(layer.read, starts),
        read_valid=layer.read_valid and _Shifted(layer.read_valid, starts),
    )


@dataclass(frozen=True)
class _Shifted:
    """Reads windows that count from the corner of a crop."""

    reader: Reader
    starts: tuple[int, ...]

    def __call__(self, indexes: Sequence[int], window: Window) -> np.ndarray:
        pairs = zip(window, self.starts, strict=True)
        return self.reader(indexes, tuple(slice(s.start + by, s.stop + by) for s, by in pairs))


def _box_around(transform: Affine, x0: float, y0: float, x1: float, y1: float) -> list[float]:
    corners = np.reshape(transform[:6], (2, 3)) @ [[x0, x0, x1, x1], [y0, y1, y0, y1], [1] * 4]
    return [*corners.min(axis=1), *corners.max(axis=1)]


def _listed(edges: Sequence[float]) -> str:
    return ",".join(f"{edge:.10g}" for edge in edges)
