"""From sizes on the map to numbers of a scene's pixels."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from distmorph.core.axes import plane_axes
from distmorph.core.checks import whole_number
from distmorph.core.errors import DistmorphError
from distmorph.core.georeferencing.finding import georeferencing_of
from distmorph.core.scene import Scene
from distmorph.core.units import Quantity, has_unit

# Keeps rounding from moving a size that is a whole number of pixels.
SLACK = 1e-9
# Above the pixels of any image, and still exact as a float.
_MOST_PIXELS = 10**15


def pixel_steps(scene: Scene, size: object) -> np.ndarray:
    """Return the metres (east, north) of one step along each spatial axis, to convert `size`."""
    spatial = scene.array.dims[-scene.ndim :]
    plane = plane_axes(scene.array)
    if set(spatial) != set(plane) or scene.ndim != 2:
        raise _refusal(size, "the image's spatial axes are not y and x")
    place = georeferencing_of(scene.array)
    if not place.crs:
        raise _refusal(size, "the image has no CRS", "set one with image.rio.write_crs()")
    if place.crs.is_geographic:
        way = "reproject it first, as with gdalwarp -t_srs or image.rio.reproject()"
        raise _refusal(size, "the image's CRS is in degrees", way)
    if place.transform is None:
        raise _refusal(size, "the image has no regular grid", "warp it to one, as with gdalwarp")
    a, b, _, d, e, _ = place.transform[:6]
    steps = {plane[0]: (b, e), plane[1]: (a, d)}
    return np.array([steps[axis] for axis in spatial]) * place.crs.units_factor[1]


def pixel_sides(scene: Scene, size: object) -> np.ndarray:
    """Return a pixel's length in metres along each spatial axis, to convert `size`."""
    return np.hypot(*pixel_steps(scene, size).T)


def area_in_pixels(area: object, name: str, scene: Scene) -> int:
    """Return the fewest pixels that cover an area."""
    if has_unit(area):
        square_metres = Quantity.area(area, name).metric
        (a, b), (c, d) = pixel_steps(scene, area)
        area = max(1, math.ceil(square_metres / abs(a * d - b * c) - SLACK))
    return whole_number(area, f"{name}, in pixels,", 1, _MOST_PIXELS)


def diameter_in_pixels(diameter: object, name: str, scene: Scene) -> int:
    """Return the fewest pixels in a row that span a length."""
    if has_unit(diameter):
        diameter = max(1, math.ceil(length_in_pixels(diameter, name, scene) - SLACK))
    return whole_number(diameter, f"{name}, in pixels,", 1, _MOST_PIXELS)


def length_in_pixels(length: str, name: str, scene: Scene) -> float:
    """Convert a length that must be the same number of pixels along both axes."""
    metres = Quantity.length(length, name).metric
    height, width = pixel_sides(scene, length)
    if not math.isclose(height, width, rel_tol=0.01):
        raise _refusal(length, f"the pixels are oblong, {height:g} m by {width:g} m")
    return float(2 * metres / (height + width))


def in_one_unit(
    sizes: Sequence[Any], name: str, read: Callable[[str, str], Quantity]
) -> tuple[list[Any], str | None]:
    """Return a profile's sizes as numbers of the smallest of their units, which is None for pixels.

    Examples
    --------
    >>> in_one_unit(["1 km", "62.5m"], "a radius", Quantity.length)
    ([1000, 62.5], 'm')
    """
    if not any(map(has_unit, sizes)):
        return list(sizes), None
    if not all(map(has_unit, sizes)):
        raise DistmorphError(f"{list(sizes)} mixes pixels and map units; give each size its unit")
    given = [read(size, name) for size in sizes]
    one = min((Quantity(1, each.unit) for each in given), key=lambda each: each.metric)
    numbers = [float(f"{each.metric / one.metric:.12g}") for each in given]
    if not all(numbers):
        raise DistmorphError(f"{name} must be above 0, which stands for the image itself")
    return [int(number) if number.is_integer() else number for number in numbers], one.unit


def _refusal(size: object, reason: str, way_out: str | None = None) -> DistmorphError:
    other = f", or {way_out}" if way_out else ""
    return DistmorphError(
        f"{size} cannot be turned into pixels, because {reason}; give the size in pixels{other}"
    )
