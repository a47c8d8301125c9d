"""Checking footprints, and the centred windows that kernels read them as."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from distmorph.core.checks import whole_number
from distmorph.core.errors import DistmorphError
from distmorph.core.limits import MAX_FOOTPRINT_CELLS, MAX_SIDE
from distmorph.core.scene import Scene
from distmorph.core.shapes import cross, disk, named, square
from distmorph.kernels.arrays import pad_for
from distmorph.kernels.flat import flat_extremum


def footprint_on(scene: Scene, footprint: ArrayLike) -> np.ndarray:
    """Check a user's footprint, whose size may be in map units, and return it in pixels."""
    name = _name_in(footprint)
    return as_footprint(footprint if name is None else named(name, scene), scene.ndim)


def _name_in(footprint: Any) -> str | None:
    """Return a footprint's name, which YAML may have split: "disk: 3" or "line:9,45"."""
    if isinstance(footprint, dict) and len(footprint) == 1:
        ((shape, sizes),) = footprint.items()
        footprint = [shape, *sizes] if isinstance(sizes, list) else [shape, sizes]
    if isinstance(footprint, list) and footprint and isinstance(footprint[0], str):
        return ":".join(map(str, footprint))
    return footprint if isinstance(footprint, str) else None


def describe_footprint(footprint: np.ndarray) -> str | list:
    """Return the footprint's name if it has one, else its rows of 0 and 1."""
    side = len(footprint)
    for make, size in ((square, side), (disk, side // 2), (cross, side // 2)):
        if side <= MAX_SIDE and np.array_equal(footprint, make(size)):
            return f"{make.__name__}:{size}"
    return footprint.astype(int).tolist()


def as_footprint(footprint: ArrayLike, ndim: int) -> np.ndarray:
    """Check a footprint in pixels against `ndim` spatial axes, and return it as booleans."""
    if _is_decomposed(footprint):
        footprint = _composed(footprint, ndim)
    try:
        array = np.asarray(footprint)
    except ValueError:  # ragged
        array = np.asarray(None)
    if array.ndim == 0 or array.dtype.kind not in "biuf":
        raise DistmorphError(
            "the footprint must be one boolean array, such as disk(3), or a name, such as disk:3"
        )
    if array.ndim != ndim:
        raise DistmorphError(
            f"the footprint has {array.ndim} axes and the image {ndim} spatial axes; "
            "give a footprint that matches, or name the spatial axes with dims="
        )
    _check_size(array.shape)
    members = array.astype(bool)
    if (members != array).any():
        raise DistmorphError("the footprint must hold only 0 and 1, or False and True")
    if not members.any():
        raise DistmorphError("the footprint is empty; set at least one of its elements")
    return members


def _is_decomposed(footprint: Any) -> bool:
    """Tell scikit-image's pairs of a small footprint and the number of times it is applied."""
    return (
        isinstance(footprint, list | tuple)
        and len(footprint) > 0
        and all(
            isinstance(pair, list | tuple) and len(pair) == 2 and isinstance(pair[0], np.ndarray)
            for pair in footprint
        )
        and all(pair[0].ndim for pair in footprint)
    )


def _composed(pairs: Any, ndim: int) -> np.ndarray:
    """Return the whole footprint: the sums of one offset from each use of each piece."""
    pieces = [
        (as_footprint(piece, ndim), whole_number(times, "a footprint's repeats", 0, MAX_SIDE))
        for piece, times in pairs
    ]
    shape = 1 + sum(times * (np.array(piece.shape) - 1) for piece, times in pieces)
    _check_size(tuple(np.ravel(shape).tolist()))
    whole = np.ones((1,) * ndim, bool)
    for piece, times in pieces:
        for _ in range(times if piece.size > 1 else 0):
            # The sum is symmetric, so shift the larger by each member of the smaller.
            small, large = sorted((piece, whole), key=np.count_nonzero)
            whole = np.zeros(np.add(small.shape, large.shape) - 1, bool)
            for corner in np.argwhere(small):
                whole[*map(slice, corner, corner + large.shape)] |= large
    return whole


def _check_size(shape: tuple[int, ...]) -> None:
    if max(shape) > MAX_SIDE or math.prod(shape) > MAX_FOOTPRINT_CELLS:
        raise DistmorphError(
            f"the footprint's shape {shape} is past the limit of {MAX_SIDE} a side "
            f"and {MAX_FOOTPRINT_CELLS:,} cells; use a smaller one, or downsample the image"
        )


def check_members(footprints: Sequence[np.ndarray], most: int, whose: str) -> None:
    """Refuse a footprint with more members than an order or operator can count."""
    if (members := max(map(np.count_nonzero, footprints), default=0)) > most:
        raise DistmorphError(
            f"the footprint has {members:,} members, past the limit of {most:,} for {whose}; "
            "use a smaller one"
        )


def centred(footprint: np.ndarray) -> np.ndarray:
    """Pad even sides so that the origin, at `shape // 2`, is the centre."""
    window = np.zeros([side | 1 for side in footprint.shape], footprint.dtype)
    window[*map(slice, footprint.shape)] = footprint
    return window


def multiple(footprint: np.ndarray, scale: int) -> np.ndarray:
    """Return nH: the sums of `scale` offsets of the footprint H."""
    shape = [side // 2 * scale * 2 + 1 for side in footprint.shape]
    if max(shape) > MAX_SIDE or math.prod(shape) > MAX_FOOTPRINT_CELLS:
        raise DistmorphError(
            f"{scale} times the footprint is past the limit of {MAX_SIDE} a side and "
            f"{MAX_FOOTPRINT_CELLS:,} cells; use fewer scales, or a smaller footprint"
        )
    window = centred(footprint)
    grown = window.view(np.uint8)
    for _ in range(scale - 1):
        grown = flat_extremum(pad_for(grown, window, 0), None, np.flip(window), greatest=True)
    return grown.view(bool)


def reach(*footprints: np.ndarray) -> tuple[int, ...]:
    """Return how far, along each axis, a chain of passes by these footprints looks."""
    shapes = np.array([footprint.shape for footprint in footprints])
    return tuple((shapes // 2).sum(axis=0).tolist())
