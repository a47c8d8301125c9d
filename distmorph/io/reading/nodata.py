"""Settling each band's nodata, and one value that can stand for that of all the bands."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import dask.array as da
import numpy as np

from distmorph.core.cf import Range, is_outside
from distmorph.core.errors import DistmorphError
from distmorph.core.validity import as_pixel, range_within
from distmorph.io.reading.layer import FILL_VALUE_CORRECTION, Band, Layer

# What marks a band's invalid pixels: its nodata values, and its valid range.
Marks = tuple[tuple[Any, ...], Range | None]


def with_nodata(layers: Sequence[Layer], nodata: float | None) -> list[Layer]:
    """Settle each band's nodata: the user's value or else the file's, in the band's dtype."""
    if nodata is not None:
        _check_given(nodata, layers)

    def settled(band: Band, is_own: bool) -> Band:
        if nodata is not None:
            band = replace(band, nodata=_held([nodata], band.dtype), valid_range=None)
        else:
            # A stored comparison has inherited the nodata of its operand.
            band = replace(
                band, nodata=() if band.dtype == bool else _held(band.nodata, band.dtype)
            )
        if is_own or band.valid_range or not band.nodata:
            return band
        return replace(band, valid_range=range_within(band.nodata[0], band.dtype))

    def corrections(layer: Layer) -> tuple[str, ...]:
        if nodata is not None:
            return tuple(name for name in layer.corrections if name != FILL_VALUE_CORRECTION)
        had_nodata = any(b.dtype == bool and _held(b.nodata, b.dtype) for b in layer.bands)
        return layer.corrections + ("booleans",) * had_nodata

    layers = [
        replace(
            layer,
            bands=[settled(band, layer.is_own) for band in layer.bands],
            corrections=corrections(layer),
        )
        for layer in layers
    ]
    bands = [band for layer in layers for band in layer.bands]
    if _needs_filling(bands) or any(band.valid_range for band in bands):
        layers[0] = replace(layers[0], corrections=(*layers[0].corrections, "one nodata"))
    return layers


def shared_nodata(bands: Sequence[Band]) -> tuple[Any, ...] | None:
    """Return the one nodata value of all bands, () if they have none, or None if they differ."""
    numbers = {tuple(value.item() for value in _numbers(band)) for band in bands}
    if len(numbers) > 1 or len(shared := numbers.pop()) > 1:
        return None
    # NaN is invalid anyway, so bands agree whether or not they declare it.
    return shared or max((band.nodata for band in bands), key=len)


def fill_value(bands: Sequence[Band]) -> np.generic | None:
    """Return a value for the invalid pixels of all the bands that no valid pixel can have."""
    dtype = np.result_type(*{band.dtype for band in bands})
    shared = shared_nodata(bands)
    if shared is not None and (shared or not any(band.valid_range for band in bands)):
        return dtype.type(shared[0]) if shared else None
    declared = dict.fromkeys(value.item() for band in bands for value in _numbers(band))
    spare = [math.nan] if dtype.kind == "f" else _ends(dtype)
    free = (v for v in (*declared, *spare) if all(_is_never_valid(v, band) for band in bands))
    return next(map(dtype.type, free), None)


def filled(pixels: da.Array, bands: Sequence[Band]) -> da.Array:
    """Return pixels (band, ...) in which the fill value has replaced every other mark."""
    if not _needs_filling(bands):
        return pixels
    marks = [*map(marks_of, bands)]
    return pixels.map_blocks(_fill, marks=marks, fill=fill_value(bands), meta=pixels)


def marks_of(band: Band) -> Marks:
    return _numbers(band), band.valid_range


def is_marked(plane: np.ndarray, marks: Marks) -> np.ndarray:
    """Tell which of a band's values are nodata, or outside its valid range."""
    values, bounds = marks
    marked = np.zeros(plane.shape, bool) if bounds is None else is_outside(plane, bounds)
    for value in values:
        marked |= plane == value
    return marked


def _needs_filling(bands: Sequence[Band]) -> bool:
    fill = fill_value(bands)
    return fill is not None and any(
        band.valid_range or any(value != fill for value in _numbers(band)) for band in bands
    )


def _fill(block: np.ndarray, marks: Sequence[Marks], fill: np.generic) -> np.ndarray:
    block = block.copy()
    for plane, own in zip(block, marks, strict=True):
        plane[is_marked(plane, own)] = fill
    return block


def _is_never_valid(value: float, band: Band) -> bool:
    pixel = as_pixel(value, band.dtype)
    if pixel is None:
        return True
    return pixel.item() == value and bool(is_marked(np.array([pixel]), marks_of(band))[0])


def _numbers(band: Band) -> tuple[Any, ...]:
    return tuple(value for value in band.nodata if not np.isnan(value))


def _ends(dtype: np.dtype) -> list[Any]:
    return [0, 1] if dtype.kind == "b" else [np.iinfo(dtype).min, np.iinfo(dtype).max]


def _check_given(nodata: float, layers: Sequence[Layer]) -> None:
    if not isinstance(nodata, Real):
        raise DistmorphError(f"nodata must be a number, not {nodata!r}")
    dtypes = {band.dtype for layer in layers for band in layer.bands}
    if not math.isnan(nodata) and not any(_held([nodata], dtype) for dtype in dtypes):
        raise DistmorphError(
            f"nodata {nodata} is not a value of the {' or '.join(sorted(map(str, dtypes)))} "
            f"pixels of {layers[0].source}; give the value as it is stored"
        )


def _held(values: Iterable[Any], dtype: np.dtype) -> tuple[Any, ...]:
    """Return those of `values` that a pixel can take. NaN stays only if it is the only one."""
    values = list(values)
    pixels = dict.fromkeys(as_pixel(value, dtype) for value in values)
    held = tuple(pixel for pixel in pixels if pixel is not None)
    has_nan = dtype.kind == "f" and any(map(math.isnan, values))
    return held or ((dtype.type(math.nan),) if has_nan else ())
