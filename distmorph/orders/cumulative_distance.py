"""Extrema by the sum of distances to the rest of the window."""

from collections.abc import Sequence
from functools import partial
from typing import Literal

import numpy as np

from distmorph.core.checks import one_of
from distmorph.core.errors import DistmorphError
from distmorph.core.scene import Scene
from distmorph.kernels.cumulative import MAX_CELLS, sum_distances
from distmorph.kernels.tournament import Contest
from distmorph.orders.contested import ContestedOrder, Planes
from distmorph.spaces.function import as_space
from distmorph.spaces.space import Space

Metric = Literal["euclidean", "angle"]


class CumulativeDistance(ContestedOrder):
    """Rank each pixel by the sum of its distances to the others in the window.

    The least is the vector median, the most typical pixel, and the greatest is the most unusual.
    So an erosion smooths and a dilation spreads outliers, bright or dark. It is no total order.
    The work grows with the square of the footprint, which may span at most 1,089 cells.

    Parameters
    ----------
    metric : {"euclidean", "angle"}, default "euclidean"
        The spectral angle ignores brightness. A pixel of zeros is at a right angle to all others.
        Distances have float32's precision, and angles are good to about 1e-7.
    space : space, optional
        The keys to measure in; the bands by default.

    See Also
    --------
    median : The middle pixel under a total order.

    References
    ----------
    E. Aptoula and S. Lefèvre, "α-Trimmed lexicographical extrema for pseudo-morphological image
    analysis", 2008, equations 6 and 7.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> image = np.array([[[1, 1], [1, 7], [3, 4]]])
    >>> dm.erosion(image, dm.square(3), dm.CumulativeDistance(), channel_axis=-1)[0, 1]
    array([3, 4])
    """

    def __init__(self, metric: Metric = "euclidean", space: Space | None = None) -> None:
        self.metric = one_of(metric, "metric", Metric)
        self.space = as_space(space)

    def check(self, scene: Scene, footprints: Sequence[np.ndarray]) -> None:
        if (cells := max(map(np.size, footprints), default=0)) > MAX_CELLS:
            raise DistmorphError(
                f"the footprint spans {cells:,} cells, past the limit of {MAX_CELLS:,} for "
                "cumulative distances; use a smaller one, or another order"
            )
        super().check(scene, footprints)

    def contest(self, keys: Planes, columns: Planes) -> tuple[Contest, Planes, Planes]:
        return partial(sum_distances, self.metric == "angle"), keys, columns
