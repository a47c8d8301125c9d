"""Principal components as keys."""

from collections.abc import Hashable, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from distmorph.core.block import Block
from distmorph.core.errors import DistmorphError
from distmorph.core.scene import Scene
from distmorph.kernels.linear import eigen, project
from distmorph.spaces.function import as_space
from distmorph.spaces.space import Space


class PCA(Space):
    """Compare principal components, the one of greatest variance first.

    Each component's loading of greatest magnitude is positive.

    Parameters
    ----------
    components : int or float, default 0.95
        How many to keep: a count, or the share of the variance to reach. A share keeps at least
        two where there are two bands.
    space : space, optional
        The keys to analyse; all the bands by default.

    See Also
    --------
    MNF : Ranks components by signal to noise.

    References
    ----------
    E. Aptoula and S. Lefèvre, "Multivariate mathematical morphology applied to color image
    analysis", section 10.3.1.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> image = np.array([[[0, 4, 0, 4]], [[0, 0, 2, 2]]])
    >>> dm.PCA().fit(image, channel_axis=0).variances.round(2)
    array([5.33, 1.33])
    """

    prefix = "pc"

    def __init__(self, components: float = 0.95, space: Space | None = None) -> None:
        if isinstance(components, Integral) and int(components) >= 1 and components is not True:
            self.components: float = int(components)
        elif isinstance(components, Real) and 0 < float(components) <= 1 and components is not True:
            self.components = float(components)
        else:
            raise DistmorphError(
                "components must be a count from 1, or a share of the variance in (0, 1], "
                f"not {components!r}"
            )
        self.space: Space = as_space(space)

    @property
    def needs_fit(self) -> bool:
        return True

    @property
    def variances(self) -> np.ndarray:
        """The variance of each kept component."""
        return np.array(self.learned("variances")[: len(self.learned("loadings"))])

    @property
    def loadings(self) -> np.ndarray:
        """The kept components as (component, band)."""
        return np.array(self.learned("loadings"))

    @property
    def mean(self) -> np.ndarray:
        """The mean of each band."""
        return np.array(self.learned("mean"))

    def learn(self, scenes: Sequence[Scene]) -> dict[str, Any]:
        self._most_components(scenes[0].bands)
        moments = self.space.moments(scenes)
        variances, loadings = self.axes(moments.covariance, scenes)
        variances = variances.clip(0)
        return {
            "mean": moments.mean.tolist(),
            "variances": variances.tolist(),
            "loadings": loadings[: self.components_kept(variances)].tolist(),
        }

    def axes(
        self, covariance: np.ndarray, scenes: Sequence[Scene]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the variances of all the components, greatest first, and their loadings."""
        return eigen(covariance)

    def _most_components(self, bands: Sequence[Hashable]) -> int:
        available = len(self.space.key_names(bands))
        if self.components > available:
            raise DistmorphError(
                f"cannot keep {self.components} components of {available} bands; ask for fewer"
            )
        return self.components if isinstance(self.components, int) else available

    def components_kept(self, variances: np.ndarray) -> int:
        if isinstance(self.components, int):
            return self.components
        running = np.cumsum(variances)
        return max(2, 1 + int(np.searchsorted(running, self.components * running[-1])))

    def key_names(self, bands: Sequence[Hashable]) -> tuple[Hashable, ...]:
        count = len(self.learned("loadings")) if self.is_fitted else self._most_components(bands)
        return tuple(f"{self.prefix}{number + 1}" for number in range(count))

    def key_table(self) -> dict[str, Sequence[Any]]:
        if not self.is_fitted:
            return {}
        total = sum(self.learned("variances")) or 1
        return {
            "key": self.key_names(()),
            "variance": self.variances.tolist(),
            "share of variance": [f"{variance / total:.1%}" for variance in self.variances],
        }

    def key_variances(self, scenes: Sequence[Scene]) -> np.ndarray:
        return self.variances

    def compute(self, block: Block) -> Sequence[np.ndarray]:
        return list(project(self.space.compute(block), self.mean, self.loadings))
