"""Fingerprints, by which a resumed run knows its work, also under a later release.

Dask names a result after the code that makes it, so its names change with every release. Where
distmorph can say in plain values what an array is, it keeps those in the image's `encoding`, where
xarray keeps an image's source. Nothing is hashed until a fingerprint is asked for.

When a release learns to notice more, it begins a new edition of fingerprints. Stored work names its
edition, and is compared with what that edition gives for the inputs as they are now.
"""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import dask.array as da
import numpy as np
import xarray as xr

from distmorph.core.arrays import Array
from distmorph.core.band_attributes import BAND_ATTRIBUTE_COORDINATES
from distmorph.core.plain import to_plain

ORIGIN = "distmorph_origin"
EDITION = 2
# Raising this voids all stored work. To void only what a correction affects, add a part to the
# origin of those results, as `Layer.corrections` does.
_RESULTS_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Origin:
    """What settles every element of the Dask array of this name, whatever its chunks."""

    name: str
    parts: tuple[Any, ...]  # plain values, and what `origin_of` gives for each input

    def __deepcopy__(self, memo: object) -> Self:
        return self


@dataclass(frozen=True, repr=False)
class ByEdition:
    """A part of an origin that differs between editions. Each is made only if it is asked for."""

    makers: Mapping[int, Callable[[], str]]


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


def fingerprint_of(image: xr.DataArray | xr.Variable | Array, edition: int = EDITION) -> str:
    """Return text that differs between images whose pixels differ."""
    return _hashed(origin_of(image), edition)


def dataset_fingerprint(dataset: xr.Dataset, edition: int = EDITION) -> str:
    """Return a digest of all that `dataset` holds."""
    variables = {
        name: (variable.dims, variable.attrs, fingerprint_of(variable, edition))
        for name, variable in dataset.variables.items()
        if name not in BAND_ATTRIBUTE_COORDINATES  # which only repeat attributes
    }
    return digest(variables, dataset.attrs)


def _hashed(part: Any, edition: int) -> Any:
    if isinstance(part, ByEdition):
        return part.makers[edition]()
    if isinstance(part, Origin):
        return digest(*_hashed(list(part.parts), edition))
    if isinstance(part, list):
        return [_hashed(each, edition) for each in part]
    if not isinstance(part, np.ndarray):
        return part
    if part.dtype.kind not in "biufmM":
        return digest(part.shape, list(map(str, part.flat)))
    return digest(part.shape, part.dtype.str, hashlib.sha256(part.tobytes()).hexdigest())
