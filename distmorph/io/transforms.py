"""Keeping a recorded transform true to coordinates that slicing or flipping has changed."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from affine import Affine

# Grids that agree to this share of a pixel are the same grid, written with other rounding.
SAME_GRID = 0.01
# Coordinates are often rounded to a few decimals, and still count as evenly spaced within this.
_EVENLY_SPACED = 0.05


def recorded_transform(grid_mapping: Mapping[Any, Any]) -> Affine | None:
    """Return the transform among a grid mapping's attributes, if there is one."""
    text = grid_mapping.get("GeoTransform")
    return Affine.from_gdal(*map(float, text.split())) if text else None


def fit_transform(y: np.ndarray, x: np.ndarray, recorded: Affine | None) -> Affine | None:
    """Return the transform of these pixel centres, or None if they are unevenly spaced.

    One derived from coordinates is inexact, so each recorded term is kept for as long as they
    bear it out. They say nothing of a rotated one.
    """
    if recorded and (recorded.b or recorded.d):
        return recorded
    down = _edge_and_step(y, (recorded.f, recorded.e) if recorded else None)
    across = _edge_and_step(x, (recorded.c, recorded.a) if recorded else None)
    return across and down and Affine(across[1], 0, across[0], 0, down[1], down[0])


def _edge_and_step(
    centres: np.ndarray, recorded: tuple[float, float] | None
) -> tuple[float, float] | None:
    if centres.dtype.kind not in "iuf":
        return None
    first, last, fits = float(centres[0]), float(centres[-1]), []
    if recorded:
        fits += [(*recorded, SAME_GRID), (first - recorded[1] / 2, recorded[1], SAME_GRID)]
    if len(centres) > 1:
        step = (last - first) / (len(centres) - 1)
        fits.append((first - step / 2, step, _EVENLY_SPACED))
    rounding = 2 * float(np.spacing(np.abs(centres).max())) if centres.dtype.kind == "f" else 0
    for edge, step, tolerance in fits:
        error = np.abs(edge + step * (np.arange(len(centres)) + 0.5) - centres).max()
        if step and error <= tolerance * abs(step) + rounding:
            return float(edge), float(step)
    return None
