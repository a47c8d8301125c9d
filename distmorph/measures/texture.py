"""Measures of texture: the volume that is left of an image after each of a family of filters."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from distmorph.core.arrays import UNSET, ChannelAxis, Dims, Image
from distmorph.core.block import Block, Region
from distmorph.core.checks import real_number, whole_number
from distmorph.core.conventions import SCALE_AXIS
from distmorph.core.errors import DistmorphError
from distmorph.core.footprints import describe_footprint, footprint_on, multiple, reach
from distmorph.core.limits import MAX_RADII, MAX_RADIUS
from distmorph.core.scene import Scene
from distmorph.core.unwrap import as_scene
from distmorph.measures.tables import Measure, band_axis, ratio, volumes
from distmorph.operators.machinery.choosing import as_order
from distmorph.operators.machinery.operation import Operation, run
from distmorph.operators.machinery.ordered import OrderedBlock
from distmorph.orders.order import Order
from distmorph.tiling.totals import Tally

Recipe = Callable[[OrderedBlock], OrderedBlock]


def granulometry(
    image: Image,
    footprint: ArrayLike,
    order: Order | None = None,
    *,
    scales: int = 8,
    spectrum: bool = False,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> xr.DataArray:
    """Measure each band's volume, the sum of its valid pixels, after growing openings and closings.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        Its invalid pixels (nodata, NaN or masked) are in no window and no total.
    footprint : array of bool, or str
        The smallest window, such as ``square(3)``.
    order : order, default ``AlphaTrimmed()``
        What "brighter" means for pixels of many bands. It is fitted to `image` if need be.
    scales : int, default 8
        Filter by H, 2H and so on up to this multiple, where H is the footprint and 2H its
        dilation by itself.
    spectrum : bool, default False
        Return the pattern spectrum: the volume that each opening takes away, or each closing
        adds, beyond the one before. It peaks at the sizes that the image is made of.
    channel_axis : int or str, optional
        The axis of the bands. A bare array of three or more axes needs it, or None for no bands.
    dims : sequence of str or int, optional
        The spatial axes, if they are not y and x. Others, such as time, are carried along.
    nodata : number, optional
        The value of missing pixels, in place of the one that the image declares.

    Returns
    -------
    DataArray (scale, band), after any carried axes; lazy if the image is.
        As in a profile, ``scale`` is −n for the closing by nH, 0 for the image and n for the
        opening. The spectrum has no scale 0.

    See Also
    --------
    plot_pattern_spectrum : Charts the result.
    profile : The same filters, kept as images.
    covariance : Measures direction and period.

    References
    ----------
    M. L. Comer and E. J. Delp, "Morphological operations for color image processing", equations
    52-54.

    Examples
    --------
    A bar 3 wide fits H but not 2H:

    >>> import numpy as np, distmorph as dm
    >>> bar = np.array([[0] * 6 + [5] * 3 + [0] * 6])
    >>> dm.granulometry(bar, dm.square(3), dm.Marginal(), scales=2, spectrum=True).values
    array([ 0.,  0.,  0., 15.])
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    return run(declare_granulometry(scene, footprint, order, scales, spectrum), scene)


def declare_granulometry(
    scene: Scene, footprint: ArrayLike, order: Order | None, scales: int, spectrum: bool
) -> list[Operation]:
    footprint = footprint_on(scene, footprint)
    scales = whole_number(scales, "scales", 1, MAX_RADII)
    shrinking = [multiple(footprint, scale) for scale in range(scales, 0, -1)]
    filters: list[Recipe] = [partial(OrderedBlock.close, footprint=each) for each in shrinking]
    filters += [
        _unchanged,
        *(partial(OrderedBlock.open, footprint=each) for each in shrinking[::-1]),
    ]
    measure = _Volumes(
        name="granulometry",
        arguments={
            "footprint": describe_footprint(footprint),
            "scales": scales,
            "spectrum": spectrum,
        },
        halo=reach(shrinking[0], shrinking[0]),
        fittable=as_order(order),
        footprints=shrinking,
        filters=filters,
        conclude=partial(_steps, len(scene.bands)) if spectrum else _rounded,
        axes={SCALE_AXIS: [scale for scale in range(-scales, scales + 1) if scale or not spectrum]},
    )
    return [measure]


def covariance(
    image: Image,
    footprint: ArrayLike | None = None,
    order: Order | None = None,
    *,
    distances: Sequence[int] = range(1, 50, 2),
    angles: Sequence[float] = (0, 45, 90, 135),
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> xr.DataArray:
    """Measure the share of each band's volume that survives erosion by a pair of points.

    This is the morphological covariance. It falls with distance as fast as the texture is fine,
    and peaks again at the texture's period.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        With two spatial axes. Its invalid pixels are in no window and no total.
    footprint : array of bool, optional
        Erode by a pair of these in place of points. Aptoula and Lefèvre use ``cross(1)``, since
        two points leave an α-trimmed order nothing to trim. The origin is midway between the two.
    order : order, default ``AlphaTrimmed()``
        What "brighter" means for pixels of many bands. It is fitted to `image` if need be.
    distances : sequence of int, default 1, 3, ..., 49
        In steps to one of the eight neighbours, so a distance of 3 at 45° is 3 rows and 3 columns.
    angles : sequence of float, default 0, 45, 90, 135
        In degrees, anticlockwise from the x axis, with the first row on top.
    channel_axis : int or str, optional
        The axis of the bands. A bare array of three or more axes needs it, or None for no bands.
    dims : sequence of str or int, optional
        The spatial axes, if they are not y and x. Others, such as time, are carried along.
    nodata : number, optional
        The value of missing pixels, in place of the one that the image declares.

    Returns
    -------
    DataArray (angle, distance, band), after any carried axes; lazy if the image is.
        It is NaN for a band whose volume is 0.

    See Also
    --------
    granulometry : Measures the sizes in a texture.

    References
    ----------
    E. Aptoula and S. Lefèvre, "α-Trimmed lexicographical extrema for pseudo-morphological image
    analysis", 2008, equations 14 and 15.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> stripes = np.tile([9, 9, 0, 0], (1, 25))
    >>> dm.covariance(stripes, order=dm.Marginal(), distances=[1, 2, 3, 4], angles=[0]).values
    array([[0.52, 0.02, 0.52, 1.  ]])
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    return run(declare_covariance(scene, footprint, order, distances, angles), scene)


def declare_covariance(
    scene: Scene,
    footprint: ArrayLike | None,
    order: Order | None,
    distances: Sequence[int],
    angles: Sequence[float],
) -> list[Operation]:
    if scene.ndim != 2:
        raise DistmorphError(
            f"covariance needs two spatial axes, not {scene.ndim}; name two with dims="
        )
    element = footprint_on(scene, [[True]] if footprint is None else footprint)
    distances = [whole_number(d, "a distance", 1, MAX_RADIUS) for d in _few(distances, "distances")]
    angles = [real_number(angle, "an angle", -360, 360) for angle in _few(angles, "angles")]
    pairs = [(element, _step(angle, distance)) for angle in angles for distance in distances]
    widest = _pair(element, np.max([np.abs(step) for _, step in pairs], axis=0))
    measure = _Volumes(
        name="covariance",
        arguments={
            "footprint": describe_footprint(element),
            "distances": distances,
            "angles": angles,
        },
        halo=reach(widest),
        fittable=as_order(order),
        footprints=[widest],
        filters=[_unchanged, *(partial(_erode, *pair) for pair in pairs)],
        conclude=partial(_shares_of_first, len(scene.bands)),
        axes={"angle": angles, "distance": distances},
    )
    return [measure]


@dataclass(frozen=True, eq=False, kw_only=True)
class _Volumes(Measure):
    """Each band's volume after each filter, from which `conclude` makes a table along `axes`."""

    fittable: Order
    filters: Sequence[Recipe]
    conclude: Callable[[np.ndarray], list[float]]
    axes: dict[Hashable, Sequence[Any]]

    def tally(self, scene: Scene) -> Tally:
        count = partial(_volumes_after, self.filters, self.fittable)
        length = len(self.filters) * len(scene.bands)
        return Tally(count, length, self.conclude, self.axes | band_axis(scene))


def _few(values: Sequence[Any], name: str) -> Sequence[Any]:
    if (
        isinstance(values, str)
        or not hasattr(values, "__len__")
        or not 1 <= len(values) <= MAX_RADII
    ):
        raise DistmorphError(f"{name} must be a list of 1 to {MAX_RADII} numbers")
    return values


def _step(angle: float, distance: int) -> np.ndarray:
    direction = np.array([-math.sin(math.radians(angle)), math.cos(math.radians(angle))])
    return np.rint(distance * direction / np.abs(direction).max()).astype(int)


def _pair(element: np.ndarray, step: np.ndarray) -> np.ndarray:
    """Return two copies of a footprint, `step` apart."""
    pair = np.zeros(element.shape + np.abs(step), bool)
    for corner in (step.clip(0), (-step).clip(0)):
        pair[*map(slice, corner, corner + element.shape)] |= element
    return pair


def _erode(element: np.ndarray, step: np.ndarray, ordered: OrderedBlock) -> OrderedBlock:
    return ordered.erode(_pair(element, step))


def _unchanged(ordered: OrderedBlock) -> OrderedBlock:
    return ordered


def _volumes_after(filters: Sequence[Recipe], order: Order, block: Block, region: Region) -> list:
    lattice = order.lattice(block)
    ordered = OrderedBlock(lattice, lattice.start)
    return [volume for each in filters for volume in volumes(each(ordered).pixels(), block, region)]


def _rounded(totals: np.ndarray) -> list[float]:
    return [ratio(total) for total in totals]


def _steps(bands: int, totals: np.ndarray) -> list[float]:
    return _rounded(totals[:-bands] - totals[bands:])


def _shares_of_first(bands: int, totals: np.ndarray) -> list[float]:
    return [ratio(total, totals[place % bands]) for place, total in enumerate(totals[bands:])]
