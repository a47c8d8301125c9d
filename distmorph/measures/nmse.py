"""How far a filtered image is from the clean one."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from distmorph.core.arrays import UNSET, ChannelAxis, Dims, Image, Layout
from distmorph.core.block import Block, Region
from distmorph.core.unwrap import as_scene
from distmorph.measures.tables import as_table, ratio, volumes
from distmorph.operators.arithmetic import difference, squared_norm
from distmorph.operators.geodesic import on_grid_of
from distmorph.operators.registry import operator
from distmorph.spaces.bands import Bands
from distmorph.tiling.totals import Tally, take_tally


@operator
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
    image, channel_axis, dims, nodata
        As for `erosion`. `nodata` applies to all the images.
    reference : DataArray, Dataset, or NumPy or Dask array
        The clean image, on the same grid and with the same bands.
    noisy : DataArray, Dataset, or NumPy or Dask array, optional
        The image before it was filtered. With it, divide by ``Σ‖noisy − reference‖²`` instead.
        This is the relative error, RNMSE: the share of the noise's energy that is left.

    Returns
    -------
    DataArray of one number for each index along any carried axes; lazy if `image` is.
        It is NaN if both sums are 0, as when no pixel is valid.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> clean, noisy, filtered = np.array([[6, 8]]), np.array([[8, 8]]), np.array([[7, 8]])
    >>> float(dm.nmse(filtered, clean)), float(dm.nmse(filtered, clean, noisy))
    (0.01, 0.25)
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    others = {"reference": reference} | ({} if noisy is None else {"noisy image": noisy})
    # As keys they are floats with NaN for invalid pixels, whatever their dtypes and masks were.
    floats = [
        Bands()
        .key_scene(
            on_grid_of(
                as_scene(other, channel_axis, dims, nodata),
                name,
                scene,
                Layout(channel_axis, dims, nodata),
            ),
            "key",
        )
        .pixels
        for name, other in others.items()
    ]
    tally = Tally(_energies, length=2, halo=(0,) * scene.ndim, conclude=_quotient, shape=())
    values = take_tally(scene, tally, {"others": np.concatenate(floats, axis=scene.band_axis)})
    return as_table("nmse", {"relative": noisy is not None}, None, scene, values, {})


def _energies(block: Block, region: Region) -> list[Any]:
    reference, noisy = np.split(block.extras["others"], [len(block.pixels)])
    error = squared_norm(difference(block.pixels.astype(np.float64), reference))
    whole = squared_norm(difference(noisy, reference) if len(noisy) else reference)
    valid = block.mask & ~np.isnan(whole)
    return volumes(np.array([error, whole]), replace(block, valid=valid), region)


def _quotient(totals: np.ndarray) -> float:
    return ratio(*totals)
