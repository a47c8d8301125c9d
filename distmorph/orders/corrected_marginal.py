"""Marginal morphology that invents no spectra."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from distmorph.core.scene import Scene
from distmorph.kernels.contests import approach_marginal
from distmorph.kernels.matrices import whitening
from distmorph.kernels.tournament import Contest
from distmorph.orders.contested import ContestedOrder, Planes
from distmorph.spaces.function import as_space
from distmorph.spaces.space import Space


class CorrectedMarginal(ContestedOrder):
    """Take each band's extremum alone, and then the pixel of the window that is nearest to it.

    Nearness is the Mahalanobis distance under the covariance of the images that the order is
    fitted to. Every erosion and dilation of a chain is corrected. It is no total order.

    Parameters
    ----------
    space : space, optional
        The keys; the bands by default.

    See Also
    --------
    Marginal : The same without the correction.

    References
    ----------
    E. Aptoula and S. Lefèvre, "Multivariate mathematical morphology applied to color image
    analysis", section 10.3.1, after Al-Otum.

    Examples
    --------
    The marginal dilation would be (9, 9):

    >>> import numpy as np, distmorph as dm
    >>> image = np.array([[[9, 0], [8, 8], [0, 9]]])
    >>> dm.dilation(image, dm.square(3), dm.CorrectedMarginal(), channel_axis=-1)[0, 1]
    array([8, 8])
    """

    def __init__(self, space: Space | None = None) -> None:
        self.space = as_space(space)

    @property
    def needs_fit(self) -> bool:
        return True

    def learn(self, scenes: Sequence[Scene]) -> dict[str, Any]:
        return {"whitening": whitening(self.space.moments(scenes).covariance).tolist()}

    def contest(self, keys: Planes, columns: Planes) -> tuple[Contest, Planes, Planes]:
        matrix = np.array(self.learned("whitening"), np.float64).reshape(len(keys), len(keys))
        return partial(approach_marginal, matrix), keys, columns
