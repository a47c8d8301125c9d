"""Images as tables, for scikit-learn."""

from dataclasses import replace

import numpy as np
import xarray as xr

from distmorph.core.arrays import UNSET, ChannelAxis, Dims, Image
from distmorph.core.block import Block
from distmorph.core.conventions import SCALE_AXIS, VALID_COORDINATE
from distmorph.core.naming import plane_names
from distmorph.core.result import ResultSpec
from distmorph.core.scene import NO_BANDS
from distmorph.core.stage import Stage
from distmorph.core.unwrap import as_scene
from distmorph.tiling.overlap import apply_stage


def feature_table(
    image: Image,
    *,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> xr.DataArray:
    """Flatten a profile, or any image, to one row a pixel and one named column a feature.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        A profile, say. Every axis that is not spatial goes into the features.
    channel_axis : int or str, optional
        The axis of the bands. A bare array of three or more axes needs it, or None for no bands.
    dims : sequence of str or int, optional
        The spatial axes, if they are not y and x.
    nodata : number, optional
        The value of missing pixels, in place of the one that the image declares.

    Returns
    -------
    DataArray
        Over (pixel, feature), lazy if `image` is. Pixels are in row-major order with none left
        out, so a prediction reshapes to the image. The coordinate ``valid`` marks the rows to
        train on. ``to_pandas()`` hands the features' names to scikit-learn.

    See Also
    --------
    profile : Makes the features.
    sample : Takes only the labelled pixels.

    Examples
    --------
    >>> import numpy as np, xarray as xr, distmorph as dm
    >>> image = xr.DataArray(np.ones((1, 4, 5)), {"band": ["nir"]}, ("band", "y", "x"))
    >>> table = dm.feature_table(dm.profile(image, [2], dm.Marginal()))
    >>> table.shape, table.feature.values.tolist()
    ((20, 3), ['closing 2 nir', 'original nir', 'opening 2 nir'])
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    axes = [dim for dim in scene.array.dims[: -scene.ndim] if dim != NO_BANDS]
    axes.sort(key=lambda dim: dim != SCALE_AXIS)  # where a profile has it
    array = scene.array.transpose(*axes, ...)
    names = plane_names(array, axes)

    stage = Stage(
        _validity, (0,) * scene.ndim, ResultSpec(np.dtype(bool), bands=(None, ("valid",)))
    )
    planes = apply_stage(replace(scene, pending=None), stage).array
    valid = planes.all(planes.dims[: -scene.ndim]).data
    coords = {"feature": names, VALID_COORDINATE: ("pixel", valid.reshape(-1))}
    rows = array.data.reshape(len(names), -1).T
    return xr.DataArray(rows, coords, ("pixel", "feature"), name="features")


def _validity(block: Block) -> np.ndarray:
    return block.mask[None]
