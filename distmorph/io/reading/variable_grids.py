"""The coordinates and georeferencing of a variable in a Zarr store or a NetCDF file."""

from collections.abc import Hashable, Mapping

import xarray as xr

from distmorph.core.conventions import NODATA_ATTRIBUTE, VALID_COORDINATE
from distmorph.core.georeferencing.finding import find_georeferencing
from distmorph.core.georeferencing.mappings import GRID_MAPPING, mapping_name
from distmorph.core.georeferencing.transforms import attribute_transform
from distmorph.core.naming import plane_axes
from distmorph.io.grid_mappings import restated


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
    return restated(grid, (y, x), GRID_MAPPING, found)


def _decoded(coord: xr.Variable, renamed: Mapping[Hashable, Hashable]) -> xr.Variable:
    """Unpack a coordinate, which unlike the pixels is of no use as stored."""
    alone = xr.Dataset({"values": coord.to_base_variable()})
    decoded = xr.decode_cf(alone, decode_times=False)["values"].variable
    decoded.attrs.pop(NODATA_ATTRIBUTE, None)
    decoded.dims, decoded.encoding = tuple(renamed.get(axis, axis) for axis in decoded.dims), {}
    return decoded.load() if decoded.ndim < 2 else decoded
