"""Erosion, dilation and the filters chained from them."""

import numpy as np
from numpy.typing import ArrayLike

from distmorph.core.arrays import UNSET, ChannelAxis, Dims, ImageT
from distmorph.core.result import ValueKind
from distmorph.core.unwrap import as_scene
from distmorph.operators.machinery.arithmetic import average
from distmorph.operators.machinery.local import Filter
from distmorph.operators.machinery.operation import run
from distmorph.operators.machinery.ordered import OrderedBlock
from distmorph.orders.order import Order


def erosion(
    image: ImageT,
    footprint: ArrayLike,
    order: Order | None = None,
    *,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Shrink bright things and grow dark ones.

    Each pixel ``x`` takes the least of the pixels at ``x + s``, for ``s`` in the footprint. On a
    mask, this trims the edges.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        A Dataset has one variable a band. A pixel is invalid if any of its bands is nodata, NaN
        or masked. Invalid pixels are in no window, and come out as they went in.
    footprint : array of bool, or str
        With one axis for each spatial axis, and its origin at ``shape // 2``. It may be sized on
        the map, as ``disk("90 m")`` is.
    order : order, default ``AlphaTrimmed()``
        What "least" means for pixels of many bands. An unfitted order is fitted to `image` at
        once, for this call alone.
    channel_axis : int or str, optional
        The axis of the bands. A bare array of three or more axes must have it; None there says
        that no axis holds bands.
    dims : sequence of str or int, optional
        The spatial axes: by default y and x under their usual names, or all of a bare array's
        other axes. The remaining axes, such as time, are carried along.
    nodata : number, optional
        The value of missing pixels, in place of the one that the image declares.

    Returns
    -------
    The same kind, shape and dtype as `image`; lazy if it is.

    See Also
    --------
    dilation : The opposite.
    opening : Removes bright things without shrinking the rest.

    References
    ----------
    M. L. Comer and E. J. Delp, "Morphological operations for color image processing".

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.erosion(np.array([[1, 7, 1, 4, 4, 4, 0, 4]], "uint8"), dm.square(3), dm.Marginal())
    array([[1, 1, 1, 1, 4, 0, 0, 0]], dtype=uint8)
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    return run(declare_erosion(scene, footprint, order), scene).to_image()


def dilation(
    image: ImageT,
    footprint: ArrayLike,
    order: Order | None = None,
    *,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Grow bright things and shrink dark ones.

    Each pixel ``x`` takes the greatest of the pixels at ``x − s``, for ``s`` in the footprint. On a
    mask, such as one of clouds, this adds a buffer.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        Its invalid pixels (nodata, NaN or masked) are in no window, and come out as they went in.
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
    The same kind, shape and dtype as `image`; lazy if it is.

    See Also
    --------
    erosion : The opposite.
    closing : Fills dark things without growing the rest.

    References
    ----------
    M. L. Comer and E. J. Delp, "Morphological operations for color image processing".

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.dilation(np.array([[1, 7, 1, 4, 4, 4, 0, 4]], "uint8"), dm.square(3), dm.Marginal())
    array([[7, 7, 7, 4, 4, 4, 4, 4]], dtype=uint8)
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    return run(declare_dilation(scene, footprint, order), scene).to_image()


def opening(
    image: ImageT,
    footprint: ArrayLike,
    order: Order | None = None,
    *,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Remove the bright things that the footprint does not fit in.

    This is an erosion and then a dilation. Larger things stay, with their corners rounded.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        Its invalid pixels (nodata, NaN or masked) are in no window, and come out as they went in.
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
    The same kind, shape and dtype as `image`; lazy if it is.

    See Also
    --------
    closing : The same for dark things.
    opening_by_reconstruction : Keeps the shape of what stays.
    area_opening : Removes things by their area, whatever their shape.

    References
    ----------
    M. L. Comer and E. J. Delp, "Morphological operations for color image processing".

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.opening(np.array([[1, 7, 1, 4, 4, 4, 0, 4]], "uint8"), dm.square(3), dm.Marginal())
    array([[1, 1, 1, 4, 4, 4, 0, 0]], dtype=uint8)
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    return run(declare_opening(scene, footprint, order), scene).to_image()


def closing(
    image: ImageT,
    footprint: ArrayLike,
    order: Order | None = None,
    *,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Fill the dark things that the footprint does not fit in.

    This is a dilation and then an erosion. It mends gaps, such as those in a road or a mask.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        Its invalid pixels (nodata, NaN or masked) are in no window, and come out as they went in.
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
    The same kind, shape and dtype as `image`; lazy if it is.

    See Also
    --------
    opening : The same for bright things.
    closing_by_reconstruction : Keeps the shape of what stays.
    fill_holes : Fills enclosed holes of any size.

    References
    ----------
    M. L. Comer and E. J. Delp, "Morphological operations for color image processing".

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.closing(np.array([[1, 7, 1, 4, 4, 4, 0, 4]], "uint8"), dm.square(3), dm.Marginal())
    array([[7, 7, 4, 4, 4, 4, 4, 4]], dtype=uint8)
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    return run(declare_closing(scene, footprint, order), scene).to_image()


def occo(
    image: ImageT,
    footprint: ArrayLike,
    order: Order | None = None,
    *,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Reduce bright and dark noise alike.

    This averages the closing of the opening and the opening of the closing. An average holds new
    spectra under any order.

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
    The same kind and shape as `image`, in float32 or, for pixels that need it, float64.
    Invalid pixels hold NaN.

    See Also
    --------
    alternating_filter : Removes noise and keeps real spectra.
    median : Removes specks in one pass.

    References
    ----------
    E. Aptoula and S. Lefèvre, "α-Trimmed lexicographical extrema for pseudo-morphological image
    analysis", 2008, equation 13.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.occo(np.array([[1, 7, 1, 4, 4, 4, 0, 4]], "uint8"), dm.square(3), dm.Marginal())
    array([[4. , 4. , 2.5, 4. , 4. , 4. , 2. , 2. ]], dtype=float32)
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    return run(declare_occo(scene, footprint, order), scene).to_image()


def _occo(ordered: OrderedBlock, footprint: np.ndarray) -> np.ndarray:
    open_close = ordered.open(footprint).close(footprint)
    close_open = ordered.close(footprint).open(footprint)
    return average(open_close.pixels(), close_open.pixels())


declare_erosion = Filter("erosion", OrderedBlock.erode, passes=1)
declare_dilation = Filter("dilation", OrderedBlock.dilate, passes=1)
declare_opening = Filter("opening", OrderedBlock.open, passes=2)
declare_closing = Filter("closing", OrderedBlock.close, passes=2)
declare_occo = Filter("occo", _occo, passes=4, value_kind=ValueKind.AVERAGE)
