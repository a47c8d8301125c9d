"""Which of an image's axes are spatial, and which holds the bands."""

from collections.abc import Hashable, Sequence
from numbers import Integral

import xarray as xr

from distmorph.core.conventions import BAND_AXES, X_AXES, Y_AXES
from distmorph.core.errors import DistmorphError, unknown


def find_band_dim(
    image: xr.DataArray, channel_axis: Hashable | None, spatial: Sequence[Hashable] | None
) -> Hashable | None:
    """Return the axis that the user named, or else the one with a usual name, if any."""
    if channel_axis is not None:
        return _name_of(image, channel_axis)
    taken = [spatial] if isinstance(spatial, str | Integral) else spatial or ()
    found = [dim for dim in image.dims if str(dim).lower() in BAND_AXES and dim not in taken]
    if len(found) > 1:
        raise DistmorphError(f"any of {found} might hold the bands; name one with channel_axis=")
    return found[0] if found else None


def find_spatial_dims(
    image: xr.DataArray | xr.Dataset, dims: Sequence[Hashable] | None, band_dim: Hashable | None
) -> tuple[Hashable, ...]:
    """Return the axes that the user named, or else y and x under any usual name."""
    if dims is None:
        others = [dim for dim in image.dims if dim != band_dim]
        found = [[dim for dim in others if str(dim).lower() in usual] for usual in (Y_AXES, X_AXES)]
        if any(len(matches) != 1 for matches in found):
            raise DistmorphError(
                f"cannot tell which of {tuple(image.dims)} are y and x; "
                "name the spatial axes with dims=, and the band axis with channel_axis="
            )
        return found[0][0], found[1][0]
    listed = [dims] if isinstance(dims, str | Integral) else dims
    spatial = tuple(_name_of(image, dim) for dim in listed)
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


def _name_of(image: xr.DataArray | xr.Dataset, axis: Hashable) -> Hashable:
    dims = tuple(image.dims)
    if isinstance(axis, Integral):
        if not -len(dims) <= int(axis) < len(dims):
            raise DistmorphError(f"there is no axis {axis} in an image of {len(dims)} axes")
        return dims[int(axis)]
    if axis not in dims:
        raise unknown("axis", axis, dims)
    return axis
