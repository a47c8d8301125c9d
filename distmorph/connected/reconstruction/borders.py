"""What a box of the image tells the rest of it, and how neighbouring boxes are joined."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from distmorph.connected.reconstruction.levels import Ladder, Method, Values
from distmorph.kernels.chains import Chain, graph_chain, neighbour_steps
from distmorph.tiling.borders.boxes import Box

# The rows of a border's table: the link, the mask, and what each seed has reached so far.
_LINK, _MASK, _REACHED = 0, 1, slice(2, None)


@dataclass(frozen=True)
class Samples:
    """Rows of values at some `places`, as a `table` of indices into a `palette`.

    Levels mean nothing outside the task that made them, so this is the form in which they travel.
    """

    method: Method
    places: np.ndarray
    table: np.ndarray
    palette: Values

    @staticmethod
    def of(levels: np.ndarray, places: np.ndarray, ladder: Ladder, method: Method) -> "Samples":
        """Make samples from a table of upright levels."""
        used, indices = np.unique(levels, return_inverse=True)
        table = indices.reshape(levels.shape).astype(np.min_scalar_type(len(used)))
        return Samples(method, places, table, ladder.values(ladder.upright(used, method)))

    def levels(self, ladder: Ladder) -> np.ndarray:
        """Return the table as upright levels of a ladder that holds the palette."""
        return ladder.upright(ladder.levels(self.palette), self.method).take(self.table)

    def __sizeof__(self) -> int:
        """Let a Dask worker know what it would gain by spilling this."""
        arrays = self.places, self.table, self.palette.pixels, *self.palette.columns
        return sum(array.nbytes for array in arrays)


@dataclass(frozen=True)
class Border(Samples):
    """The valid pixels on a box's faces, in the order of their chain."""

    linked: np.ndarray  # whether each connects at all to the one before

    @staticmethod
    def along(
        chain: Chain, levels: np.ndarray, places: np.ndarray, ladder: Ladder, method: Method
    ) -> "Border":
        """Make a border from upright levels: a row for the mask, then one for each seed."""
        linked = chain.links > 0
        table = np.insert(levels, _LINK, chain.links - linked, axis=0)
        return Border(**vars(Samples.of(table, places, ladder, method)), linked=linked)


def merge(borders: Sequence[Border], box: Box, connectivity: int) -> Border:
    """Return the border of `box` from those of its parts."""
    joined = _Joined(borders, None, box, connectivity)
    positions = np.unravel_index(joined.places, box.framed_image)
    on_faces = np.zeros(len(joined.places), bool)
    for axis, position in box.faces():
        on_faces |= positions[axis] == position + 1
    chain = joined.chain.restricted(on_faces)
    levels = np.vstack([joined.table[_MASK, chain.route], joined.reached[:, chain.route]])
    return Border.along(chain, levels, joined.places[chain.route], joined.ladder, joined.method)


def settle(
    borders: Sequence[Border], inflow: Samples | None, box: Box, connectivity: int
) -> list[Samples]:
    """Return the inflow of each part of a box, given the box's own.

    An inflow holds the final values of the border pixels that are raised from outside.
    """
    joined = _Joined(borders, inflow, box, connectivity)
    is_raised = (joined.reached > joined.table[_REACHED]).any(axis=0)
    parts = (np.flatnonzero(is_raised & (joined.owners == part)) for part in range(len(borders)))
    return [
        Samples.of(joined.reached[:, nodes], joined.places[nodes], joined.ladder, joined.method)
        for nodes in parts
    ]


class _Joined:
    """Neighbouring borders as one graph, with what the seeds have `reached` across it."""

    def __init__(
        self, borders: Sequence[Border], inflow: Samples | None, box: Box, connectivity: int
    ) -> None:
        self.method = borders[0].method
        self.ladder = Ladder([samples.palette for samples in (*borders, inflow) if samples])
        self.table = np.concatenate([border.levels(self.ladder) for border in borders], axis=1)
        self.places = np.concatenate([border.places for border in borders])
        self.owners = np.repeat(np.arange(len(borders)), [len(b.places) for b in borders])
        self._by_place = np.argsort(self.places)

        linked = np.flatnonzero(np.concatenate([border.linked for border in borders]))
        seams = self._seams(neighbour_steps(box.framed_image, connectivity))
        ends = np.concatenate([np.stack([linked - 1, linked], axis=1), seams])
        levels = np.concatenate([self.table[_LINK, linked], self.table[_MASK, seams].min(axis=1)])
        self.chain = graph_chain(len(self.places), ends, levels)

        self.reached = self.table[_REACHED].copy()
        if inflow:
            found = self.places.searchsorted(inflow.places, sorter=self._by_place)
            self.reached[:, self._by_place[found]] = inflow.levels(self.ladder)
        for row in self.reached:
            self.chain.spread(row)

    def _seams(self, steps: np.ndarray) -> np.ndarray:
        """Return the pairs of nodes that are neighbours in the image but lie in different parts."""
        places, owners = self.places[self._by_place], self.owners[self._by_place]
        pairs = []
        for step in steps[steps > 0]:
            nearest = places[:-1].searchsorted(places + step)
            found = np.flatnonzero((places[nearest] == places + step) & (owners[nearest] != owners))
            pairs.append(np.stack([found, nearest[found]], axis=1))
        return self._by_place[np.concatenate(pairs)]
