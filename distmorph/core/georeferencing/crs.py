"""Finding a CRS, wherever a tool has put it, and the units in which coordinates are given."""

from collections.abc import Iterator, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

import xarray as xr

from distmorph.core.warning import warn

if TYPE_CHECKING:
    from rasterio.crs import CRS

_WKT_ATTRIBUTES = ("spatial_ref", "crs_wkt")
# From the most exact form to the least.
_OTHER_ATTRIBUTES = (
    "_CRS", "crs", "proj:code", "proj:epsg", "proj:wkt2", "proj:projjson", "epsg", "epsg_code",
    "EPSG_code", "wkt", "esri_pe_string", "proj4", "proj4text", "proj4string", "proj4_params",
)  # fmt: skip
# stackstac's. Its `proj:` coordinates describe the source files, before it warped them.
EPSG_COORDINATE = "epsg"
_KILOMETRES = ("km", "kilometer", "kilometers", "kilometre", "kilometres")
_RADIANS = {"rad": 1.0, "radian": 1.0, "radians": 1.0, "microradian": 1e-6, "urad": 1e-6}


def find_crs(
    image: xr.DataArray | xr.Dataset, mapping: Mapping[Any, Any], units: object
) -> "CRS | None":
    """Return the first CRS that can be read, for coordinates in `units`. Warn if none can."""
    stated = []
    for name, value in _candidates(image, mapping, units):
        if crs := _parsed(value):
            return crs
        stated.append(name)
    if stated:
        warn(
            f"the image has no CRS, because its {stated[0]!r} is none that PROJ knows; "
            "set one with image.rio.write_crs()"
        )
    return None


def has_readable_wkt(mapping: Mapping[Any, Any]) -> bool:
    """Tell whether rioxarray and GDAL find a CRS in a grid mapping as it is."""
    return "crs_wkt" in mapping and all(
        _parsed(mapping[name]) for name in _WKT_ATTRIBUTES if name in mapping
    )


def to_map_units(units: object, crs: "CRS | None") -> float:
    """Return the factor from coordinates in kilometres or scan angles to the units of `crs`."""
    name = str(units).strip().lower()
    if crs is None or not crs.is_projected:
        return 1.0
    if name in _KILOMETRES:
        return 1000 / crs.linear_units_factor[1]
    if name in _RADIANS and (terms := crs.to_dict()).get("proj") == "geos":
        return _RADIANS[name] * terms["h"] / crs.linear_units_factor[1]
    return 1.0


def _candidates(
    image: xr.DataArray | xr.Dataset, mapping: Mapping[Any, Any], units: object
) -> Iterator[tuple[str, Any]]:
    yield from _present(mapping, _WKT_ATTRIBUTES)
    if "grid_mapping_name" in mapping:
        yield "grid_mapping_name", _from_cf(mapping, units)
    yield from _present(mapping, _OTHER_ATTRIBUTES)
    yield from _present(image.attrs, _OTHER_ATTRIBUTES + _WKT_ATTRIBUTES)
    for name in (EPSG_COORDINATE, "proj:code", "proj:epsg"):
        if name in image.coords and not image.coords[name].ndim:
            yield name, image.coords[name].to_numpy().item()


def _present(attrs: Mapping[Any, Any], names: tuple[str, ...]) -> Iterator[tuple[str, Any]]:
    return ((name, attrs[name]) for name in names if attrs.get(name) is not None)


def _from_cf(mapping: Mapping[Any, Any], units: object) -> Any:
    import pyproj

    terms = {name: value for name, value in mapping.items() if name not in _WKT_ATTRIBUTES}
    # CF gives these in the units of the coordinates, and pyproj takes them for metres.
    if str(units).strip().lower() in _KILOMETRES:
        for name in terms.keys() & {"false_easting", "false_northing"}:
            terms[name] = 1000 * float(terms[name])
    try:
        return pyproj.CRS.from_cf(terms)
    except (KeyError, TypeError, ValueError, pyproj.exceptions.CRSError):
        return None


def _parsed(value: Any) -> "CRS | None":
    import pyproj
    import rasterio
    from rioxarray.crs import crs_from_user_input

    if isinstance(value, Mapping) and value.keys() & {"wkt", "projjson", "url"}:
        value = value.get("wkt") or value.get("projjson") or value.get("url")  # GDAL's `_CRS`
    try:
        if isinstance(value, Real) or (isinstance(value, str) and value.isdigit()):
            value = int(value)  # type: ignore[arg-type]
        # Inside an Env, GDAL does not print its complaints.
        with rasterio.Env():
            return (crs_from_user_input(value) or None) if value is not None else None
    except (TypeError, ValueError, pyproj.exceptions.CRSError):
        return None
