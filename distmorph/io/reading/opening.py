"""`open_image`: from a user's arguments to a lazy image."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import xarray as xr

from distmorph.core.errors import DistmorphError, unknown
from distmorph.core.pixels import refuse_query_planning
from distmorph.core.units import Size
from distmorph.core.warning import warn
from distmorph.io.reading.access.sources import Source, Sources, expand
from distmorph.io.reading.assembly import assemble
from distmorph.io.reading.band_choice import BandChoice
from distmorph.io.reading.bounds import Crop, crop_for, cropped
from distmorph.io.reading.chunking import Chunks
from distmorph.io.reading.describing import describe
from distmorph.io.reading.layer import Layer
from distmorph.io.reading.masks import MaskRule, Numbers
from distmorph.io.reading.nodata import with_nodata
from distmorph.io.reading.pixels import probe_end
from distmorph.io.reading.resampling import on_one_grid
from distmorph.io.reading.selection import select
from distmorph.io.reading.stac import Item, find_item
from distmorph.io.reading.validity import (
    refuse_empty_band,
    warn_of_doubtful_alpha,
    warn_of_doubtful_nodata,
)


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
    bounds: Sequence[float] | None = None,
    mask: str | PathLike[str] | None = None,
    mask_values: Numbers | None = None,
    mask_bits: Numbers | None = None,
    mask_grow: Size | None = None,
) -> xr.DataArray:
    """Open an image lazily, from one file, from one file a band, or from a STAC Item.

    Parameters
    ----------
    source : path, URL, glob, a list of them, or pystac.Item
        Any raster that GDAL opens, Zarr, NetCDF, ``.npy`` or ``.mat``. Several files are the bands
        of one image; numbered ones are put in natural order, B2 before B10. A ``.json`` file may
        be a STAC Item, whose nodata, scale and offset then hold.
    chunks : int or (int, int), optional
        A chunk's size along y and x, or -1 for a whole axis. By default it is about 1024, follows
        the file's blocks, and is smaller for many bands. A chunk holds all bands.
    bands : str or list of str or int, optional
        The bands to read, in this order: names, numbers from 1 as in GDAL, or ranges such as
        ``"1-103,109-149"``. By default, all but an alpha band and those on a bad-band list. Of a
        STAC Item: asset keys or common names, and by default its spectral bands.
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
    bounds : (west, south, east, north), optional
        Read only the pixels that this box touches. It is in the image's own CRS.
    mask : path or URL, optional
        A file of one band, or an asset of the STAC Item, that marks more pixels as invalid: by
        default all where it is not 0. Its stored values count, whatever its own nodata. It is
        brought onto the image's grid by nearest neighbour.
    mask_values : list of numbers, optional
        Mask where the file has one of these, such as ``[3, 8, 9, 10]`` for Sentinel-2's SCL.
    mask_bits : list of int, optional
        Mask where any of these bits is set, counting from 0, such as ``[1, 2, 3, 4]`` for
        Landsat's QA_PIXEL.
    mask_grow : int or str, optional
        Also mask all within this distance: in the image's pixels, or as in ``"90 m"``.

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

    See Also
    --------
    masked : Masks by an array of your own.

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
        source, chunks, bands, nodata, channel_axis, variable, resampling, storage_options,
        bounds, mask, mask_values, mask_bits, mask_grow,
    )  # fmt: skip
    refuse_empty_band(layers)
    if nodata is None:
        warn_of_doubtful_nodata(layers)
    if bands is None:
        warn_of_doubtful_alpha(layers[0])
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
    bounds: Sequence[float] | None = None,
    mask: str | PathLike[str] | None = None,
    mask_values: Numbers | None = None,
    mask_bits: Numbers | None = None,
    mask_grow: Size | None = None,
) -> tuple[xr.DataArray, list[Layer], list[Layer]]:
    """Return the image, the layers that it is made of, and all those in the files."""
    refuse_query_planning()
    rule = MaskRule.of(mask is not None, mask_values, mask_bits, mask_grow)
    choices: tuple[object, ...] = (variable, channel_axis, resampling, nodata)
    # GDAL has its own way into an Item, whose variables it calls "asset=red".
    item = None if "asset=" in str(variable) else find_item(source, storage_options)
    if item:
        stored, bands = item.layers(bands, mask, variable, channel_axis), None
        # The Item's word on the bands is in none of the files that are stamped.
        choices += (
            [(b.name, b.nodata, b.scale, b.offset, b.unit) for s in stored for b in s.bands],
        )
    else:
        stored = describe(expand(source, storage_options), variable, channel_axis)
    chosen = with_nodata(select(stored, bands), nodata)
    layers = whole = on_one_grid(chosen, resampling)
    crop = {} if bounds is None else crop_for(whole[0], bounds)
    if crop:
        layers = chosen = [cropped(layer, crop) for layer in whole]
        choices += ([(span.start, span.stop) for span in crop.values()],)
    image = assemble(layers, chunks, choices)
    if item:
        image.encoding["source"] = item.label
    for layer in chosen:
        probe_end(layer)
    if mask is None:
        return image, layers, stored

    file = _mask_file(mask, item, storage_options)
    if len(layers) > 1 and any(layer.source == file for layer in layers):
        warn(f"the mask {file.name} is also read as a band; if it is none, leave it out")
    # NaN for nodata leaves the stored values as they are.
    marks = understand(file.path, nodata=math.nan, storage_options=file.storage_options)[0]
    image = rule.applied(image, marks, f"the mask {file}", _extent(whole[0], crop))
    marked_by = ", ".join(filter(None, [layers[0].mask, f"{file.name} ({rule})"]))
    return image, [replace(layers[0], mask=marked_by), *layers[1:]], stored


def _mask_file(mask: Any, item: Item | None, storage_options: Mapping[str, Any] | None) -> Source:
    if not isinstance(mask, str | PathLike):
        raise DistmorphError(
            f"mask must name a file, not be a {type(mask).__name__}; for an array use masked()"
        )
    if item and (asset := item.asset(mask)):
        return asset
    if item and not Source(str(mask)).suffix:
        raise unknown(f"asset of {item.label}", mask, item.sources)
    first, *others = expand(mask, storage_options)
    if others:
        raise DistmorphError(f"the mask must be one file, but {first} and {others[0]} both match")
    return first


def _extent(layer: Layer, crop: Crop) -> tuple[range, ...]:
    """Return all the rows and columns of a layer, counted from the corner of a crop."""
    if not crop:
        return tuple(map(range, layer.shape[-2:]))
    return tuple(range(-span.start, layer.sizes[axis] - span.start) for axis, span in crop.items())
