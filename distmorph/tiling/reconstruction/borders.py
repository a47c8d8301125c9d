"""What a region of the image tells the rest of it, and how neighbouring regions are joined."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from distmorph.kernels.chains import Chain, graph_chain, neighbour_steps
from distmorph.tiling.reconstruction.levels import Ladder, Method, Values

# The rows of a border's table.
HEIGHT, LINK, REACHED = 0, 1, slice(2, None)


@dataclass(frozen=True)
class Region:
    """A box of the image, from `start` up to `stop`."""

    start: tuple[int, ...]
    stop: tuple[int, ...]
    image_shape: tuple[int, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(stop - start for start, stop in zip(self.start, self.stop, strict=True))

    @property
    def framed_shape(self) -> tuple[int, ...]:
        """The image's shape with a frame of one pixel, in which no step wraps around an edge."""
        return tuple(size + 2 for size in self.image_shape)

    def faces(self) -> list[tuple[int, int]]:
        """Return the axis and position of each face that touches another region."""
        axes = range(len(self.start))
        near = [(axis, self.start[axis]) for axis in axes if self.start[axis] > 0]
        far = [
            (axis, end - 1) for axis, end in enumerate(self.stop) if end < self.image_shape[axis]
        ]
        return near + far

    def places(self, cells: np.ndarray) -> np.ndarray:
        """Turn flat indices in the framed region into flat indices in the framed image."""
        positions = np.unravel_index(cells, np.add(self.shape, 2))
        return np.ravel_multi_index(tuple(map(np.add, positions, self.start)), self.framed_shape)

    def cells(self, places: np.ndarray) -> np.ndarray:
        """Undo `places`."""
        positions = map(np.subtract, np.unravel_index(places, self.framed_shape), self.start)
        return np.ravel_multi_index(tuple(positions), np.add(self.shape, 2))


@dataclass(frozen=True)
class Border:
    """The chain of the valid pixels on a region's faces, for one method.

    Attributes
    ----------
    places
        Each pixel's flat index in the framed image, in the chain's order.
    linked
        Whether the pixel connects at all to the one before.
    table
        Indices into `palette`, with a column a pixel. The rows are the mask, the link, and what
        each seed has reached there so far.
    """

    method: Method
    places: np.ndarray
    linked: np.ndarray
    table: np.ndarray
    palette: Values

    def __sizeof__(self) -> int:
        """Tell a Dask worker what it holds, so that it can spill it."""
        arrays = self.places, self.linked, self.table, self.palette.pixels, *self.palette.columns
        return sum(array.nbytes for array in arrays)

    @staticmethod
    def along(
        chain: Chain, places: np.ndarray, levels: np.ndarray, ladder: Ladder, method: Method
    ) -> "Border":
        """Make a border from upright levels: a row for the mask, then one for each seed."""
        linked = chain.links > 0
        table = np.insert(levels, LINK, chain.links - linked, axis=0)
        used, indices = np.unique(table, return_inverse=True)
        indices = indices.reshape(table.shape).astype(np.min_scalar_type(len(used)))
        return Border(method, places, linked, indices, ladder.values(ladder.upright(used, method)))

    def levels(self, palette_levels: np.ndarray, ladder: Ladder) -> np.ndarray:
        """Return the table in upright levels of `ladder`."""
        return ladder.upright(palette_levels, self.method).take(self.table)


def merge(borders: Sequence[Border], region: Region, connectivity: int) -> Border:
    """Return the border of `region` from those of its parts."""
    joined = _Joined(borders, region, connectivity)
    positions = np.unravel_index(joined.places, region.framed_shape)
    outer = np.zeros(len(joined.places), bool)
    for axis, position in region.faces():
        outer |= positions[axis] == position + 1
    return joined.border(joined.chain.restricted(outer))


def settle(
    borders: Sequence[Border], outer: Border | None, region: Region, connectivity: int
) -> list[Border]:
    """Return the parts' borders with their final values, given those of the `outer` border."""
    joined = _Joined(borders, region, connectivity, outer)
    # The parts are past merging, so their links no longer matter.
    return [joined.border(Chain(nodes, np.zeros_like(nodes))) for nodes in joined.parts]


class _Joined:
    """Neighbouring borders as one graph, over which the seeds have spread."""

    def __init__(
        self,
        borders: Sequence[Border],
        region: Region,
        connectivity: int,
        outer: Border | None = None,
    ) -> None:
        self.method = borders[0].method
        self.places = np.concatenate([border.places for border in borders])
        sizes = [len(border.places) for border in borders]
        self.parts = np.split(np.arange(sum(sizes), dtype=np.uint32), np.cumsum(sizes[:-1]))
        self._by_place = np.argsort(self.places)

        known = [*borders, outer] if outer else borders
        self.ladder = Ladder([border.palette for border in known])
        tables = [b.levels(p, self.ladder) for b, p in zip(known, self.ladder.levels, strict=True)]
        self.table = np.concatenate(tables[: len(borders)], axis=1)
        if outer:
            nodes = self._by_place[self.places[self._by_place].searchsorted(outer.places)]
            self.table[REACHED, nodes] = tables[-1][REACHED]

        linked = np.flatnonzero(np.concatenate([border.linked for border in borders]))
        owners = np.repeat(np.arange(len(borders)), sizes)
        seams = self._seams(owners, neighbour_steps(region.framed_shape, connectivity))
        ends = np.concatenate([np.stack([linked - 1, linked], axis=1), seams])
        levels = np.concatenate([self.table[LINK, linked], self.table[HEIGHT, seams].min(axis=1)])
        self.chain = graph_chain(len(self.places), ends, levels)
        for reached in self.table[REACHED]:
            self.chain.spread(reached)

    def border(self, chain: Chain) -> Border:
        levels = np.delete(self.table[:, chain.route], LINK, axis=0)
        return Border.along(chain, self.places[chain.route], levels, self.ladder, self.method)

    def _seams(self, owners: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """Return the pairs of nodes that are neighbours in the image but lie in different parts."""
        places, owners = self.places[self._by_place], owners[self._by_place]
        pairs = []
        for step in steps[steps > 0]:
            nearest = places[:-1].searchsorted(places + step)
            found = np.flatnonzero((places[nearest] == places + step) & (owners[nearest] != owners))
            pairs.append(np.stack([found, nearest[found]], axis=1))
        return self._by_place[np.concatenate(pairs)]
