"""A profile's axis, whose scales may be radii, areas or lengths on the ground."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from distmorph.core.conventions import SCALE_AXIS, SCALE_LABEL_COORDINATE
from distmorph.core.errors import DistmorphError
from distmorph.core.scene import Scene


def both_ways(sizes: Sequence[float]) -> list[float]:
    """Return a profile's scales: minus each closing's size, 0 for the image, each opening's size.

    Examples
    --------
    >>> both_ways([2, 4])
    [-4, -2, 0, 2, 4]
    """
    return [*(-size for size in reversed(sizes)), 0, *sizes]


def scale_coordinates(scales: Sequence[float], unit: str | None = None) -> xr.Coordinates:
    """Return the coordinates along a profile's axis. Scales without a unit count pixels.

    Examples
    --------
    >>> scale_coordinates([-22.5, 0, 30], "m")["scale_label"].values.tolist()
    ['closing 22.5 m', 'original', 'opening 30 m']
    """
    suffix, attrs = (f" {unit}", {"units": unit}) if unit else ("", {})
    labels = [
        f"{'closing' if scale < 0 else 'opening'} {abs(scale):.15g}{suffix}"
        if scale
        else "original"
        for scale in scales
    ]
    return xr.Coordinates(
        {
            SCALE_AXIS: (SCALE_AXIS, list(scales), attrs),
            SCALE_LABEL_COORDINATE: (SCALE_AXIS, labels),
        }
    )


def scales_of(profile: Scene) -> xr.DataArray:
    """Return a profile's scales, or refuse what is not a profile."""
    array = profile.array
    if SCALE_AXIS not in array.dims[: profile.band_axis] or SCALE_AXIS not in array.coords:
        raise DistmorphError(
            "this needs a profile with its `scale` coordinate; pass the result of profile(), or "
            "for a bare array use profile(..., features=)"
        )
    scales = array[SCALE_AXIS].to_numpy()
    are_numbers = scales.dtype.kind in "iuf" and np.isfinite(scales).all()
    if not are_numbers or 0 not in scales or len(scales) < 2 or (scales[1:] <= scales[:-1]).any():
        raise DistmorphError(
            f"a profile's scales are rising numbers that include 0, not {scales.tolist()}; "
            "pass the profile itself, with its original image"
        )
    return array[SCALE_AXIS]
