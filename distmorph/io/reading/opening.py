"""`open_image`: from a user's arguments to a lazy image."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from distmorph.core.pixels import refuse_query_planning
from distmorph.io.reading.assembly import assemble
from distmorph.io.reading.band_choice import BandChoice
from distmorph.io.reading.chunking import Chunks
from distmorph.io.reading.formats import describe
from distmorph.io.reading.layer import Layer
from distmorph.io.reading.nodata import with_nodata
from distmorph.io.reading.pixels import probe_end
from distmorph.io.reading.resampling import on_one_grid
from distmorph.io.reading.selection import select
from distmorph.io.reading.sources import Sources, expand
from distmorph.io.reading.validity import refuse_empty_band, warn_of_doubtful_nodata


def open_image(
    source: Sources,
    *,
    chunks: Chunks | None = None,
    bands: BandChoice | None = None,
    nodata: float | None = None,
    channel_axis: int | str | None = None,
    variable: str | None = None,
    resampling: str | None = None,
    storage_options: Mapping[str, Any] | None = None,
) -> xr.DataArray:
    """Open an image lazily, from one file or from one file a band.

    Parameters
    ----------
    source : path, URL, glob, or a list of them
        Any raster that GDAL opens, Zarr, NetCDF, ``.npy`` or ``.mat``. Several files are the bands
        of one image; numbered ones are put in natural order, B2 before B10.
    chunks : int or (int, int), optional
        A chunk's size along y and x, or -1 for a whole axis. By default it is about 1024, follows
        the file's blocks, and is smaller for many bands. A chunk holds all bands.
    bands : str or list of str or int, optional
        The bands to read, in this order: names, numbers from 1 as in GDAL, or ranges such as
        ``"1-103,109-149"``. By default, all but an alpha band and those on a bad-band list.
    nodata : number, optional
        The stored value of invalid pixels, in place of the file's nodata and valid range. NaN
        says that no value is invalid.
    channel_axis : int or str, optional
        The position or name of the band axis, in a stored array that does not tell it.
    variable : str, optional
        The variable or subdataset to read, in a file that holds several images.
    resampling : str, optional
        Bring files on differing grids onto the finest, by "nearest", "bilinear", "cubic" or
        another of GDAL's methods. Without it they are refused.
    storage_options : dict, optional
        Credentials and other settings for a URL, as fsspec takes them.

    Returns
    -------
    xarray.DataArray
        Backed by Dask, with axes ``(..., band, y, x)`` and georeferencing for rioxarray. Pixels
        are as stored: nodata, scale and offset are attributes. Masks, and nodata that differs by
        band, make the boolean coordinate ``valid``.

    Raises
    ------
    FileNotFoundError
        If there is no such file.
    DistmorphError
        If the file is damaged, unfinished or ambiguous, or an argument does not suit it.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import numpy as np
    >>> import distmorph as dm
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for number in (10, 2, 8):
    ...         np.save(pathlib.Path(folder, f"scene_B{number}.npy"), np.full((4, 6), number))
    ...     scene = dm.open_image(f"{folder}/scene_B*.npy").load()
    >>> scene.dims, scene.shape
    (('band', 'y', 'x'), (3, 4, 6))
    >>> scene.band.values.tolist()
    ['B2', 'B8', 'B10']
    """
    image, layers, _ = understand(
        source, chunks, bands, nodata, channel_axis, variable, resampling, storage_options
    )
    refuse_empty_band(layers)
    if nodata is None:
        warn_of_doubtful_nodata(layers)
    return image


def understand(
    source: Sources,
    chunks: Chunks | None = None,
    bands: BandChoice | None = None,
    nodata: float | None = None,
    channel_axis: int | str | None = None,
    variable: str | None = None,
    resampling: str | None = None,
    storage_options: Mapping[str, Any] | None = None,
) -> tuple[xr.DataArray, list[Layer], list[Layer]]:
    """Return the image, the layers that it is made of, and all those in the files."""
    refuse_query_planning()
    stored = describe(expand(source, storage_options), variable, channel_axis)
    chosen = with_nodata(select(stored, bands), nodata)
    layers = on_one_grid(chosen, resampling)
    image = assemble(layers, chunks, choices=(variable, channel_axis, resampling, nodata))
    for layer in chosen:
        probe_end(layer)
    return image, layers, stored
