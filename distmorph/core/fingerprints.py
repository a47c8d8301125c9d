"""Fingerprints, by which a resumed run knows its work, also under a later release.

Dask names a result after the code that makes it, so its names change with every release. Where
distmorph can say in plain values what an array is, it keeps those in the image's `encoding`, where
xarray keeps an image's source. Nothing is hashed until a fingerprint is asked for.
"""

import hashlib
import json
from dataclasses import dataclass
from typing import Any, Self

import dask.array as da
import numpy as np
import xarray as xr

from distmorph.core.arrays import Array
from distmorph.core.plain import to_plain

ORIGIN = "distmorph_origin"
# Raise this when a result is corrected, so that new chunks never join those of an older release.
_RESULTS_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Origin:
    """What settles every element of the Dask array of this name, whatever its chunks."""

    name: str
    parts: tuple[Any, ...]  # plain values, and what `origin_of` gives for each input

    def __deepcopy__(self, memo: object) -> Self:
        return self


def digest(*parts: object) -> str:
    """Return a digest of plain values."""
    text = json.dumps([_RESULTS_VERSION, to_plain(parts)], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def set_origin(image: xr.DataArray, *parts: object) -> None:
    """Note what settles the pixels of an image, if it is lazy."""
    if isinstance(image.data, da.Array):
        image.encoding = {**image.encoding, ORIGIN: Origin(image.data.name, parts)}


def origin_of(image: xr.DataArray | xr.Variable | Array | None) -> Origin | np.ndarray | str | None:
    """Return what stands for an image's pixels: their origin, or else Dask's name or themselves."""
    if isinstance(image, xr.DataArray | xr.Variable):
        origin = image.encoding.get(ORIGIN)
        # xarray keeps the encoding through steps that change the pixels, such as slicing.
        is_current = origin is not None and origin.name == getattr(image.data, "name", None)
        return origin if is_current else origin_of(image.data)
    if isinstance(image, da.Array):
        return image.name
    return None if image is None else np.asarray(image)


def fingerprint_of(image: xr.DataArray | xr.Variable | Array) -> str:
    """Return text that differs between images whose pixels differ."""
    return _hashed(origin_of(image))


def _hashed(part: Any) -> Any:
    if isinstance(part, Origin):
        return digest(*map(_hashed, part.parts))
    if isinstance(part, list):
        return list(map(_hashed, part))
    if not isinstance(part, np.ndarray):
        return part
    if part.dtype.kind not in "biufmM":
        return digest(part.shape, list(map(str, part.flat)))
    return digest(part.shape, part.dtype.str, hashlib.sha256(part.tobytes()).hexdigest())
