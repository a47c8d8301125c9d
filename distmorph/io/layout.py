"""How outputs are stored: what the writer records and the reader checks.

An output carries a JSON record under `distmorph_layout`, an attribute of a Zarr's root group or a
tag of a GeoTIFF. Until it is whole it lives in a folder beside its path, named `<path>.partial`.
"""

import json
import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from distmorph.core.conventions import NODATA_ATTRIBUTE, PROVENANCE_ATTRIBUTE
from distmorph.core.errors import DistmorphError
from distmorph.core.naming import plane_names
from distmorph.io.location import Location

VERSION = 1
LAYOUT_ATTRIBUTE = "distmorph_layout"
STAGING_SUFFIX = ".partial"
STATE_FILE = "state.json"
UNNAMED = "image"  # the variable of an image that has no name

# A GeoTIFF has fields of its own for these, which other programs may have edited since.
PER_BAND_FIELDS = ("scales", "offsets", "units")
GEOTIFF_FIELDS = (
    NODATA_ATTRIBUTE, PROVENANCE_ATTRIBUTE, "scale_factor", "add_offset", *PER_BAND_FIELDS
)  # fmt: skip


def parse_record(text: str | bytes, source: object) -> dict[str, Any]:
    """Return a layout or resume record, unless it is damaged or of a newer version."""
    try:
        record = json.loads(text)
        is_newer = record["version"] > VERSION
    except (ValueError, KeyError, TypeError) as error:
        raise DistmorphError(f"{source} has a damaged distmorph record; write it again") from error
    if is_newer:
        raise DistmorphError(
            f"{source} has format version {record['version']}, and this distmorph reads up to "
            f"{VERSION}; upgrade distmorph"
        )
    return record


def read_layout(attrs: Mapping[Any, Any], source: object) -> dict[str, Any] | None:
    """Return the record among root attributes or tags, or None for another program's file."""
    return parse_record(attrs[LAYOUT_ATTRIBUTE], source) if LAYOUT_ATTRIBUTE in attrs else None


def refuse_unfinished(
    source: str | os.PathLike[str], storage_options: Mapping[str, Any] | None = None
) -> None:
    """Raise if `source` is an output still to be finished. Call it when `source` will not open."""
    if os.fspath(source).startswith(("http://", "https://", "/vsi")):
        return
    try:
        path = Location.of(source, storage_options)
        staging = path if path.path.endswith(STAGING_SUFFIX) else path + STAGING_SUFFIX
        is_unfinished = (staging / STATE_FILE).exists()
    except (OSError, DistmorphError):
        return  # The caller has the better account of why it will not open.
    if is_unfinished:
        raise DistmorphError(
            f"{path} is unfinished; run the job that writes it again with --resume (resume=True)"
        )


def json_safe(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Return attributes as JSON holds them: NumPy values as Python's, other objects as text."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, dict):
            return {key_of(key): plain(item) for key, item in value.items()}
        return [*map(plain, value)] if isinstance(value, list | tuple) else value

    def key_of(key: Any) -> Any:
        return plain(key) if isinstance(plain(key), str | int | float | None) else str(key)

    return json.loads(json.dumps({str(key): plain(attrs[key]) for key in attrs}, default=str))


def describe_axes(image: xr.DataArray) -> dict[str, Any]:
    """Record what is lost when all axes but the last two are flattened into a raster's bands."""
    axes = image.dims[:-2]
    coords = {
        str(name): _describe_coordinate(coord)
        for name, coord in image.coords.items()
        if set(coord.dims) <= set(axes) and name != image.rio.grid_mapping
    }
    return {
        "name": None if image.name is None else str(image.name),
        "dtype": image.dtype.name,
        "axes": {str(dim): image.sizes[dim] for dim in axes},
        "coords": coords,
        "attrs": json_safe({k: v for k, v in image.attrs.items() if k not in GEOTIFF_FIELDS}),
    }


def restore_axes(image: xr.DataArray, layout: Mapping[str, Any] | None) -> xr.DataArray:
    """Give a raster (band, y, x) the axes, coordinates, name and dtype that it was saved with.

    A raster whose bands another program has since picked or reordered is returned as it is.
    """
    if not layout or "axes" not in layout or math.prod(layout["axes"].values()) != len(image):
        return image
    axes, band = layout["axes"], image.dims[0]
    coords = {name: coord for name, coord in image.coords.items() if band not in coord.dims}
    for name, saved in layout["coords"].items():
        values = np.array(saved["values"], dtype=saved["dtype"])
        coords[name] = xr.Variable(saved["dims"], values, saved["attrs"])
    attrs = layout["attrs"] | {k: v for k, v in image.attrs.items() if k in GEOTIFF_FIELDS}
    for field in attrs.keys() & PER_BAND_FIELDS:
        if not isinstance(attrs[field], str):
            attrs[field] = attrs[field][: list(axes.values())[-1] if axes else 1]
    data = image.data.reshape(*axes.values(), *image.shape[1:])
    if stored_dtype(np.dtype(layout["dtype"])) == image.dtype:
        data = data.astype(layout["dtype"])
    restored = xr.DataArray(data, coords, (*axes, *image.dims[1:]), attrs=attrs)
    restored.name, restored.encoding = layout["name"], image.encoding
    found, expected = list(map(str, image[band].to_numpy())), plane_names(restored)
    return image if found != expected and sorted(found) == sorted(expected) else restored


def stored_dtype(dtype: np.dtype) -> np.dtype:
    """Return the dtype in which a GeoTIFF holds pixels of `dtype`."""
    return np.dtype({"bool": "uint8", "float16": "float32"}.get(dtype.name, dtype.name))


def _describe_coordinate(coord: xr.DataArray) -> dict[str, Any]:
    values = coord.to_numpy()
    if values.dtype.kind not in "biufmM":
        values = values.astype(object if values.dtype.kind == "T" else str).astype(str)
    return {
        "dims": list(map(str, coord.dims)),
        "dtype": values.dtype.str,
        "values": (values.astype("int64") if values.dtype.kind in "mM" else values).tolist(),
        "attrs": json_safe(coord.attrs),
    }
