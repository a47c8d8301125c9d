"""Finding a CRS, wherever a tool has put it, and the units in which coordinates are given."""

import math
import re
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
# In metres. CF lets a number come first, as in "100 km".
_LENGTHS = {
    "m": 1.0, "meter": 1.0, "metre": 1.0, "km": 1000.0, "kilometer": 1000.0, "kilometre": 1000.0,
    "ft": 0.3048, "foot": 0.3048, "feet": 0.3048, "us_survey_foot": 1200 / 3937,
    "us_survey_feet": 1200 / 3937,
}  # fmt: skip
# In metres, beyond the coordinates of any map of the Earth.
_FARTHEST = 1e8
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


def to_map_units(units: object, crs: "CRS | None", reach: float) -> float:
    """Return the factor from other lengths, or from scan angles, to the units of `crs`.

    `reach` is the largest magnitude among the coordinates.
    """
    if crs is None or not crs.is_projected:
        return 1.0
    name, metres = str(units).strip().lower(), _metres(units)
    if name in _RADIANS and (terms := crs.to_dict()).get("proj") == "geos":
        metres = _RADIANS[name] * terms["h"]
    # GDAL, and whoever multiplies x and y by hand, converts them and leaves their units behind.
    if metres == 1 or reach * metres > _FARTHEST:
        return 1.0
    factor = metres / crs.linear_units_factor[1]
    # Files say "ft" of either kind of foot.
    return 1.0 if math.isclose(factor, 1, rel_tol=1e-5) else factor


def _metres(units: object) -> float:
    """Return the metres in a unit of length, or 1 if it is none that is known."""
    found = re.fullmatch(r"(\d+(?:\.\d*)?)? ?([a-z_ ]+?)s?", str(units).strip().lower())
    if not found or (length := _LENGTHS.get(found[2].replace(" ", "_"))) is None:
        return 1.0
    return float(found[1] or 1) * length or 1.0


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
    if (metres := _metres(units)) != 1:
        for name in terms.keys() & {"false_easting", "false_northing"}:
            terms[name] = metres * float(terms[name])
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
