"""Filters that remove structures by their area or diameter, whatever their shape."""

from distmorph.connected.filters.attributes import Attribute, AttributeOpening
from distmorph.connected.filters.levels import Method
from distmorph.core.arrays import UNSET, ChannelAxis, Dims, ImageT
from distmorph.core.map_units import area_in_pixels, diameter_in_pixels
from distmorph.core.scene import Scene
from distmorph.core.units import Size
from distmorph.core.unwrap import as_scene
from distmorph.operators.machinery.geodesic import connected_operation, true_order_for
from distmorph.operators.machinery.operation import Operation, run
from distmorph.orders.order import Order


def area_opening(
    image: ImageT,
    area_threshold: Size,
    order: Order | None = None,
    connectivity: int = 1,
    *,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Remove the bright structures of fewer pixels than a threshold, and move no edge.

    Each pixel falls to the highest level at which it belongs to a large enough connected region
    of pixels that bright. On a boolean mask this removes small objects.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        Its invalid pixels (nodata, NaN or masked) are barriers, and come out as they went in.
    area_threshold : int or str
        The least area that a structure must have to stay: in pixels, or as in ``"1 ha"``. An image,
        or an island of valid pixels, that is smaller falls to its own lowest pixel.
    order : order, default ``Lexicographic(space=PCA())``
        What "brighter" means for pixels of many bands: a total order, which returns whole input
        pixels, or `Marginal`, which filters each band alone. It is fitted to `image` if need be.
    connectivity : int, default 1
        How many axes a step to a neighbour may cross: in a plane, 1 for four neighbours and 2 for
        eight.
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
    area_closing : The same for dark structures.
    diameter_opening : Keeps thin structures if they are long.
    attribute_profile : Several thresholds at little more than the cost of one.

    References
    ----------
    Vincent, "Morphological area openings and closings for grey-scale images".

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.area_opening(np.array([[1, 9, 1, 5, 7, 5, 1]]), 2)
    array([[1, 1, 1, 5, 5, 5, 1]])
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    return run(declare_area_opening(scene, area_threshold, order, connectivity), scene).to_image()


def area_closing(
    image: ImageT,
    area_threshold: Size,
    order: Order | None = None,
    connectivity: int = 1,
    *,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Fill the dark structures of fewer pixels than a threshold, and move no edge.

    Each pixel rises to the lowest level at which it belongs to a large enough connected region
    of pixels that dark. On a boolean mask this fills small holes.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        Its invalid pixels (nodata, NaN or masked) are barriers, and come out as they went in.
    area_threshold : int or str
        The least area that a structure must have to stay: in pixels, or as in ``"1 ha"``. An image,
        or an island of valid pixels, that is smaller rises to its own highest pixel.
    order : order, default ``Lexicographic(space=PCA())``
        What "brighter" means for pixels of many bands: a total order, which returns whole input
        pixels, or `Marginal`, which filters each band alone. It is fitted to `image` if need be.
    connectivity : int, default 1
        How many axes a step to a neighbour may cross: in a plane, 1 for four neighbours and 2 for
        eight.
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
    area_opening : The same for bright structures.
    fill_holes : Fills enclosed holes of any size.

    References
    ----------
    Vincent, "Morphological area openings and closings for grey-scale images".

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.area_closing(np.array([[9, 1, 9, 5, 3, 5, 9]]), 2)
    array([[9, 9, 9, 5, 5, 5, 9]])
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    return run(declare_area_closing(scene, area_threshold, order, connectivity), scene).to_image()


def diameter_opening(
    image: ImageT,
    diameter_threshold: Size,
    order: Order | None = None,
    connectivity: int = 1,
    *,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Remove the bright structures that are shorter than a threshold, and move no edge.

    A structure's diameter is the longest side of its bounding box. So roads and rivers stay,
    however thin, while specks of the same area go.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        Its invalid pixels (nodata, NaN or masked) are barriers, and come out as they went in.
    diameter_threshold : int or str
        The least diameter that a structure must have to stay: in pixels, or as in ``"90 m"``. An
        image, or an island of valid pixels, that is shorter falls to its own lowest pixel.
    order : order, default ``Lexicographic(space=PCA())``
        What "brighter" means for pixels of many bands: a total order, which returns whole input
        pixels, or `Marginal`, which filters each band alone. It is fitted to `image` if need be.
    connectivity : int, default 1
        How many axes a step to a neighbour may cross: in a plane, 1 for four neighbours and 2 for
        eight.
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
    diameter_closing : The same for dark structures.
    area_opening : Counts a structure's pixels instead.

    References
    ----------
    Walter and Klein, "Automatic detection of microaneurysms in color fundus images of the human
    retina by means of the bounding box closing".

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.diameter_opening(np.array([[9, 9, 0, 5, 5, 5], [9, 9, 0, 0, 0, 0]]), 3)
    array([[0, 0, 0, 5, 5, 5],
           [0, 0, 0, 0, 0, 0]])
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    return run(
        declare_diameter_opening(scene, diameter_threshold, order, connectivity), scene
    ).to_image()


def diameter_closing(
    image: ImageT,
    diameter_threshold: Size,
    order: Order | None = None,
    connectivity: int = 1,
    *,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Fill the dark structures that are shorter than a threshold, and move no edge.

    A structure's diameter is the longest side of its bounding box. So cracks and channels stay,
    however thin, while pits of the same area are filled.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        Its invalid pixels (nodata, NaN or masked) are barriers, and come out as they went in.
    diameter_threshold : int or str
        The least diameter that a structure must have to stay: in pixels, or as in ``"90 m"``. An
        image, or an island of valid pixels, that is shorter rises to its own highest pixel.
    order : order, default ``Lexicographic(space=PCA())``
        What "brighter" means for pixels of many bands: a total order, which returns whole input
        pixels, or `Marginal`, which filters each band alone. It is fitted to `image` if need be.
    connectivity : int, default 1
        How many axes a step to a neighbour may cross: in a plane, 1 for four neighbours and 2 for
        eight.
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
    diameter_opening : The same for bright structures.
    area_closing : Counts a structure's pixels instead.

    References
    ----------
    Walter and Klein, "Automatic detection of microaneurysms in color fundus images of the human
    retina by means of the bounding box closing".

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.diameter_closing(np.array([[0, 0, 9, 5, 5, 5], [0, 0, 9, 9, 9, 9]]), 3)
    array([[9, 9, 9, 5, 5, 5],
           [9, 9, 9, 9, 9, 9]])
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    return run(
        declare_diameter_closing(scene, diameter_threshold, order, connectivity), scene
    ).to_image()


def declare_area_opening(
    scene: Scene, area_threshold: Size, order: Order | None, connectivity: int
) -> list[Operation]:
    return _declare("area_opening", "area", "dilation", scene, area_threshold, order, connectivity)


def declare_area_closing(
    scene: Scene, area_threshold: Size, order: Order | None, connectivity: int
) -> list[Operation]:
    return _declare("area_closing", "area", "erosion", scene, area_threshold, order, connectivity)


def declare_diameter_opening(
    scene: Scene, diameter_threshold: Size, order: Order | None, connectivity: int
) -> list[Operation]:
    return _declare(
        "diameter_opening", "diameter", "dilation", scene, diameter_threshold, order, connectivity
    )


def declare_diameter_closing(
    scene: Scene, diameter_threshold: Size, order: Order | None, connectivity: int
) -> list[Operation]:
    return _declare(
        "diameter_closing", "diameter", "erosion", scene, diameter_threshold, order, connectivity
    )


def _declare(
    name: str,
    attribute: Attribute,
    method: Method,
    scene: Scene,
    threshold: Size,
    order: Order | None,
    connectivity: int,
) -> list[Operation]:
    argument = f"{attribute}_threshold"
    threshold = as_threshold(threshold, argument, attribute, scene)
    rule, order = AttributeOpening(attribute, (threshold,)), true_order_for(scene, order, name)
    arguments = {argument: threshold}
    return [connected_operation(name, arguments, scene, rule, (method,), order, connectivity)]


def as_threshold(threshold: object, name: str, attribute: Attribute, scene: Scene) -> int:
    """Return the user's area or diameter as a number of the scene's pixels."""
    return (area_in_pixels if attribute == "area" else diameter_in_pixels)(threshold, name, scene)
