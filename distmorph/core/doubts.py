"""Warnings about an image that can be filtered, but probably not as its user means."""

import dask.array as da
import numpy as np
import xarray as xr

from distmorph.core.arrays import Image
from distmorph.core.axes import unexplained_axes
from distmorph.core.scene import Scene
from distmorph.core.validity import MASK_VALUES, warn_of_mask_with_nodata
from distmorph.core.warning import warn


def warn_of_unexplained_axes(scene: Scene) -> None:
    """Warn if an image without bands has an axis that may hold them."""
    spatial = scene.array.dims[-scene.ndim :]
    if len(scene.bands) == 1 and (axes := unexplained_axes(scene.array, spatial)):
        warn(
            f"each slice along {axes[0]!r} is filtered alone, as along time; pass "
            f"channel_axis={axes[0]!r} if it holds the bands, or channel_axis=None if not"
        )


def warn_of_doubtful_mask(scene: Scene, image: Image) -> None:
    """Warn of a mask whose background is nodata. `image` is the scene as its user gave it."""
    if scene.nodata != (0,):
        return
    # Lazy pixels are not looked at. `open_image` has looked at those of a file.
    if scene.is_lazy:
        if isinstance(image, xr.DataArray) and _is_made_of_booleans(image.data):
            warn_of_mask_with_nodata("the image")
        return
    pixels, high = scene.pixels, scene.pixels.max()
    if high in MASK_VALUES and pixels.min() == 0 and ((pixels == 0) | (pixels == high)).all():
        warn_of_mask_with_nodata("the image", int(high))


def _is_made_of_booleans(pixels: da.Array) -> bool:
    """Tell whether the last step of a lazy array, such as `astype`, reads only booleans."""
    graph = pixels.dask
    operands = graph.dependencies.get(pixels.name, ())
    notes = [graph.layers[name].collection_annotations for name in operands]
    return bool(notes) and all(note and note.get("dtype") == np.dtype(bool) for note in notes)


def warn_of_doubtful_integers(scene: Scene) -> None:
    """Warn of integer pixels whose gaps seem to have no nodata value."""
    if scene.array.dtype.kind not in "iu":
        return
    is_from_stackstac = type(scene.array.attrs.get("spec")).__module__.startswith("stackstac")
    if is_from_stackstac and not scene.can_be_invalid:
        warn(
            "stackstac does not record the fill_value that marks gaps among integers, so they "
            "count as data; pass it as nodata=, or nodata=np.nan if there are none"
        )
