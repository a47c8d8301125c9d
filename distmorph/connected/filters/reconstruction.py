"""Reconstruction, and the seeds that it starts from.

A border holds, besides the mask, the level that each seed has reached within its box.
"""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from distmorph.connected.filters.borders import Border
from distmorph.connected.filters.graphs import BorderGraph, PixelGraph
from distmorph.connected.filters.steps import Rule, Seed
from distmorph.core.errors import DistmorphError
from distmorph.core.footprints import centred, reach
from distmorph.kernels.chains import neighbour_steps
from distmorph.kernels.flat import flat_extremum


class Reconstruction(Rule):
    """Spreads seeds under the mask."""

    @abstractmethod
    def images(self, graph: PixelGraph) -> Iterator[np.ndarray]:
        """Yield the seeds as images of oriented levels, with the halo and never above the mask."""

    def seeds(self, graph: PixelGraph | BorderGraph) -> Iterator[Seed]:
        if isinstance(graph, BorderGraph):
            return ((row.copy(), None) for row in graph.rows)
        return ((graph.at_nodes(image), None) for image in self.images(graph))

    def border(self, graph: PixelGraph | BorderGraph) -> Border:
        nodes, links = graph.chain.restricted(graph.on_faces)
        reached = [levels[nodes] for levels in self.results(graph)]
        return graph.border(graph.places(nodes), links, [graph.mask[nodes], *reached])

    def is_news(self, graph: BorderGraph, reached: np.ndarray) -> np.ndarray:
        return np.logical_or.reduce(reached > graph.rows)


@dataclass(frozen=True)
class FromFiltered(Reconstruction):
    """Starts from the mask's erosions by some footprints, or by erosion from its dilations."""

    footprints: tuple[np.ndarray, ...]

    def halo(self, ndim: int) -> tuple[int, ...]:
        return tuple(np.max([reach(footprint) for footprint in self.footprints], axis=0).tolist())

    def images(self, graph: PixelGraph) -> Iterator[np.ndarray]:
        (mask,) = graph.images
        for window in map(centred, self.footprints):
            window = np.flip(window) if graph.method == "erosion" else window
            seed = flat_extremum(mask, graph.valid, window, False)
            has_origin = window.flat[window.size // 2]
            yield seed if has_origin else np.minimum(seed, mask)


@dataclass(frozen=True)
class FromImage(Reconstruction):
    """Starts from a second image. Where that passes the mask, it is clipped or else refused."""

    clip: bool

    def images(self, graph: PixelGraph) -> Iterator[np.ndarray]:
        (mask, seed), method = graph.images, graph.method
        seed = seed if graph.valid is None else np.where(graph.valid, seed, mask)
        if not self.clip and (seed > mask).any():
            side, other = ("above", "erosion") if method == "dilation" else ("below", "dilation")
            raise DistmorphError(
                f"the seed lies {side} the mask at some pixels, which reconstruction by {method} "
                f"forbids; pass the seed first, clip it to the mask, or use method={other!r}"
            )
        yield np.minimum(seed, mask)


@dataclass(frozen=True)
class FromEdges(Reconstruction):
    """Starts from the pixels that are next to the outside of the image, or to an invalid pixel."""

    def halo(self, ndim: int) -> tuple[int, ...]:
        return (1,) * ndim

    def images(self, graph: PixelGraph) -> Iterator[np.ndarray]:
        (mask,) = graph.images
        # The padding is the outside wherever there is no halo. Elsewhere it is cropped off later.
        usable = np.pad(np.ones(mask.shape, bool) if graph.valid is None else graph.valid, 1)
        enclosed = usable.copy()
        for step in neighbour_steps(usable.shape, graph.connectivity):
            enclosed &= np.roll(usable, step)
        yield mask * ~enclosed[graph.box.inside]
