"""The terms in which local operators are written."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from distmorph.core.block import Region
from distmorph.core.footprints import centred
from distmorph.orders.lattices import Lattice, State


@dataclass(frozen=True, eq=False)
class Layer:
    """A block under an order, after some erosions and dilations."""

    lattice: Lattice
    state: State

    def erode(self, footprint: np.ndarray) -> "Layer":
        """Take the least of the pixels at x + s."""
        return self._extremum(centred(footprint), greatest=False)

    def dilate(self, footprint: np.ndarray) -> "Layer":
        """Take the greatest of the pixels at x − s."""
        return self._extremum(np.flip(centred(footprint)), greatest=True)

    def open(self, footprint: np.ndarray) -> "Layer":
        """Erode, then dilate."""
        return self.erode(footprint).dilate(footprint)

    def close(self, footprint: np.ndarray) -> "Layer":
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

    def _extremum(self, window: np.ndarray, greatest: bool) -> "Layer":
        valid = self.lattice.block.valid
        return Layer(self.lattice, self.lattice.extremum(self.state, valid, window, greatest))


def pointwise_extremum(layers: Sequence[Layer], greatest: bool) -> Layer:
    """Take, at each place, the extremum of the pixels that filtered layers of one block hold.

    The layers are stacked along a new spatial axis, which makes them one window for any order.
    """
    if len(layers) == 1:
        return layers[0]
    lattice, count = layers[0].lattice, len(layers)
    valid, ndim = lattice.block.valid, len(lattice.block.shape)
    stack = np.stack([layer.state for layer in layers], axis=-ndim - 1)
    valid = None if valid is None else np.stack([valid] * count)
    window = centred(np.ones((count, *[1] * ndim), bool))
    extrema = lattice.extremum(stack, valid, window, greatest)
    return Layer(lattice, extrema.take(count // 2, axis=-ndim - 1))
