"""Masking a scene by another file, such as Sentinel-2's SCL or Landsat's QA_PIXEL."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from distmorph.core.axes import band_axes, plane_axes
from distmorph.core.checks import numbers, whole_number
from distmorph.core.errors import DistmorphError
from distmorph.core.fingerprints import origin_of, set_origin
from distmorph.core.limits import MAX_RADIUS
from distmorph.core.shapes import shaped_on
from distmorph.core.units import Quantity, Size, has_unit
from distmorph.core.unwrap import as_scene
from distmorph.core.validity import as_pixel, with_invalid

Numbers = float | Iterable[float]


@dataclass(frozen=True)
class MaskRule:
    """Which stored values of a mask file stand for masked pixels, and how far those reach."""

    values: tuple[float, ...] = ()
    bits: tuple[int, ...] = ()
    grow: Size = 0

    @classmethod
    def of(
        cls, has_mask: bool, values: Numbers | None, bits: Numbers | None, grow: Size | None
    ) -> Self:
        """Check the user's settings."""
        given = {"mask_values": values, "mask_bits": bits, "mask_grow": grow}
        for name, value in given.items():
            if value is not None and not has_mask:
                raise DistmorphError(f"{name} needs a mask; name its file with --mask (mask=)")
        if values is not None and bits is not None:
            raise DistmorphError("give either mask_values or mask_bits, not both")
        if has_unit(grow):
            grow = str(Quantity.length(grow, "mask_grow"))
        elif grow is not None:
            grow = whole_number(grow, "mask_grow, without a unit such as m,", 0, MAX_RADIUS)
        places = {whole_number(bit, "a mask bit", 0, 63) for bit in _listed(bits, "mask_bits")}
        return cls(tuple(_listed(values, "mask_values")), tuple(sorted(places)), grow or 0)

    def __str__(self) -> str:
        kind, listed = ("bits", self.bits) if self.bits else ("values", self.values)
        picked = f"{kind} {', '.join(map(str, listed))}" if listed else "all but 0"
        return picked + (f", grown by {self.grow}" if self.grow else "")

    def applied(
        self, image: xr.DataArray, mask: xr.DataArray, name: str, whole: tuple[range, ...]
    ) -> xr.DataArray:
        """Return the image with more pixels invalid. `whole` spans its file, around any crop."""
        # These load numba, which opening an image does not otherwise need.
        from distmorph.operators.masks import marks_on
        from distmorph.tiling.regridding import Growth

        layout: Any = next(iter(band_axes(image)), None), plane_axes(image)
        scene = as_scene(image, *layout)
        growth = Growth(shaped_on(scene, "disk", self.grow), whole)
        result = with_invalid(image, marks_on(scene, self._marks(mask, name), name, growth), None)
        rule = [self.values, self.bits, self.grow]
        set_origin(result, origin_of(image), "mask", origin_of(mask), rule)
        return result

    def _marks(self, mask: xr.DataArray, name: str) -> xr.DataArray:
        for axis in band_axes(mask):
            if mask.sizes[axis] > 1:
                raise DistmorphError(
                    f"{name} has {mask.sizes[axis]} bands, and must have one; "
                    "pick it as in 'vrt://mask.tif?bands=2'"
                )
        if self.bits:
            if mask.dtype.kind not in "iu" or self.bits[-1] >= 8 * mask.dtype.itemsize:
                raise DistmorphError(
                    f"the {mask.dtype} pixels of {name} have no bit {self.bits[-1]}; bits count "
                    "from 0, and values go in mask_values"
                )
            flags = np.uint64(sum(1 << bit for bit in self.bits)).astype(mask.dtype)
            return mask.copy(deep=False, data=(mask.data & flags) != 0)
        if not self.values:
            return mask
        pixels = [as_pixel(value, mask.dtype) for value in self.values]
        if None in pixels:
            value = self.values[pixels.index(None)]
            raise DistmorphError(f"the {mask.dtype} pixels of {name} cannot be {value}")
        return mask.copy(deep=False, data=np.isin(mask.data, np.array(pixels)))


def _listed(given: Any, name: str) -> list[Any]:
    if given is None:
        return []
    is_many = isinstance(given, Iterable) and not isinstance(given, str)
    return sorted(set(numbers(list(given) if is_many else [given], name)))
