"""The α-trimmed extrema that trim by distance instead of by count."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from distmorph.kernels.contests import trim_by_distance
from distmorph.kernels.tournament import Contest
from distmorph.orders.contested import ContestedOrder, Planes
from distmorph.spaces.function import as_space
from distmorph.spaces.settings import for_each_key, shares
from distmorph.spaces.space import Space

# Keeps a pixel that lies exactly at the limit, though 0.29 × 100 rounds to less than 29.
_SLACK = 1 + 1e-9


class AlphaTrimmedByDistance(ContestedOrder):
    """Let each key keep the pixels near its best value, and the last key pick the winner.

    A pixel stays if its distance from the best is at most α times the key's range among those
    still in. Unlike `AlphaTrimmed`, this never keeps a far pixel just to fill a quota. It is no
    total order either.

    Parameters
    ----------
    alpha : float or sequence of float, default 0.3
        A share in (0, 1], or one for each key, of which the last has no effect.
    space : space, optional
        The keys; the bands by default.

    See Also
    --------
    AlphaTrimmed : Trims by count.

    References
    ----------
    E. Aptoula and S. Lefèvre, "α-Trimmed lexicographical extrema for pseudo-morphological image
    analysis", 2008, algorithm 2.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> image = np.array([[[0, 9], [8, 5], [10, 1]]])
    >>> dm.dilation(image, dm.square(3), dm.AlphaTrimmedByDistance(0.3), channel_axis=-1)[0, 1]
    array([8, 5])
    """

    def __init__(self, alpha: float | Sequence[float] = 0.3, space: Space | None = None) -> None:
        self.alpha = shares(alpha)
        self.space = as_space(space)

    def contest(self, keys: Planes, columns: Planes) -> tuple[Contest, Planes, Planes]:
        alphas, last = for_each_key(self.alpha, len(keys), "alpha"), len(keys) - 1
        ties = [columns[last], *columns[:last], *columns[last + 1 :]]
        return partial(trim_by_distance, np.array(alphas[:last]) * _SLACK), keys[:last], ties
