"""The description of a file that every format gives, before any pixel is read."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from distmorph.core import limits
from distmorph.core.cf import Range
from distmorph.core.errors import DistmorphError
from distmorph.core.legend import Legend
from distmorph.io.reading.access.gdal import Raster
from distmorph.io.reading.access.sources import Source

Window = tuple[slice, ...]
# From the indexes of some bands and a window over the other axes, to (band, ..., y, x).
Reader = Callable[[Sequence[int], Window], np.ndarray]
# A correction that concerns only the file's nodata, and lapses if the user gives their own.
FILL_VALUE_CORRECTION = "fill value"


@dataclass(frozen=True)
class Band:
    """One band of a layer."""

    index: int
    dtype: np.dtype
    name: str | int | None = None
    nodata: tuple[Any, ...] = ()
    scale: float = 1.0
    offset: float = 0.0
    unit: str | None = None
    # Values of coordinates along the band axis, such as the wavelength.
    coords: Mapping[Hashable, Any] = field(default_factory=dict)
    # Why the band is read only when asked for, if that is so.
    left_out: str | None = None
    legend: Legend = field(default_factory=Legend)
    # The least and greatest stored value that is valid.
    valid_range: Range | None = None

    @property
    def label(self) -> str | int:
        return self.index + 1 if self.name is None else self.name


@dataclass(frozen=True)
class Layer:
    """Bands that are stored together on one grid: a raster file, or a variable of a store."""

    source: Source
    format: str
    bands: Sequence[Band]
    axes: tuple[Hashable, ...]
    # The length of every axis but the band axis, and that of the stored blocks along each.
    sizes: Mapping[Hashable, int]
    blocks: tuple[int, ...]
    read: Reader
    # Gives the validity that all the bands asked for share, as (..., y, x).
    read_valid: Reader | None = None
    mask: str | None = None
    # Coordinates and georeferencing, as a Dataset without variables.
    grid: xr.Dataset = field(default_factory=xr.Dataset)
    attrs: Mapping[Hashable, Any] = field(default_factory=dict)
    name: Hashable | None = None
    # Other files that pixels or their meaning come from.
    companions: Sequence[str] = ()
    # Whether part of a block is read without decoding all of it.
    is_raw: bool = False
    # The dataset behind a plain raster, which GDAL can resample.
    raster: Raster | None = None
    # Whether GDAL sees further images in the file, which this layer leaves out.
    has_subdatasets: bool = False
    # What release 0.1.0 misread here. These enter the fingerprint, so its work is not resumed.
    corrections: tuple[str, ...] = ()
    # Whether distmorph wrote the file, which then comes back as it was saved.
    is_own: bool = False

    def __str__(self) -> str:
        return str(self.source) + (f" (variable {self.name!r})" if self.name else "")

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.sizes.values())

    @property
    def band_axis(self) -> Hashable | None:
        return next((axis for axis in self.axes if axis not in self.sizes), None)


def check_size(source: Source, bands: int, shape: Sequence[int], itemsize: int = 1) -> None:
    """Refuse a header that claims an empty or absurd image, before anything is allocated."""
    if bands > limits.MAX_BANDS:
        problem = f"the limit is {limits.MAX_BANDS} bands"
    elif max(shape, default=0) > limits.MAX_AXIS_LENGTH:
        problem = f"the limit is {limits.MAX_AXIS_LENGTH} pixels along an axis"
    elif bands * math.prod(shape) * itemsize > limits.MAX_IMAGE_BYTES:
        problem = f"the limit is {limits.MAX_IMAGE_BYTES // 2**40} TiB"
    elif bands == 0 or 0 in shape:
        problem = "there is nothing to read"
    else:
        return
    size = " × ".join(map(str, shape))
    raise DistmorphError(f"{source} claims {bands} band(s) of {size} pixels; {problem}")


def pixel_dtype(source: Source, stored: Any) -> np.dtype:
    """Return the native form of a stored dtype, or refuse one whose values have no order."""
    if "complex" in str(stored) or np.dtype(stored).kind == "c":
        raise DistmorphError(
            f"{source} has complex pixels, which have no order; "
            "save their amplitude, or their real and imaginary parts as two bands"
        )
    if np.dtype(stored).kind not in "biuf":
        raise DistmorphError(f"{source} holds {stored} values, not numbers")
    return np.dtype(stored).newbyteorder("=")


def several_images(source: Source, names: Iterable[object]) -> DistmorphError:
    """Return the error for a file in which the user has to pick an image."""
    listed = ", ".join(map(str, names))
    return DistmorphError(f"{source} holds several images; pick one with --variable: {listed}")
