"""Openings and closings in turn: the alternating sequential filter and 2DCO."""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from distmorph.core.arrays import UNSET, ChannelAxis, Dims, ImageT
from distmorph.core.checks import one_of, whole_number
from distmorph.core.errors import DistmorphError
from distmorph.core.footprints import centred, describe_footprint, footprint_on, multiple
from distmorph.core.limits import MAX_RADII
from distmorph.core.scene import Scene
from distmorph.core.unwrap import as_scene
from distmorph.operators.machinery.local import local_operation
from distmorph.operators.machinery.operation import Operation, run
from distmorph.operators.machinery.ordered import OrderedBlock, pointwise_extremum
from distmorph.orders.order import Order

First = Literal["opening", "closing"]


def alternating_filter(
    image: ImageT,
    footprint: ArrayLike,
    order: Order | None = None,
    *,
    scales: int = 1,
    first: First = "opening",
    lines: bool = False,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Open and close in turn by a growing footprint, which removes bright and dark specks alike.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        Its invalid pixels (nodata, NaN or masked) are in no window, and come out as they went in.
    footprint : array of bool, or str
        The smallest window, such as ``square(3)``.
    order : order, default ``AlphaTrimmed()``
        What "brighter" means for pixels of many bands. It is fitted to `image` if need be.
    scales : int, default 1
        Filter by H, 2H and so on up to this multiple, where H is the footprint and 2H its
        dilation by itself.
    first : {"opening", "closing"}
        Which of the two comes first at each scale.
    lines : bool, default False
        Use the footprint's row, column and diagonals through its origin: each opening is then
        the greatest of the openings by those lines, and each closing the least. Thin lines
        survive. With ``first="closing"`` this is the 2DCO filter.
    channel_axis : int or str, optional
        The axis of the bands. A bare array of three or more axes needs it, or None for no bands.
    dims : sequence of str or int, optional
        The spatial axes, if they are not y and x. Others, such as time, are carried along.
    nodata : number, optional
        The value of missing pixels, in place of the one that the image declares.

    Returns
    -------
    The same kind, shape and dtype as `image`; lazy if it is.

    See Also
    --------
    occo : Treats bright and dark alike, by averaging.
    leveling : Gives a smoothed image its edges back.

    References
    ----------
    M. Comer and E. Delp, "Morphological operations for color image processing", equations 64-69.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> line_and_speck = np.array([[9, 0, 0, 0, 0]] * 5)
    >>> line_and_speck[2, 3] = 9
    >>> dm.alternating_filter(line_and_speck, dm.square(3), dm.Marginal(), lines=True)[2]
    array([9, 0, 0, 0, 0])
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    return run(
        declare_alternating_filter(scene, footprint, order, scales, first, lines), scene
    ).to_image()


def declare_alternating_filter(
    scene: Scene, footprint: ArrayLike, order: Order | None, scales: int, first: First, lines: bool
) -> list[Operation]:
    footprint = footprint_on(scene, footprint)
    scales = whole_number(scales, "scales", 1, MAX_RADII)
    first = one_of(first, "first filter", First)
    # The largest is made first, since it is the one that may be refused.
    grown = [multiple(footprint, scale) for scale in range(scales, 0, -1)][::-1]
    families = [_lines_of(each) if lines else [each] for each in grown]
    recipe = partial(_alternate, families=families, opens_first=first == "opening")
    arguments = {"footprint": describe_footprint(footprint), "scales": scales}
    arguments |= {"first": first, "lines": bool(lines)}
    return [local_operation("alternating_filter", arguments, recipe, scene, order, grown * 4)]


def _alternate(
    ordered: OrderedBlock, families: Sequence[Sequence[np.ndarray]], opens_first: bool
) -> OrderedBlock:
    for family in families:
        for opens in (opens_first, not opens_first):
            filtered = [ordered.open(each) if opens else ordered.close(each) for each in family]
            ordered = pointwise_extremum(filtered, greatest=opens)
    return ordered


def _lines_of(footprint: np.ndarray) -> list[np.ndarray]:
    """Return the footprint's parts along each axis and diagonal, where they are not one point."""
    window = centred(footprint)
    centre = np.array(window.shape) // 2
    steps = np.arange(-centre.max(), centre.max() + 1)[:, None]
    lines = []
    for direction in product((0, 1, -1), repeat=window.ndim):
        offsets, line = steps * direction, np.zeros_like(window)
        line[*(centre + offsets[(abs(offsets) <= centre).all(axis=1)]).T] = True
        if direction > (0,) * window.ndim and np.count_nonzero(line & window) > 1:
            lines.append(line & window)
    if not lines:
        raise DistmorphError("the footprint holds no line through its origin; use square(3), say")
    return lines
