"""The footprints that have names. One in map units stays a name until it meets a scene."""

import math
import re
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, Literal, overload

import numpy as np

from distmorph.core.checks import real_number, whole_number
from distmorph.core.errors import DistmorphError, unknown
from distmorph.core.limits import MAX_FOOTPRINT_CELLS, MAX_RADIUS, MAX_SIDE
from distmorph.core.map_units import SLACK, pixel_sides, pixel_steps
from distmorph.core.scene import Scene
from distmorph.core.units import Quantity, Size, has_unit
from distmorph.core.warning import warn

Shape = Literal["disk", "square", "cross", "ball"]

# Whether an offset is in the footprint, from its distance along each axis and the radius.
_IS_INSIDE: dict[Shape, Callable[[Sequence[np.ndarray], float], Any]] = {
    "disk": lambda steps, radius: sum(step**2 for step in steps) <= radius**2,
    "square": lambda steps, radius: reduce(np.maximum, steps) <= radius,
    "cross": lambda steps, radius: sum(step > 0 for step in steps) <= 1,
    "ball": lambda steps, radius: sum(step**2 for step in steps) <= (radius + 0.5) ** 2,
}
_EXAMPLES = {"disk": "3", "square": "3", "cross": "3", "rectangle": "3x5", "line": "9@45"}


@overload
def disk(radius: int) -> np.ndarray: ...
@overload
def disk(radius: str) -> str: ...
def disk(radius: Size) -> np.ndarray | str:
    """Make the footprint ``x² + y² ≤ radius²``, which treats all directions alike.

    Parameters
    ----------
    radius : int or str
        In pixels, or on the map, as in ``"90 m"``. The disk then holds the pixels whose centres
        lie within that distance, so over oblong pixels it is an ellipse.

    Returns
    -------
    numpy.ndarray of bool, or str
        For a size on the map, a name that every operator takes, and draws for its own image.

    See Also
    --------
    square, cross, rectangle, line

    Examples
    --------
    >>> import distmorph as dm
    >>> dm.disk(2).sum(axis=1)
    array([1, 3, 5, 3, 1])
    >>> dm.disk("90 m")
    'disk:90m'
    """
    return f"disk:{_text(radius, 'the radius')}" if has_unit(radius) else shaped("disk", radius, 2)


@overload
def cross(radius: int) -> np.ndarray: ...
@overload
def cross(radius: str) -> str: ...
def cross(radius: Size) -> np.ndarray | str:
    """Make a footprint of one row and one column.

    Parameters
    ----------
    radius : int or str
        The length of each arm, in pixels, or on the map, as in ``"90 m"``.

    Returns
    -------
    numpy.ndarray of bool, or str
        For a size on the map, a name that every operator takes.

    See Also
    --------
    disk, square : Other footprints.

    Examples
    --------
    >>> import distmorph as dm
    >>> dm.cross(2).sum(axis=1)
    array([1, 1, 5, 1, 1])
    """
    if has_unit(radius):
        return f"cross:{_text(radius, 'the radius')}"
    return shaped("cross", radius, 2)


@overload
def square(side: int) -> np.ndarray: ...
@overload
def square(side: str) -> str: ...
def square(side: Size) -> np.ndarray | str:
    """Make a square footprint.

    Parameters
    ----------
    side : int or str
        In pixels, or on the map, as in ``"90 m"``, which is rounded to the nearest number of
        pixels. An even side has its origin at ``side // 2``.

    Returns
    -------
    numpy.ndarray of bool, or str
        For a size on the map, a name that every operator takes.

    See Also
    --------
    disk, cross, rectangle : Other footprints.

    Examples
    --------
    >>> import distmorph as dm
    >>> dm.square(2).astype(int)
    array([[1, 1],
           [1, 1]])
    """
    return f"square:{_text(side, 'the side')}" if has_unit(side) else _box((side, side), None)


def rectangle(height: Size, width: Size) -> Any:
    """Make a rectangular footprint, for structures that run along the rows or the columns.

    Parameters
    ----------
    height, width : int or str
        In pixels, or on the map, as in ``"90 m"``, which is rounded to the nearest number of
        pixels. An even side has its origin at ``side // 2``.

    Returns
    -------
    numpy.ndarray of bool, or str
        For a size on the map, a name that every operator takes.

    See Also
    --------
    line : At any angle.

    Examples
    --------
    >>> import distmorph as dm
    >>> dm.rectangle(2, 3).astype(int)
    array([[1, 1, 1],
           [1, 1, 1]])
    """
    if has_unit(height) or has_unit(width):
        return f"rectangle:{_text(height, 'the height')}x{_text(width, 'the width')}"
    return _box((height, width), None)


def line(length: Size, angle: float = 0) -> Any:
    """Make a straight line, one pixel thick. An opening by it keeps what runs in its direction.

    Parameters
    ----------
    length : int or str
        From end to end, in pixels' widths, or on the map, as in ``"90 m"``. A slanted line is as
        long as a level one, and so has fewer pixels.
    angle : float, default 0
        In degrees, anticlockwise from the x axis, with the first row on top.

    Returns
    -------
    numpy.ndarray of bool, or str
        For a size on the map, a name that every operator takes.

    See Also
    --------
    rectangle

    Examples
    --------
    >>> import distmorph as dm
    >>> dm.line(6, 30).astype(int)
    array([[0, 0, 0, 1, 1],
           [0, 0, 1, 0, 0],
           [1, 1, 0, 0, 0]])
    """
    angle = real_number(angle, "the angle", -360, 360)
    if has_unit(length):
        return f"line:{_text(length, 'the length')}@{angle:.15g}"
    return _line(length, angle, None)


def named(text: str, scene: Scene) -> np.ndarray:
    """Make the footprint that text such as "disk:3", "disk(90 m)" or "line:9@45" names."""
    name, _, rest = re.split(r"([\s:=,(]+|(?=\d)|$)", text.lower().strip(" )"), maxsplit=1)
    if name not in _EXAMPLES:
        raise unknown("footprint shape", name, _EXAMPLES)
    words = [word.strip() for word in re.split("[x×@,:]", rest)]
    angle = words.pop() if name == "line" and len(words) == 2 else "0"
    is_sound = all(re.fullmatch(r"-?\d{1,12}", word) or has_unit(word) for word in words)
    is_sound &= bool(re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e-\d+)?", angle))
    if not is_sound or len(words) != 1 + (name == "rectangle"):
        raise DistmorphError(
            f"the footprint {text!r} needs a whole size, as in {name}:{_EXAMPLES[name]}, "
            "or one with a unit, such as 90m"
        )
    sizes: list[Size] = [word if has_unit(word) else int(word) for word in words]
    if name == "line":
        return _line(sizes[0], real_number(float(angle), "the angle", -360, 360), scene)
    if name in ("square", "rectangle"):
        return _box((sizes[0], sizes[-1]), scene)
    shape: Any = name
    return shaped_on(scene, shape, sizes[0]) if has_unit(sizes[0]) else shaped(shape, sizes[0], 2)


def shaped(shape: Shape, radius: Size, ndim: int) -> np.ndarray:
    """Make a footprint of any shape from its radius in pixels, in any number of dimensions."""
    radius = whole_number(radius, "the radius", 0, MAX_RADIUS)
    if (2 * radius + 1) ** ndim > MAX_FOOTPRINT_CELLS:
        raise DistmorphError(
            f"a radius of {radius} in {ndim} dimensions is past the limit of "
            f"{MAX_FOOTPRINT_CELLS:,} cells a footprint; use a smaller one"
        )
    return _IS_INSIDE[shape](np.ix_(*[np.abs(np.arange(-radius, radius + 1))] * ndim), radius)


def shaped_on(scene: Scene, shape: Shape, radius: Size) -> np.ndarray:
    """Make a footprint of any shape from its radius, in pixels or on the map of a scene."""
    if not has_unit(radius):
        return shaped(shape, radius, scene.ndim)
    metres = Quantity.length(radius, "the radius").metric * (1 + SLACK)
    steps = pixel_steps(scene, radius)
    sides = np.hypot(*steps.T)
    if shape == "ball":
        shape, metres = "disk", metres + sides.mean() / 2
    # Over a sheared grid a disk reaches more pixels than lie along an axis.
    per_metre = np.hypot(*np.linalg.inv(steps)) if shape == "disk" else 1 / sides
    reaches = [int(each) for each in metres * per_metre]
    whole_number(max(reaches), f"the radius {radius}, in pixels,", 0, MAX_RADIUS)
    if metres and not any(reaches):
        warn(f"the radius {radius} is less than a pixel of {sides.min():g} m, so it does nothing")
    rows, columns = np.ix_(*(np.arange(-reach, reach + 1) for reach in reaches))
    if shape == "disk":
        offsets = [rows * down + columns * across for down, across in steps.T]
    else:
        offsets = [abs(rows) * sides[0], abs(columns) * sides[1]]
    return _IS_INSIDE[shape](offsets, metres)


def _box(sides: Sequence[Size], scene: Scene | None) -> np.ndarray:
    counts = [
        _nearest(_in_pixels(side, "the side", scene)[axis], side) for axis, side in enumerate(sides)
    ]
    return np.ones(counts, bool)


def _line(length: Size, angle: float, scene: Scene | None) -> np.ndarray:
    """Take one pixel for each step along the axis that the line follows more closely."""
    direction = np.array([-math.sin(math.radians(angle)), math.cos(math.radians(angle))])
    spans = (direction * _in_pixels(length, "the length", scene)).round(9)
    major = max(spans[::-1], key=abs)
    count = _nearest(abs(major), length)
    exact = np.outer(np.arange(count) - count // 2, spans / (major or 1))
    offsets = np.trunc(exact + np.copysign(0.5 + SLACK, exact)).astype(int)
    before, after = -offsets.min(axis=0), offsets.max(axis=0)
    shape = np.where(before > after, 2 * before, 2 * after + 1)
    footprint = np.zeros(shape, bool)
    footprint[*(offsets + shape // 2).T] = True
    return footprint


def _in_pixels(size: Size, name: str, scene: Scene | None) -> np.ndarray:
    """Return how many pixels a length is along each of the two axes."""
    if has_unit(size):
        assert scene is not None  # Without a scene, such a footprint stays a name.
        return Quantity.length(size, name).metric / pixel_sides(scene, size)
    return np.full(2, whole_number(size, name, 1, MAX_SIDE))


def _nearest(pixels: float, size: Size) -> int:
    return whole_number(max(1, int(pixels + 0.5 + SLACK)), f"{size}, in pixels,", 1, MAX_SIDE)


def _text(size: Size, name: str) -> str:
    return str(
        Quantity.length(size, name) if has_unit(size) else whole_number(size, name, 1, MAX_SIDE)
    )
