"""The Dask graph: chunks summarised, borders merged and settled in stages, chunks finished."""

import itertools
import math
from collections.abc import Mapping, Sequence
from operator import getitem
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.core import flatten
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Task, TaskRef
from dask.typing import Key

from distmorph.core.errors import DistmorphError
from distmorph.core.scene import Array, Scene
from distmorph.tiling.chunks import Unpacker, nonempty, pack_scene, whole_bands
from distmorph.tiling.overlap import fit_halo
from distmorph.tiling.reconstruction.borders import Border, Samples, merge, settle
from distmorph.tiling.reconstruction.job import Chunk, Job
from distmorph.tiling.reconstruction.regions import Region
from distmorph.tiling.reconstruction.rereading import reread
from distmorph.tiling.reconstruction.rims import cut_rim, sides, with_halo

# Up to this many chunks are joined at once. Larger regions are halved along each axis, so that
# the tasks near the top, whose parts have long borders, join few.
_CHUNKS_JOINED = 16
# Rims wait in memory for the second pass if they are no more than this share of the image.
_SHARE_OF_RIMS_KEPT = 1 / 16
# The kernel numbers the pixels of a chunk, and of a seed beside it, in 31 bits.
_MOST_CHUNK_PIXELS = 2**30 - 1
# What is small and dear to redo, so that a later reconstruction's second reading shares it.
_SHARED = _SETTLE, _GATE, _KEPT_RIM = "settle-borders", "borders-settled", "kept-rim"

# Block numbers along the carried axes. Each such stack of chunks is a problem of its own.
Stack = tuple[int, ...]
# A range of chunk numbers along each spatial axis.
Box = tuple[range, ...]


def reconstruct(job: Job, scenes: Sequence[Scene], guides: Sequence[Array | None]) -> Array:
    """Run a job on the mask's scene and any seed's. The result is lazy if either is."""
    ndim = scenes[0].ndim
    unpackers, packed = zip(*map(pack_scene, scenes, guides), strict=True)
    arrays = [array for part in packed for array in part]
    lazy = [scene.pixels for scene in scenes if isinstance(scene.pixels, da.Array)]
    if not lazy:
        shape = arrays[0].shape[-ndim:]
        _check_chunk(shape)
        return Chunk(job, unpackers, Region((0,) * ndim, shape, shape)).finish(arrays)

    chunks = nonempty(lazy[0].chunks)
    carried, given = chunks[: -ndim - 1], chunks[-ndim:]
    spatial, depths = fit_halo(given, job.halo(ndim))
    _check_chunk([max(sizes) + 2 * depth for sizes, depth in zip(spatial, depths, strict=True)])
    sources = [whole_bands(array, (*chunks[:-ndim], *spatial), ndim) for array in arrays]
    plan = _Plan(job, unpackers, sources, tuple(depths))
    layers = (*carried, *((length,) for length in (*job.layers, len(scenes[0].bands))))
    meta = np.empty((0,) * (len(layers) + ndim), arrays[0].dtype)
    result = da.Array(plan.graph(), plan.name, (*layers, *spatial), meta=meta)
    return result if spatial == given else result.rechunk((*layers, *given))


def _check_chunk(shape: Sequence[int]) -> None:
    if math.prod(size + 2 for size in shape) > _MOST_CHUNK_PIXELS:
        raise DistmorphError(
            f"reconstruction takes at most {_MOST_CHUNK_PIXELS:,} pixels in one piece, not "
            f"{' × '.join(map(str, shape))}; pass a Dask array with smaller chunks"
        )


class _Plan:
    """Builds the tasks."""

    def __init__(
        self,
        job: Job,
        unpackers: tuple[Unpacker, ...],
        sources: Sequence[da.Array],
        depths: tuple[int, ...],
    ) -> None:
        self.job, self.unpackers, self.sources, self.depths = job, unpackers, sources, depths
        spatial = sources[0].chunks[-len(depths) :]
        self.edges = [(0, *itertools.accumulate(sizes)) for sizes in spatial]
        rim_share = sum(2 * d / max(sizes) for d, sizes in zip(depths, spatial, strict=True))
        self.keeps_rims = rim_share <= _SHARE_OF_RIMS_KEPT
        self.token = tokenize(job, unpackers, *sources)
        self.name = f"reconstruction-{self.token}"
        self.tasks: dict[Key, Any] = {}
        self.second_reading: Mapping[Key, Key] = {}
        self.settlements: list[TaskRef] = []

    def graph(self) -> HighLevelGraph:
        inputs = HighLevelGraph.merge(*(source.dask for source in self.sources))
        whole = tuple(range(len(edges) - 1) for edges in self.edges)
        gate = f"{_GATE}-{self.token}"
        if _parts(whole):
            # Were both passes to share one reading, every chunk would wait in memory between them.
            keys = flatten([source.__dask_keys__() for source in self.sources])
            copies, self.second_reading = reread(inputs, keys, gate, _SHARED)
            self.tasks |= copies
        for stack in np.ndindex(self.sources[0].numblocks[: -len(whole) - 1]):
            self._finish(stack, whole, ())
        self._add(gate, _nothing, *self.settlements)
        # Naming every layer stops Dask from fusing away the data that the copies share.
        dependencies = {**inputs.dependencies, self.name: set(inputs.layers)}
        return HighLevelGraph({**inputs.layers, self.name: self.tasks}, dependencies)

    def _borders(self, stack: Stack, box: Box) -> TaskRef:
        """Return the task for the borders of a box, adding it and those below it if need be."""
        region, parts = self._region(box), _parts(box)
        key = self._key("merge-borders" if parts else "chunk-borders", stack, box)
        if key in self.tasks:
            return TaskRef(key)
        if parts:
            borders = [self._borders(stack, part) for part in parts]
            return self._add(key, _merge, region, self.job.connectivity, *borders)
        chunk = Chunk(self.job, self.unpackers, region)
        return self._add(key, Chunk.summarise, chunk, self._with_halo(stack, box, again=False))

    def _finish(self, stack: Stack, box: Box, inflows: Task | tuple[()]) -> None:
        """Add the tasks that finish a box."""
        region, parts = self._region(box), _parts(box)
        if not parts:
            key = (self.name, *stack, *(0 for _ in self.job.layers), 0, *(r.start for r in box))
            chunk = Chunk(self.job, self.unpackers, region)
            self._add(key, Chunk.finish, chunk, self._with_halo(stack, box, again=True), inflows)
            return
        borders = [self._borders(stack, part) for part in parts]
        key = self._key(_SETTLE, stack, box)
        settled = self._add(key, _settle, region, self.job.connectivity, inflows, *borders)
        self.settlements.append(settled)
        for number, part in enumerate(parts):
            self._finish(stack, part, Task(None, getitem, settled, number))

    def _with_halo(self, stack: Stack, box: Box, again: bool) -> Task:
        index, rims = [r.start for r in box], {}
        for side in sides(self.depths):
            beside = [number + step for number, step in zip(index, side, strict=True)]
            if all(0 <= n < len(edges) - 1 for n, edges in zip(beside, self.edges, strict=True)):
                rims[side] = self._rim(stack, beside, again and not self.keeps_rims)
        return Task(None, with_halo, self._arrays(stack, index, again), tuple(rims), *rims.values())

    def _rim(self, stack: Stack, index: Sequence[int], again: bool) -> TaskRef:
        step = _KEPT_RIM if self.keeps_rims else "rim"
        key = (f"{step}-{self.token}", int(again), *stack, *index)
        if key in self.tasks:
            return TaskRef(key)
        return self._add(key, cut_rim, self.depths, self._arrays(stack, index, again))

    def _arrays(self, stack: Stack, index: Sequence[int], again: bool) -> Task:
        keys = [(source.name, *stack, 0, *index) for source in self.sources]
        renamed = self.second_reading if again else {}
        return Task(None, _together, *(TaskRef(renamed.get(key, key)) for key in keys))

    def _add(self, key: Key, function: Any, *arguments: Any) -> TaskRef:
        self.tasks[key] = Task(key, function, *arguments)
        return TaskRef(key)

    def _key(self, step: str, stack: Stack, box: Box) -> Key:
        return (f"{step}-{self.token}", *stack, *(end for r in box for end in (r.start, r.stop)))

    def _region(self, box: Box) -> Region:
        axes = [(e[r.start], e[r.stop], e[-1]) for e, r in zip(self.edges, box, strict=True)]
        return Region(*zip(*axes, strict=True))


def _parts(box: Box) -> list[Box]:
    """Return the boxes that are joined to make this one. A single chunk has none."""
    count = math.prod(map(len, box))
    if count == 1:
        return []
    if count <= _CHUNKS_JOINED:
        return list(itertools.product(*([r[i : i + 1] for i in range(len(r))] for r in box)))
    halves = (filter(None, (r[: len(r) // 2], r[len(r) // 2 :])) for r in box)
    return list(itertools.product(*halves))


def _merge(region: Region, connectivity: int, *parts: list[Border]) -> list[Border]:
    return [merge(borders, region, connectivity) for borders in zip(*parts, strict=True)]


def _settle(
    region: Region, connectivity: int, inflows: Sequence[Samples], *parts: list[Border]
) -> list[tuple[Samples, ...]]:
    planes = itertools.zip_longest(zip(*parts, strict=True), inflows)
    settled = [settle(borders, inflow, region, connectivity) for borders, inflow in planes]
    return list(zip(*settled, strict=True))


def _together(*arrays: np.ndarray) -> Sequence[np.ndarray]:
    return arrays


def _nothing(*_: object) -> None:
    return None
