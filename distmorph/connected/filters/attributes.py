"""Openings by area and by diameter.

A component is an interval of the chain. Give each node a range, from `low` up to `high`, along
some axes: then a component's attribute is the longest *extent* that its nodes' ranges cover. For
the diameter the axes are the image's. For the area there is one, on which the nodes lie end to end
in the order of the chain.

A border holds the pixels on the faces, and the other pixels of their components as *lumps*: runs of
the chain that join a face at the same level. Attributes only grow as the level falls, so all that
joins below the *floor*, the level at which a component reaches the largest threshold, is left out.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from distmorph.connected.filters.borders import Border
from distmorph.connected.filters.graphs import BorderGraph, PixelGraph
from distmorph.connected.filters.steps import Rule, Seed
from distmorph.kernels.chains import Chain
from distmorph.kernels.gather import gather

Attribute = Literal["area", "diameter"]


@dataclass(frozen=True)
class AttributeOpening(Rule):
    """Lowers each pixel to the highest level at which its component reaches a threshold.

    A border's `sizes` are each node's length along each axis, followed for a diameter by its `low`.
    """

    attribute: Attribute
    thresholds: tuple[int, ...]  # rising

    def nodes_a_face_pixel(self, is_ranked: bool) -> float:
        # Lumps reach as deep as a component is wide, until a chunk's pixels or levels run out.
        largest = self.thresholds[-1]
        width = math.sqrt(largest) if self.attribute == "area" else largest
        return min(1 + width / 10, 100 if is_ranked else 12)

    def seeds(self, graph: PixelGraph | BorderGraph) -> Iterator[Seed]:
        extents = graph.chain.extents(*self._ranges(graph))
        starts, lowest = _islands(graph, extents, self.thresholds[-1])
        for threshold in self.thresholds:
            seed = graph.mask * self._stays(graph, threshold)
            seed[starts] = np.maximum(seed[starts], lowest)
            yield seed, extents >= threshold

    def is_news(self, graph: BorderGraph, reached: np.ndarray) -> np.ndarray:
        return ~self._stays(graph, self.thresholds[-1])

    def border(self, graph: PixelGraph | BorderGraph) -> Border:
        (route, links), limit = graph.chain, self.thresholds[-1]
        low, high = self._ranges(graph)
        # Levels are raised by one here, as links are, so that 0 can mean none.
        raised, levels = Chain(route, links + 1), graph.mask + np.uint32(1)
        joins, floors = levels * graph.on_faces, levels * self._stays(graph, limit)
        raised.spread(joins)
        raised.spread(floors, graph.chain.extents(low, high) >= limit)

        stops = np.flatnonzero(gather((joins > floors) | graph.on_faces, route))
        nodes = route[stops]
        levels, floors = joins[nodes], floors[nodes]
        links = np.minimum(links[stops], levels)
        links[links <= floors] = 0

        is_level = (links == levels) & (levels == np.roll(levels, 1))
        lumps = np.flatnonzero(graph.on_faces[nodes] | ~is_level)
        low = np.minimum.reduceat(low[:, stops], lumps, axis=1).astype(np.int64)
        lengths = np.maximum.reduceat(high[:, stops], lumps, axis=1) - low
        nodes, links, levels, floors = (each[lumps] for each in (nodes, links, levels, floors))

        # One node as large as the threshold stands for all that is left out of a component: a
        # pixel that is at its floor already, or else a new node at the floor, after the others.
        lengths[:, levels == floors] = limit
        last = np.flatnonzero((np.roll(links, -1) == 0) & (floors > 0) & (floors < levels))
        sizes = np.insert(lengths, last + 1, limit, axis=1)
        if self.attribute == "diameter":
            sizes = np.vstack([sizes, np.insert(low, last + 1, 0, axis=1)])
        return graph.border(
            np.insert(graph.places(nodes), last + 1, 0),
            np.insert(links, last + 1, floors[last]),
            [np.insert(levels, last + 1, floors[last]) - 1],
            sizes.astype(np.min_scalar_type(sizes.max(initial=0))),
        )

    def _ranges(self, graph: PixelGraph | BorderGraph) -> tuple[np.ndarray, np.ndarray]:
        """Return `low` and `high`, as (axis, stop along the chain)."""
        route, box = graph.chain.route, graph.box
        if isinstance(graph, BorderGraph):
            sizes = graph.sizes[:, route].astype(np.int64)
            if self.attribute == "area":
                high = sizes.cumsum(axis=1)
                return high - sizes, high
            lengths, low = np.split(sizes, 2)
            return low, low + lengths
        if self.attribute == "area":
            ends = np.arange(len(route) + 1, dtype=np.int32)[None]
            return ends[:, :-1], ends[:, 1:]
        low = box.positions(route)
        return low, low + 1

    def _stays(self, graph: PixelGraph | BorderGraph, threshold: int) -> np.ndarray:
        """Return the nodes that keep their level: those large enough alone, and invalid pixels."""
        if isinstance(graph, BorderGraph):
            lengths = graph.sizes[: len(graph.box.shape)]  # an area has only one row
            return lengths.max(axis=0) >= threshold
        if graph.valid is None or threshold == 1:
            return np.array(threshold == 1)
        return graph.at_nodes(~graph.valid)


def _islands(
    graph: PixelGraph | BorderGraph, extents: np.ndarray, limit: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return a node and the lowest level of each island under `limit` that touches no face."""
    route, links = graph.chain
    starts = np.flatnonzero(links == 0)
    wanted = np.maximum.reduceat(extents, starts) < limit
    if not wanted.any():
        return route[:0], graph.mask[:0]
    wanted &= ~np.logical_or.reduceat(gather(graph.on_faces, route), starts)
    return route[starts[wanted]], np.minimum.reduceat(gather(graph.mask, route), starts)[wanted]
