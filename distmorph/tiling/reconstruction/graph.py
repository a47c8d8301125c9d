"""The Dask graph: chunks summarised, borders merged and settled in stages, chunks finished."""

import itertools
import math
from collections.abc import Sequence
from operator import getitem
from typing import Any

import dask.array as da
import numpy as np
from dask.array.overlap import overlap
from dask.base import tokenize
from dask.core import flatten
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Task, TaskRef
from dask.typing import Key

from distmorph.core.errors import DistmorphError
from distmorph.core.scene import Array, Scene
from distmorph.tiling.chunks import Chunks, Unpacker, nonempty, pack_scene, whole_bands
from distmorph.tiling.overlap import fit_halo
from distmorph.tiling.reconstruction.borders import Border, Region, merge, settle
from distmorph.tiling.reconstruction.job import Job, finish, summarise
from distmorph.tiling.reconstruction.rereading import reread

# Up to this many chunks are joined at once. Larger regions are halved along each axis, so that
# the tasks near the top, whose parts have long borders, join few.
_CHUNKS_JOINED = 16
# The kernel numbers the pixels of a chunk, and of a seed beside it, in 31 bits.
_MOST_CHUNK_PIXELS = 2**30 - 1
_SETTLED, _GATE = "settle-borders", "borders-settled"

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
        return finish(job, unpackers, Region((0,) * ndim, shape, shape), (), *arrays)

    chunks = nonempty(lazy[0].chunks)
    carried, given = chunks[: -ndim - 1], chunks[-ndim:]
    spatial, depths = fit_halo(given, job.halo(ndim))
    _check_chunk([max(sizes) + 2 * depth for sizes, depth in zip(spatial, depths, strict=True)])
    sources = [whole_bands(array, (*chunks[:-ndim], *spatial), ndim) for array in arrays]
    if any(depths):
        by_axis = dict(enumerate(depths, start=len(carried) + 1))
        sources = [overlap(source, by_axis, "none") for source in sources]

    plan = _Plan(job, unpackers, sources, spatial)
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
    """Builds the tasks. Each `stack` of chunks along the carried axes is a problem of its own."""

    def __init__(
        self, job: Job, unpackers: Sequence[Unpacker], sources: Sequence[da.Array], spatial: Chunks
    ) -> None:
        self.job, self.unpackers, self.sources = job, tuple(unpackers), sources
        self.edges = [(0, *itertools.accumulate(sizes)) for sizes in spatial]
        self.token = tokenize(job, self.unpackers, *sources)
        self.name = f"reconstruction-{self.token}"
        self.tasks: dict[Key, Any] = {}
        self.second_reading: dict[Key, Key] = {}
        self.settlements: list[TaskRef] = []

    def graph(self) -> HighLevelGraph:
        inputs = HighLevelGraph.merge(*(source.dask for source in self.sources))
        whole = tuple(range(len(edges) - 1) for edges in self.edges)
        stacks = list(np.ndindex(self.sources[0].numblocks[: -len(whole) - 1]))
        gate = f"{_GATE}-{self.token}"
        if _parts(whole):
            # Were both passes to share one reading, every chunk would wait in memory between them.
            keys = flatten([source.__dask_keys__() for source in self.sources])
            copies, self.second_reading = reread(inputs, keys, gate, _is_solved)
            self.tasks |= copies
        for stack in stacks:
            self._finish(stack, whole, None)
        self._add(gate, _nothing, *self.settlements)
        # Naming every layer stops Dask from fusing away the data that the copies share.
        dependencies = {**inputs.dependencies, self.name: set(inputs.layers)}
        return HighLevelGraph({**inputs.layers, self.name: self.tasks}, dependencies)

    def _border(self, stack: tuple[int, ...], box: Box) -> TaskRef:
        """Return the task for the borders of a box, adding it and those below it if need be."""
        parts = _parts(box)
        key = self._key("merge-borders" if parts else "chunk-borders", stack, box)
        if key in self.tasks:
            return TaskRef(key)
        if parts:
            borders = [self._border(stack, part) for part in parts]
            return self._add(key, _merge, self._region(box), self.job.connectivity, *borders)
        chunks = map(TaskRef, self._chunks(stack, box))
        return self._add(key, summarise, self.job, self.unpackers, self._region(box), *chunks)

    def _finish(self, stack: tuple[int, ...], box: Box, outer: Task | None) -> None:
        """Add the tasks that finish a box, given the task for its settled borders."""
        region, parts = self._region(box), _parts(box)
        if not parts:
            key = (self.name, *stack, *(0 for _ in self.job.layers), 0, *(r.start for r in box))
            chunks = [TaskRef(self.second_reading.get(k, k)) for k in self._chunks(stack, box)]
            self._add(key, finish, self.job, self.unpackers, region, outer or (), *chunks)
            return
        borders = [self._border(stack, part) for part in parts]
        key = self._key(_SETTLED, stack, box)
        settled = self._add(key, _settle, region, self.job.connectivity, outer, *borders)
        self.settlements.append(settled)
        for number, part in enumerate(parts):
            self._finish(stack, part, Task(None, getitem, settled, number))

    def _add(self, key: Key, function: Any, *arguments: Any) -> TaskRef:
        self.tasks[key] = Task(key, function, *arguments)
        return TaskRef(key)

    def _key(self, step: str, stack: tuple[int, ...], box: Box) -> Any:
        return (f"{step}-{self.token}", *stack, *(end for r in box for end in (r.start, r.stop)))

    def _chunks(self, stack: tuple[int, ...], box: Box) -> list[Key]:
        return [(source.name, *stack, 0, *(r.start for r in box)) for source in self.sources]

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


def _is_solved(key: Key) -> bool:
    """Whether this is an earlier reconstruction's solution, which is small and dear to redo."""
    return str(key[0] if isinstance(key, tuple) else key).startswith((_SETTLED, _GATE))


def _merge(region: Region, connectivity: int, *parts: list[Border]) -> list[Border]:
    return [merge(borders, region, connectivity) for borders in zip(*parts, strict=True)]


def _settle(
    region: Region, connectivity: int, outer: Sequence[Border] | None, *parts: list[Border]
) -> list[tuple[Border, ...]]:
    planes = itertools.zip_longest(zip(*parts, strict=True), outer or ())
    settled = [settle(borders, around, region, connectivity) for borders, around in planes]
    return list(zip(*settled, strict=True))


def _nothing(*_: object) -> None:
    return None
