"""How far a filtered image is from the clean one."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from distmorph.core.arrays import UNSET, ChannelAxis, Dims, Extras, Image
from distmorph.core.block import Block, Region
from distmorph.core.scene import Scene
from distmorph.core.unwrap import as_scene
from distmorph.measures.tables import Measure, ratio, volumes
from distmorph.operators.machinery.arithmetic import difference, squared_norm
from distmorph.operators.machinery.choosing import on_grid_of
from distmorph.operators.machinery.operation import Memory, Operation, run
from distmorph.spaces.bands import Bands
from distmorph.tiling.totals import Tally


def nmse(
    image: Image,
    reference: Image,
    noisy: Image | None = None,
    *,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> xr.DataArray:
    """Measure the normalised mean squared error, ``Σ‖image − reference‖² / Σ‖reference‖²``.

    The sums cover the pixels that are valid in every image.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        The image to judge, such as a filter's result.
    reference : DataArray, Dataset, or NumPy or Dask array
        The clean image, on the same grid and with the same bands.
    noisy : DataArray, Dataset, or NumPy or Dask array, optional
        The image before it was filtered. With it, divide by ``Σ‖noisy − reference‖²`` instead.
        This is the relative error, RNMSE: the share of the noise's energy that is left.
    channel_axis : int or str, optional
        The axis of the bands. A bare array of three or more axes needs it, or None for no bands.
    dims : sequence of str or int, optional
        The spatial axes, if they are not y and x. Others, such as time, are carried along.
    nodata : number, optional
        The value of missing pixels in all the images, in place of those that they declare.

    Returns
    -------
    DataArray of one number for each index along any carried axes; lazy if `image` is.
        It is NaN if both sums are 0, as when no pixel is valid.

    See Also
    --------
    add_noise : Makes a noisy image to filter.

    References
    ----------
    E. Aptoula and S. Lefèvre, "α-Trimmed lexicographical extrema for pseudo-morphological image
    analysis", 2008, equation 12.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> clean, noisy, filtered = np.array([[6, 8]]), np.array([[8, 8]]), np.array([[7, 8]])
    >>> float(dm.nmse(filtered, clean)), float(dm.nmse(filtered, clean, noisy))
    (0.01, 0.25)
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    clean = as_scene(reference, channel_axis, dims, nodata)
    before = None if noisy is None else as_scene(noisy, channel_axis, dims, nodata)
    return run(declare_nmse(scene, clean, before), scene)


def declare_nmse(
    scene: Scene, reference: Image | Scene, noisy: Image | Scene | None
) -> list[Operation]:
    others = {"reference": on_grid_of(reference, "reference", scene)}
    if noisy is not None:
        others["noisy"] = on_grid_of(noisy, "noisy image", scene)
    arguments = {"relative": noisy is not None}
    return [_Error(name="nmse", arguments=arguments, halo=(0,) * scene.ndim, others=others)]


@dataclass(frozen=True, eq=False, kw_only=True)
class _Error(Measure):
    others: Mapping[str, Scene]

    def tally(self, scene: Scene) -> Tally:
        return Tally(_energies, length=2, conclude=_quotient, axes={})

    def extras(self, scene: Scene) -> Extras:
        # As keys they are floats with NaN for invalid pixels, whatever their dtypes and masks were.
        return {name: Bands().key_scene(other, "key").pixels for name, other in self.others.items()}

    def memory(self, scene: Scene) -> Memory:
        floats = 8 * len(scene.bands)
        return Memory(chunk=2 * len(self.others) * floats, strip=3 * floats)


def _energies(block: Block, region: Region) -> list[Any]:
    reference, noisy = block.extras["reference"], block.extras.get("noisy")
    error = squared_norm(difference(block.pixels.astype(np.float64), reference))
    whole = squared_norm(reference if noisy is None else difference(noisy, reference))
    valid = block.mask & ~np.isnan(whole)
    return volumes(np.array([error, whole]), replace(block, valid=valid), region)


def _quotient(totals: np.ndarray) -> float:
    return ratio(*totals)
