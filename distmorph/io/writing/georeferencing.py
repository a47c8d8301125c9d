"""Where an image lies, as GDAL wants to be told."""

import json
from typing import Any

import rioxarray  # noqa: F401  (registers the .rio accessor)
import xarray as xr
from affine import Affine
from rasterio.rpc import RPC

from distmorph.core.errors import DistmorphError
from distmorph.core.naming import plane_axes
from distmorph.io.transforms import fit_transform, recorded_transform


def georeferencing(image: xr.DataArray) -> dict[str, Any]:
    """Return the CRS, transform, ground control points and RPCs, as `rasterio.open` takes them."""
    found = {"crs": image.rio.crs}
    if rpcs := _grid_mapping(image).get("rpcs"):
        found["rpcs"] = RPC(**json.loads(rpcs))
    transform = current_transform(image)
    if transform is None:
        raise DistmorphError(
            "a GeoTIFF needs evenly spaced y and x coordinates; save to .zarr instead"
        )
    # A GeoTIFF holds a transform or control points, not both.
    if not transform.is_identity:
        return found | {"transform": transform}
    gcps = image.rio.get_gcps()
    return found | {"gcps": gcps, "crs": image.rio.crs or {}} if gcps else found


def current_transform(image: xr.DataArray) -> Affine | None:
    """Return the transform that fits the coordinates, or None if they are unevenly spaced."""
    recorded = recorded_transform(_grid_mapping(image)) or Affine.identity()
    y, x = plane_axes(image)
    if x not in image.coords or y not in image.coords:
        return recorded
    return fit_transform(image[y].to_numpy(), image[x].to_numpy(), recorded)


def _grid_mapping(image: xr.DataArray) -> dict[Any, Any]:
    name = image.rio.grid_mapping
    return image.coords[name].attrs if name in image.coords else {}


def with_current_transform(dataset: xr.Dataset) -> xr.Dataset:
    dataset = dataset.copy()
    for image in dataset.data_vars.values():
        name = image.rio.grid_mapping
        if image.ndim < 2 or name not in image.coords:
            continue
        dataset.variables[image.name].attrs["grid_mapping"] = name
        mapping = dataset.variables[name].attrs
        if "GeoTransform" in mapping and (transform := current_transform(image)):
            mapping["GeoTransform"] = " ".join(map(repr, transform.to_gdal()))
    return dataset
