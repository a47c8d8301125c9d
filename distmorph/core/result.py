"""What a result is, told without computing it."""

import json
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Any

import numpy as np
import xarray as xr

from distmorph.core.conventions import NODATA_ATTRIBUTE, PROVENANCE_ATTRIBUTE, read_provenance
from distmorph.core.legend import LEGEND_ATTRIBUTES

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
            stale += NODATA_ATTRIBUTES + _RANGES + LEGEND_ATTRIBUTES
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


@dataclass(frozen=True, eq=False)
class ResultSpec:
    """How a result differs from the image that it is made from."""

    dtype: np.dtype
    value_kind: ValueKind = ValueKind.PIXELS
    # Labels that replace the bands, and the name of their axis. A name of None drops the axis.
    bands: tuple[Hashable | None, tuple[Hashable, ...]] | None = None
    # Coordinates along one new axis, which comes before the bands.
    new_axis: xr.Coordinates | None = None
    name: str | None = None
    # False if the computation gives invalid pixels a value of its own, which is no nodata value.
    marks_invalid: bool = True

    @property
    def added_shape(self) -> tuple[int, ...]:
        """The length of the new axis, if there is one."""
        return () if self.new_axis is None else tuple(self.new_axis.sizes.values())

    @property
    def mark(self) -> np.generic:
        """The value for invalid pixels. Valid results must not be able to take it."""
        if self.dtype.kind == "f":
            return self.dtype.type(np.nan)
        limits = np.iinfo(self.dtype)
        return self.dtype.type(limits.min if self.dtype.kind == "i" else limits.max)


def add_step(attrs: Mapping[Any, Any], record: Mapping[str, Any]) -> dict[Any, Any]:
    """Return the attributes with one more step in their provenance."""
    steps = [*read_provenance(attrs)["steps"], record]
    return {**attrs, PROVENANCE_ATTRIBUTE: json.dumps({"steps": steps})}
