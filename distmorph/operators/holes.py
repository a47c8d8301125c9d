"""Filling holes."""

from distmorph.connected.filters.reconstruction import FromEdges
from distmorph.core.arrays import UNSET, ChannelAxis, Dims, ImageT
from distmorph.core.scene import Scene
from distmorph.core.unwrap import as_scene
from distmorph.operators.machinery.geodesic import connected_operation, true_order_for
from distmorph.operators.machinery.operation import Operation, run
from distmorph.orders.order import Order


def fill_holes(
    image: ImageT,
    order: Order | None = None,
    connectivity: int = 1,
    *,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Fill every enclosed dark structure up to the level at which it would spill over.

    This fills the holes of a boolean mask, and the depressions of an elevation model. It is the
    reconstruction by erosion from the image's edge.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        Its invalid pixels (nodata, NaN or masked) count as the outside, so a hole that touches
        one stays open. They come out as they went in.
    order : order, default ``Lexicographic(space=PCA())``
        What "brighter" means for pixels of many bands: a total order, which returns whole input
        pixels, or `Marginal`, which filters each band alone. It is fitted to `image` if need be.
    connectivity : int, default 1
        How many axes a step out of a hole may cross: in a plane, 1 for four neighbours, and 2 to
        let holes drain through corners too.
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
    area_closing : Fills only the holes under a size.
    reconstruction : The same from any seed.

    References
    ----------
    Soille, "Morphological image analysis: principles and applications".

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.fill_holes(np.array([[9, 9, 9, 9], [9, 2, 4, 6], [9, 9, 9, 0]]))
    array([[9, 9, 9, 9],
           [9, 6, 6, 6],
           [9, 9, 9, 0]])
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    return run(declare_fill_holes(scene, order, connectivity), scene).to_image()


def declare_fill_holes(scene: Scene, order: Order | None, connectivity: int) -> list[Operation]:
    name = "fill_holes"
    order = true_order_for(scene, order, name)
    return [connected_operation(name, {}, scene, FromEdges(), ("erosion",), order, connectivity)]
