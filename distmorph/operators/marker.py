"""The space whose key is a flattened image. It lives here since operators make that image."""

from functools import partial
from typing import Any, Literal

import numpy as np
import xarray as xr

from distmorph.core.arrays import Array, Extras, Image
from distmorph.core.block import Block
from distmorph.core.checks import one_of, whole_number
from distmorph.core.errors import DistmorphError
from distmorph.core.limits import MAX_RADIUS
from distmorph.core.map_units import SLACK, length_in_pixels
from distmorph.core.result import ResultSpec, ValueKind
from distmorph.core.scene import Scene
from distmorph.core.shapes import shaped
from distmorph.core.stage import Stage
from distmorph.core.units import Quantity, Size, has_unit
from distmorph.core.unwrap import as_scene
from distmorph.operators.alternating import declare_alternating_filter
from distmorph.operators.machinery.operation import run
from distmorph.operators.ranks import declare_median
from distmorph.operators.reconstruction import declare_leveling
from distmorph.orders.marginal import Marginal
from distmorph.spaces.bands import Bands
from distmorph.spaces.coarsened import CoarsenedSpace
from distmorph.spaces.space import Space
from distmorph.tiling.overlap import apply_stage

Filter = Literal["median", "alternating", "leveling"]
_AN_IMAGE = "an image"


class Marker(CoarsenedSpace):
    """Replace a key by a flattened image of it, so that the next key decides within flat zones.

    Unlike quantising, this makes no false edges in smooth regions. The original key breaks ties.
    A pixel takes its marker value along through a chain of erosions and dilations. But one colour
    can have two marker values, so no order over this space is total.

    Parameters
    ----------
    marker : "median", "alternating", "leveling" or an image, default "median"
        The key's median filter, its alternating sequential filter, or its leveling towards that.
        An image of your own has one band, on the same grid; its invalid pixels are the greatest.
        It cannot be saved in an order file.
    radius : int or str, default 2
        Of the filter's square, or of the largest of its squares: in pixels, or as in ``"60 m"``.
    key : label, optional
        The key to replace; the first by default.
    space : space, optional
        The keys; the bands by default.

    See Also
    --------
    AlphaModulus : Groups a key by its value alone.

    References
    ----------
    E. Aptoula and S. Lefèvre, "Multivariate mathematical morphology applied to color image
    analysis", equation 10.25.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> image = np.array([[[5, 5, 9, 5, 5]], [[1, 8, 2, 3, 4]]])
    >>> dm.Marker(radius=1).transform(image, channel_axis=0)[:, 0]
    array([[5., 5., 5., 5., 5.],
           [1., 8., 2., 3., 4.]])
    """

    def __init__(
        self,
        marker: Filter | Image = "median",
        radius: Size = 2,
        key: int | str | None = None,
        space: Space | None = None,
    ) -> None:
        super().__init__(key, space)
        if not isinstance(marker, str):
            self.marker = marker
        elif marker == _AN_IMAGE:
            raise DistmorphError(
                "a file cannot hold a marker image; name a filter, or give the image from Python"
            )
        else:
            self.marker = one_of(marker, "marker", Filter)
        self.radius: Size = (
            str(Quantity.length(radius, "the radius"))
            if has_unit(radius)
            else whole_number(radius, "the radius", 1, MAX_RADIUS)
        )
        if not self.space.is_pointwise:
            raise DistmorphError("a marker's space cannot hold another marker; remove one")

    @property
    def is_pointwise(self) -> bool:
        return False

    def to_dict(self) -> dict[str, Any]:
        name = self.marker if isinstance(self.marker, str) else _AN_IMAGE
        arguments = {**self.arguments, "marker": name, "space": self.space.to_dict()}
        return {"name": self.kind(), "arguments": arguments, "fitted": self._fitted}

    def coarsen(self, key: np.ndarray, block: Block) -> np.ndarray:
        return block.extras["marker"][0]

    def check_settings(self, scene: Scene) -> None:
        super().check_settings(scene)
        if isinstance(self.marker, str):
            self._radius_on(scene)
        else:
            _on_grid_of(scene, self.marker)

    def extras(self, scene: Scene) -> Extras:
        return {"marker": self._marker_of(scene)}

    def _radius_on(self, scene: Scene) -> int:
        if isinstance(self.radius, int):
            return self.radius
        pixels = int(length_in_pixels(self.radius, "the radius", scene) + SLACK)
        return whole_number(pixels, f"the radius {self.radius}, in pixels,", 1, MAX_RADIUS)

    def _marker_of(self, scene: Scene) -> Array:
        if not isinstance(self.marker, str):
            return _on_grid_of(scene, self.marker)
        key, order, radius = self._key_scene(scene), Marginal(), self._radius_on(scene)
        if self.marker == "median":
            return run(
                declare_median(key, shaped("square", radius, scene.ndim), order, 0.5), key
            ).pixels
        square = shaped("square", 1, scene.ndim)
        flattened = run(
            declare_alternating_filter(key, square, order, radius, "opening", lines=False), key
        )
        if self.marker == "leveling":
            flattened = run(declare_leveling(key, flattened, order, connectivity=None), key)
        return flattened.pixels

    def _key_scene(self, scene: Scene) -> Scene:
        place = self.place(scene.bands)
        dtype = self.space.compute(scene.probe())[place].dtype
        if scene.can_be_invalid:  # which NaN must mark, since a key can be any integer
            dtype = np.promote_types(dtype, np.float32)
        compute = partial(_one_key, self.space, place, dtype)
        return apply_stage(
            scene,
            Stage(compute, (0,) * scene.ndim, ResultSpec(dtype, ValueKind.OTHER, ("key", (0,)))),
        )


def _one_key(space: Space, place: int, dtype: np.dtype, block: Block) -> np.ndarray:
    key = space.compute(block)[place].astype(dtype)[None]
    return np.fmin(key, np.inf) if dtype.kind == "f" else key


def _on_grid_of(scene: Scene, image: Image) -> Array:
    """Return a user's marker as (*carried, 1, *spatial)."""
    grid = scene.array.isel({scene.band_dim: 0}, drop=True)
    if isinstance(image, xr.DataArray):
        extra = [dim for dim in image.dims if dim not in grid.dims and image.sizes[dim] == 1]
        image = image.squeeze(extra, drop=True)
        if set(image.dims) <= set(grid.dims):
            image = image.transpose(*grid.dims, missing_dims="ignore")
        for dim in image.indexes.keys() & grid.indexes.keys():
            if not image.indexes[dim].equals(grid.indexes[dim]):
                raise DistmorphError(
                    f"the marker and the image differ in their {dim!r} coordinates; "
                    "put them on one grid"
                )
    if (shape := getattr(image, "shape", None)) not in (grid.shape, grid.shape[-scene.ndim :]):
        raise DistmorphError(
            f"the marker must be one band of the image's shape {grid.shape}, not {shape}"
        )
    spatial = getattr(image, "dims", range(image.ndim))
    marker = as_scene(image, channel_axis=None, dims=spatial[-scene.ndim :])
    # Floats, so that invalid pixels are NaN.
    values = Bands().key_scene(marker, "key").pixels
    return np.broadcast_to(values, np.insert(grid.shape, scene.band_axis, 1).tolist())
