"""Apply a local stage to a scene. A run of stages on a Dask array exchanges halos once."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import dask.array as da
import numpy as np
import xarray as xr
from dask.array.overlap import ensure_minimum_chunksize

from distmorph.core.block import Region
from distmorph.core.scene import Scene
from distmorph.core.stage import Stage
from distmorph.tiling.chunks import Chunks, nonempty, pack_scene, whole_bands
from distmorph.tiling.strips import FusedStages


def apply_stage(scene: Scene, stage: Stage) -> Scene:
    """Return the stage's result, which is lazy if the scene is."""
    # Extras are made from the whole result so far, so earlier stages cannot be fused in.
    source, earlier = scene.pending if scene.pending and not stage.extras else (scene, ())
    stages = (*earlier, stage)
    unpacker, arrays = pack_scene(source, stages[0].extras)
    fused = FusedStages(tuple(map(_bare, stages)), unpacker)
    if not scene.is_lazy:
        return scene.after(
            stage.result, fused.run(arrays, tuple(slice(0, size) for size in scene.shape))
        )
    return replace(scene.after(stage.result, _map_overlap(fused, arrays)), pending=(source, stages))


def _bare(stage: Stage) -> Stage:
    """Return only what a task needs, which is also what Dask names the result by."""
    # Several coordinates pickle as a set, whose order differs by process and would defeat resuming.
    new_axis = stage.result.new_axis and xr.Coordinates(
        {dim: range(size) for dim, size in stage.result.new_axis.sizes.items()}
    )
    return replace(stage, extras={}, result=replace(stage.result, new_axis=new_axis))


def fit_halo(chunks: Chunks, halo: Sequence[int]) -> tuple[Chunks, list[int]]:
    """Return spatial chunks no thinner than the halo, and the depth that they must exchange."""
    fitted = tuple(
        (sum(sizes),) if depth >= sum(sizes) else ensure_minimum_chunksize(depth, sizes)
        for depth, sizes in zip(halo, chunks, strict=True)
    )
    return fitted, [depth * (len(sizes) > 1) for depth, sizes in zip(halo, fitted, strict=True)]


def _map_overlap(fused: FusedStages, arrays: Sequence[da.Array]) -> da.Array:
    planes, dtype = fused.planes, fused.stages[-1].result.dtype
    ndim, chunks = len(fused.halo), nonempty(arrays[0].chunks)
    carried, given = chunks[: -ndim - 1], chunks[-ndim:]
    spatial, depth = fit_halo(given, fused.halo)
    plane_chunks = tuple((length,) for length in planes)
    result = da.map_overlap(
        partial(_run_chunk, fused, spatial),
        *(whole_bands(array, (*chunks[:-ndim], *spatial), ndim) for array in arrays),
        depth=dict(enumerate(depth, start=len(carried) + 1)),
        boundary="none",
        trim=False,
        align_arrays=False,
        token="morphology",
        new_axis=list(range(len(carried), len(carried) + len(planes) - 1)),
        chunks=(*carried, *plane_chunks, *spatial),
        meta=np.empty((0,) * (len(carried) + len(planes) + ndim), dtype),
    )
    return result if spatial == given else result.rechunk((*carried, *plane_chunks, *given))


def _run_chunk(
    fused: FusedStages, spatial: Chunks, *arrays: np.ndarray, block_id: tuple[int, ...] = ()
) -> np.ndarray:
    return fused.run(arrays, own_region(spatial, fused.halo, block_id))


def own_region(spatial: Chunks, halo: Sequence[int], block_id: Sequence[int]) -> Region:
    """Return where a chunk lies within itself and its halo, which the image's own edges lack."""
    places = zip(block_id[-len(spatial) :], halo, spatial, strict=True)
    return tuple(slice(depth * (i > 0), depth * (i > 0) + sizes[i]) for i, depth, sizes in places)
