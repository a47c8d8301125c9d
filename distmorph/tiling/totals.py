"""Totals over a scene of quantities that depend on each pixel's neighbourhood."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.array.overlap import overlap

from distmorph.core.arrays import Array, Extras
from distmorph.core.block import Block, Region
from distmorph.core.scene import Scene
from distmorph.tiling.chunks import Chunks, Unpacker, nonempty, pack_scene, whole_bands
from distmorph.tiling.overlap import fit_halo, own_region
from distmorph.tiling.strips import cut_strips


@dataclass(frozen=True, eq=False)
class Tally:
    """How to measure a scene, piece by piece.

    `count` is given a block and the region of it to cover, which has a halo around it wherever the
    image does. It returns `length` numbers that add up exactly, such as integers and fractions.
    `conclude` turns their totals into floats along the `axes`.
    """

    count: Callable[[Block, Region], Sequence[Any]]
    length: int
    conclude: Callable[[np.ndarray], Any]
    axes: Mapping[Hashable, Sequence[Any]]  # the labels along each

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))


def take_tally(scene: Scene, tally: Tally, halo: tuple[int, ...], extras: Extras) -> Array:
    """Return (*carried, *tally.shape), which is lazy if the scene is."""
    unpacker, arrays = pack_scene(scene, extras)
    ndim, axis = scene.ndim, scene.band_axis
    if not scene.is_lazy:
        whole = tuple((size,) for size in scene.pixels.shape[-ndim:])
        totals = _count_chunk(
            tally, halo, unpacker, whole, *map(np.asarray, arrays), block_id=(0,) * ndim
        )
        return _conclude(tally, totals.reshape(totals.shape[:-ndim]))

    chunks = nonempty(da.asarray(scene.pixels).chunks)
    spatial, depths = fit_halo(chunks[-ndim:], halo)
    pieces = [whole_bands(array, (*chunks[:-ndim], *spatial), ndim) for array in arrays]
    if any(depths):
        pieces = [overlap(piece, dict(enumerate(depths, axis + 1)), "none") for piece in pieces]
    counts = da.map_blocks(
        partial(_count_chunk, tally, halo, unpacker, spatial),
        *pieces,
        chunks=(*chunks[:axis], (tally.length,), *((1,) * len(sizes) for sizes in spatial)),
        meta=np.empty((0,) * len(chunks), object),
        token="measure",
    )
    totals = counts.sum(axis=tuple(range(axis + 1, len(chunks))))
    return da.blockwise(
        partial(_conclude, tally),
        (*range(axis), *range(axis + 1, axis + 1 + len(tally.shape))),
        totals,
        range(axis + 1),
        new_axes=dict(enumerate(tally.shape, axis + 1)),
        concatenate=True,
        meta=np.empty((0,) * (axis + len(tally.shape))),
    )


def _count_chunk(
    tally: Tally,
    halo: tuple[int, ...],
    unpacker: Unpacker,
    spatial: Chunks,
    *arrays: np.ndarray,
    block_id: tuple[int, ...] = (),
) -> np.ndarray:
    ndim, region = unpacker.ndim, own_region(spatial, halo, block_id)
    totals = np.zeros((*arrays[0].shape[: -ndim - 1], tally.length), object)
    for index, block in unpacker.blocks(arrays):
        for _, strip, own in cut_strips(unpacker, block, region, halo[0]):
            totals[index] += np.array(tally.count(strip, own), object)
    return totals.reshape(*totals.shape, *[1] * ndim)


def _conclude(tally: Tally, totals: np.ndarray) -> np.ndarray:
    results = np.empty((*totals.shape[:-1], *tally.shape))
    for index in np.ndindex(totals.shape[:-1]):
        results[index] = np.reshape(tally.conclude(totals[index]), tally.shape)
    return results
