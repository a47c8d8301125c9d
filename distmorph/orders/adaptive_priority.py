"""The lexicographic order whose priority of bands follows the image."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from distmorph.core.block import Block
from distmorph.core.checks import real_number
from distmorph.core.scene import Scene
from distmorph.kernels.contests import compare_by_priority
from distmorph.kernels.tournament import Contest
from distmorph.orders.contested import ContestedOrder, Planes
from distmorph.orders.lattices import Lattice, RankLattice
from distmorph.spaces.function import as_space
from distmorph.spaces.space import Space


class AdaptivePriority(ContestedOrder):
    """Compare lexicographically, with the brightest band first in each window.

    A band's priority is ``β × its mean over the dataset + (1 − β) × its mean over the window``,
    and of equal priorities the earlier band's is the higher. The paper says that openings are
    idempotent. That holds only for β = 1, where the priority is fixed and the order total.

    Parameters
    ----------
    beta : float, default 0.8
        From 0 to 1.
    space : space, optional
        The keys, which should share a unit; the bands by default.

    See Also
    --------
    Lexicographic : Keeps one priority everywhere.

    References
    ----------
    C.-J. Zhao, X.-H. Gao and X.-Y. Hu, "An adaptive lexicographical ordering of color
    mathematical morphology", 2013.

    Examples
    --------
    The second band is the brighter, so it decides:

    >>> import numpy as np, distmorph as dm
    >>> image = np.array([[[2, 8], [1, 9]]])
    >>> dm.dilation(image, dm.square(3), dm.AdaptivePriority(), channel_axis=-1)[0, 0]
    array([1, 9])
    """

    def __init__(self, beta: float = 0.8, space: Space | None = None) -> None:
        self.beta = real_number(beta, "beta", 0, 1)
        self.space = as_space(space)
        self.is_total = self.beta == 1 and self.space.is_pointwise

    @property
    def needs_fit(self) -> bool:
        return self.beta > 0

    def learn(self, scenes: Sequence[Scene]) -> dict[str, Any]:
        return {"means": self.space.moments(scenes).mean.tolist()} if self.needs_fit else {}

    def contest(self, keys: Planes, columns: Planes) -> tuple[Contest, Planes, Planes]:
        means = self.learned("means") if self.needs_fit else [0] * len(keys)
        means = np.array(means, np.float64).reshape(len(keys))
        return partial(compare_by_priority, self.beta, means), keys, columns

    def columns(self, block: Block) -> list[np.ndarray]:
        columns = super().columns(block)
        if self.beta < 1:
            return columns
        priority = np.argsort(np.negative(self.learned("means")), kind="stable")
        return [*(columns[key] for key in priority), *columns[len(priority) :]]

    def lattice(self, block: Block) -> Lattice:
        return super().lattice(block) if self.beta < 1 else RankLattice(block, self.columns(block))
