"""A box as a graph: that of a chunk's pixels, or that of its parts' borders."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from distmorph.connected.filters.borders import Border, Record
from distmorph.connected.filters.levels import LevelMap, Method, Packed, Values
from distmorph.kernels.chains import Chain, graph_chain, image_chain, neighbour_steps
from distmorph.tiling.borders.boxes import Box, seams
from distmorph.tiling.borders.steps import Chunk


class Graph(ABC):
    """Numbered nodes, and their chain."""

    box: Box
    level_map: LevelMap
    method: Method
    mask: np.ndarray  # each node's oriented level
    on_faces: np.ndarray
    chain: Chain

    @abstractmethod
    def places(self, nodes: np.ndarray) -> np.ndarray:
        """Return where in the image some nodes lie, or 0 for those on no face."""

    def border(
        self,
        places: np.ndarray,
        links: np.ndarray,
        rows: Sequence[np.ndarray],
        sizes: np.ndarray | None = None,
    ) -> Border:
        """Return the border of a chain, given the mask's levels along it and any other rows."""
        sizes = np.empty((0, len(places))) if sizes is None else sizes
        return Border(places, self._pack(links, rows), links > 0, sizes)

    def _pack(self, links: np.ndarray, rows: Sequence[np.ndarray]) -> Packed:
        return self.level_map.pack(np.stack([links - (links > 0), *rows]), self.method)


class PixelGraph(Graph):
    """One plane of a chunk: a band, or whole pixels. Its nodes are the cells of the box."""

    def __init__(
        self,
        chunk: Chunk,
        values: Sequence[Values],
        level_map: LevelMap,
        method: Method,
        connectivity: int,
    ) -> None:
        self.box, self.level_map, self.method = chunk.box, level_map, method
        block, self._region, self.connectivity = chunk.blocks[0], chunk.region, connectivity
        # The levels of the mask and of any seed image, and their validity, with the halo.
        self.images = [level_map.levels(each, method).reshape(block.shape) for each in values]
        self.valid = block.valid
        self.mask, self.on_faces = self.at_nodes(self.images[0]), self.box.face_cells().ravel()

        cells = np.zeros(self.box.framed, np.int32)
        inside = cells[self.box.inside]
        np.add(self.images[0][self._region], 1, out=inside, dtype=np.int32, casting="unsafe")
        if self.valid is not None:
            inside *= self.valid[self._region]
        self.chain = image_chain(cells, connectivity)

    def places(self, nodes: np.ndarray) -> np.ndarray:
        on_faces = self.on_faces[nodes]
        found = self.box.places(nodes[on_faces])
        places = np.zeros(len(nodes), found.dtype)
        places[on_faces] = found
        return places

    def at_nodes(self, image: np.ndarray) -> np.ndarray:
        """Return the values of an image that has the chunk's halo, by node."""
        framed = np.zeros(self.box.framed, image.dtype)
        framed[self.box.inside] = image[self._region]
        return framed.ravel()

    def paint(self, levels: np.ndarray, out: np.ndarray) -> None:
        """Write the pixels that the nodes' levels stand for to `out`, (band, *box.shape)."""
        self.level_map.paint(levels.reshape(self.box.framed)[self.box.inside], self.method, out)


class BorderGraph(Graph):
    """Neighbouring borders, joined along their seams. `rows` and `sizes` are the rule's own."""

    def __init__(
        self, box: Box, borders: Sequence[Border], method: Method, connectivity: int
    ) -> None:
        self.box, self.method = box, method
        self.level_map = LevelMap([border.levels.palette for border in borders])
        table = np.hstack([self.level_map.unpack(border.levels, method) for border in borders])
        links, self.mask, self.rows = table[0], table[1], table[2:]
        self.sizes = np.hstack([border.sizes for border in borders])
        self._places = np.concatenate([border.places for border in borders])
        self.on_faces = self._places > 0
        self.on_faces[self._places > 0] = box.on_faces(self._places[self.on_faces])
        self._parts = np.min_scalar_type(len(borders)).type(len(borders))
        counts = [len(border.places) for border in borders]
        self._owners = np.repeat(np.arange(self._parts, dtype=self._parts.dtype), counts)

        pairs = seams(self._places, self._owners, neighbour_steps(box.framed_image, connectivity))
        linked = np.flatnonzero(np.concatenate([border.linked for border in borders]))
        linked = linked.astype(np.int32)
        ends = np.concatenate([np.stack([linked - 1, linked], axis=1), pairs], dtype=np.int32)
        levels = np.concatenate([links[linked], self.mask[pairs].min(axis=1)])
        self.chain = graph_chain(len(self._places), ends, levels)

    def places(self, nodes: np.ndarray) -> np.ndarray:
        return self._places[nodes] * self.on_faces[nodes]

    def record(self, reached: np.ndarray, is_news: np.ndarray) -> Record:
        """Return the record, given each result's levels and which nodes' parts lack them."""
        can_rise = (reached < self.mask).any(axis=0)
        nodes, links = self.chain.restricted((is_news | can_rise) & (self._places > 0))
        levels = self._pack(links, [row[nodes] for row in reached])
        return Record(self._places[nodes], levels, is_news[nodes], self._owners[nodes], self._parts)
