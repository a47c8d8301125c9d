"""Which of an image's axes are spatial, and which holds the bands: one rule for files and arrays.

An axis is known by its name, in any letter case, or else by what CF's attributes say of its
coordinate.
"""

import re
from collections.abc import Hashable, Mapping, Sequence
from numbers import Integral
from typing import Any

import xarray as xr

from distmorph.core.errors import DistmorphError, unknown

Labelled = xr.DataArray | xr.Dataset

# Where several axes have such names, the earlier name wins.
_Y_NAMES = ("y", "lat", "latitude", "row", "rows", "line", "lines", "northing", "ny", "rlat",
            "south_north", "downtrack")  # fmt: skip
_X_NAMES = ("x", "lon", "long", "longitude", "col", "cols", "column", "columns", "sample",
            "samples", "easting", "nx", "rlon", "west_east", "crosstrack")  # fmt: skip
_BAND_NAMES = ("band", "bands", "channel", "channels", "wavelength", "variable", "component", "key")

_Y_MARKS = ("Y", "latitude", "grid_latitude", "projection_y_coordinate", "degrees_north")
_X_MARKS = ("X", "longitude", "grid_longitude", "projection_x_coordinate", "degrees_east")

# These match a word of a name, so that "spectral_band" and "valid_time" are known too.
_WAVELENGTH_WORDS = {"wavelength", "wavelengths", "wl", "wls", "wvl", "wav", "wave", "lambda"}
_BAND_WORDS = _WAVELENGTH_WORDS | {
    "band", "bands", "nband", "nbands", "channel", "channels", "nchannels", "chan", "ch",
    "rgb", "rgba", "color", "colour", "wavenumber", "wavenumbers", "polarization", "polarisation",
}  # fmt: skip
_TIME_AND_DEPTH_WORDS = {
    "time", "times", "t", "date", "dates", "datetime", "year", "season", "month", "week", "day",
    "dayofyear", "doy", "hour", "frame", "frames", "scale", "z", "depth", "level", "lev", "plev",
    "height", "altitude", "pressure", "slice",
}  # fmt: skip
_WAVELENGTH_UNITS = re.compile(r"[nuµμ]m|(nano|micro)met(er|re)s?|microns?|angstroms?|å", re.I)


def band_axes(image: Labelled, spatial: Sequence[Hashable] = ()) -> list[Hashable]:
    """Return the axes that seem to hold the bands, the likeliest first. Usually there is one."""
    others = [dim for dim in image.dims if dim not in spatial]
    named = _named(others, _BAND_NAMES)
    if named or (not spatial and len(others) < 3):
        return named
    # Where several axes are in micrometres, they are lengths under a microscope.
    by_units = sum(_in_wavelength_units(_attrs(image, dim)) for dim in image.dims) <= 1
    return [
        dim
        for dim in others
        if dim not in (named_plane(image) or ()) and not is_time_or_depth(image, dim)
        if _words(dim) & _BAND_WORDS
        or str(dim).lower() == "c"
        or (by_units and wavelengths_along(image, dim) is not None)
    ]


def named_plane(image: Labelled) -> tuple[Hashable, Hashable] | None:
    """Return the y and x axes, if their names or attributes tell them."""
    y, x = (
        _named(list(image.dims), names) or [dim for dim in image.dims if _is(image, dim, marks)]
        for names, marks in ((_Y_NAMES, _Y_MARKS), (_X_NAMES, _X_MARKS))
    )
    return (y[0], x[0]) if y and x and y[0] != x[0] else None


def plane_axes(image: xr.DataArray) -> tuple[Hashable, ...]:
    """Return the y and x axes, or else the last two."""
    return named_plane(image) or image.dims[-2:]


def is_time_or_depth(image: Labelled, dim: Hashable) -> bool:
    """Tell whether an axis is one that never holds bands, such as time or a profile's scale."""
    attrs = _attrs(image, dim)
    return (
        bool((_words(dim) | _words(attrs.get("standard_name", ""))) & _TIME_AND_DEPTH_WORDS)
        or (dim in image.coords and image[dim].dtype.kind in "mM")
        or _is(image, dim, ("T", "Z"))
        or "positive" in attrs
        or " since " in str(attrs.get("units"))
    )


def is_wavelength(name: Hashable, attrs: Mapping[Any, Any]) -> bool:
    """Tell whether a coordinate along the bands holds their wavelengths."""
    words = _words(name) | _words(attrs.get("standard_name", ""))
    return bool(words & _WAVELENGTH_WORDS) or _in_wavelength_units(attrs)


def wavelengths_along(image: Labelled, dim: Hashable) -> xr.Variable | None:
    """Return the coordinate that gives the wavelength of each band, if there is one."""
    along = {name: v for name, v in image.coords.variables.items() if v.dims == (dim,)}
    # Other coordinates in nanometres, such as the bands' widths, are no wavelengths.
    found = [name for name in along if str(name).lower() in _WAVELENGTH_WORDS]
    found += [name for name in along if str(name).lower().endswith("_wavelength")]
    found += [dim] if dim in along and is_wavelength(dim, along[dim].attrs) else []
    return along[found[0]] if found else None


def unexplained_axes(image: Labelled, spatial: Sequence[Hashable]) -> list[Hashable]:
    """Return the axes, of an image that seems to have no bands, that may hold them after all."""
    known = (*spatial, *(named_plane(image) or ()))
    return [
        dim
        for dim, size in image.sizes.items()
        if size > 1 and dim not in known and not is_time_or_depth(image, dim)
    ]


def find_band_dim(
    image: xr.DataArray, channel_axis: Hashable | None, dims: Sequence[Hashable] | None
) -> Hashable | None:
    """Return the axis that the user named, or else the one that seems to hold bands, if any."""
    if channel_axis is not None:
        return _axis_name(image, channel_axis)
    found = band_axes(image, () if dims is None else _axis_names(image, dims))
    if len(found) > 1:
        raise DistmorphError(f"any of {found} might hold the bands; name one with channel_axis=")
    return found[0] if found else None


def find_spatial_dims(
    image: Labelled, dims: Sequence[Hashable] | None, band_dim: Hashable | None
) -> tuple[Hashable, ...]:
    """Return the axes that the user named, or else y and x."""
    if dims is None:
        plane = named_plane(image if band_dim is None else image.isel({band_dim: 0}))
        if plane is None:
            raise DistmorphError(
                f"cannot tell which of {tuple(image.dims)} are y and x; "
                "name the spatial axes with dims=, and the band axis with channel_axis="
            )
        return plane
    spatial = _axis_names(image, dims)
    if not spatial or band_dim in spatial or len(set(spatial)) < len(spatial):
        raise DistmorphError(
            f"the spatial axes must be distinct, and other than the band axis, not {spatial}"
        )
    return spatial


def band_labels(image: xr.DataArray, band_dim: Hashable) -> tuple[Hashable, ...]:
    """Return the band axis's coordinate, or positions from 0 if it has none."""
    if band_dim not in image.coords:
        return tuple(range(image.sizes[band_dim]))
    return tuple(image[band_dim].to_numpy().tolist())


def _axis_name(image: Labelled, axis: Hashable) -> Hashable:
    """Return the name of an axis that is given by its name or position."""
    dims = tuple(image.dims)
    if isinstance(axis, Integral):
        if not -len(dims) <= int(axis) < len(dims):
            raise DistmorphError(f"there is no axis {axis} in an image of {len(dims)} axes")
        return dims[int(axis)]
    if axis not in dims:
        raise unknown("axis", axis, dims)
    return axis


def _axis_names(image: Labelled, axes: Sequence[Hashable]) -> tuple[Hashable, ...]:
    listed = [axes] if isinstance(axes, str | Integral) else axes
    return tuple(_axis_name(image, axis) for axis in listed)


def _in_wavelength_units(attrs: Mapping[Any, Any]) -> bool:
    return bool(_WAVELENGTH_UNITS.fullmatch(str(attrs.get("units"))))


def _named(dims: Sequence[Hashable], names: Sequence[str]) -> list[Hashable]:
    return [dim for name in names for dim in dims if str(dim).lower() == name]


def _is(image: Labelled, dim: Hashable, marks: Sequence[str]) -> bool:
    attrs = _attrs(image, dim)
    return any(str(attrs.get(name)) in marks for name in ("axis", "standard_name", "units"))


def _attrs(image: Labelled, dim: Hashable) -> Mapping[Any, Any]:
    return image.coords.variables[dim].attrs if dim in image.coords else {}


def _words(name: object) -> set[str]:
    # The axes of an array without names are called after it, as in "band_1_axis_0".
    text = "" if re.search(r"axis_\d+$", str(name)) else str(name)
    return set(re.findall(r"[a-z]+", text.lower()))
