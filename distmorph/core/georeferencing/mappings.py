"""Finding the grid mapping: the variable whose attributes hold an image's georeferencing."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import xarray as xr

from distmorph.core.axes import plane_axes

# rioxarray's name for it.
GRID_MAPPING = "spatial_ref"
_TELLING_ATTRIBUTES = {"grid_mapping_name", "crs_wkt", "spatial_ref", "GeoTransform"}


def declared_mapping(image: xr.DataArray) -> str | None:
    """Return the name that an image gives for its grid mapping, whether or not that exists."""
    text = str(image.encoding.get("grid_mapping") or image.attrs.get("grid_mapping") or "")
    # CF's long form lists a mapping for each pair of coordinates: "wgs84: lat lon utm: x y".
    listed = re.findall(r"([^\s:]+)\s*:((?:\s*[^\s:]+(?![^\s:]*\s*:))*)", text)
    plane = set(plane_axes(image))
    of_plane = [name for name, coords in listed if plane & set(coords.split())]
    name = next(iter(of_plane), listed[0][0] if listed else text.strip())
    return name.rpartition("/")[2] or None


def mapping_name(image: xr.DataArray, variables: Mapping[Any, xr.Variable]) -> Hashable | None:
    """Return which of `variables` is the grid mapping of `image`, if any is."""
    for name in (declared_mapping(image), GRID_MAPPING):
        if name in variables:
            return name
    # Many files hold one that no variable names, and arithmetic drops the name.
    found = [
        name
        for name, variable in variables.items()
        if variable.size == 1 and variable.ndim < 2 and _TELLING_ATTRIBUTES & variable.attrs.keys()
    ]
    return found[0] if len(found) == 1 else None


def with_readable_text(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """Decode attributes that came as bytes. h5netcdf escapes each byte that is not ASCII."""

    def readable(value: Any) -> Any:
        if isinstance(value, str) and re.search("[\udc80-\udcff]", value):
            value = value.encode(errors="surrogateescape")
        if not isinstance(value, bytes):
            return value
        try:
            return value.decode()
        except UnicodeDecodeError:
            return value.decode("latin-1")

    # A fill value of characters is no text.
    return {key: value if key == "_FillValue" else readable(value) for key, value in attrs.items()}
