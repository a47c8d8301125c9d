"""The dictionary order."""

from distmorph.core.block import Block
from distmorph.orders.lattices import Lattice, PackedLattice, RankLattice
from distmorph.orders.order import VectorOrder
from distmorph.spaces.bands import space_or_bands
from distmorph.spaces.space import Space


class Lexicographic(VectorOrder):
    """Compare the first keys, then the next where those are equal, and last the bands.

    This is a total order, so all the laws of morphology hold. The first key decides nearly every
    comparison unless it has few distinct values.

    Parameters
    ----------
    space : space, optional
        The keys; the bands in their own order by default.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> red_and_green = np.array([[[255, 0]], [[0, 255]]])
    >>> dm.dilation(red_and_green, dm.square(3), dm.Lexicographic(), channel_axis=0)[:, 0, 1]
    array([255,   0])
    """

    is_total = True

    def __init__(self, space: Space | None = None) -> None:
        self.space = space_or_bands(space)

    def lattice(self, block: Block) -> Lattice:
        keys, pixels = self.space.band_of_each_key(block.bands), block.pixels
        bands = [band for band in keys if band is not None]
        fits_a_word = pixels.dtype.kind != "f" and len(pixels) * pixels.itemsize <= 8
        if fits_a_word and len(bands) == len(keys):
            return PackedLattice(block, list(dict.fromkeys([*bands, *range(len(pixels))])))
        return RankLattice(block, self.columns(block))
