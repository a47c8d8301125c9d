"""The coordinates and georeferencing of a variable in a Zarr store or a NetCDF file."""

from collections.abc import Hashable, Mapping
from contextlib import suppress

import numpy as np
import xarray as xr
from affine import Affine
from rasterio.errors import CRSError

from distmorph.core.conventions import NODATA_ATTRIBUTE, VALID_COORDINATE
from distmorph.io.reading.grids import georeferencing, stored_transform, with_true_transform


def variable_grid(
    dataset: xr.Dataset, array: xr.DataArray, renamed: Mapping[Hashable, Hashable]
) -> xr.Dataset:
    """Return the coordinates of `array`, with its grid mapping under rioxarray's usual name."""
    mapping = str(array.attrs.get("grid_mapping", "spatial_ref")).partition(":")[0]
    dropped = {VALID_COORDINATE, mapping, *(set(renamed.values()) - renamed.keys())}
    coords = xr.Dataset(
        coords={
            renamed.get(name, name): _decoded(coord, renamed)
            for name, coord in array.coords.variables.items()
            if name not in dropped
        }
    )
    if mapping in dataset.variables:
        coords.coords["spatial_ref"] = (), 0, dict(dataset[mapping].attrs)
    # GDAL's Zarr driver and early rioxarray keep the georeferencing in attributes.
    attrs = dataset.attrs | array.attrs
    crs = coords.rio.crs or attrs.get("_CRS", {}).get("wkt") or attrs.get("crs")
    if crs and "crs_wkt" not in georeferencing(coords):
        with suppress(CRSError):
            coords = coords.rio.write_crs(crs)
    if np.size(attrs.get("transform", ())) in (6, 9) and stored_transform(coords) is None:
        coords = coords.rio.write_transform(Affine(*np.ravel(attrs["transform"])[:6].tolist()))
    return with_true_transform(coords)


def _decoded(coord: xr.Variable, renamed: Mapping[Hashable, Hashable]) -> xr.Variable:
    """Unpack a coordinate, which unlike the pixels is of no use as stored."""
    alone = xr.Dataset({"values": coord.to_base_variable()})
    decoded = xr.decode_cf(alone, decode_times=False)["values"].variable
    decoded.attrs.pop(NODATA_ATTRIBUTE, None)
    decoded.dims, decoded.encoding = tuple(renamed.get(axis, axis) for axis in decoded.dims), {}
    return decoded.load() if decoded.ndim < 2 else decoded
