"""The Dask graph: chunks summarised, summaries merged and settled in a tree, chunks finished."""

import itertools
import math
from collections.abc import Mapping, Sequence
from operator import getitem
from typing import Any

import dask.array as da
import numpy as np
from dask.core import flatten
from dask.highlevelgraph import HighLevelGraph, MaterializedLayer
from dask.task_spec import Task, TaskRef
from dask.typing import Key

from distmorph.tiling.borders.boxes import Box
from distmorph.tiling.borders.rereading import reread
from distmorph.tiling.borders.rims import cut_rim, sides, with_halo
from distmorph.tiling.borders.steps import Tasks

# Up to this many chunks are joined at once. Larger boxes are halved along each axis, so that
# the tasks near the top, whose parts have long borders, join few.
_CHUNKS_JOINED = 16
# Chunks wait in memory for their neighbours' rims. So if there are many, and the rims are a small
# share of the image, a pass of its own cuts them all first.
_CHUNKS_HELD, _THIN_RIMS = 16, 1 / 16
# What these tasks return is small and dear to find again, so a later operator never repeats them.
_KEPT_RIM, _SETTLE = "kept-rim", "settle-borders"
_RECORD = "record-borders"

# Block numbers along the carried axes. Each such stack of chunks is a problem of its own.
Stack = tuple[int, ...]
# A range of chunk numbers along each spatial axis.
Span = tuple[range, ...]


def border_graph(
    tasks: Tasks, sources: Sequence[da.Array], depths: tuple[int, ...], name: str, token: str
) -> HighLevelGraph:
    """Return a graph whose last layer, called `name`-`token`, holds the finished chunks."""
    builder = _Builder(tasks, sources, depths, token)
    whole = tuple(range(count) for count in sources[0].numblocks[-len(depths) :])
    stacks = list(np.ndindex(sources[0].numblocks[: -len(depths) - 1]))
    chunks = list(itertools.product(stacks, _chunks(whole)))
    contexts: dict[tuple[Stack, Span], Task] = {}

    if builder.rims_first:
        builder.end_pass(_KEPT_RIM, [builder.rim(*chunk) for chunk in chunks])
    if _parts(whole):
        for stack in stacks:
            builder.merge(stack, whole)
        settled = [key for stack in stacks for key in builder.settle(stack, whole, (), contexts)]
        builder.end_pass(_SETTLE, settled)
    for stack, span in chunks:
        key = (f"{name}-{token}", *stack, *(0 for _ in tasks.layers), *(r.start for r in span))
        context, arrays = contexts.get((stack, span), ()), builder.with_halo(stack, span)
        builder.add(key, tasks.finish, builder.box(span), context, arrays)
    builder.end_layer(f"{name}-{token}")
    return HighLevelGraph(builder.layers, builder.dependencies)


class _Builder:
    """Adds tasks, one pass over the image after another.

    Each later pass reads from its own copy of the tasks that make the chunks, held back until the
    pass before has ended. Were they to share one, every chunk would wait in memory between them.
    """

    def __init__(
        self, tasks: Tasks, sources: Sequence[da.Array], depths: tuple[int, ...], token: str
    ) -> None:
        self.tasks, self.sources, self.depths, self.token = tasks, sources, depths, token
        self.inputs = HighLevelGraph.merge(*(source.dask for source in sources))
        self.layers, self.dependencies = dict(self.inputs.layers), dict(self.inputs.dependencies)
        self.layer: dict[Any, Any] = {}
        self.renamed: Mapping[Key, Key] = {}  # each input task's copy for the present pass
        self.passes_ended = 0

        spatial = sources[0].chunks[-len(depths) :]
        self.edges = [(0, *itertools.accumulate(sizes)) for sizes in spatial]
        count = math.prod(map(len, spatial))
        rim_share = sum(2 * d / max(sizes) for d, sizes in zip(depths, spatial, strict=True))
        self.rims_first = count > _CHUNKS_HELD and 0 < rim_share <= _THIN_RIMS

    def add(self, key: Any, function: Any, *arguments: Any) -> TaskRef:
        self.layer[key] = Task(key, function, *arguments)
        return TaskRef(key)

    def end_layer(self, name: str) -> None:
        # Naming every layer stops Dask from fusing away the data that the passes share.
        self.dependencies[name] = set(self.layers)
        self.layers[name], self.layer = MaterializedLayer(self.layer), {}

    def end_pass(self, step: str, results: Sequence[TaskRef]) -> None:
        """Start a new pass, which reads nothing until these results are there."""
        gate = f"{step}-done-{self.token}"
        self.add(gate, _nothing, *results)
        self.end_layer(gate)
        keys = flatten([source.__dask_keys__() for source in self.sources])
        copies, self.renamed = reread(self.inputs, keys, gate, shared=(_KEPT_RIM, _SETTLE))
        self.layers |= copies.layers
        self.dependencies |= copies.dependencies
        self.passes_ended += 1

    def settle(
        self, stack: Stack, span: Span, context: Any, contexts: dict[tuple[Stack, Span], Task]
    ) -> list[TaskRef]:
        """Add and return the tasks that settle a span, and note each chunk's context."""
        parts = _parts(span)
        if not parts:
            contexts[stack, span] = context
            return []
        key, record = self._key(_SETTLE, stack, span), TaskRef(self._key(_RECORD, stack, span))
        added = [self.add(key, self.tasks.settle, self.box(span), context, record)]
        for number, part in enumerate(parts):
            added += self.settle(stack, part, Task(None, getitem, added[0], number), contexts)
        return added

    def merge(self, stack: Stack, span: Span) -> TaskRef:
        """Add the tasks that make a span's summary and any record, and return the first."""
        key, box, parts = self._key("borders", stack, span), self.box(span), _parts(span)
        if not parts:
            return self.add(key, self.tasks.summarise, box, self.with_halo(stack, span))
        summaries = [self.merge(stack, part) for part in parts]
        both = self.add(self._key("merge-borders", stack, span), self.tasks.merge, box, *summaries)
        record = self.add(self._key(_RECORD, stack, span), getitem, both, 1)
        # Waiting for the record frees the pair now, which Dask might keep until the way down.
        return self.add(key, _first, both, record)

    def with_halo(self, stack: Stack, chunk: Span) -> Task:
        rims = {}
        for side in sides(self.depths):
            beside = [r.start + step for r, step in zip(chunk, side, strict=True)]
            if all(0 <= n < len(edges) - 1 for n, edges in zip(beside, self.edges, strict=True)):
                rims[side] = self.rim(stack, tuple(range(n, n + 1) for n in beside))
        return Task(None, with_halo, self._arrays(stack, chunk), tuple(rims), *rims.values())

    def rim(self, stack: Stack, chunk: Span) -> TaskRef:
        key = self._key(_KEPT_RIM if self.rims_first else f"rim-{self.passes_ended}", stack, chunk)
        if key in self.layer or (self.rims_first and self.passes_ended):
            return TaskRef(key)
        return self.add(key, cut_rim, self.depths, self._arrays(stack, chunk))

    def _arrays(self, stack: Stack, chunk: Span) -> Task:
        keys = [(source.name, *stack, 0, *(r.start for r in chunk)) for source in self.sources]
        return Task(None, _together, *(TaskRef(self.renamed.get(key, key)) for key in keys))

    def _key(self, step: str, stack: Stack, span: Span) -> Key:
        return (f"{step}-{self.token}", *stack, *(end for r in span for end in (r.start, r.stop)))

    def box(self, span: Span) -> Box:
        axes = [(e[r.start], e[r.stop], e[-1]) for e, r in zip(self.edges, span, strict=True)]
        return Box(*zip(*axes, strict=True))


def _chunks(span: Span) -> list[Span]:
    return list(itertools.product(*([r[i : i + 1] for i in range(len(r))] for r in span)))


def _parts(span: Span) -> list[Span]:
    """Return the spans that are joined to make this one. A single chunk has none."""
    count = math.prod(map(len, span))
    if count == 1:
        return []
    if count <= _CHUNKS_JOINED:
        return _chunks(span)
    halves = (filter(None, (r[: len(r) // 2], r[len(r) // 2 :])) for r in span)
    return list(itertools.product(*halves))


def _together(*arrays: np.ndarray) -> Sequence[np.ndarray]:
    return arrays


def _first(pair: Sequence[Any], _: object) -> Any:
    return pair[0]


def _nothing(*_: object) -> None:
    return None
