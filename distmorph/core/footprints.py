"""Footprints, and the centred windows that kernels read them as."""

import math
import re
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from distmorph.core.checks import whole_number
from distmorph.core.errors import DistmorphError, unknown
from distmorph.core.limits import MAX_FOOTPRINT_CELLS, MAX_RADIUS, MAX_SIDE
from distmorph.kernels.arrays import pad_for
from distmorph.kernels.flat import flat_extremum

Shape = Literal["disk", "square", "cross", "ball"]

# Whether an offset is in the footprint, from its distance along each axis and the radius.
_IS_INSIDE: dict[Shape, Callable[[Sequence[np.ndarray], int], Any]] = {
    "disk": lambda steps, radius: sum(step**2 for step in steps) <= radius**2,
    "square": lambda steps, radius: reduce(np.maximum, steps) <= radius,
    "cross": lambda steps, radius: sum(step > 0 for step in steps) <= 1,
    "ball": lambda steps, radius: sum(step**2 for step in steps) <= (radius + 0.5) ** 2,
}


def square(side: int) -> np.ndarray:
    """Make a square footprint.

    Parameters
    ----------
    side : int
        The length of a side. An even side has its origin at ``side // 2``.

    Returns
    -------
    numpy.ndarray of bool

    Examples
    --------
    >>> import distmorph as dm
    >>> dm.square(2).astype(int)
    array([[1, 1],
           [1, 1]])
    """
    return np.ones((whole_number(side, "the side", 1, MAX_SIDE),) * 2, bool)


def disk(radius: int) -> np.ndarray:
    """Make the footprint ``x² + y² ≤ radius²``.

    Parameters
    ----------
    radius : int

    Returns
    -------
    numpy.ndarray of bool

    Examples
    --------
    >>> import distmorph as dm
    >>> dm.disk(2).sum(axis=1)
    array([1, 3, 5, 3, 1])
    """
    return shaped("disk", radius, 2)


def cross(radius: int) -> np.ndarray:
    """Make a footprint of one row and one column, with arms of length `radius`.

    Parameters
    ----------
    radius : int

    Returns
    -------
    numpy.ndarray of bool

    Examples
    --------
    >>> import distmorph as dm
    >>> dm.cross(2).sum(axis=1)
    array([1, 1, 5, 1, 1])
    """
    return shaped("cross", radius, 2)


SHAPES: dict[str, Callable[[int], np.ndarray]] = {"disk": disk, "square": square, "cross": cross}


def shaped(shape: Shape, radius: int, ndim: int) -> np.ndarray:
    """Make a footprint of any shape from its radius, in any number of dimensions."""
    radius = whole_number(radius, "the radius", 0, MAX_RADIUS)
    if (2 * radius + 1) ** ndim > MAX_FOOTPRINT_CELLS:
        raise DistmorphError(
            f"a radius of {radius} in {ndim} dimensions is past the limit of "
            f"{MAX_FOOTPRINT_CELLS:,} cells a footprint; use a smaller one"
        )
    return _IS_INSIDE[shape](np.ix_(*[np.abs(np.arange(-radius, radius + 1))] * ndim), radius)


def parse_footprint(text: str) -> np.ndarray:
    """Make the footprint that text such as "disk:3", "disk 3" or "disk(3)" names."""
    name, _, size = re.split(r"([\s:=,(]+|(?=\d)|$)", text.lower().strip(" )"), maxsplit=1)
    if name not in SHAPES:
        raise unknown("footprint shape", name, SHAPES)
    if not size.removeprefix("-").isdecimal() or len(size) > 12:
        raise DistmorphError(f"the footprint {text!r} needs a whole size, as in {name}:3")
    return SHAPES[name](int(size))


def describe_footprint(footprint: np.ndarray) -> str | list:
    """Return the footprint's name if it has one, else its rows of 0 and 1."""
    side = len(footprint)
    for name, size in (("square", side), ("disk", side // 2), ("cross", side // 2)):
        if side <= MAX_SIDE and np.array_equal(footprint, SHAPES[name](size)):
            return f"{name}:{size}"
    return footprint.astype(int).tolist()


def as_footprint(footprint: ArrayLike, ndim: int) -> np.ndarray:
    """Check a user's footprint for an image with `ndim` spatial axes, and return it as booleans."""
    if isinstance(footprint, dict) and len(footprint) == 1:  # "disk: 3", as YAML reads it
        footprint = parse_footprint("{}:{}".format(*next(iter(footprint.items()))))
    elif isinstance(footprint, str):
        footprint = parse_footprint(footprint)
    elif _is_decomposed(footprint):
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
