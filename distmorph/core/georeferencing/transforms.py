"""Reading a recorded transform, and fitting one to coordinates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from affine import Affine

_TRANSFORM_ATTRIBUTES = ("transform", "proj:transform", "spatial:transform")
# Grids that agree to this share of a pixel are the same grid, written with other rounding.
SAME_GRID = 0.01
# Coordinates are often rounded to a few decimals, and still count as evenly spaced within this.
_EVENLY_SPACED = 0.05


def recorded_transform(grid_mapping: Mapping[Any, Any]) -> Affine | None:
    """Return the transform among a grid mapping's attributes, unless it is missing or damaged."""
    terms = _numbers(grid_mapping.get("GeoTransform"))
    return _if_sound(Affine.from_gdal(*terms)) if len(terms) == 6 else None


def attribute_transform(attrs: Mapping[Any, Any]) -> Affine | None:
    """Return the transform that stackstac, STAC or early rioxarray left in attributes, if any."""
    for name in _TRANSFORM_ATTRIBUTES:
        if len(terms := _numbers(attrs.get(name))) in (6, 9):
            return _if_sound(Affine(*terms[:6]))
    return None


def chained(outer: Affine, inner: Affine) -> Affine:
    """Return the transform that applies `inner` first. Releases of affine spell it differently."""
    product = np.reshape(list(outer), (3, 3)) @ np.reshape(list(inner), (3, 3))
    return Affine(*product[:2].ravel().tolist())


def is_rotated(transform: Affine | None) -> bool:
    return transform is not None and bool(transform.b or transform.d)


def _numbers(value: Any) -> list[float]:
    if isinstance(value, bytes):
        value = value.decode("latin-1")
    if isinstance(value, str):
        value = value.strip("[]()\0").replace(",", " ").split()
    try:
        return [float(term) for term in np.ravel(list(value))]
    except (TypeError, ValueError):
        return []


def _if_sound(transform: Affine) -> Affine | None:
    # A pixel with a height but no width comes of listing the terms in another library's order.
    is_shuffled = transform.a == 0 and transform.e != 0
    is_sound = np.isfinite(transform[:6]).all() and not (transform.is_degenerate or is_shuffled)
    return transform if is_sound else None


def fit_transform(y: np.ndarray, x: np.ndarray, recorded: Affine | None) -> Affine | None:
    """Return the transform of these pixel centres, or None if they are unevenly spaced.

    One derived from coordinates is inexact, so each recorded term is kept for as long as they
    bear it out.
    """
    down = _edge_and_step(y, (recorded.f, recorded.e) if recorded else None)
    across = _edge_and_step(x, (recorded.c, recorded.a) if recorded else None)
    return across and down and Affine(across[1], 0, across[0], 0, down[1], down[0])


def _edge_and_step(
    centres: np.ndarray, recorded: tuple[float, float] | None
) -> tuple[float, float] | None:
    if centres.dtype.kind not in "iuf" or not centres.size:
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
