"""The order and labels of a stored array's axes. `core/axes.py` tells which axis is which."""

from collections.abc import Hashable
from typing import Any

import xarray as xr

from distmorph.core.axes import band_axes, is_wavelength, named_plane, plane_axes, unexplained_axes
from distmorph.core.errors import DistmorphError, unknown


def band_axis_of(
    array: xr.DataArray, channel_axis: int | str | None, source: object
) -> Hashable | None:
    """Return the axis that the user gave by its name or position, or else the likeliest."""
    if channel_axis is None:
        return next(iter(band_axes(array)), None)
    if channel_axis in array.dims:
        return channel_axis
    try:
        return array.dims[int(channel_axis)]
    except (ValueError, IndexError):
        numbered = [*map(str, range(array.ndim)), *array.dims]
        raise unknown(f"axis of {source}", channel_axis, numbered) from None


def plane_last(array: xr.DataArray, band_axis: Hashable | None) -> tuple[Hashable, ...]:
    """Return all axes but the band axis, with y and x last if they can be told."""
    others = [axis for axis in array.dims if axis != band_axis]
    plane = named_plane(array)
    if plane is None or band_axis in plane:
        return tuple(others)
    return (*(axis for axis in others if axis not in plane), *plane)


def require_known_axes(array: xr.DataArray, source: object) -> None:
    """Refuse an array without a band axis if one of its axes may be that."""
    if unexplained_axes(array, plane_axes(array)):
        axes = ", ".join(f"{name} {size}" for name, size in array.sizes.items())
        raise DistmorphError(
            f"cannot tell which axis of {source} holds the bands ({axes}); "
            "give its name or position with --channel-axis (channel_axis=)"
        )


def band_labels(
    array: xr.DataArray, axis: Hashable | None, is_own: bool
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
        labels, is_spectral = along.pop(axis), str(axis).lower() == "wavelength"
        if labels.dtype.kind == "f" and not is_spectral and not any(labels % 1):
            labels = labels.astype(int)
        if labels.dtype.kind in "fmM" or is_spectral:
            name = "band_time" if labels.dtype.kind in "mM" else "wavelength"
            along.setdefault(axis if is_own and axis != "band" else name, labels)
        elif labels.tolist() != list(range(1, count + 1)):
            names = [name.decode() if isinstance(name, bytes) else name for name in labels.tolist()]
            if labels.dtype.kind in "iu" and not is_own and is_wavelength(axis, array[axis].attrs):
                along.setdefault("wavelength", labels)
    return [(names[i], {key: values[i] for key, values in along.items()}) for i in range(count)]
