"""Validity that one nodata value cannot express, and glimpses of whether it is as meant."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, islice, product

import dask.array as da
import numpy as np
import xarray as xr

from distmorph.core.cf import is_outside
from distmorph.core.conventions import SCALE_AXIS
from distmorph.core.errors import DistmorphError
from distmorph.core.validity import MASK_VALUES, warn_of_mask_with_nodata
from distmorph.core.warning import warn
from distmorph.io.reading.layer import Band, Layer, Window
from distmorph.io.reading.nodata import Marks, fill_value, is_marked, marks_of, shared_nodata

_GLIMPSE_SIDE = 512
_GLIMPSES = 4
_GLIMPSES_FOR_A_WARNING = 16
_LARGEST_GLIMPSED_BLOCK = 2**24


def valid_coordinate(
    layers: Sequence[Layer], stored: da.Array, mask: da.Array | None
) -> xr.Variable | None:
    """Join the files' mask with what the stored pixels mark otherwise than by one nodata value."""
    bands = [band for layer in layers for band in layer.bands]
    has_range = any(band.valid_range for band in bands)
    if shared_nodata(bands) is None or (has_range and fill_value(bands) is None):
        marks = [*map(marks_of, bands)]
        meta = np.empty((0,) * (stored.ndim - 1), bool)
        has_data = stored.map_blocks(_has_data, marks=marks, drop_axis=0, dtype=bool, meta=meta)
        mask = has_data if mask is None else has_data & mask
    if mask is None:
        return None
    valid = xr.Variable(tuple(layers[0].sizes), mask)
    return valid.all(SCALE_AXIS) if SCALE_AXIS in valid.dims else valid


def _has_data(block: np.ndarray, marks: Sequence[Marks]) -> np.ndarray:
    valid = np.ones(block.shape[1:], bool)
    for plane, own in zip(block, marks, strict=True):
        valid &= ~is_marked(plane, own)
    return valid


def warn_of_doubtful_nodata(layers: Sequence[Layer]) -> None:
    """Warn where a few glimpses show that what a file calls invalid is probably data."""
    layer, band = layers[0], layers[0].bands[0]
    if math.prod(layer.blocks) * len(layer.bands) > _LARGEST_GLIMPSED_BLOCK:
        return
    if band.valid_range and _shows_only(layer, partial(is_outside, bounds=band.valid_range)):
        warn(
            f"{layer} seems to lie wholly outside its valid range {band.valid_range}; "
            "if that is wrong, give a nodata value in its place with --nodata (nodata=)"
        )
    may_be_mask = len(layers) == len(layer.bands) == 1 and band.dtype.kind in "iu"
    for high in MASK_VALUES if may_be_mask and band.nodata == (0,) else ():
        if _shows_only(layer, partial(np.equal, high)):
            warn_of_mask_with_nodata(layer, high)
    if blank := _seemingly_empty_bands(layers):
        warn(
            f"these bands of {layer} seem to be nodata everywhere, which would make every pixel "
            f"invalid: {', '.join(repr(band.label) for band in blank)}; "
            "leave them out with --bands (bands=)"
        )


def warn_of_doubtful_alpha(layer: Layer) -> None:
    """Warn of a TIFF's alpha band that is seldom opaque or clear, as a measured band is."""
    if layer.format != "GTiff" or not layer.raster or not layer.raster.alpha:
        return
    if math.prod(layer.blocks) * len(layer.bands) > _LARGEST_GLIMPSED_BLOCK:
        return
    index = layer.raster.alpha[0]
    for window in islice(_windows(layer, _GLIMPSE_SIDE), _GLIMPSES):
        with layer.source.named_in_errors():
            plane = layer.read([index], window)[0]
        shown = plane[plane > 0]
        if shown.size:
            if (shown < shown.max()).mean() > 0.5:
                warn(
                    f"band {index + 1} of {layer} is marked as alpha and is read as a mask, but it "
                    f"looks like data; to read it as a band, give --bands 1-{index + 1} (bands=)"
                )
            return


def _seemingly_empty_bands(layers: Sequence[Layer]) -> list[Band]:
    """Return the bands of one file that are blank in every glimpse, if others are not."""
    layer = layers[0]
    if len(layers) > 1 or len(layer.bands) == 1 or not all(band.nodata for band in layer.bands):
        return []
    blank = list(layer.bands)
    # The first window is small, since it nearly always shows every band.
    windows = chain(
        islice(_windows(layer, 16), 1), islice(_windows(layer, _GLIMPSE_SIDE), _GLIMPSES)
    )
    for window in windows:
        with layer.source.named_in_errors():
            planes = layer.read([band.index for band in blank], window)
        pairs = zip(blank, planes, strict=True)
        blank = [
            b for b, plane in pairs if (is_marked(plane, marks_of(b)) | (plane != plane)).all()
        ]
        if len(blank) in (0, len(layer.bands)):
            return []
    return blank


def _shows_only(layer: Layer, test: Callable[[np.ndarray], np.ndarray]) -> bool:
    """Tell whether glimpses of the first band show values, all of which pass a test."""
    band, has_values = layer.bands[0], False
    for window in islice(_windows(layer, _GLIMPSE_SIDE), _GLIMPSES_FOR_A_WARNING):
        with layer.source.named_in_errors():
            plane = layer.read([band.index], window)[0]
        values = plane[~is_marked(plane, (band.nodata, None)) & (plane == plane)]
        if not test(values).all():
            return False
        has_values |= values.size > 0
    return has_values


def refuse_empty_band(layers: Sequence[Layer]) -> None:
    """Name a band that is invalid everywhere, where one `valid` for all bands would not tell.

    A few glimpses nearly always show data in every band. Only a band that is blank where others
    are not is then searched, up to its first valid pixel.
    """
    bands = [(layer, band) for layer in layers for band in layer.bands]
    masks = [layer for layer in layers if layer.read_valid]
    is_shared = not masks or (
        len(layers) == 1 and (not layers[0].raster or layers[0].raster.mask_is_shared)
    )
    if is_shared and shared_nodata([band for _, band in bands]) is not None:
        return
    blank = list(bands)
    for window in islice(_windows(layers[0], _GLIMPSE_SIDE), _GLIMPSES):
        blank = [(layer, band) for layer, band in blank if not _any_valid(layer, band, window)]
    if len(blank) == len(bands):
        return
    for layer, band in blank:
        if not any(_any_valid(layer, band, window) for window in _windows(layer, 4096)):
            raise DistmorphError(
                f"band {band.label!r} of {layer.source} is invalid everywhere, "
                "and so would be every pixel; leave it out with --bands (bands=)"
            )


def _any_valid(layer: Layer, band: Band, window: Window) -> bool:
    with layer.source.named_in_errors():
        pixels = layer.read([band.index], window)
        valid = _has_data(pixels, [marks_of(band)]) & ~np.isnan(pixels[0])
        if layer.read_valid:
            valid &= layer.read_valid([band.index], window)
        return bool(valid.any())


def _windows(layer: Layer, side: int) -> Iterator[Window]:
    """Yield windows that cover a layer, starting from its middle, where data is likeliest."""
    spans = []
    for position, size in enumerate(layer.shape, -len(layer.shape)):
        step = side if position >= -2 else 1
        starts = list(range(0, size, step))
        starts = starts[len(starts) // 2 :] + starts[: len(starts) // 2]
        spans.append([slice(start, min(start + step, size)) for start in starts])
    return product(*spans)
