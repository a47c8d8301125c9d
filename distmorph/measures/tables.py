"""What measures share: exact volumes, and the small labelled table that each returns."""

import math
from collections.abc import Hashable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
import xarray as xr

from distmorph.core.arrays import Array
from distmorph.core.block import Block, Region
from distmorph.core.conventions import PROVENANCE_ATTRIBUTE
from distmorph.core.errors import DistmorphError
from distmorph.core.plain import to_plain
from distmorph.core.scene import NO_BANDS, Scene
from distmorph.core.stage import add_step
from distmorph.kernels.sums import exact_sum
from distmorph.orders.order import Order


def volumes(layers: np.ndarray, block: Block, region: Region) -> list[Any]:
    """Return the exact sum of each layer over the valid pixels of a region of the block."""
    part = layers[:, *region]
    if block.valid is not None:
        part = np.where(block.valid[region], part, part.dtype.type(0))
    return [exact_sum(layer) for layer in part]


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


def as_table(
    name: str,
    arguments: Mapping[str, Any],
    order: Order | None,
    scene: Scene,
    values: Array,
    axes: Mapping[Hashable, Any],
) -> xr.DataArray:
    """Label a measure's (*carried, *axes) values, and record what made them."""
    carried = scene.array.dims[: scene.band_axis]
    if clash := set(carried) & axes.keys():
        raise DistmorphError(f"the image already has an axis {clash.pop()!r}; rename it first")
    coords = {
        key: coordinate.variable
        for key, coordinate in scene.array.coords.items()
        if coordinate.dims and set(coordinate.dims) <= set(carried)
    }
    record = {"operator": name, "arguments": to_plain(arguments)}
    record |= {} if order is None else {"order": order.to_dict()}
    attrs = {PROVENANCE_ATTRIBUTE: add_step(scene.array.attrs, record)[PROVENANCE_ATTRIBUTE]}
    table = xr.DataArray(values, {**coords, **axes}, (*carried, *axes), name, attrs)
    return table.squeeze(NO_BANDS, drop=True) if NO_BANDS in axes else table
