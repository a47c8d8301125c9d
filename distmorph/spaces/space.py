"""What every space is."""

from abc import abstractmethod
from collections.abc import Hashable, Sequence
from functools import partial

import numpy as np

from distmorph.core.arrays import UNSET, ChannelAxis, Dims, Extras, ImageT
from distmorph.core.block import Block
from distmorph.core.errors import DistmorphError
from distmorph.core.fittable import Fittable
from distmorph.core.result import ResultSpec, ValueKind
from distmorph.core.scene import NO_BANDS, Scene
from distmorph.core.stage import Stage
from distmorph.core.unwrap import as_scene
from distmorph.spaces.moments import Moments, sums_exactly
from distmorph.tiling.overlap import apply_stage
from distmorph.tiling.reducing import sum_over_tiles
from distmorph.tiling.validity import require_valid_pixels


class Space(Fittable):
    """Turns each pixel into keys, the numbers that an order compares."""

    family = "space"

    @abstractmethod
    def compute(self, block: Block) -> Sequence[np.ndarray]:
        """Return the keys, each of its own dtype. A pixel's keys must not depend on the block."""

    @abstractmethod
    def key_names(self, bands: Sequence[Hashable]) -> tuple[Hashable, ...]:
        """Return one label a key, for an image with these bands.

        Where the fit settles how many there are, an unfitted space gives the most there can be.
        """

    def check_settings(self, scene: Scene) -> None:
        self.key_names(scene.bands)
        if self.is_fitted:
            self.compute(scene.probe())

    def cascade(self, block: Block) -> Sequence[np.ndarray]:
        """Return the keys, and then whatever settles their ties before the bands do."""
        return self.compute(block)

    @property
    def is_pointwise(self) -> bool:
        """Whether a pixel's keys depend on its bands alone, and not on where it stands."""
        return all(part.is_pointwise for part in self.arguments.values() if isinstance(part, Space))

    def band_of_each_key(self, bands: Sequence[Hashable]) -> tuple[int | None, ...]:
        """Return, for each key that is just a band, its position. It then breaks no more ties."""
        return (None,) * len(self.key_names(bands))

    def extras(self, scene: Scene) -> Extras:
        """Return the other images that `compute` needs in `Block.extras`."""
        inner = [value for value in self.arguments.values() if isinstance(value, Space)]
        return inner[0].extras(scene) if inner else {}

    def moments(self, scenes: Sequence[Scene]) -> Moments:
        """Measure the keys of all valid pixels, in one pass."""
        exact = all(sums_exactly(self.compute(scene.probe())) for scene in scenes)
        extras = [self.extras(scene) for scene in scenes]
        moments = sum_over_tiles(scenes, partial(_measure, self), extras, on_grid=not exact)
        if not moments.count:
            require_valid_pixels(scenes[0])
            raise DistmorphError("no valid pixel is finite, so there is nothing to fit to")
        return moments

    def key_variances(self, scenes: Sequence[Scene]) -> np.ndarray:
        """Return the variance of each key over the scenes that the space was fitted to."""
        return self.moments(scenes).covariance.diagonal().clip(0)

    def transform(
        self,
        image: ImageT,
        *,
        channel_axis: ChannelAxis = UNSET,
        dims: Dims = None,
        nodata: float | None = None,
    ) -> ImageT:
        """Return the keys as the bands of an image.

        Parameters
        ----------
        image : DataArray, Dataset, or NumPy or Dask array
            An unfitted space is fitted to it, for this call alone.
        channel_axis : int or str, optional
            The axis of the bands. A bare array of three or more axes needs it, or None for no
            bands.
        dims : sequence of str or int, optional
            The spatial axes, if they are not y and x. Others, such as time, are carried along.
        nodata : number, optional
            The value of missing pixels, in place of the one that the image declares.

        Returns
        -------
        The same kind as `image`, in float64, with NaN at invalid pixels.

        Examples
        --------
        >>> import numpy as np, distmorph as dm
        >>> image = np.array([[[0, 6]], [[0, 8]]])
        >>> dm.PCA(1).transform(image, channel_axis=0).round(6)
        array([[[-5.,  5.]]])
        """
        scene = as_scene(image, channel_axis, dims, nodata)
        return self.ready_for(scene).key_scene(scene).to_image()

    def key_scene(self, scene: Scene, axis: Hashable | None = None) -> Scene:
        """Return the keys of a scene, along an axis of this name."""
        self.compute(scene.probe())
        extras, spec = self.extras(scene), self.key_spec(scene, axis)
        keys = apply_stage(
            scene, Stage(partial(_stack_keys, self), (0,) * scene.ndim, spec, extras)
        )
        record = {"operator": "transform", "arguments": {"space": self.to_dict()}}
        return keys.made_from(scene, record, extras.values(), self.is_described)

    def key_spec(self, scene: Scene, axis: Hashable | None = None) -> ResultSpec:
        """Describe the keys as an image. By default they take the place of the bands."""
        axis = axis or ("band" if scene.band_dim == NO_BANDS else scene.band_dim)
        return ResultSpec(
            np.dtype(np.float64), ValueKind.OTHER, (axis, self.key_names(scene.bands))
        )


def _measure(space: Space, block: Block) -> Moments:
    return Moments.of(space.compute(block), block.valid)


def _stack_keys(space: Space, block: Block) -> np.ndarray:
    # NaN marks invalid pixels alone. Orders rank a valid pixel's NaN key as infinity too.
    return np.fmin(np.asarray(space.compute(block), np.float64), np.inf)
