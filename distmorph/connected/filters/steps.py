"""The scheduler's four steps, taken for each plane and method in turn."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle, islice, repeat

import numpy as np

from distmorph.connected.filters.borders import Border, Inflow, Record
from distmorph.connected.filters.graphs import BorderGraph, PixelGraph
from distmorph.connected.filters.levels import LevelMap, Method, Values
from distmorph.core.block import Block
from distmorph.core.errors import DistmorphError
from distmorph.tiling.borders.boxes import Box
from distmorph.tiling.borders.steps import Chunk

Columns = Callable[[Block], Sequence[np.ndarray]]
# A level for each node, and optionally which of the chain's links are seeds too.
Seed = tuple[np.ndarray, np.ndarray | None]


class Rule(ABC):
    """What a filter does to a graph. It may have several results, such as one a threshold."""

    def halo(self, ndim: int) -> tuple[int, ...]:
        """Return how far past a chunk the rule looks along each axis."""
        return (0,) * ndim

    def nodes_a_face_pixel(self, is_ranked: bool) -> float:
        """Estimate a border's length, for values that are ranked or are their own levels."""
        return 1

    @abstractmethod
    def seeds(self, graph: PixelGraph | BorderGraph) -> Iterator[Seed]:
        """Yield what spreads to make each result. Invalid pixels must have their own level."""

    @abstractmethod
    def border(self, graph: PixelGraph | BorderGraph) -> Border:
        """Return what the rest of the image must know of the graph's box."""

    @abstractmethod
    def is_news(self, graph: BorderGraph, reached: np.ndarray) -> np.ndarray:
        """Return the nodes at which the results may be higher than their own parts found."""

    def results(
        self, graph: PixelGraph | BorderGraph, inflow: Inflow | None = None
    ) -> Iterator[np.ndarray]:
        """Yield each result, as a level for each node. Only a chunk takes an inflow."""
        if inflow:
            nodes, rows = (
                graph.box.cells(inflow.places),
                graph.level_map.unpack(inflow.levels, graph.method),
            )
        for number, (levels, links) in enumerate(self.seeds(graph)):
            if inflow:
                levels[nodes] = rows[number]
            graph.chain.spread(levels, links)
            yield levels


@dataclass(frozen=True)
class FilterSteps:
    """A rule applied to one image, the *mask*, by each method.

    Attributes
    ----------
    columns
        Orders whole pixels. Without it, each band is filtered alone.
    methods
        Both together make a profile: the results by erosion from the last to the first, the mask,
        and the results by dilation.
    """

    rule: Rule
    columns: Columns | None
    methods: tuple[Method, ...]
    connectivity: int

    def summarise(self, chunk: Chunk) -> list[Border]:
        borders = []
        for _, values in self._planes(chunk):
            level_map = LevelMap(values)
            borders += [
                self.rule.border(PixelGraph(chunk, values, level_map, m, self.connectivity))
                for m in self.methods
            ]
        return borders

    def merge(
        self, parts: Sequence[Sequence[Border]], box: Box
    ) -> tuple[list[Border], list[Record]]:
        borders, records = [], []
        for plane, method in zip(zip(*parts, strict=True), cycle(self.methods)):
            graph = BorderGraph(box, plane, method, self.connectivity)
            reached = np.stack(list(self.rule.results(graph)))
            records.append(graph.record(reached, self.rule.is_news(graph, reached)))
            borders.append(self.rule.border(graph))
        return borders, records

    def settle(
        self, record: Sequence[Record], context: Sequence[Inflow] | None, box: Box
    ) -> list[Sequence[Inflow]]:
        inflows = map(Record.settle, record, cycle(self.methods), context or repeat(None))
        return list(zip(*inflows, strict=True))

    def finish(self, chunk: Chunk, context: Sequence[Inflow] | None, out: np.ndarray) -> None:
        targets = dict.fromkeys(self.methods, out[None])
        if len(self.methods) > 1:
            middle = len(out) // 2
            out[middle] = chunk.blocks[0].pixels[:, *chunk.region]
            targets = {"erosion": out[middle - 1 :: -1], "dilation": out[middle + 1 :]}
        remaining = iter(context) if context else repeat(None)
        for bands, values in self._planes(chunk):
            inflows = list(islice(remaining, len(self.methods)))
            level_map = LevelMap([*values, *(each.levels.palette for each in inflows if each)])
            for method, inflow in zip(self.methods, inflows, strict=True):
                graph = PixelGraph(chunk, values, level_map, method, self.connectivity)
                results = self.rule.results(graph, inflow)
                for levels, target in zip(results, targets[method], strict=True):
                    graph.paint(levels, target[bands])
                del graph  # before the next is made

    def _planes(self, chunk: Chunk) -> Iterator[tuple[slice, list[Values]]]:
        """Yield the bands that are filtered as one, and their values in the mask and any seed."""
        mask, *seeds = chunk.blocks
        if any((mask.mask & ~seed.valid).any() for seed in seeds if seed.valid is not None):
            raise DistmorphError(
                "the seed or marker is nodata, NaN or masked at pixels that are valid in the "
                "other image; give it values there, or drop its nodata value if these are real"
            )
        alone = [slice(band, band + 1) for band in range(len(mask.pixels))]
        for bands in [slice(None)] if self.columns else alone:
            yield bands, [self._values(block, bands) for block in chunk.blocks]

    def _values(self, block: Block, bands: slice) -> Values:
        pixels = block.pixels[bands]
        columns = [column.ravel() for column in self.columns(block)] if self.columns else []
        return Values(pixels.reshape(len(pixels), -1), columns)
