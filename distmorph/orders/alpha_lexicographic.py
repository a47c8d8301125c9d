"""The α-lexicographic comparison."""

from functools import partial

from distmorph.core.checks import real_number
from distmorph.kernels.contests import fold_within
from distmorph.kernels.tournament import Contest
from distmorph.orders.contested import ContestedOrder, Planes
from distmorph.spaces.function import as_space
from distmorph.spaces.space import Space


class AlphaLexicographic(ContestedOrder):
    """Compare lexicographically, but count first keys within α of each other as equal.

    This is not transitive, so it is no total order. The window's members challenge the winner so
    far in row-major order, and a flipped image need not give the flipped result. `AlphaModulus`
    has the same aim and is total.

    Parameters
    ----------
    alpha : float, default 0.01
        In the units of the first key. The default suits keys from 0 to 1, as in `IHLS`.
    space : space, optional
        The keys; the bands by default.

    See Also
    --------
    AlphaModulus : Groups the first key, and stays total.

    References
    ----------
    E. Aptoula and S. Lefèvre, "α-Trimmed lexicographical extrema for pseudo-morphological image
    analysis", 2008, equation 4.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> image = np.array([[[5, 9], [7, 0]]])
    >>> dm.dilation(image, dm.square(3), dm.AlphaLexicographic(2), channel_axis=-1)[0, 1]
    array([5, 9])
    """

    def __init__(self, alpha: float = 0.01, space: Space | None = None) -> None:
        self.alpha = real_number(alpha, "alpha", 0, 1e100)
        self.space = as_space(space)

    def contest(self, keys: Planes, columns: Planes) -> tuple[Contest, Planes, Planes]:
        ties = [*columns[1 : len(keys)], columns[0], *columns[len(keys) :]]
        return partial(fold_within, self.alpha), keys[:1], ties
