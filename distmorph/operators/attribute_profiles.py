"""Attribute profiles."""

from collections.abc import Sequence
from typing import Literal

from distmorph.connected.filters.attributes import Attribute, AttributeOpening
from distmorph.core.arrays import UNSET, ChannelAxis, Dims, ImageT
from distmorph.core.checks import one_of
from distmorph.core.map_units import in_one_unit
from distmorph.core.scales import both_ways, scale_coordinates
from distmorph.core.scene import Scene
from distmorph.core.units import Quantity, Size
from distmorph.core.unwrap import as_scene
from distmorph.operators.attributes import as_threshold
from distmorph.operators.machinery.geodesic import connected_operation, true_order_for
from distmorph.operators.machinery.operation import Operation, run
from distmorph.operators.profiles import Features, declare_any_profile, sizes_listed
from distmorph.orders.order import Order
from distmorph.spaces.space import Space


def attribute_profile(
    image: ImageT,
    thresholds: Sequence[Size],
    order: Order | None = None,
    *,
    attribute: Literal["area", "diameter"] = "area",
    connectivity: int = 1,
    components: float | Space | None = None,
    features: Features = "profile",
    tolerance: float = 0,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Stack closings, the image and openings by growing areas or diameters.

    The stack tells each pixel how large the bright and dark structures around it are, whatever
    their shape, which makes good features for a classifier. Large thresholds take no longer than
    small ones.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        Its invalid pixels (nodata, NaN or masked) are barriers, and come out as they went in.
    thresholds : sequence of int or str
        The least size that a structure must have to stay at each scale: in pixels, or all on the
        map, as in ``["1 ha", "5 ha"]``, which ``scale`` then holds.
    order : order, default ``Lexicographic(space=PCA())``
        What "brighter" means for pixels of many bands: a total order, which returns whole input
        pixels, or `Marginal`, which filters each band alone. It is fitted to `image` if need be.
    attribute : {"area", "diameter"}
        A structure's size: its number of pixels, or the longest side of its bounding box.
    connectivity : int, default 1
        How many axes a step to a neighbour may cross: in a plane, 1 for four neighbours and 2 for
        eight.
    components : int, float or space, optional
        Profile components in place of the bands: a count of principal components, the share of
        the variance that they are to reach, or a space such as ``MNF(10)``. `order` then orders
        the components. Under `Marginal` this is the extended attribute profile.
    features : {"profile", "differential", "characteristic", "labels"}
        Return the profile, or its `differential_profile`, `characteristic_scale` or
        `structure_labels`.
    tolerance : float, default 0
        For the last two features, changes up to this size count as none.
    channel_axis : int or str, optional
        The axis of the bands. A bare array of three or more axes needs it, or None for no bands.
    dims : sequence of str or int, optional
        The spatial axes, if they are not y and x. Others, such as time, are carried along.
    nodata : number, optional
        The value of missing pixels, in place of the one that the image declares.

    Returns
    -------
    The same kind as `image`, with a new first axis ``scale`` that runs from the largest closing,
    at minus its threshold, through the image at 0 to the largest opening. It is lazy if `image` is.

    See Also
    --------
    area_opening, diameter_opening : One layer of the stack.
    profile : The same by footprints.
    feature_table : Turns a profile into rows for a classifier.

    References
    ----------
    Dalla Mura, Benediktsson, Waske and Bruzzone, "Morphological attribute profiles for the analysis
    of very high resolution images".

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.attribute_profile(np.array([3, 3, 3, 9, 3, 3, 3, 1, 1, 3]), [2, 3])
    array([[3, 3, 3, 9, 3, 3, 3, 3, 3, 3],
           [3, 3, 3, 9, 3, 3, 3, 1, 1, 3],
           [3, 3, 3, 9, 3, 3, 3, 1, 1, 3],
           [3, 3, 3, 3, 3, 3, 3, 1, 1, 1],
           [3, 3, 3, 3, 3, 3, 3, 1, 1, 1]])
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    operations = declare_attribute_profile(
        scene, thresholds, order, attribute, connectivity, components, features, tolerance
    )
    return run(operations, scene).to_image()


def declare_attribute_profile(
    scene: Scene,
    thresholds: Sequence[Size],
    order: Order | None,
    attribute: Attribute,
    connectivity: int,
    components: float | Space | None,
    features: Features,
    tolerance: float,
) -> list[Operation]:
    name, attribute = "attribute_profile", one_of(attribute, "attribute", Attribute)
    listed = sizes_listed(thresholds, "thresholds")
    counts = [as_threshold(each, "a threshold", attribute, scene) for each in listed]
    read = Quantity.area if attribute == "area" else Quantity.length
    sizes, unit = in_one_unit(listed, "a threshold", read)
    pixels = dict(sorted(zip(sizes if unit else counts, counts, strict=True)))

    def declare_stack(scene: Scene) -> Operation:
        return connected_operation(
            name,
            {"thresholds": list(pixels.values()), "attribute": attribute},
            scene,
            AttributeOpening(attribute, tuple(pixels.values())),
            ("erosion", "dilation"),
            true_order_for(scene, order, name),
            connectivity,
            new_axis=scale_coordinates(both_ways(list(pixels)), unit),
            name="profile",
        )

    return declare_any_profile(scene, declare_stack, components, features, tolerance)
