"""How a scene's arrays travel to a task, and become blocks there."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np

from distmorph.core.arrays import NO_EXTRAS, Array, Extras
from distmorph.core.block import Block, Region
from distmorph.core.scene import Scene

Chunks = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Unpacker:
    """What a task must know of a scene to read its arrays: the pixels, any mask, the extras."""

    ndim: int
    bands: tuple[Hashable, ...]
    nodata: tuple[np.generic | None, ...]
    has_mask: bool
    extras: tuple[str, ...]

    @property
    def count(self) -> int:
        """The number of arrays."""
        return 1 + self.has_mask + len(self.extras)

    def blocks(self, arrays: Sequence[np.ndarray]) -> Iterator[tuple[tuple[int, ...], Block]]:
        """Yield a block for each index along the carried axes. Its validity is the mask alone."""
        for index in np.ndindex(arrays[0].shape[: -self.ndim - 1]):
            mask = arrays[1][index][0] if self.has_mask else None
            named = zip(self.extras, arrays[1 + self.has_mask :], strict=True)
            extras = {name: array[index] for name, array in named}
            yield index, Block(arrays[0][index], mask, self.bands, extras)

    def cut(self, block: Block, region: Region) -> Block:
        """Return a region of one of `blocks`, with its full validity."""
        return block.crop(region).without(self.nodata)


def pack_scene(scene: Scene, extras: Extras = NO_EXTRAS) -> tuple[Unpacker, list[Any]]:
    """Return a scene's arrays, all in memory unless the scene is lazy, and how to read them."""
    arrays = [array for array in (scene.pixels, scene.mask, *extras.values()) if array is not None]
    unpacker = Unpacker(
        scene.ndim, scene.bands, scene.nodata, scene.mask is not None, tuple(extras)
    )
    return unpacker, arrays if scene.is_lazy else [np.asarray(array) for array in arrays]


def whole_bands(array: Array, like: Chunks, ndim: int) -> da.Array:
    """Chunk (*carried, band, *spatial) as `like` says, but with all bands in one chunk."""
    chunks = (*like[: -ndim - 1], (array.shape[-ndim - 1],), *like[-ndim:])
    if isinstance(array, np.ndarray):
        return da.from_array(array, chunks)
    return array if array.chunks == chunks else array.rechunk(chunks)


def nonempty(chunks: Chunks) -> Chunks:
    """Drop the chunks of length 0 that slicing can leave."""
    return tuple(tuple(filter(None, sizes)) for sizes in chunks)
