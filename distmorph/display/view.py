"""The part of an image that a picture shows: a window, or every so many pixels of all of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import dask
import numpy as np

from distmorph.core.arrays import ChannelAxis, Dims, Image
from distmorph.core.checks import whole_number
from distmorph.core.errors import DistmorphError
from distmorph.core.naming import plane_names
from distmorph.core.scene import Scene
from distmorph.core.unwrap import as_scene
from distmorph.tiling.chunks import pack_scene

# (row, column, height, width) in pixels.
Window = Literal["all"] | Sequence[int] | None

_MOST_SIDE = 1024
_MOST_BYTES = 2**28


class Crop(NamedTuple):
    """The rows and columns that are read."""

    rows: range
    columns: range


@dataclass(frozen=True, eq=False)
class View:
    """A crop of a scene, in memory."""

    scene: Scene
    crop: Crop
    values: np.ndarray  # (layer, band, row, column) in float64, NaN where invalid

    @property
    def caption(self) -> str:
        """Say what is left out, if anything is."""
        parts = [
            f"{name} {part.start:,}–{part.stop - 1:,} of {size:,}"
            for name, part, size in zip(Crop._fields, self.crop, _shape(self.scene), strict=True)
            if part.stop - part.start < size
        ]
        step = self.crop.rows.step
        return ", ".join(parts + [f"one pixel in {step} each way"] * (step > 1))


def as_plane(image: Image, channel_axis: ChannelAxis, dims: Dims, nodata: float | None) -> Scene:
    """Read an image that has the two spatial axes of a picture."""
    scene = as_scene(image, channel_axis, dims, nodata)
    if scene.ndim != 2:
        raise DistmorphError(
            f"a picture has two spatial axes, not {scene.ndim}; name two with dims="
        )
    return scene


def carried_names(scene: Scene) -> list[str]:
    """Name each layer along the axes such as scale and time. A plain image has one, unnamed."""
    carried = scene.array.dims[: scene.band_axis]
    return plane_names(scene.array, carried) if carried else [""]


def choose_crop(scenes: Sequence[Scene], window: Window) -> Crop:
    """Return what to read of scenes on one grid. By default, a large lazy one gives its middle."""
    height, width = _shape(scenes[0])
    # All of a pixel's bands are read, since any of them can make it invalid.
    pixel_bytes = sum(scene.array.nbytes for scene in scenes) // (height * width)
    side = max(1, min(_MOST_SIDE, math.isqrt(_MOST_BYTES // pixel_bytes)))
    if window is None and sum(s.array.nbytes for s in scenes if s.is_lazy) > _MOST_BYTES:
        window = max(0, height - side) // 2, max(0, width - side) // 2, side, side
    if window is None or (isinstance(window, str) and window == "all"):
        window = 0, 0, height, width
    if not isinstance(window, tuple | list) or len(window) != 4:
        raise DistmorphError(
            f'window must be "all" or (row, column, height, width) in pixels, not {window!r}'
        )
    row = whole_number(window[0], "the window's row", 0, height - 1)
    column = whole_number(window[1], "the window's column", 0, width - 1)
    bottom = min(height, row + whole_number(window[2], "the window's height", 1, 2**31))
    right = min(width, column + whole_number(window[3], "the window's width", 1, 2**31))
    step = math.ceil(max(bottom - row, right - column) / side)
    return Crop(range(row, bottom, step), range(column, right, step))


def read_views(scenes: Sequence[Scene], bands: Sequence[Sequence[int]], crop: Crop) -> list[View]:
    """Compute a crop of each scene, sharing their work, and keep each one's `bands`."""
    rows, columns = (slice(part.start, part.stop, part.step) for part in crop)
    packed = [pack_scene(scene) for scene in scenes]
    computed = dask.compute(*([a[..., rows, columns] for a in arrays] for _, arrays in packed))
    views = []
    for scene, places, (unpacker, _), arrays in zip(scenes, bands, packed, computed, strict=True):
        blocks = (block.without(scene.nodata) for _, block in unpacker.blocks(arrays))
        layers = [np.where(b.mask, b.pixels[list(places)].astype(float), np.nan) for b in blocks]
        views.append(View(scene, crop, np.stack(layers)))
    return views


def _shape(scene: Scene) -> tuple[int, ...]:
    return scene.array.shape[-2:]
