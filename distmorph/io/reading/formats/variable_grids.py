"""The coordinates and georeferencing of a variable in a Zarr store or a NetCDF file."""

from collections.abc import Hashable, Mapping
from dataclasses import replace

import xarray as xr

from distmorph.core.axes import plane_axes
from distmorph.core.conventions import NODATA_ATTRIBUTE, VALID_COORDINATE
from distmorph.core.georeferencing.finding import find_georeferencing
from distmorph.core.georeferencing.mappings import GRID_MAPPING, mapping_name
from distmorph.core.georeferencing.transforms import attribute_transform
from distmorph.io.grid_mappings import restated
from distmorph.io.reading.layer import Layer

# The attributes of a grid mapping in which release 0.1.0 looked for a CRS.
_FIRST_READ = {"spatial_ref", "crs_wkt", "grid_mapping_name"}
_MISREAD = "was_misread"


def variable_grid(
    dataset: xr.Dataset, array: xr.DataArray, renamed: Mapping[Hashable, Hashable]
) -> xr.Dataset:
    """Return the coordinates of `array`, with its grid mapping under rioxarray's usual name."""
    attrs = dataset.attrs | array.attrs
    mapping = mapping_name(array.assign_attrs(attrs), dataset.variables)
    dropped = {VALID_COORDINATE, mapping, *(set(renamed.values()) - renamed.keys())}
    grid = xr.Dataset(
        coords={
            renamed.get(name, name): _decoded(coord, renamed)
            for name, coord in array.coords.variables.items()
            if name not in dropped
        }
    )
    stored = {} if mapping is None else dict(dataset[mapping].attrs)
    if mapping is not None or attribute_transform(attrs):
        grid.coords[GRID_MAPPING] = (), 0, stored
    if array.ndim < 2:
        return grid
    y, x = ("y", "x") if renamed else plane_axes(array)
    found = find_georeferencing(grid.assign_attrs(attrs), (y, x), stored)
    named = str(array.attrs.get("grid_mapping", GRID_MAPPING)).partition(":")[0]
    was_found = (named == mapping and stored.keys() & _FIRST_READ) or attrs.keys() & {"crs", "_CRS"}
    was_misread = found.has_foreign_coordinates or bool(found.crs and not was_found)
    return restated(grid, (y, x), GRID_MAPPING, found).assign_attrs({_MISREAD: was_misread})


def with_grid_correction(layer: Layer) -> Layer:
    """Note if release 0.1.0 misplaced a layer, so that its outputs do not count as finished."""
    if not layer.grid.attrs.get(_MISREAD):
        return layer
    return replace(layer, corrections=(*layer.corrections, "grid"))


def _decoded(coord: xr.Variable, renamed: Mapping[Hashable, Hashable]) -> xr.Variable:
    """Unpack a coordinate, which unlike the pixels is of no use as stored."""
    alone = xr.Dataset({"values": coord.to_base_variable()})
    decoded = xr.decode_cf(alone, decode_times=False)["values"].variable
    decoded.attrs.pop(NODATA_ATTRIBUTE, None)
    decoded.dims, decoded.encoding = tuple(renamed.get(axis, axis) for axis in decoded.dims), {}
    return decoded.load() if decoded.ndim < 2 else decoded
