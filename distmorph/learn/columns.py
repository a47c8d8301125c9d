"""Images on one grid as the columns of one table, in which a pixel is a row."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import dask.array as da
import numpy as np

from distmorph.core.errors import DistmorphError
from distmorph.core.naming import plane_names
from distmorph.core.scene import NO_BANDS, Scene
from distmorph.tiling.chunks import Chunks, Unpacker, nonempty, pack_scene

_CHUNK_SIDE = 1024


@dataclass(frozen=True)
class Columns:
    """What a task must know to read one chunk of several scenes as a table."""

    unpackers: tuple[Unpacker, ...]

    @classmethod
    def of(cls, scenes: Sequence[Scene], chunks: Chunks) -> tuple[Self, list[da.Array]]:
        """Also return the scenes' arrays, chunked along y and x alone."""
        unpackers, packed = zip(*map(pack_scene, scenes), strict=True)
        arrays = [da.asarray(array) for arrays in packed for array in arrays]
        return cls(unpackers), [a.rechunk((*a.shape[:-2], *chunks)) for a in arrays]

    def valid(self, arrays: Sequence[np.ndarray]) -> np.ndarray:
        """Return where every column is valid, and finite as estimators need it to be."""
        valid = np.ones(arrays[0].shape[-2:], bool)
        for unpacker, own in self._by_scene(arrays):
            for _, block in unpacker.blocks(own):
                valid &= block.without(unpacker.nodata).mask
                if block.pixels.dtype.kind == "f":
                    valid &= np.isfinite(block.pixels).all(axis=0)
        return valid

    def rows(self, arrays: Sequence[np.ndarray], places: np.ndarray) -> np.ndarray:
        """Return the rows of the pixels at `places`, which count a chunk's in row-major order."""
        count = math.prod(arrays[0].shape[-2:])
        planes = (own[0].reshape(-1, count) for _, own in self._by_scene(arrays))
        return np.vstack([each.take(places, axis=1) for each in planes]).T

    def _by_scene(
        self, arrays: Sequence[np.ndarray]
    ) -> list[tuple[Unpacker, Sequence[np.ndarray]]]:
        ends = np.cumsum([unpacker.count for unpacker in self.unpackers])
        pairs = zip(self.unpackers, ends, strict=True)
        return [(unpacker, arrays[end - unpacker.count : end]) for unpacker, end in pairs]


def column_names(scene: Scene) -> list[str]:
    """Name each plane of a scene, as in "opening 4 nir"."""
    return plane_names(scene.array, [dim for dim in scene.array.dims[:-2] if dim != NO_BANDS])


def in_chunks(scene: Scene) -> Scene:
    """Return the scene as a lazy one, so that its features never exist whole."""
    if scene.ndim != 2:
        raise DistmorphError(f"a class map has two spatial axes, and the image has {scene.ndim}")
    if scene.is_lazy:
        return scene
    pixels = da.from_array(scene.pixels, (*scene.array.shape[:-2], _CHUNK_SIDE, _CHUNK_SIDE))
    return replace(scene, array=scene.array.copy(deep=False, data=pixels))


def spatial_chunks(scene: Scene) -> Chunks:
    return nonempty(da.asarray(scene.pixels).chunks[-2:])
