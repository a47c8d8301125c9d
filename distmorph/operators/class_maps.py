"""Labelling and cleaning class maps: images of one band whose values name things."""

import math
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from distmorph.connected.classes.labelling import Labelling
from distmorph.connected.classes.sieving import Sieving
from distmorph.core.arrays import UNSET, ChannelAxis, Dims, ImageT
from distmorph.core.errors import DistmorphError
from distmorph.core.footprints import centred, describe_footprint, footprint_on, reach
from distmorph.core.map_units import area_in_pixels
from distmorph.core.result import ResultSpec, ValueKind
from distmorph.core.scene import Scene
from distmorph.core.units import Size
from distmorph.core.unwrap import as_scene
from distmorph.core.validity import as_pixel
from distmorph.operators.machinery.choosing import as_connectivity
from distmorph.operators.machinery.classes import RegionOperation, Vote
from distmorph.operators.machinery.operation import Memory, Operation, run


def label(
    image: ImageT,
    background: float | None = 0,
    connectivity: int | None = None,
    *,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Give each connected region of equal value a number of its own.

    Use it to count objects in a mask, or to tell the patches of a class map apart. Regions are
    numbered from 1 in the row-major order of their first pixels, so the result equals that of
    scikit-image's ``measure.label`` however the image is chunked.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        A mask or a class map, of one band and any dtype.
    background : number or None, default 0
        The value of the pixels that are in no region. With None, every valid pixel is in one.
    connectivity : int, optional
        How many axes a step to a neighbour may cross. In two dimensions, 1 joins pixels that share
        a side, and 2 also those that share a corner. By default, all the spatial axes.
    channel_axis : int or str, optional
        The band axis, of length one. A bare volume needs None here, to say that it has no bands.
    dims : sequence of str or int, optional
        The axes along which regions connect. Each slice along another, such as time, is labelled
        alone, from 1.
    nodata : number, optional
        The value of missing pixels, in place of the one that the image declares.

    Returns
    -------
    The same kind and shape as `image`; lazy if it is.
        Background and invalid pixels are 0. The dtype is int32, or int64 from 2³¹ pixels up.

    See Also
    --------
    sieve : Merge the small regions into their neighbours.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.label(np.array([[7, 7, 0, 7], [0, 3, 0, 7]]))
    array([[1, 1, 0, 2],
           [0, 3, 0, 2]], dtype=int32)
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    return run(declare_label(scene, background, connectivity), scene).to_image()


def declare_label(
    scene: Scene, background: float | None, connectivity: int | None
) -> list[Operation]:
    if not isinstance(background, Real | np.bool_ | None):
        raise DistmorphError(f"background must be a number, or None for none, not {background!r}")
    # A value that no valid pixel can hold, such as scikit-image's customary −1, is none too.
    value = None if background is None else as_pixel(background, scene.array.dtype)
    connectivity = as_connectivity(connectivity, scene)
    dtype = np.dtype(np.int32 if math.prod(scene.shape) < 2**31 else np.int64)
    operation = RegionOperation(
        name="label",
        arguments={"background": value, "connectivity": connectivity},
        halo=(0,) * scene.ndim,
        result=ResultSpec(dtype, ValueKind.OTHER, marks_invalid=False),
        needs=Memory(chunk=16, border=48),
        steps=Labelling(value, connectivity),
    )
    return [operation]


def sieve(
    image: ImageT,
    size: Size,
    connectivity: int = 1,
    *,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Merge each region of fewer than `size` pixels into its largest neighbour, as GDAL does.

    Use it to give a class map a minimum mapping unit. If the largest neighbour is small too, a
    region takes the class which that one takes. Where this leads to no large region, it stays.
    Large regions keep every pixel.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        A class map or a mask, of one band and any dtype. Invalid pixels stay as they are, and are
        no one's neighbours.
    size : int or str
        The least area that a region must have to be kept: in pixels, or as in ``"1 ha"``.
    connectivity : int, default 1
        How many axes a step to a neighbour may cross. In two dimensions, 1 is GDAL's
        4-connectedness and 2 its 8-connectedness.
    channel_axis : int or str, optional
        The band axis, of length one. A bare volume needs None here, to say that it has no bands.
    dims : sequence of str or int, optional
        The axes along which regions connect. Each slice along another, such as time, is sieved
        alone.
    nodata : number, optional
        The value of missing pixels, in place of the one that the image declares.

    Returns
    -------
    The same kind, shape and dtype as `image`, with its colour table and names; lazy if it is.

    See Also
    --------
    majority : Smooth the regions' outlines as well.
    area_opening : Remove small bright objects from a mask or a grey image, and leave its holes.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.sieve(np.array([[1, 1, 1, 2, 3, 3, 3, 3, 1, 1]]), 3)
    array([[1, 1, 1, 3, 3, 3, 3, 3, 3, 3]])
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    return run(declare_sieve(scene, size, connectivity), scene).to_image()


def declare_sieve(scene: Scene, size: Size, connectivity: int) -> list[Operation]:
    size, connectivity = area_in_pixels(size, "size", scene), as_connectivity(connectivity, scene)
    operation = RegionOperation(
        name="sieve",
        arguments={"size": size, "connectivity": connectivity},
        halo=(0,) * scene.ndim,
        result=ResultSpec(scene.array.dtype),
        needs=Memory(chunk=20, border=80),
        steps=Sieving(size, connectivity),
    )
    return [operation]


def majority(
    image: ImageT,
    footprint: ArrayLike,
    *,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Give each pixel the most frequent class among the pixels at ``x + s``: the mode filter.

    Use it to remove speckle from a class map and to smooth its outlines. A tie goes to the
    pixel's own class if that is among the tied, and else to the least of them.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        A class map or a mask, of one band and any dtype. Invalid pixels stay as they are, and have
        no vote.
    footprint : array of bool
        The offsets ``s`` that vote, such as ``disk(2)``. It has one axis for each spatial axis,
        and its origin at ``shape // 2``.
    channel_axis : int or str, optional
        The band axis, of length one. A bare volume needs None here, to say that it has no bands.
    dims : sequence of str or int, optional
        The axes that the footprint spans. Each slice along another, such as time, votes alone.
    nodata : number, optional
        The value of missing pixels, in place of the one that the image declares.

    Returns
    -------
    The same kind, shape and dtype as `image`, with its colour table and names; lazy if it is.

    See Also
    --------
    sieve : Remove small regions, and leave the outlines of the others.
    median : The like filter for values that measure something.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.majority(np.array([[1, 1, 2, 1, 1, 3, 2, 2]]), dm.square(3))
    array([[1, 1, 1, 1, 1, 3, 2, 2]])
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    return run(declare_majority(scene, footprint), scene).to_image()


def declare_majority(scene: Scene, footprint: ArrayLike) -> list[Operation]:
    footprint = footprint_on(scene, footprint)
    operation = Vote(
        name="majority",
        arguments={"footprint": describe_footprint(footprint)},
        halo=reach(footprint),
        result=ResultSpec(scene.array.dtype),
        needs=Memory(strip=14 + 2 * scene.array.dtype.itemsize),
        window=centred(footprint),
    )
    return [operation]
