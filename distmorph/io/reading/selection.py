"""Picking the bands that the user asked for."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from distmorph.core import limits
from distmorph.core.errors import DistmorphError
from distmorph.io.reading.band_choice import BandChoice, find_bands
from distmorph.io.reading.layer import Band, Layer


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
        found = find_bands(bands, [band.name for _, band in offered], where)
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
