"""The four steps that an operator supplies, and the tasks that run them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, Protocol, TypeVar

import numpy as np

from distmorph.core.block import Block, Region
from distmorph.tiling.borders.boxes import Box
from distmorph.tiling.chunks import Unpacker

Summary = TypeVar("Summary")
Record = TypeVar("Record")
Context = TypeVar("Context")


@dataclass(frozen=True)
class Chunk:
    """One box of the image, at one index of any carried axes."""

    box: Box
    blocks: Sequence[Block]  # one for each scene, with its halo and its full validity
    region: Region  # where the box lies in the blocks; there is no halo past the image's edges


class BorderSteps(Protocol[Summary, Record, Context]):
    """An operator, as the scheduler sees it. It names the result, so it must pickle.

    No step may change its arguments, which other tasks read too. What a step returns should
    define `__sizeof__`, or be a list or tuple of arrays, so that a worker knows when to spill it.
    """

    def summarise(self, chunk: Chunk) -> Summary:
        """Return what the rest of the image must know of a chunk."""

    def merge(self, parts: Sequence[Summary], box: Box) -> tuple[Summary, Record]:
        """Return a box's summary and record, from its parts' summaries in row-major order.

        The record is what `settle` needs. Those of all boxes are in memory at once.
        """

    def settle(self, record: Record, context: Context | None, box: Box) -> Sequence[Context]:
        """Return the context of each part of a box, given its own. The whole image has none."""

    def finish(self, chunk: Chunk, context: Context | None, out: np.ndarray) -> None:
        """Fill `out`, which is (*layers, *box.shape). An image in one piece has no context."""


@dataclass(frozen=True)
class Tasks:
    """The steps as Dask calls them: on arrays, and for every index of the carried axes at once."""

    steps: BorderSteps
    unpackers: tuple[Unpacker, ...]
    halo: tuple[int, ...]
    layers: tuple[int, ...]
    dtype: np.dtype

    def summarise(self, box: Box, arrays: Sequence[np.ndarray]) -> list[Any]:
        return [self.steps.summarise(chunk) for _, chunk in self._chunks(box, arrays)]

    def merge(self, box: Box, *parts: Sequence[Any]) -> list[Any]:
        merged = [self.steps.merge(summaries, box) for summaries in zip(*parts, strict=True)]
        return list(zip(*merged, strict=True))

    def settle(self, box: Box, contexts: Sequence[Any], records: Sequence[Any]) -> list[Any]:
        settled = [
            self.steps.settle(record, contexts[number] if contexts else None, box)
            for number, record in enumerate(records)
        ]
        return list(zip(*settled, strict=True))

    def finish(self, box: Box, contexts: Sequence[Any], arrays: Sequence[np.ndarray]) -> np.ndarray:
        carried = arrays[0].shape[: -len(box.shape) - 1]
        out = np.empty((*carried, *self.layers, *box.shape), self.dtype)
        for number, (index, chunk) in enumerate(self._chunks(box, arrays)):
            self.steps.finish(chunk, contexts[number] if contexts else None, out[index])
        return out

    def _chunks(
        self, box: Box, arrays: Sequence[np.ndarray]
    ) -> Iterator[tuple[tuple[int, ...], Chunk]]:
        starts = map(min, box.start, self.halo)
        region = tuple(slice(s, s + size) for s, size in zip(starts, box.shape, strict=True))
        remaining = iter(arrays)
        scenes = [each.blocks(list(islice(remaining, each.count))) for each in self.unpackers]
        for indexed in zip(*scenes, strict=True):
            indices, uncut = zip(*indexed, strict=True)
            blocks = [u.cut(block, ()) for u, block in zip(self.unpackers, uncut, strict=True)]
            yield indices[0], Chunk(box, blocks, region)
