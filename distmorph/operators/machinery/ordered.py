"""The terms in which local operators are written."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from distmorph.core.block import Region
from distmorph.core.footprints import centred
from distmorph.orders.lattices import Lattice, State


@dataclass(frozen=True, eq=False)
class OrderedBlock:
    """A block under an order, after some erosions and dilations."""

    lattice: Lattice
    state: State

    def erode(self, footprint: np.ndarray) -> "OrderedBlock":
        """Take the least of the pixels at x + s."""
        return self._extremum(centred(footprint), greatest=False)

    def dilate(self, footprint: np.ndarray) -> "OrderedBlock":
        """Take the greatest of the pixels at x − s."""
        return self._extremum(np.flip(centred(footprint)), greatest=True)

    def open(self, footprint: np.ndarray) -> "OrderedBlock":
        """Erode, then dilate."""
        return self.erode(footprint).dilate(footprint)

    def close(self, footprint: np.ndarray) -> "OrderedBlock":
        """Dilate, then erode."""
        return self.dilate(footprint).erode(footprint)

    def pixels(self) -> np.ndarray:
        """Return the pixels as (band, *spatial), which the caller must not write to."""
        if self.state is self.lattice.start:
            return self.lattice.block.pixels
        return self.lattice.pixels(self.state)

    def paint(self, region: Region, out: np.ndarray) -> None:
        """Write the pixels of a region to `out`, each of whose bands is contiguous."""
        if self.state is self.lattice.start:
            out[...] = self.lattice.block.pixels[:, *region]
        else:
            self.lattice.paint(self.state, region, out)

    def _extremum(self, window: np.ndarray, greatest: bool) -> "OrderedBlock":
        valid = self.lattice.block.valid
        return OrderedBlock(
            self.lattice, self.lattice.extremum(self.state, valid, window, greatest)
        )


def pointwise_extremum(blocks: Sequence[OrderedBlock], greatest: bool) -> OrderedBlock:
    """Take, at each place, the extremum of the pixels that filtered forms of one block hold.

    They are stacked along a new spatial axis, which makes them one window for any order.
    """
    if len(blocks) == 1:
        return blocks[0]
    lattice, count = blocks[0].lattice, len(blocks)
    valid, ndim = lattice.block.valid, len(lattice.block.shape)
    stack = np.stack([ordered.state for ordered in blocks], axis=-ndim - 1)
    valid = None if valid is None else np.stack([valid] * count)
    window = centred(np.ones((count, *[1] * ndim), bool))
    extrema = lattice.extremum(stack, valid, window, greatest)
    return OrderedBlock(lattice, extrema.take(count // 2, axis=-ndim - 1))
