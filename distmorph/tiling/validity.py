"""Refusing a scene that has no valid pixel, as cheaply as it can be told."""

import dask.array as da
import numpy as np

from distmorph.core.empty_bands import refuse_empty_bands
from distmorph.core.errors import DistmorphError
from distmorph.core.scene import Scene
from distmorph.tiling.chunks import nonempty, whole_bands


def require_valid_pixels(scene: Scene) -> None:
    """Refuse a scene with no valid pixel. Reading stops soon after the first is found."""
    chunks = nonempty(da.asarray(scene.pixels).chunks)
    pixels = whole_bands(scene.pixels, chunks, scene.ndim)
    spatial = tuple(range(-scene.ndim, 0))
    usable = pixels == pixels
    for band, value in enumerate(scene.nodata):
        if value is not None and value not in scene.nodata[:band]:
            elsewhere = np.expand_dims([other != value for other in scene.nodata], spatial)
            usable &= (pixels != value) | elsewhere
    valid = usable.all(scene.band_axis, keepdims=True)
    if scene.mask is not None:
        valid &= whole_bands(scene.mask, chunks, scene.ndim)
    # A collar of nodata is likeliest to spare the middle.
    if valid.blocks[tuple(count // 2 for count in valid.numblocks)].any() or valid.any():
        return
    refuse_empty_bands(scene)
    raise DistmorphError(
        "no valid pixel: every one is nodata, NaN or masked; check its nodata value, and any mask"
    )
