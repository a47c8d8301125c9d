"""Components of greatest signal for their noise as keys."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from distmorph.core.block import Block
from distmorph.core.errors import DistmorphError
from distmorph.core.scene import Scene
from distmorph.core.stage import Stage
from distmorph.kernels.linear import eigen
from distmorph.kernels.matrices import mix, whitening
from distmorph.spaces.bands import Bands
from distmorph.spaces.pca import PCA
from distmorph.spaces.space import Space
from distmorph.tiling.overlap import apply_stage


class MNF(PCA):
    """Compare the components of the maximum noise fraction transform, the cleanest first.

    They are the principal components once the noise has been given a variance of 1 in every
    direction. The noise's covariance is taken as half the mean products of the differences
    between valid neighbours, along every spatial axis. Unlike `PCA`, this is not swayed by the
    bands' units, nor by a band that is loud but only noise.

    Parameters
    ----------
    components : int or float, default 0.95
        How many to keep: a count, or the share of the whitened variance to reach.
    space : space, optional
        The keys to analyse; all the bands by default.

    See Also
    --------
    PCA : Ranks components by variance alone.

    References
    ----------
    E. Aptoula and S. Lefèvre, "Multivariate mathematical morphology applied to color image
    analysis", section 10.3.1.

    Examples
    --------
    The first band is a faint ramp and the second loud noise:

    >>> import numpy as np, distmorph as dm
    >>> image = np.array([[np.arange(40)], [np.arange(40) % 2 * 500]])
    >>> int(abs(dm.MNF(1).fit(image, channel_axis=0).loadings).argmax())
    0
    """

    prefix = "mnf"
    space: Space

    def axes(
        self, covariance: np.ndarray, scenes: Sequence[Scene]
    ) -> tuple[np.ndarray, np.ndarray]:
        steps = [_steps(self.space, scene, axis) for scene in scenes for axis in range(scene.ndim)]
        try:
            moments = Bands().moments(steps)
        except DistmorphError as error:
            raise DistmorphError(
                "MNF measures noise between valid, finite neighbours, and found none; use PCA"
            ) from error
        # About zero, not the mean, or a perfect ramp would seem not to vary at all.
        whiten = whitening((moments.covariance + np.outer(moments.mean, moments.mean)) / 2)
        variances, directions = eigen(mix(mix(covariance, whiten).T, whiten))
        loadings = mix(whiten, directions)
        leading = loadings[np.arange(len(loadings)), np.abs(loadings).argmax(axis=1)]
        return variances, loadings * np.copysign(1, leading)[:, None]


def _steps(space: Space, scene: Scene, axis: int) -> Scene:
    """Return how each pixel's keys differ from those of its neighbour along an axis."""
    stage = Stage(
        partial(_differences, space, axis),
        halo=tuple(int(other == axis) for other in range(scene.ndim)),
        result=space.key_spec(scene, "key"),
        extras=space.extras(scene),
    )
    return apply_stage(scene, stage)


def _differences(space: Space, axis: int, block: Block) -> np.ndarray:
    keys = np.where(block.mask, np.array(space.compute(block), np.float64), np.nan)
    with np.errstate(invalid="ignore", over="ignore"):
        return np.diff(keys, axis=axis + 1, append=np.nan)
