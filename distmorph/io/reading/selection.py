"""Picking the bands that the user asked for, and what their nodata values are."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby
from numbers import Integral, Real
from typing import Any

import numpy as np

from distmorph.core import limits
from distmorph.core.checks import whole_number
from distmorph.core.errors import DistmorphError, unknown
from distmorph.io.reading.layer import Band, Layer

BandChoice = str | int | Iterable[str | int]


def select(layers: Sequence[Layer], bands: BandChoice | None) -> list[Layer]:
    """Return the layers that hold `bands`, cut down to those bands, in the order asked for."""
    is_one_file = len({layer.source for layer in layers}) == 1
    offered = [
        (position, band)
        for position, layer in enumerate(layers)
        for band in layer.bands
        if is_one_file or band.left_out != "alpha"
    ]
    where = str(layers[0].source) + ("" if is_one_file else " and the other files")
    if bands is None:
        chosen = [(position, band) for position, band in offered if not band.left_out]
    else:
        asked = [bands] if isinstance(bands, str) or not isinstance(bands, Iterable) else bands
        found = [_find(wanted, [band for _, band in offered], where) for wanted in asked]
        if len(set(found)) < len(found):
            raise DistmorphError(f"a band of {where} is asked for twice; name each once")
        chosen = [offered[index] for index in found]
    if not chosen:
        raise DistmorphError(f"no band of {where} is left to read; name some with --bands")
    if len(chosen) > limits.MAX_BANDS:
        raise DistmorphError(f"{where} make {len(chosen)} bands; the limit is {limits.MAX_BANDS}")
    return [
        _with_only(layers[position], [band for _, band in run])
        for position, run in groupby(chosen, key=lambda pair: pair[0])
    ]


def _with_only(layer: Layer, bands: Sequence[Band]) -> Layer:
    # An alpha band that is asked for as a band is no longer a mask.
    if layer.mask == "alpha band" and any(band.left_out == "alpha" for band in bands):
        layer = replace(layer, read_valid=None, mask=None)
    return replace(layer, bands=bands)


def _find(wanted: object, bands: Sequence[Band], where: str) -> int:
    names = [band.name if isinstance(band.name, str) else None for band in bands]
    if isinstance(wanted, str):
        exact = [index for index, name in enumerate(names) if name == wanted]
        alike = [
            index for index, name in enumerate(names) if name and name.lower() == wanted.lower()
        ]
        if len(exact or alike) > 1:
            raise DistmorphError(f"several bands of {where} are named {wanted!r}; give a number")
        if exact or alike:
            return (exact or alike)[0]
        wanted = int(wanted) if wanted.isdecimal() else wanted
    if isinstance(wanted, Integral):
        return whole_number(wanted, f"a band number of {where}", 1, len(bands)) - 1
    known = [name or number for number, name in enumerate(names, 1)]
    raise DistmorphError(f"{where}: {unknown('band', wanted, known)}")


def with_nodata(layers: Sequence[Layer], nodata: float | None) -> list[Layer]:
    """Settle each band's nodata: the user's value or else the file's, in the band's dtype."""
    if nodata is not None:
        if not isinstance(nodata, Real):
            raise DistmorphError(f"nodata must be a number, not {nodata!r}")
        dtypes = {band.dtype for layer in layers for band in layer.bands}
        if not math.isnan(nodata) and not any(_held([nodata], dtype) for dtype in dtypes):
            raise DistmorphError(
                f"nodata {nodata} is not a value of the {' or '.join(sorted(map(str, dtypes)))} "
                f"pixels of {layers[0].source}; give the value as it is stored"
            )

    def settled(band: Band) -> Band:
        return replace(band, nodata=_held(band.nodata if nodata is None else [nodata], band.dtype))

    return [replace(layer, bands=[settled(band) for band in layer.bands]) for layer in layers]


def _held(values: Iterable[Any], dtype: np.dtype) -> tuple[Any, ...]:
    """Return those of `values` that a pixel can take. NaN stays only if it is the only one."""
    if dtype.kind != "f":
        least, most = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
        whole = {int(value) for value in values if least <= value <= most and value == int(value)}
        return tuple(dtype.type(value) for value in sorted(whole))
    with np.errstate(over="ignore"):
        cast = [
            dtype.type(value)
            for value in values
            if np.isinf(dtype.type(value)) == math.isinf(value)
        ]
    return tuple(sorted({value for value in cast if not np.isnan(value)})) or tuple(cast[:1])
