"""Filters that sort each window: the median, other ranks and the trimmed mean."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from distmorph.core.arrays import UNSET, ChannelAxis, Dims, ImageT
from distmorph.core.checks import real_number
from distmorph.core.footprints import centred, check_members, describe_footprint, footprint_on
from distmorph.core.result import ValueKind
from distmorph.core.scene import Scene
from distmorph.core.unwrap import as_scene
from distmorph.kernels.sorting import MAX_MEMBERS, count_members, window_ranks
from distmorph.operators.machinery.arithmetic import result_dtype
from distmorph.operators.machinery.choosing import as_true_order
from distmorph.operators.machinery.local import local_operation
from distmorph.operators.machinery.operation import Operation, run
from distmorph.operators.machinery.ordered import OrderedBlock
from distmorph.orders.order import Order

# Each rank is a whole image in memory.
_RANKS_AT_ONCE = 32


def median(
    image: ImageT,
    footprint: ArrayLike,
    order: Order | None = None,
    *,
    quantile: float = 0.5,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Give each pixel the middle one, or another rank, of the pixels at ``x + s``.

    The vector median of Astola, Haavisto and Neuvo, which is the pixel nearest to all the others,
    is an `erosion` under `CumulativeDistance`.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        Its invalid pixels (nodata, NaN or masked) are in no window, and come out as they went in.
    footprint : array of bool, or str
        The window, such as ``disk(3)`` or ``disk("90 m")``, with its origin at ``shape // 2``.
    order : order, default ``Lexicographic(space=PCA())``
        `Marginal` or any total order.
    quantile : float, default 0.5
        Of ``n`` valid pixels, take the one with ``floor(quantile × n)`` below it, as SciPy's
        ``percentile_filter`` does. So 0 takes the least, and 1 the greatest.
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
    trimmed_mean : Averages the middle ranks.
    majority : The like for class maps.

    References
    ----------
    E. Aptoula and S. Lefèvre, "Multivariate mathematical morphology applied to color image
    analysis", figure 10.1.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.median(np.array([[1, 7, 1, 4, 4, 4, 0, 4]], "uint8"), dm.square(3), dm.Marginal())
    array([[7, 1, 4, 4, 4, 4, 4, 4]], dtype=uint8)
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    return run(declare_median(scene, footprint, order, quantile), scene).to_image()


def declare_median(
    scene: Scene, footprint: ArrayLike, order: Order | None, quantile: float
) -> list[Operation]:
    arguments = {"quantile": real_number(quantile, "quantile", 0, 1)}
    return _declare("median", _median, arguments, scene, footprint, order, ValueKind.PIXELS)


def _median(ordered: OrderedBlock, window: np.ndarray, quantile: float) -> np.ndarray:
    valid = ordered.lattice.block.mask
    counts = count_members(valid, window)
    sizes = np.arange(np.count_nonzero(window) + 1)
    ranks = np.minimum(quantile * sizes + 1e-9, sizes - 1).clip(0).astype(np.uint16)
    (codes,) = window_ranks(ordered.state, valid, window, ranks[counts], 1)
    np.copyto(codes, ordered.state, where=~valid | (counts == 0))
    return ordered.lattice.pixels(codes)


def trimmed_mean(
    image: ImageT,
    footprint: ArrayLike,
    order: Order | None = None,
    *,
    trim: float = 0.25,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Average the pixels at ``x + s`` without the least and the greatest: the α-trimmed mean.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        Its invalid pixels (nodata, NaN or masked) are in no window.
    footprint : array of bool, or str
        The window, such as ``disk(3)`` or ``disk("90 m")``, with its origin at ``shape // 2``.
    order : order, default ``Lexicographic(space=PCA())``
        `Marginal`, or any total order, which leaves out whole pixels.
    trim : float, default 0.25
        Of ``n`` valid pixels, leave out ``floor(trim × n)`` at each end, as SciPy's ``trim_mean``
        does. 0 gives the mean, and 0.5 the middle pixel or the mean of the middle two.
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
    median : Picks one of the window's pixels.

    References
    ----------
    E. Aptoula and S. Lefèvre, "α-Trimmed lexicographical extrema for pseudo-morphological image
    analysis", 2008.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> row = np.array([[1, 99, 2, 6, 0]], "uint8")
    >>> dm.trimmed_mean(row, dm.square(5), dm.Marginal(), trim=0.2)[0, 2]
    np.float32(3.0)
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    return run(declare_trimmed_mean(scene, footprint, order, trim), scene).to_image()


def declare_trimmed_mean(
    scene: Scene, footprint: ArrayLike, order: Order | None, trim: float
) -> list[Operation]:
    arguments = {"trim": real_number(trim, "trim", 0, 0.5)}
    return _declare(
        "trimmed_mean", _trimmed_mean, arguments, scene, footprint, order, ValueKind.AVERAGE
    )


def _trimmed_mean(ordered: OrderedBlock, window: np.ndarray, trim: float) -> np.ndarray:
    block = ordered.lattice.block
    counts = count_members(block.mask, window).astype(np.int32)
    first = np.minimum(trim * counts + 1e-9, (counts - 1) // 2).clip(0).astype(np.int32)
    kept = counts - 2 * first
    # Summed in rank order, so that the rounding does not depend on scan order.
    total = np.zeros(block.pixels.shape)
    for done in range(0, kept.max(), _RANKS_AT_ONCE):
        count = min(_RANKS_AT_ONCE, kept.max() - done)
        ranked = window_ranks(ordered.state, block.mask, window, first + done, count)
        for step, codes in enumerate(ranked, start=done):
            np.copyto(codes, ordered.state, where=kept <= step)
            with np.errstate(invalid="ignore", over="ignore"):
                np.add(total, ordered.lattice.pixels(codes), out=total, where=kept > step)
    total[np.isnan(total)] = 0  # opposite infinities, as in `arithmetic.average`
    mean = np.where(kept > 0, total / kept.clip(1), block.pixels)
    return mean.astype(result_dtype(block.pixels.dtype, ValueKind.AVERAGE))


def _declare(
    name: str,
    recipe: Callable[..., np.ndarray],
    arguments: Mapping[str, float],
    scene: Scene,
    footprint: ArrayLike,
    order: Order | None,
    value_kind: ValueKind,
) -> list[Operation]:
    footprint = footprint_on(scene, footprint)
    check_members([footprint], MAX_MEMBERS, name)
    order = as_true_order(order, needed_by=name)
    bound = partial(recipe, window=centred(footprint), **arguments)
    recorded = {"footprint": describe_footprint(footprint), **arguments}
    return [local_operation(name, recorded, bound, scene, order, [footprint], value_kind)]
