"""Reconstruction, and the filters that remove whole structures without moving any edge."""

from dataclasses import replace
from functools import partial
from typing import Literal

from numpy.typing import ArrayLike

from distmorph.connected.filters.levels import Method
from distmorph.core.arrays import UNSET, ChannelAxis, Dims, Image, ImageT
from distmorph.core.checks import one_of
from distmorph.core.footprints import describe_footprint, footprint_on
from distmorph.core.scene import Scene
from distmorph.core.unwrap import as_scene
from distmorph.operators.machinery.geodesic import as_seed, reconstruction_operation
from distmorph.operators.machinery.operation import Operation, run
from distmorph.orders.order import Order


def reconstruction(
    seed: Image,
    mask: ImageT,
    method: Literal["dilation", "erosion"] = "dilation",
    order: Order | None = None,
    connectivity: int | None = None,
    *,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Dilate the seed under the mask, or erode it above the mask, until nothing changes.

    The result is exact for every chunking, and takes a fixed number of passes over the chunks.

    Parameters
    ----------
    seed : DataArray, Dataset, or NumPy or Dask array
        On the mask's grid. For a dilation it must be nowhere above the mask under `order`, for an
        erosion nowhere below, and it must be valid wherever the mask is. A lazy seed is checked
        when the result is computed.
    mask : DataArray, Dataset, or NumPy or Dask array
        Its invalid pixels are barriers, and come out as they went in.
    method : {"dilation", "erosion"}
        Whether the seed grows up to the mask, or shrinks down to it.
    order : order, default ``Lexicographic(space=PCA())``
        `Marginal` or any total order. An unfitted order is fitted to `mask`.
    connectivity : int, optional
        How many axes a step to a neighbour may cross: in a plane, 1 for four neighbours and 2 for
        eight. All of them by default.
    channel_axis : int or str, optional
        The axis of the bands. A bare array of three or more axes needs it, or None for no bands.
    dims : sequence of str or int, optional
        The spatial axes, if they are not y and x. Others, such as time, are carried along.
    nodata : number, optional
        The value of missing pixels, in place of the one that the mask declares.

    Returns
    -------
    The same kind, shape and dtype as `mask`; lazy if either image is.

    See Also
    --------
    opening_by_reconstruction, closing_by_reconstruction, fill_holes : These make their own seeds.

    References
    ----------
    Vincent, "Morphological grayscale reconstruction in image analysis: applications and efficient
    algorithms".

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> mask, seed = np.array([[5, 7, 2, 6, 0, 9]]), np.array([[4, 0, 0, 0, 0, 0]])
    >>> dm.reconstruction(seed, mask, order=dm.Marginal())
    array([[4, 4, 2, 2, 0, 0]])
    """
    start, scene = as_scene(seed, channel_axis, dims), as_scene(mask, channel_axis, dims, nodata)
    return run(declare_reconstruction(start, scene, method, order, connectivity), start).to_image()


def declare_reconstruction(
    seed: Scene, mask: Image | Scene, method: Method, order: Order | None, connectivity: int | None
) -> list[Operation]:
    method, mask = one_of(method, "method", Method), as_scene(mask)
    seed = as_seed(seed, "seed", mask)
    operation = reconstruction_operation(
        "reconstruction", {"method": method}, mask, seed, (method,), order, connectivity
    )
    return [replace(operation, subject=mask)]


def opening_by_reconstruction(
    image: ImageT,
    footprint: ArrayLike,
    order: Order | None = None,
    connectivity: int | None = None,
    *,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Remove the bright structures that the footprint fits nowhere in, and keep the rest whole.

    This is the reconstruction of the image from its erosion.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        Its invalid pixels (nodata, NaN or masked) are barriers, and come out as they went in.
    footprint : array of bool
        The shape that must fit somewhere in a structure for all of it to stay, such as `disk`.
    order : order, default ``Lexicographic(space=PCA())``
        What "brighter" means for pixels of many bands: a total order, which returns whole input
        pixels, or `Marginal`, which filters each band alone. It is fitted to `image` if need be.
    connectivity : int, optional
        How many axes a step to a neighbour may cross: in a plane, 1 for four neighbours and 2 for
        eight. All of them by default.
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
    opening : Also trims the structures that stay.
    area_opening : Judges structures by their number of pixels.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> image = np.array([[0, 9, 0, 5, 5, 5, 0], [0, 0, 0, 5, 5, 5, 5]])
    >>> dm.opening_by_reconstruction(image, dm.square(3), dm.Marginal())
    array([[0, 0, 0, 5, 5, 5, 0],
           [0, 0, 0, 5, 5, 5, 5]])
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    return run(
        declare_opening_by_reconstruction(scene, footprint, order, connectivity), scene
    ).to_image()


def closing_by_reconstruction(
    image: ImageT,
    footprint: ArrayLike,
    order: Order | None = None,
    connectivity: int | None = None,
    *,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Fill the dark structures that the footprint fits nowhere in, and keep the rest whole.

    This is the reconstruction by erosion of the image from its dilation.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        Its invalid pixels (nodata, NaN or masked) are barriers, and come out as they went in.
    footprint : array of bool
        The shape that must fit somewhere in a structure for all of it to stay, such as `disk`.
    order : order, default ``Lexicographic(space=PCA())``
        What "brighter" means for pixels of many bands: a total order, which returns whole input
        pixels, or `Marginal`, which filters each band alone. It is fitted to `image` if need be.
    connectivity : int, optional
        How many axes a step to a neighbour may cross: in a plane, 1 for four neighbours and 2 for
        eight. All of them by default.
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
    closing : Also fills the corners of the structures that stay.
    area_closing : Judges structures by their number of pixels.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> image = np.array([[9, 0, 9, 5, 5, 5, 9], [9, 9, 9, 5, 5, 5, 5]])
    >>> dm.closing_by_reconstruction(image, dm.square(3), dm.Marginal())
    array([[9, 9, 9, 5, 5, 5, 9],
           [9, 9, 9, 5, 5, 5, 5]])
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    return run(
        declare_closing_by_reconstruction(scene, footprint, order, connectivity), scene
    ).to_image()


def _declare_filter(
    name: str,
    method: Method,
    scene: Scene,
    footprint: ArrayLike,
    order: Order | None,
    connectivity: int | None,
) -> list[Operation]:
    footprint = footprint_on(scene, footprint)
    arguments = {"footprint": describe_footprint(footprint)}
    return [
        reconstruction_operation(
            name, arguments, scene, (footprint,), (method,), order, connectivity
        )
    ]


declare_opening_by_reconstruction = partial(
    _declare_filter, "opening_by_reconstruction", "dilation"
)
declare_closing_by_reconstruction = partial(_declare_filter, "closing_by_reconstruction", "erosion")


def leveling(
    image: ImageT,
    marker: Image,
    order: Order | None = None,
    connectivity: int | None = None,
    *,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Flatten the image towards a smoothed marker, keeping only edges that the image has.

    Peaks are cut down by a reconstruction by dilation from the marker, and then pits are filled
    by a reconstruction by erosion. Wherever the result steps down between neighbours, the image
    steps down at least as far on both sides, which is the definition in Meyer, "Levelings, image
    simplification filters for segmentation".

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        Its invalid pixels (nodata, NaN or masked) are barriers, and come out as they went in.
    marker : DataArray, Dataset, or NumPy or Dask array
        On the image's grid, and valid wherever the image is: its median filter, say.
    order : order, default ``Lexicographic(space=PCA())``
        What "brighter" means for pixels of many bands: a total order, which returns whole input
        pixels, or `Marginal`, which filters each band alone. It is fitted to `image` if need be.
    connectivity : int, optional
        How many axes a step to a neighbour may cross: in a plane, 1 for four neighbours and 2 for
        eight. All of them by default.
    channel_axis : int or str, optional
        The axis of the bands. A bare array of three or more axes needs it, or None for no bands.
    dims : sequence of str or int, optional
        The spatial axes, if they are not y and x. Others, such as time, are carried along.
    nodata : number, optional
        The value of missing pixels, in place of the one that the image declares.

    Returns
    -------
    The same kind, shape and dtype as `image`; lazy if either image is.

    See Also
    --------
    reconstruction : One of its two steps.
    median : Makes a good marker.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> image, blurred = np.array([[1, 4, 1, 1, 8, 8, 5, 8]]), np.array([[2, 2, 2, 3, 6, 7, 7, 7]])
    >>> dm.leveling(image, blurred, dm.Marginal())
    array([[2, 2, 2, 2, 7, 7, 7, 7]])
    """
    scene, seed = as_scene(image, channel_axis, dims, nodata), as_scene(marker, channel_axis, dims)
    return run(declare_leveling(scene, seed, order, connectivity), scene).to_image()


def declare_leveling(
    scene: Scene, marker: Image | Scene, order: Order | None, connectivity: int | None
) -> list[Operation]:
    seed = as_seed(marker, "marker", scene)
    return [
        reconstruction_operation(
            "leveling", {}, scene, seed, ("dilation", "erosion"), order, connectivity, clip=True
        )
    ]
