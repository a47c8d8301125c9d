"""Run an operator's border steps on a scene, at once or lazily."""

import math
from collections.abc import Sequence

import dask.array as da
import numpy as np
from dask.base import tokenize
from numpy.typing import DTypeLike

from distmorph.core.arrays import NO_EXTRAS, Array, Extras
from distmorph.core.errors import DistmorphError
from distmorph.core.scene import Scene
from distmorph.tiling.borders.boxes import Box
from distmorph.tiling.borders.graph import border_graph
from distmorph.tiling.borders.steps import BorderSteps, Tasks
from distmorph.tiling.chunks import nonempty, pack_scene, whole_bands
from distmorph.tiling.overlap import fit_halo

# Kernels number the pixels of a chunk, and of a second image beside it, in 31 bits.
_MOST_CHUNK_PIXELS = 2**30 - 1


def merge_borders(
    steps: BorderSteps,
    scenes: Sequence[Scene],
    extras: Sequence[Extras] = (),
    *,
    name: str,
    layers: tuple[int, ...],
    dtype: DTypeLike,
    halo: tuple[int, ...] = (),
) -> Array:
    """Return the result (*carried, *layers, *spatial), which is lazy if any scene is.

    The scenes share one grid, and `extras` holds the other images of each, if any. The last of
    `layers` is the number of bands. `name` is what tasks and errors call the operator.
    """
    ndim = scenes[0].ndim
    packed = zip(scenes, extras or [NO_EXTRAS] * len(scenes), strict=True)
    unpackers, groups = zip(*(pack_scene(*pair) for pair in packed), strict=True)
    arrays = [array for group in groups for array in group]
    tasks = Tasks(steps, unpackers, halo or (0,) * ndim, layers, np.dtype(dtype))
    lazy = [scene.pixels for scene in scenes if isinstance(scene.pixels, da.Array)]
    if not lazy:
        shape = arrays[0].shape[-ndim:]
        _check_chunk(name, shape)
        return tasks.finish(Box((0,) * ndim, shape, shape), (), arrays)

    chunks = nonempty(lazy[0].chunks)
    given = chunks[-ndim:]
    spatial, depths = fit_halo(given, tasks.halo)
    _check_chunk(name, [max(sizes) + 2 * d for sizes, d in zip(spatial, depths, strict=True)])
    sources = [whole_bands(array, (*chunks[:-ndim], *spatial), ndim) for array in arrays]
    token = tokenize(tasks, *sources)
    graph = border_graph(tasks, sources, tuple(depths), name, token)
    leading = (*chunks[: -ndim - 1], *((length,) for length in layers))
    meta = np.empty((0,) * (len(leading) + ndim), dtype)
    result = da.Array(graph, f"{name}-{token}", (*leading, *spatial), meta=meta)
    return result if spatial == given else result.rechunk((*leading, *given))


def _check_chunk(name: str, shape: Sequence[int]) -> None:
    if math.prod(size + 2 for size in shape) > _MOST_CHUNK_PIXELS:
        raise DistmorphError(
            f"{name} takes at most {_MOST_CHUNK_PIXELS:,} pixels in one piece, not "
            f"{' × '.join(map(str, shape))}; pass a Dask array with smaller chunks"
        )
