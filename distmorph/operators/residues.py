"""What a filter changes: the gradient and the top-hats."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from distmorph.core.arrays import UNSET, ChannelAxis, Dims, ImageT
from distmorph.core.footprints import describe_footprint, footprint_on
from distmorph.core.result import ValueKind
from distmorph.core.scene import Scene
from distmorph.core.unwrap import as_scene
from distmorph.operators.machinery.arithmetic import difference, squared_norm
from distmorph.operators.machinery.local import Filter, local_operation
from distmorph.operators.machinery.operation import Operation, run
from distmorph.operators.machinery.ordered import OrderedBlock
from distmorph.orders.order import Order


def gradient(
    image: ImageT,
    footprint: ArrayLike,
    order: Order | None = None,
    *,
    norm: bool = False,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Mark edges, by subtracting the erosion from the dilation band by band.

    Under a vector order the greater pixel can be less in some bands, so the result is signed.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        Its invalid pixels (nodata, NaN or masked) are in no window.
    footprint : array of bool, or str
        The window, such as ``disk(3)`` or ``disk("90 m")``, with its origin at ``shape // 2``.
    order : order, default ``AlphaTrimmed()``
        What "brighter" means for pixels of many bands. It is fitted to `image` if need be.
    norm : bool, default False
        Return the Euclidean norm of each pixel's difference, in float64 and without a band axis.
    channel_axis : int or str, optional
        The axis of the bands. A bare array of three or more axes needs it, or None for no bands.
    dims : sequence of str or int, optional
        The spatial axes, if they are not y and x. Others, such as time, are carried along.
    nodata : number, optional
        The value of missing pixels, in place of the one that the image declares.

    Returns
    -------
    The same kind and shape as `image`, in a signed dtype twice as wide (at most float64).
    Invalid pixels hold that dtype's least integer, or NaN.

    See Also
    --------
    white_tophat, black_tophat : Pick out small things in place of edges.

    References
    ----------
    C.-J. Zhao, X.-H. Gao and X.-Y. Hu, "An adaptive lexicographical ordering of color mathematical
    morphology", 2013, equation 14.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.gradient(np.array([[1, 7, 1, 4, 4, 4, 0, 4]], "uint8"), dm.square(3), dm.Marginal())
    array([[6, 6, 6, 3, 0, 4, 4, 4]], dtype=int16)
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    return run(declare_gradient(scene, footprint, order, norm), scene).to_image()


def declare_gradient(
    scene: Scene, footprint: ArrayLike, order: Order | None, norm: bool
) -> list[Operation]:
    footprint = footprint_on(scene, footprint)
    arguments = {"footprint": describe_footprint(footprint), "norm": bool(norm)}
    recipe = partial(_gradient_norm if norm else _gradient, footprint=footprint)
    kind, bands = (ValueKind.OTHER, (None, (0,))) if norm else (ValueKind.DIFFERENCE, None)
    return [
        local_operation("gradient", arguments, recipe, scene, order, [footprint], kind, bands=bands)
    ]


def _gradient(ordered: OrderedBlock, footprint: np.ndarray) -> np.ndarray:
    return difference(ordered.dilate(footprint).pixels(), ordered.erode(footprint).pixels())


def _gradient_norm(ordered: OrderedBlock, footprint: np.ndarray) -> np.ndarray:
    return np.sqrt(squared_norm(_gradient(ordered, footprint)))[None]


def white_tophat(
    image: ImageT,
    footprint: ArrayLike,
    order: Order | None = None,
    *,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Pick out small bright things, by subtracting the opening from the image.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        Its invalid pixels (nodata, NaN or masked) are in no window.
    footprint : array of bool, or str
        The window, such as ``disk(3)`` or ``disk("90 m")``, with its origin at ``shape // 2``.
    order : order, default ``AlphaTrimmed()``
        What "brighter" means for pixels of many bands. It is fitted to `image` if need be.
    channel_axis : int or str, optional
        The axis of the bands. A bare array of three or more axes needs it, or None for no bands.
    dims : sequence of str or int, optional
        The spatial axes, if they are not y and x. Others, such as time, are carried along.
    nodata : number, optional
        The value of missing pixels, in place of the one that the image declares.

    Returns
    -------
    The same kind and shape as `image`, in a signed dtype twice as wide (at most float64).
    Invalid pixels hold that dtype's least integer, or NaN.

    See Also
    --------
    black_tophat : The same for dark things.
    opening : What is subtracted.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.white_tophat(np.array([[1, 7, 1, 4, 4, 4, 0, 4]], "uint8"), dm.square(3), dm.Marginal())
    array([[0, 6, 0, 0, 0, 0, 0, 4]], dtype=int16)
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    return run(declare_white_tophat(scene, footprint, order), scene).to_image()


def _white_tophat(ordered: OrderedBlock, footprint: np.ndarray) -> np.ndarray:
    return difference(ordered.pixels(), ordered.open(footprint).pixels())


def black_tophat(
    image: ImageT,
    footprint: ArrayLike,
    order: Order | None = None,
    *,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Pick out small dark things, by subtracting the image from the closing.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        Its invalid pixels (nodata, NaN or masked) are in no window.
    footprint : array of bool, or str
        The window, such as ``disk(3)`` or ``disk("90 m")``, with its origin at ``shape // 2``.
    order : order, default ``AlphaTrimmed()``
        What "brighter" means for pixels of many bands. It is fitted to `image` if need be.
    channel_axis : int or str, optional
        The axis of the bands. A bare array of three or more axes needs it, or None for no bands.
    dims : sequence of str or int, optional
        The spatial axes, if they are not y and x. Others, such as time, are carried along.
    nodata : number, optional
        The value of missing pixels, in place of the one that the image declares.

    Returns
    -------
    The same kind and shape as `image`, in a signed dtype twice as wide (at most float64).
    Invalid pixels hold that dtype's least integer, or NaN.

    See Also
    --------
    white_tophat : The same for bright things.
    closing : What the image is subtracted from.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.black_tophat(np.array([[1, 7, 1, 4, 4, 4, 0, 4]], "uint8"), dm.square(3), dm.Marginal())
    array([[6, 0, 3, 0, 0, 0, 4, 0]], dtype=int16)
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    return run(declare_black_tophat(scene, footprint, order), scene).to_image()


def _black_tophat(ordered: OrderedBlock, footprint: np.ndarray) -> np.ndarray:
    return difference(ordered.close(footprint).pixels(), ordered.pixels())


declare_white_tophat = Filter("white_tophat", _white_tophat, 2, ValueKind.DIFFERENCE)
declare_black_tophat = Filter("black_tophat", _black_tophat, 2, ValueKind.DIFFERENCE)
