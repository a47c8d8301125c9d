"""What a filter changes: the gradient and the top-hats."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from distmorph.core.arrays import UNSET, ChannelAxis, Dims, ImageT, Layout
from distmorph.core.footprints import as_footprint, describe_footprint
from distmorph.core.stage import ValueKind
from distmorph.core.unwrap import as_scene
from distmorph.operators.arithmetic import difference, squared_norm
from distmorph.operators.layer import Layer
from distmorph.operators.local import filter_image, filter_scene
from distmorph.operators.registry import operator
from distmorph.orders.order import Order


@operator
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
    """Subtract the erosion from the dilation, band by band, which marks edges.

    Under a vector order the greater pixel can be less in some bands, so the result is signed.

    Parameters
    ----------
    image, footprint, order, channel_axis, dims, nodata
        As for `erosion`.
    norm : bool, default False
        Return the Euclidean norm of each pixel's difference, in float64 and without a band axis.

    Returns
    -------
    The same kind and shape as `image`, in a signed dtype twice as wide (at most float64).
    Invalid pixels hold that dtype's least integer, or NaN.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.gradient(np.array([[1, 7, 1, 4, 4, 4, 0, 4]], "uint8"), dm.square(3), dm.Marginal())
    array([[6, 6, 6, 3, 0, 4, 4, 4]], dtype=int16)
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    footprint = as_footprint(footprint, scene.ndim)
    arguments = {"footprint": describe_footprint(footprint), "norm": bool(norm)}
    recipe = partial(_gradient_norm if norm else _gradient, footprint=footprint)
    value_kind, bands = (ValueKind.OTHER, (None, (0,))) if norm else (ValueKind.DIFFERENCE, None)
    result = filter_scene(
        "gradient", arguments, recipe, scene, order, [footprint], value_kind, bands=bands
    )
    return result.like(image)


def _gradient(layer: Layer, footprint: np.ndarray) -> np.ndarray:
    return difference(layer.dilate(footprint).pixels(), layer.erode(footprint).pixels())


def _gradient_norm(layer: Layer, footprint: np.ndarray) -> np.ndarray:
    return np.sqrt(squared_norm(_gradient(layer, footprint)))[None]


@operator
def white_tophat(
    image: ImageT,
    footprint: ArrayLike,
    order: Order | None = None,
    *,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Subtract the opening from the image, which leaves the small bright things.

    Parameters
    ----------
    image, footprint, order, channel_axis, dims, nodata
        As for `erosion`.

    Returns
    -------
    A signed difference, as for `gradient`.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.white_tophat(np.array([[1, 7, 1, 4, 4, 4, 0, 4]], "uint8"), dm.square(3), dm.Marginal())
    array([[0, 6, 0, 0, 0, 0, 0, 4]], dtype=int16)
    """
    return filter_image(
        "white_tophat",
        _white_tophat,
        image,
        footprint,
        order,
        Layout(channel_axis, dims, nodata),
        passes=2,
        value_kind=ValueKind.DIFFERENCE,
    )


def _white_tophat(layer: Layer, footprint: np.ndarray) -> np.ndarray:
    return difference(layer.pixels(), layer.open(footprint).pixels())


@operator
def black_tophat(
    image: ImageT,
    footprint: ArrayLike,
    order: Order | None = None,
    *,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Subtract the image from the closing, which leaves the small dark things.

    Parameters
    ----------
    image, footprint, order, channel_axis, dims, nodata
        As for `erosion`.

    Returns
    -------
    A signed difference, as for `gradient`.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.black_tophat(np.array([[1, 7, 1, 4, 4, 4, 0, 4]], "uint8"), dm.square(3), dm.Marginal())
    array([[6, 0, 3, 0, 0, 0, 4, 0]], dtype=int16)
    """
    return filter_image(
        "black_tophat",
        _black_tophat,
        image,
        footprint,
        order,
        Layout(channel_axis, dims, nodata),
        passes=2,
        value_kind=ValueKind.DIFFERENCE,
    )


def _black_tophat(layer: Layer, footprint: np.ndarray) -> np.ndarray:
    return difference(layer.close(footprint).pixels(), layer.pixels())
