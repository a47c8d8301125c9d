"""Spaces that reduce a pixel to one number."""

from abc import abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any, ClassVar, Literal

import numpy as np

from distmorph.core.block import Block
from distmorph.core.checks import numbers, one_of
from distmorph.core.scene import Scene
from distmorph.kernels.linear import project
from distmorph.kernels.matrices import mix, whitening
from distmorph.spaces.function import as_space
from distmorph.spaces.settings import for_each_key
from distmorph.spaces.space import Space

Metric = Literal["euclidean", "mahalanobis"]


class ReducedSpace(Space):
    """One key made from those of another space, which then break its ties."""

    name: ClassVar[str]
    space: Space

    @abstractmethod
    def reduce(self, keys: Sequence[np.ndarray]) -> np.ndarray:
        """Return the one key."""

    def key_names(self, bands: Sequence[Hashable]) -> tuple[Hashable, ...]:
        return (self.name,)

    def compute(self, block: Block) -> Sequence[np.ndarray]:
        return self.cascade(block)[:1]

    def cascade(self, block: Block) -> Sequence[np.ndarray]:
        inner, bands = self.space.cascade(block), self.space.band_of_each_key(block.bands)
        key = self.reduce(inner[: len(bands)])
        # The bands end every cascade, so they need not be in it twice.
        return [key] if bands == tuple(range(len(inner))) else [key, *inner]


class Weighted(ReducedSpace):
    """Compare a weighted ``sum`` of the bands, such as luminance.

    Parameters
    ----------
    weights : sequence of float
        One for each band. Whole numbers keep the sums of integer bands exact, and so their ties.
    space : space, optional
        The keys to sum, which also break ties; the bands by default.

    See Also
    --------
    Distance, Function : Other ways to one key.

    References
    ----------
    M. L. Comer and E. J. Delp, "Morphological operations for color image processing",
    equation 58.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> order = dm.Lexicographic(dm.Weighted([299, 587, 114]))
    >>> red_and_green = np.array([[[255, 0, 0], [0, 255, 0]]])
    >>> dm.dilation(red_and_green, dm.square(3), order, channel_axis=-1)[0, 0]
    array([  0, 255,   0])
    """

    name = "sum"

    def __init__(self, weights: Sequence[float], space: Space | None = None) -> None:
        self.weights = numbers(weights, "weights")
        self.space = as_space(space)

    def reduce(self, keys: Sequence[np.ndarray]) -> np.ndarray:
        return mix(keys, for_each_key(self.weights, len(keys), "weights"))[0]


class Distance(ReducedSpace):
    """Compare each pixel's ``distance`` from a reference, so that the farthest is the greatest.

    Parameters
    ----------
    reference : sequence of float, optional
        One value for each band. By default it is the origin, and the distance is the norm.
    metric : {"euclidean", "mahalanobis"}, default "euclidean"
        The Mahalanobis distance uses the covariance of the images that the space is fitted to,
        and ignores directions in which they do not vary.
    space : space, optional
        The keys to measure in, which also break ties; the bands by default.

    See Also
    --------
    Weighted, Function : Other ways to one key.

    References
    ----------
    E. Aptoula and S. Lefèvre, "Multivariate mathematical morphology applied to color image
    analysis", equations 10.13 and 10.20.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.Distance([1, 1]).transform(np.array([[[4, 5], [1, 3]]]), channel_axis=-1)[..., 0]
    array([[5., 2.]])
    """

    name = "distance"

    def __init__(
        self,
        reference: Sequence[float] | None = None,
        metric: Metric = "euclidean",
        space: Space | None = None,
    ) -> None:
        self.reference = None if reference is None else numbers(reference, "reference")
        self.metric = one_of(metric, "metric", Metric)
        self.space = as_space(space)

    @property
    def needs_fit(self) -> bool:
        return self.metric == "mahalanobis"

    def check_settings(self, scene: Scene) -> None:
        for_each_key(self.reference, len(self.space.key_names(scene.bands)), "reference")

    def learn(self, scenes: Sequence[Scene]) -> dict[str, Any]:
        self.check_settings(scenes[0])
        if not self.needs_fit:
            return {}
        return {"whitening": whitening(self.space.moments(scenes).covariance).tolist()}

    def reduce(self, keys: Sequence[np.ndarray]) -> np.ndarray:
        reference = np.array(for_each_key(self.reference or 0, len(keys), "reference"), np.float64)
        with np.errstate(over="ignore"):
            if self.needs_fit:
                offsets = iter(project(keys, reference, self.learned("whitening")))
            else:
                offsets = (key - value for key, value in zip(keys, reference, strict=True))
            return np.sqrt(sum(map(np.square, offsets)))
