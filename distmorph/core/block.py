"""A piece of an image in memory: what spaces and orders work on."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

# One slice for each spatial axis, or for the first few.
Region = tuple[slice, ...]


@dataclass(frozen=True, eq=False)
class Block:
    """Pixels as (band, *spatial), with their validity and the bands' labels."""

    pixels: np.ndarray
    valid: np.ndarray | None  # None when every pixel is valid, which kernels can profit from
    bands: tuple[Hashable, ...]
    # Other images on the same grid, by name, each as (plane, *spatial).
    extras: Mapping[str, np.ndarray] = field(default_factory=dict)
    nodata: Sequence[np.generic | None] = ()  # the values that `without` made invalid

    @property
    def shape(self) -> tuple[int, ...]:
        """The spatial shape."""
        return self.pixels.shape[1:]

    @property
    def mask(self) -> np.ndarray:
        """The validity of each pixel, as an array even if all are valid."""
        return np.ones(self.shape, bool) if self.valid is None else self.valid

    def crop(self, region: Region) -> "Block":
        """Return a view of a spatial region."""
        return replace(
            self,
            pixels=self.pixels[:, *region],
            valid=None if self.valid is None else self.valid[region],
            extras={name: extra[:, *region] for name, extra in self.extras.items()},
        )

    def without(self, nodata: Sequence[np.generic | None]) -> "Block":
        """Return the block with pixels made invalid where any band is its nodata value or NaN."""
        valid = self.valid
        for band, value in zip(self.pixels, nodata, strict=True):
            if band.dtype.kind == "f" and np.isnan(band.max(initial=0)):
                valid = band == band if valid is None else valid & (band == band)
            if value is not None and value == value:
                valid = band != value if valid is None else valid & (band != value)
        return replace(self, valid=None if valid is None or valid.all() else valid, nodata=nodata)
