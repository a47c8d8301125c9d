"""What the orders that judge a whole window by its values share."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import partial

import numpy as np

from distmorph.core.block import Block
from distmorph.core.footprints import check_members
from distmorph.core.scene import Scene
from distmorph.kernels.tournament import MAX_MEMBERS, Contest, contest_winners, finite, tie_ranks
from distmorph.orders.lattices import Lattice, WinnerLattice
from distmorph.orders.order import VectorOrder

Planes = list[np.ndarray]


class ContestedOrder(VectorOrder):
    """An order whose winner comes from one of the contests in kernels/contests.py."""

    @abstractmethod
    def contest(self, keys: Planes, columns: Planes) -> tuple[Contest, Planes, Planes]:
        """Return the contest, the keys that it reads, and the columns that settle its ties."""

    def check(self, scene: Scene, footprints: Sequence[np.ndarray]) -> None:
        if self.is_fitted:
            self.lattice(scene.probe())
        check_members(footprints, MAX_MEMBERS, repr(self))

    def lattice(self, block: Block) -> Lattice:
        cascade = self.space.cascade(block)
        keys = [finite(key) for key in cascade[: len(self.space.key_names(block.bands))]]
        contest, keys, columns = self.contest(keys, self.columns_from(cascade, block))
        return WinnerLattice(block, partial(contest_winners, contest, keys, tie_ranks(columns)))
