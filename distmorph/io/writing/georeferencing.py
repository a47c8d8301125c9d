"""Where an image lies, as outputs record it."""

import json
from collections.abc import Hashable
from typing import Any

import xarray as xr
from rasterio.rpc import RPC

from distmorph.core.axes import plane_axes
from distmorph.core.errors import DistmorphError
from distmorph.core.georeferencing.crs import has_readable_wkt
from distmorph.core.georeferencing.finding import find_georeferencing, georeferencing_of
from distmorph.core.georeferencing.mappings import (
    GRID_MAPPING,
    declared_mapping,
    mapping_name,
    with_readable_text,
)
from distmorph.core.georeferencing.transforms import (
    attribute_transform,
    is_rotated,
    recorded_transform,
)
from distmorph.core.warning import warn
from distmorph.io.grid_mappings import geotransform_text, restated


def with_true_georeferencing(dataset: xr.Dataset) -> xr.Dataset:
    """Restate where each image lies, if other tools would misread it or not find it."""
    grids: dict[tuple[Any, ...], list[Hashable]] = {}
    for key, image in dataset.data_vars.items():
        if image.ndim >= 2:
            grid = mapping_name(image, dataset.variables), *plane_axes(image)
            grids.setdefault(grid, []).append(key)
    for (name, y, x), keys in grids.items():
        image = dataset[keys[0]]
        image = image.assign_attrs(with_readable_text(dataset.attrs | image.attrs))
        mapping = {} if name is None else dataset[name].attrs
        found = find_georeferencing(image, (y, x), mapping)
        # Resuming compares attributes, so those of an ordinary image stay as they are.
        is_ordinary = name in image.coords and _is_ordinary(image, name)
        if is_ordinary and not (found.control or found.has_foreign_coordinates):
            continue
        if name is None and not found.crs:
            _warn_if_left_behind(image)
            if not attribute_transform(image.attrs):
                continue
            dataset = dataset.assign_coords({GRID_MAPPING: 0})
        name = name or GRID_MAPPING
        dataset = _naming(restated(dataset, (y, x), name, found), keys, name)
    return dataset


def _is_ordinary(image: xr.DataArray, name: Hashable) -> bool:
    """Tell an image that its x and y place, and whose CRS rioxarray finds."""
    mapping = image[name].attrs
    recorded = recorded_transform(mapping)
    return (
        all(axis in image.coords for axis in plane_axes(image))
        and name == image.rio.grid_mapping
        and (has_readable_wkt(mapping) or mapping.keys() == {"GeoTransform"})
        and (not is_rotated(recorded) if recorded else "GeoTransform" not in mapping)
        and all(value is mapping[key] for key, value in with_readable_text(mapping).items())
    )


def _warn_if_left_behind(image: xr.DataArray) -> None:
    if name := declared_mapping(image):
        warn(
            f"the image is saved without a CRS, because its grid mapping {name!r} is not among its "
            "coordinates; open its file with open_image, or with decode_coords='all'"
        )


def _naming(dataset: xr.Dataset, keys: list[Hashable], name: Hashable) -> xr.Dataset:
    """Point some variables to their grid mapping, and drop the transforms that it replaces."""
    dataset = dataset.copy()
    for variable in (dataset.variables[key] for key in keys):
        variable.attrs = {
            key: value
            for key, value in variable.attrs.items()
            # The second is stackstac's `spec`.
            if not (attribute_transform({key: value}) or hasattr(value, "transform"))
        }
        variable.encoding = variable.encoding | {"grid_mapping": name}
    return dataset


def with_current_transform(dataset: xr.Dataset) -> xr.Dataset:
    """Bring each GeoTransform up to date with x and y, which slicing may have changed."""
    dataset = dataset.copy()
    for image in dataset.data_vars.values():
        name = image.rio.grid_mapping
        if image.ndim < 2 or name not in image.coords:
            continue
        dataset.variables[image.name].attrs["grid_mapping"] = name
        mapping = dataset.variables[name].attrs
        if "GeoTransform" in mapping and (transform := georeferencing_of(image).transform):
            mapping["GeoTransform"] = geotransform_text(transform)
    return dataset


def georeferencing(image: xr.DataArray) -> dict[str, Any]:
    """Return the CRS, transform, ground control points and RPCs, as `rasterio.open` takes them."""
    found = georeferencing_of(image)
    if found.is_uneven:
        raise DistmorphError(
            "a GeoTIFF needs evenly spaced y and x coordinates; save to .zarr instead"
        )
    options: dict[str, Any] = {"crs": found.crs}
    if "rpcs" in found.control:
        options["rpcs"] = RPC(**json.loads(found.control["rpcs"]))
    # A GeoTIFF holds a transform or control points, not both.
    if found.transform and not found.transform.is_identity:
        return options | {"transform": found.transform}
    if "gcps" in found.control:
        holder = xr.Dataset(coords={GRID_MAPPING: ((), 0, found.control)})
        return options | {"gcps": holder.rio.get_gcps(), "crs": found.crs or {}}
    return options
