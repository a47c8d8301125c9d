"""Morphological profiles."""

from collections.abc import Sequence
from functools import partial
from typing import Unpack

import numpy as np
import xarray as xr

from distmorph.core.conventions import SCALE_LABEL_COORDINATE
from distmorph.core.errors import DistmorphError
from distmorph.core.footprints import as_footprint, disk
from distmorph.core.limits import MAX_RADII, MAX_RADIUS, whole_number
from distmorph.core.scene import Image, Layout
from distmorph.core.unwrap import as_scene
from distmorph.operators.layer import Layer
from distmorph.operators.local import filter_scene
from distmorph.operators.registry import operator
from distmorph.orders.order import Order


@operator
def profile(
    image: Image,
    radii: Sequence[int] = (2, 4, 6, 8),
    order: Order | None = None,
    **layout: Unpack[Layout],
) -> Image:
    """Stack closings, the image and openings by disks of growing radius."""
    scene = as_scene(image, **layout)
    radii = sorted({whole_number(radius, "a radius", 1, MAX_RADIUS) for radius in radii})
    if not 1 <= len(radii) <= MAX_RADII:
        raise DistmorphError(f"radii must list from 1 to {MAX_RADII} radii, not {len(radii)}")
    footprints = [as_footprint(disk(radius), scene.ndim) for radius in radii]
    scales = [*(-radius for radius in reversed(radii)), 0, *radii]
    labels = [f"{'closing' if s < 0 else 'opening'} {abs(s)}" if s else "original" for s in scales]
    axis = xr.Coordinates({"scale": scales, SCALE_LABEL_COORDINATE: ("scale", labels)})
    recipe = partial(_profile, footprints=footprints)
    result = filter_scene(
        "profile", {"radii": radii}, recipe, scene, order, [footprints[-1]] * 2,
        new_axis=axis, name="profile",
    )  # fmt: skip
    return result.like(image)


def _profile(layer: Layer, footprints: Sequence[np.ndarray]) -> np.ndarray:
    layers = [*map(layer.close, reversed(footprints)), layer, *map(layer.open, footprints)]
    return np.stack([each.pixels() for each in layers])
