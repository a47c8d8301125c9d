"""One pass over every pixel of many scenes, for statistics that chunks must not sway."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import product
from operator import add
from typing import TypeVar

import dask
import dask.array as da
import numpy as np

from distmorph.core.arrays import Extras
from distmorph.core.block import Block
from distmorph.core.scene import Scene
from distmorph.tiling.chunks import Unpacker, nonempty, pack_scene, whole_bands

Summary = TypeVar("Summary")
# Float sums are grouped by tiles of this size, so changing it changes the last bits of a fit.
_TILE_BITS = 18


def sum_over_tiles(
    scenes: Sequence[Scene],
    summarise: Callable[[Block], Summary],
    extras: Sequence[Extras],
    on_grid: bool,
) -> Summary:
    """Return the sum of `summarise` over tiles that cover the scenes.

    Adding summaries must be exact. With `on_grid`, the tiles are the same for every chunking, so
    `summarise` itself may round.
    """
    sums = []
    for scene, its_extras in zip(scenes, extras, strict=True):
        side = tile_side(scene.ndim)
        unpacker, arrays = pack_scene(scene, its_extras)
        task = partial(_summarise_chunk, summarise, unpacker, side)
        if not scene.is_lazy:
            sums.append(task(*arrays))
            continue
        chunks = nonempty(arrays[0].chunks)
        if on_grid:
            chunks = (
                *chunks[: -scene.ndim],
                *(_snap(sizes, side) for sizes in chunks[-scene.ndim :]),
            )
        blocks = [whole_bands(array, chunks, scene.ndim) for array in arrays]
        meta = np.empty((0,) * len(chunks), object)
        summaries = da.map_blocks(task, *blocks, chunks=(1,) * len(chunks), meta=meta, token="fit")
        sums.append(
            da.reduction(summaries, _add_up, _add_up, dtype=object, keepdims=True, meta=meta)
        )
    return _add_up(np.concatenate(dask.compute(*sums), axis=None)).item()


def tile_side(ndim: int) -> int:
    """Return the side of the tiles by which float sums are grouped."""
    return 2 ** (_TILE_BITS // ndim)


def _snap(sizes: tuple[int, ...], side: int) -> tuple[int, ...]:
    """Move each chunk boundary back to a multiple of `side`."""
    edges = {edge // side * side for edge in np.cumsum(sizes)[:-1].tolist()}
    return tuple(np.diff(sorted({0, *edges, sum(sizes)})).tolist())


def _summarise_chunk(
    summarise: Callable[[Block], Summary], unpacker: Unpacker, side: int, *arrays: np.ndarray
) -> np.ndarray:
    tiles = (
        unpacker.cut(block, tuple(slice(start, start + side) for start in corner))
        for _, block in unpacker.blocks(arrays)
        for corner in product(*(range(0, size, side) for size in block.shape))
    )
    return _boxed(reduce(add, map(summarise, tiles)), arrays[0].ndim)


def _add_up(summaries: np.ndarray, axis: object = None, keepdims: bool = True) -> np.ndarray:
    return _boxed(reduce(add, summaries.flat), summaries.ndim)


def _boxed(summary: object, ndim: int) -> np.ndarray:
    box = np.empty((1,) * ndim, object)
    box[(0,) * ndim] = summary
    return box
