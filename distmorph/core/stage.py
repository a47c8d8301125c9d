"""A local computation on blocks, and what its result is."""

import json
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum, auto
from typing import Any, Protocol

import dask.array as da
import numpy as np
import xarray as xr

from distmorph.core.block import Block, Region
from distmorph.core.conventions import NODATA_ATTRIBUTE, PROVENANCE_ATTRIBUTE, read_provenance

NODATA_ATTRIBUTES = (NODATA_ATTRIBUTE, "nodata", "missing_value", "nodatavals")
_RANGES = ("valid_range", "valid_min", "valid_max", "NBITS")
_OFFSETS = ("add_offset", "offsets")
_UNITS = ("scale_factor", "scales", "units", "long_name", "standard_name")
_STORAGE = ("chunks", "chunksizes", "preferred_chunks", "shards", "original_shape")
_PACKING = ("dtype", "rasterio_dtype", "scale_factor", "add_offset", "_Unsigned")


class ValueKind(IntEnum):
    """What a result's numbers are, which settles its nodata value, scale and offset."""

    PIXELS = auto()  # taken from the input, whose invalid pixels pass through
    AVERAGE = auto()  # computed, on the input's scale and offset
    DIFFERENCE = auto()  # computed, on the input's scale, with the offset cancelled
    OTHER = auto()  # keys, distances, labels

    def keep_attributes(self, attrs: Mapping[Any, Any]) -> dict[Any, Any]:
        """Return the attributes that still hold."""
        stale: tuple[str, ...] = ("actual_range",)
        if self is not ValueKind.PIXELS:
            stale += NODATA_ATTRIBUTES + _RANGES
        if self >= ValueKind.DIFFERENCE:
            stale += _OFFSETS
        if self is ValueKind.OTHER:
            stale += _UNITS
        return {
            name: value
            for name, value in attrs.items()
            if name not in stale and not str(name).startswith("STATISTICS_")
        }

    def keep_encoding(self, encoding: Mapping[Any, Any]) -> dict[Any, Any]:
        """Return the part of an xarray encoding under which the result still saves whole."""
        stale = _STORAGE if self is ValueKind.PIXELS else _STORAGE + _PACKING + NODATA_ATTRIBUTES
        return {name: value for name, value in encoding.items() if name not in stale}


class Unpainted(Protocol):
    """A result whose pixels are still to be made, and so can be made where they are wanted."""

    def pixels(self) -> np.ndarray:
        """Return them all, as (band, *spatial)."""

    def paint(self, region: Region, out: np.ndarray) -> None:
        """Write those of a region to `out`, each of whose bands is contiguous."""


Result = np.ndarray | Unpainted


@dataclass(frozen=True, eq=False)
class Stage:
    """A function of a block in which each pixel depends on nothing further than `halo` away.

    `compute` returns a result (band, *spatial) or, along a new axis, yields one at a time. Unless
    the value_kind is PIXELS, invalid pixels are then overwritten with `mark`. It must pickle, since
    it travels to workers.
    """

    compute: Callable[[Block], Result | Iterable[Result]]
    halo: tuple[int, ...]
    dtype: np.dtype
    value_kind: ValueKind = ValueKind.PIXELS
    # The step as provenance records it: {"operator", "arguments", "order"}.
    record: Mapping[str, Any] | None = None
    # Labels that replace the bands, and the name of their axis. A name of None drops the axis.
    bands: tuple[Hashable | None, tuple[Hashable, ...]] | None = None
    # Coordinates along one new axis.
    new_axis: xr.Coordinates | None = None
    extras: Mapping[str, np.ndarray | da.Array] = field(default_factory=dict)
    name: str | None = None  # of the result, if not the input's
    # Whether the record and the guide settle the result, given the scene. See fingerprints.py.
    is_described: bool = False

    @property
    def mark(self) -> np.generic:
        """The value for invalid pixels. Valid results must not be able to take it."""
        if self.dtype.kind == "f":
            return self.dtype.type(np.nan)
        limits = np.iinfo(self.dtype)
        return self.dtype.type(limits.min if self.dtype.kind == "i" else limits.max)


def add_step(attrs: Mapping[Any, Any], record: Mapping[str, Any] | None) -> dict[Any, Any]:
    """Return the attributes with one more step in their provenance."""
    if record is None:
        return dict(attrs)
    steps = [*read_provenance(attrs)["steps"], record]
    return {**attrs, PROVENANCE_ATTRIBUTE: json.dumps({"steps": steps})}
