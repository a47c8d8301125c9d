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

from distmorph.connected.reconstruction.borders import Border, Samples, merge, settle
from distmorph.connected.reconstruction.job import Chunk, Job
from distmorph.core.arrays import Array, Extras
from distmorph.core.errors import DistmorphError
from distmorph.core.scene import Scene
from distmorph.tiling.borders.regions import Region
from distmorph.tiling.borders.rereading import reread
from distmorph.tiling.borders.rims import cut_rim, sides, with_halo
from distmorph.tiling.chunks import Unpacker, nonempty, pack_scene, whole_bands
from distmorph.tiling.overlap import fit_halo

# Up to this many chunks are joined at once. Larger regions are halved along each axis, so that
# the tasks near the top, whose parts have long borders, join few.
_CHUNKS_JOINED = 16
# Chunks wait in memory for their neighbours' rims. So if there are many, and the rims are a small
# share of the image, a pass of its own cuts them all first.
_CHUNKS_HELD, _THIN_RIMS = 16, 1 / 16
# The kernel numbers the pixels of a chunk, and of a seed beside it, in 31 bits.
_MOST_CHUNK_PIXELS = 2**30 - 1
_KEPT_RIM, _SETTLE = "kept-rim", "settle-borders"

# Block numbers along the carried axes. Each such stack of chunks is a problem of its own.
Stack = tuple[int, ...]
# A range of chunk numbers along each spatial axis.
Box = tuple[range, ...]


def reconstruct(job: Job, scenes: Sequence[Scene], extras: Sequence[Extras]) -> Array:
    """Run a job on the mask's scene and any seed's. The result is lazy if either is."""
    ndim = scenes[0].ndim
    unpackers, packed = zip(*map(pack_scene, scenes, extras), strict=True)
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
    """Builds the tasks.

    Each pass has its own *reading*: a copy of the tasks that make the chunks, held back until the
    pass before has ended. Were they to share one, every chunk would wait in memory between them.
    """

    def __init__(
        self,
        job: Job,
        unpackers: tuple[Unpacker, ...],
        sources: Sequence[da.Array],
        depths: tuple[int, ...],
    ) -> None:
        self.job, self.unpackers, self.sources, self.depths = job, unpackers, sources, depths
        self.inputs = HighLevelGraph.merge(*(source.dask for source in sources))
        self.token = tokenize(job, unpackers, *sources)
        self.name = f"reconstruction-{self.token}"
        self.tasks: dict[Any, Any] = {}

        spatial = sources[0].chunks[-len(depths) :]
        self.edges = [(0, *itertools.accumulate(sizes)) for sizes in spatial]
        count = math.prod(map(len, spatial))
        rim_share = sum(2 * d / max(sizes) for d, sizes in zip(depths, spatial, strict=True))
        self.rims_first = count > _CHUNKS_HELD and 0 < rim_share <= _THIN_RIMS
        self.readings: dict[str, Mapping[Key, Key]] = {"rims": {}, "borders": {}, "result": {}}
        if self.rims_first:
            self.readings["borders"] = self._read_after(_KEPT_RIM)
        if count > 1:
            self.readings["result"] = self._read_after(_SETTLE)

    def graph(self) -> HighLevelGraph:
        whole = tuple(range(len(edges) - 1) for edges in self.edges)
        for stack in np.ndindex(self.sources[0].numblocks[: -len(whole) - 1]):
            self._finish(stack, whole, ())
        for step in _KEPT_RIM, _SETTLE:
            keys = [key for key in self.tasks if key[0] == f"{step}-{self.token}"]
            self._add(self._gate(step), _nothing, *map(TaskRef, keys))
        # Naming every layer stops Dask from fusing away the data that the readings share.
        dependencies = {**self.inputs.dependencies, self.name: set(self.inputs.layers)}
        return HighLevelGraph({**self.inputs.layers, self.name: self.tasks}, dependencies)

    def _gate(self, step: str) -> str:
        """Name the task that ends after all the tasks of a step."""
        return f"{step}-done-{self.token}"

    def _read_after(self, step: str) -> Mapping[Key, Key]:
        keys = flatten([source.__dask_keys__() for source in self.sources])
        # An earlier reconstruction's solution is small, and dear to find again.
        copies, renamed = reread(self.inputs, keys, self._gate(step), shared=(_KEPT_RIM, _SETTLE))
        self.tasks |= copies
        return renamed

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
        return self._add(key, Chunk.summarise, chunk, self._with_halo(stack, box, "borders"))

    def _finish(self, stack: Stack, box: Box, inflows: Task | tuple[()]) -> None:
        """Add the tasks that finish a box."""
        region, parts = self._region(box), _parts(box)
        if not parts:
            key: Any = (
                self.name,
                *stack,
                *(0 for _ in self.job.layers),
                0,
                *(r.start for r in box),
            )
            chunk = Chunk(self.job, self.unpackers, region)
            self._add(key, Chunk.finish, chunk, self._with_halo(stack, box, "result"), inflows)
            return
        borders = [self._borders(stack, part) for part in parts]
        key = self._key(_SETTLE, stack, box)
        settled = self._add(key, _settle, region, self.job.connectivity, inflows, *borders)
        for number, part in enumerate(parts):
            self._finish(stack, part, Task(None, getitem, settled, number))

    def _with_halo(self, stack: Stack, box: Box, reading: str) -> Task:
        index, rims = [r.start for r in box], {}
        for side in sides(self.depths):
            beside = [number + step for number, step in zip(index, side, strict=True)]
            if all(0 <= n < len(edges) - 1 for n, edges in zip(beside, self.edges, strict=True)):
                rims[side] = self._rim(stack, beside, reading)
        return Task(
            None, with_halo, self._arrays(stack, index, reading), tuple(rims), *rims.values()
        )

    def _rim(self, stack: Stack, index: Sequence[int], reading: str) -> TaskRef:
        step, reading = (_KEPT_RIM, "rims") if self.rims_first else (f"rim-for-{reading}", reading)
        key: Any = (f"{step}-{self.token}", *stack, *index)
        if key in self.tasks:
            return TaskRef(key)
        return self._add(key, cut_rim, self.depths, self._arrays(stack, index, reading))

    def _arrays(self, stack: Stack, index: Sequence[int], reading: str) -> Task:
        keys = [(source.name, *stack, 0, *index) for source in self.sources]
        renamed = self.readings[reading]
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
