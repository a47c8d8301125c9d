"""Validity that one nodata value cannot express, and the empty bands that it would hide."""

from collections.abc import Iterator, Sequence
from itertools import islice, product
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from distmorph.core.errors import DistmorphError
from distmorph.io.reading.layer import Band, Layer, Window

_GLIMPSE_SIDE = 512
_GLIMPSES = 4


def shared_nodata(bands: Sequence[Band]) -> tuple[Any, ...] | None:
    """Return the one nodata value of all bands, () if they have none, or None if they differ."""
    numbers = {
        tuple(value.item() for value in band.nodata if not np.isnan(value)) for band in bands
    }
    if len(numbers) > 1 or len(shared := numbers.pop()) > 1:
        return None
    # NaN is invalid anyway, so bands agree whether or not they declare it.
    return shared or max((band.nodata for band in bands), key=len)


def valid_coordinate(
    layers: Sequence[Layer], pixels: da.Array, mask: da.Array | None
) -> xr.Variable | None:
    """Join the files' mask with nodata that differs by band; None if there is neither."""
    bands = [band for layer in layers for band in layer.bands]
    if shared_nodata(bands) is None:
        marks = [band.nodata for band in bands]
        meta = np.empty((0,) * (pixels.ndim - 1), bool)
        has_data = pixels.map_blocks(_has_data, marks=marks, drop_axis=0, dtype=bool, meta=meta)
        mask = has_data if mask is None else has_data & mask
    if mask is None:
        return None
    valid = xr.Variable(tuple(layers[0].sizes), mask)
    return valid.all("scale") if "scale" in valid.dims else valid


def _has_data(block: np.ndarray, marks: Sequence[Sequence[Any]]) -> np.ndarray:
    valid = np.ones(block.shape[1:], bool)
    for plane, values in zip(block, marks, strict=True):
        for value in values:
            valid &= plane != value
    return valid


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
        valid = _has_data(pixels, [band.nodata]) & ~np.isnan(pixels[0])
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
