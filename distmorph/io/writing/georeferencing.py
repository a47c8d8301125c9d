"""Where an image lies, as GDAL wants to be told."""

import json
from typing import Any

import numpy as np
import rioxarray  # noqa: F401  (registers the .rio accessor)
import xarray as xr
from affine import Affine
from rasterio.rpc import RPC

from distmorph.core.errors import DistmorphError
from distmorph.core.naming import plane_axes

# In pixels: coordinates are often rounded to a few decimals.
_TOLERANCE = 0.05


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
    """Return the transform that fits the coordinates, or None if they are unevenly spaced.

    The recorded transform is stale once an image is sliced, and one derived from coordinates is
    inexact. So each recorded term is kept for as long as the coordinates bear it out.
    """
    text = _grid_mapping(image).get("GeoTransform")
    recorded = Affine.from_gdal(*map(float, text.split())) if text else Affine.identity()
    y, x = plane_axes(image)
    if recorded.b or recorded.d or x not in image.coords or y not in image.coords:
        return recorded
    across = _axis(image[x].to_numpy(), recorded.c, recorded.a)
    down = _axis(image[y].to_numpy(), recorded.f, recorded.e)
    return across and down and Affine(across[1], 0, across[0], 0, down[1], down[0])


def _axis(centres: np.ndarray, origin: float, step: float) -> tuple[float, float] | None:
    if centres.dtype.kind not in "iuf":
        return None
    rounding = float(np.spacing(np.abs(centres).max())) if centres.dtype.kind == "f" else 0.0
    centres, offsets = centres.astype(float), np.arange(len(centres)) + 0.5
    spacing = (centres[-1] - centres[0]) / max(len(centres) - 1, 1)
    for start, size, tolerance in (
        (origin, step, 1e-6),
        (centres[0] - step / 2, step, 1e-6),
        (centres[0] - spacing / 2, spacing, _TOLERANCE),
    ):
        error = np.abs(start + size * offsets - centres).max()
        if size and error <= tolerance * abs(size) + rounding:
            return float(start), float(size)
    return None


def _grid_mapping(image: xr.DataArray) -> dict[Any, Any]:
    name = image.rio.grid_mapping
    return image.coords[name].attrs if name in image.coords else {}
