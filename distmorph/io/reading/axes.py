"""Telling which axes of a stored array are its bands, rows and columns."""

from collections.abc import Hashable, Iterable
from typing import Any

import xarray as xr

from distmorph.core.conventions import BAND_AXES, X_AXES, Y_AXES
from distmorph.core.errors import DistmorphError, unknown

# Axes that are never bands, and are carried along.
_CARRIED = ("time", "t", "date", "year", "month", "scale", "z", "depth", "level", "height")
_STANDARD_NAMES = {
    "Y": ("latitude", "grid_latitude", "projection_y_coordinate"),
    "X": ("longitude", "grid_longitude", "projection_x_coordinate"),
}


def band_axis_among(axes: Iterable[Hashable]) -> Hashable | None:
    """Return the axis whose name says that it holds bands, if there is one."""
    by_name = {str(axis).lower(): axis for axis in axes}
    return next((by_name[name] for name in BAND_AXES if name in by_name), None)


def chosen_axis(array: xr.DataArray, channel_axis: int | str, source: object) -> Hashable:
    """Return the axis that the user gave by its name or position."""
    if channel_axis in array.dims:
        return channel_axis
    try:
        return array.dims[int(channel_axis)]
    except (ValueError, IndexError):
        numbered = [*map(str, range(array.ndim)), *array.dims]
        raise unknown(f"axis of {source}", channel_axis, numbered) from None


def named_plane(array: xr.DataArray) -> tuple[Hashable, Hashable] | None:
    """Return the y and x axes, if their names or CF attributes tell them."""
    y, x = _spatial_axis(array, "Y", Y_AXES), _spatial_axis(array, "X", X_AXES)
    return None if y is None or x is None else (y, x)


def plane_last(array: xr.DataArray, band_axis: Hashable | None) -> tuple[Hashable, ...]:
    """Return all axes but the band axis, with y and x last if they can be told."""
    others = [axis for axis in array.dims if axis != band_axis]
    plane = named_plane(array)
    if plane is None or band_axis in plane:
        return tuple(others)
    return (*(axis for axis in others if axis not in plane), *plane)


def _spatial_axis(array: xr.DataArray, letter: str, names: tuple[str, ...]) -> Hashable | None:
    for axis in array.dims:
        attrs = array[axis].attrs
        if (
            str(axis).lower() in names
            or attrs.get("axis") == letter
            or attrs.get("standard_name") in _STANDARD_NAMES[letter]
        ):
            return axis
    return None


def require_known_axes(array: xr.DataArray, source: object) -> None:
    """Refuse an array without a band axis if one of its axes may be that."""
    plane = named_plane(array) or array.dims[-2:]
    for axis in array.dims:
        is_carried = str(axis).lower() in _CARRIED or array[axis].dtype.kind in "mM"
        if axis not in plane and not is_carried:
            axes = ", ".join(f"{name} {size}" for name, size in array.sizes.items())
            raise DistmorphError(
                f"cannot tell which axis of {source} holds the bands ({axes}); "
                "give its name or position with --channel-axis (channel_axis=)"
            )


def band_labels(
    array: xr.DataArray, axis: Hashable | None
) -> list[tuple[Any, dict[Hashable, Any]]]:
    """Return each band's name, or None, and its values of the other coordinates along `axis`."""
    if axis is None:
        return [(None, {})]
    count = array.sizes[axis]
    along = {
        name: coord.to_numpy() for name, coord in array.coords.items() if coord.dims == (axis,)
    }
    names: list[Any] = [None] * count
    if axis in along:
        labels = along.pop(axis)
        if labels.dtype.kind == "f" and str(axis).lower() != "wavelength" and not any(labels % 1):
            labels = labels.astype(int)
        if labels.dtype.kind in "fmM" or str(axis).lower() == "wavelength":
            along.setdefault("wavelength" if labels.dtype.kind not in "mM" else "band_time", labels)
        elif labels.tolist() != list(range(1, count + 1)):
            names = [name.decode() if isinstance(name, bytes) else name for name in labels.tolist()]
    return [(names[i], {key: values[i] for key, values in along.items()}) for i in range(count)]
