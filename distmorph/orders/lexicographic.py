"""The dictionary order."""

from collections.abc import Sequence
from functools import partial
from typing import Literal

import numpy as np

from distmorph.core.block import Block
from distmorph.core.checks import one_of
from distmorph.core.footprints import check_members
from distmorph.core.scene import Scene
from distmorph.kernels.codes import encode_key
from distmorph.kernels.contests import fold_within
from distmorph.kernels.tournament import MAX_MEMBERS, contest_winners, tie_ranks
from distmorph.orders.lattices import Lattice, PackedLattice, RankLattice, WinnerLattice
from distmorph.orders.order import VectorOrder
from distmorph.spaces.function import as_space
from distmorph.spaces.space import Space

Ties = Literal["cascade", "position"]


class Lexicographic(VectorOrder):
    """Compare the first keys, then the next where those are equal, and last the bands.

    This is a total order, so all the laws of morphology hold. The first key decides nearly every
    comparison unless it has few distinct values.

    Parameters
    ----------
    space : space, optional
        The keys; the bands in their own order by default.
    ties : {"cascade", "position"}, default "cascade"
        With "position", of the pixels whose keys are all equal the first in the window's
        row-major order wins, as Comer and Delp suggest. That depends on scan order, and is not a
        total order. Nor is any order over a `Marker`.

    See Also
    --------
    AlphaTrimmed : Gives later keys more say.
    PCA, IHLS : Spaces whose first key carries the most.

    References
    ----------
    E. Aptoula and S. Lefèvre, "α-Trimmed lexicographical extrema for pseudo-morphological image
    analysis", 2008, equation 3.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> red_and_green = np.array([[[255, 0]], [[0, 255]]])
    >>> dm.dilation(red_and_green, dm.square(3), dm.Lexicographic(), channel_axis=0)[:, 0, 1]
    array([255,   0])
    """

    is_total = True

    def __init__(self, space: Space | None = None, ties: Ties = "cascade") -> None:
        self.space = as_space(space)
        self.ties = one_of(ties, "ties", Ties)
        self.is_total = self.ties == "cascade" and self.space.is_pointwise

    def check(self, scene: Scene, footprints: Sequence[np.ndarray]) -> None:
        super().check(scene, footprints)
        if self.ties == "position":
            check_members(footprints, MAX_MEMBERS, repr(self))

    def lattice(self, block: Block) -> Lattice:
        if self.ties == "position":
            # No key and no tolerance: a member takes over only with a strictly better rank.
            ranks = tie_ranks([encode_key(key) for key in self.space.compute(block)])
            contest, level = partial(fold_within, 0.0), np.zeros(block.shape, bool)
            return WinnerLattice(block, partial(contest_winners, contest, [level], ranks))
        keys, pixels = self.space.band_of_each_key(block.bands), block.pixels
        bands = [band for band in keys if band is not None]
        fits_a_word = pixels.dtype.kind != "f" and len(pixels) * pixels.itemsize <= 8
        if fits_a_word and len(bands) == len(keys):
            return PackedLattice(block, list(dict.fromkeys([*bands, *range(len(pixels))])))
        return RankLattice(block, self.columns(block))
