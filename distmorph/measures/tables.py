"""What measures share: exact volumes, and the small labelled table that each returns."""

import math
from abc import abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import xarray as xr

from distmorph.core.arrays import Extras
from distmorph.core.block import Block, Region
from distmorph.core.conventions import PROVENANCE_ATTRIBUTE
from distmorph.core.errors import DistmorphError
from distmorph.core.result import add_step
from distmorph.core.scene import NO_BANDS, Scene
from distmorph.kernels.sums import exact_sum
from distmorph.operators.machinery.operation import Memory, Operation
from distmorph.orders.order import Order
from distmorph.tiling.totals import Tally, take_tally


def volumes(planes: np.ndarray, block: Block, region: Region) -> list[Any]:
    """Return the exact sum of each plane over the valid pixels of a region of the block."""
    part = planes[:, *region]
    if block.valid is not None:
        part = np.where(block.valid[region], part, part.dtype.type(0))
    return [exact_sum(plane) for plane in part]


def ratio(above: Any, below: Any = 1) -> float:
    """Divide exact totals, rounding once. As for floats, 0 / 0 is NaN and 1 / 0 infinite."""
    if isinstance(above, float) or isinstance(below, float) or below == 0:
        above, below = (n if isinstance(n, float) else _sign(n) for n in (above, below))
        with np.errstate(all="ignore"):
            return np.divide(above, below)
    try:
        return float(Fraction(above, below))
    except OverflowError:
        return math.inf * _sign(above) * _sign(below)


def _sign(number: Any) -> float:
    return float((number > 0) - (number < 0))


def band_axis(scene: Scene) -> dict[Hashable, Any]:
    """Return the scene's bands as an axis of a table."""
    is_bare = str(scene.band_dim).startswith("axis ")
    return {"band" if is_bare else scene.band_dim: list(scene.bands)}


@dataclass(frozen=True, eq=False, kw_only=True)
class Measure(Operation):
    """Totals over a scene, as a table (*carried, *axes)."""

    result: None = None
    fittable: Order | None = None
    footprints: Sequence[np.ndarray] = ()  # which the order must be able to serve

    @abstractmethod
    def tally(self, scene: Scene) -> Tally:
        """Return how to measure the scene, now that the order is fitted."""

    def extras(self, scene: Scene) -> Extras:
        """Return the other images that the tally reads."""
        return {} if self.fittable is None else self.fittable.extras(scene)

    def memory(self, scene: Scene) -> Memory:
        ordering = 0 if self.fittable is None else self.fittable.working_bytes(scene)
        return Memory(strip=ordering + 2 * len(scene.bands) * scene.array.dtype.itemsize)

    def check(self, scene: Scene) -> None:
        if self.fittable is not None:
            self.fittable.check(scene, self.footprints)

    def apply(self, scene: Scene) -> xr.DataArray:
        carried, tally = scene.array.dims[: scene.band_axis], self.tally(scene)
        if clash := set(carried) & tally.axes.keys():
            raise DistmorphError(f"the image already has an axis {clash.pop()!r}; rename it first")
        converted = scene if self.fittable is None else self.fittable.convert(scene)
        values = take_tally(converted, tally, self.halo, self.extras(scene))
        coords = {
            key: coordinate.variable
            for key, coordinate in scene.array.coords.items()
            if coordinate.dims and set(coordinate.dims) <= set(carried)
        }
        attrs = {
            PROVENANCE_ATTRIBUTE: add_step(scene.array.attrs, self.record)[PROVENANCE_ATTRIBUTE]
        }
        table = xr.DataArray(
            values, {**coords, **tally.axes}, (*carried, *tally.axes), self.name, attrs
        )
        return table.squeeze(NO_BANDS, drop=True) if NO_BANDS in tally.axes else table
