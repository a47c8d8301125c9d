"""Morphological profiles."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from distmorph.core.arrays import UNSET, ChannelAxis, Dims, ImageT
from distmorph.core.checks import one_of, whole_number
from distmorph.core.errors import DistmorphError
from distmorph.core.footprints import footprint_on, multiple
from distmorph.core.limits import MAX_RADII, MAX_RADIUS
from distmorph.core.map_units import in_one_unit
from distmorph.core.scales import both_ways, scale_coordinates
from distmorph.core.scene import Scene
from distmorph.core.shapes import Shape, shaped_on
from distmorph.core.units import Quantity, Size, has_unit
from distmorph.core.unwrap import as_scene
from distmorph.operators.features import (
    declare_characteristic_scale,
    declare_differential_profile,
    declare_structure_labels,
)
from distmorph.operators.machinery.components import declare_components
from distmorph.operators.machinery.geodesic import reconstruction_operation
from distmorph.operators.machinery.local import local_operation
from distmorph.operators.machinery.operation import Operation, run
from distmorph.operators.machinery.ordered import OrderedBlock
from distmorph.orders.order import Order
from distmorph.spaces.space import Space

Features = Literal["profile", "differential", "characteristic", "labels"]


def profile(
    image: ImageT,
    radii: Sequence[Size] = (2, 4, 6, 8),
    order: Order | None = None,
    *,
    shape: Shape | ArrayLike = "disk",
    reconstruction: bool = False,
    connectivity: int | None = None,
    components: float | Space | None = None,
    features: Features = "profile",
    tolerance: float = 0,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Describe each pixel by the sizes of the structures around it, as features for a classifier.

    The profile stacks closings, the image and openings by footprints of growing radius. A pixel
    changes at the radius that no longer fits in its roof, field or road.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        Its invalid pixels (nodata, NaN or masked) are in no window, and come out as they went in.
    radii : sequence of int or str
        In pixels, or all on the map, as in ``["20 m", "40 m"]``, which ``scale`` then holds.
    order : order, optional
        ``AlphaTrimmed()`` by default. Reconstruction needs `Marginal` or a total order, and its
        default is ``Lexicographic(space=PCA())``.
    shape : {"disk", "square", "cross", "ball"} or a footprint
        The footprints, in as many dimensions as the image has. A square's side is ``2r + 1``, and
        a ball is ``x² + y² ≤ (r + 0.5)²``, as in Orfeo ToolBox. With a footprint H, a radius n
        stands for nH, where 2H is the dilation of H by itself.
    reconstruction : bool, default False
        Open and close by reconstruction, which moves no edge.
    connectivity : int, optional
        In a reconstruction, how many axes a step to a neighbour may cross: in a plane, 1 for four
        neighbours and 2 for eight. All of them by default.
    components : int, float or space, optional
        Profile components in place of the bands: a count of principal components, the share of
        the variance that they are to reach, or a space such as ``MNF(10)``. `order` then orders
        the components. Under `Marginal`, by reconstruction, this is the classical extended profile.
    features : {"profile", "differential", "characteristic", "labels"}
        Return the profile, or its `differential_profile`, `characteristic_scale` or
        `structure_labels`.
    tolerance : float, default 0
        For the features "characteristic" and "labels": changes up to this size count as none.
    channel_axis : int or str, optional
        The axis of the bands. A bare array of three or more axes needs it, or None for no bands.
    dims : sequence of str or int, optional
        The spatial axes, if they are not y and x. Others, such as time, are carried along.
    nodata : number, optional
        The value of missing pixels, in place of the one that the image declares.

    Returns
    -------
    The same kind as `image`, with a new first axis ``scale`` that runs from the largest closing,
    at minus its radius, through the image at 0 to the largest opening.

    See Also
    --------
    attribute_profile : Measures structures by area or diameter.
    feature_table : Turns a profile into rows for scikit-learn.
    plot_profile : Shows each scale.

    References
    ----------
    Pesaresi and Benediktsson, "A new approach for the morphological segmentation of
    high-resolution satellite imagery".

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.profile(np.array([[3, 3, 9, 3, 3, 0, 3, 3]]), [1], dm.Marginal(), reconstruction=True)
    array([[[3, 3, 9, 3, 3, 3, 3, 3]],
    <BLANKLINE>
           [[3, 3, 9, 3, 3, 0, 3, 3]],
    <BLANKLINE>
           [[3, 3, 3, 3, 3, 0, 3, 3]]])
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    return run(
        declare_profile(
            scene,
            radii,
            order,
            shape,
            reconstruction,
            connectivity,
            components,
            features,
            tolerance,
        ),
        scene,
    ).to_image()


def declare_profile(
    scene: Scene,
    radii: Sequence[Size],
    order: Order | None,
    shape: Shape | ArrayLike,
    reconstruction: bool,
    connectivity: int | None,
    components: float | Space | None,
    features: Features,
    tolerance: float,
) -> list[Operation]:
    scales, unit = in_one_unit(sizes_listed(radii, "radii"), "a radius", Quantity.length)
    scales = sorted(
        {each if unit else whole_number(each, "a radius", 1, MAX_RADIUS) for each in scales}
    )
    radii = [f"{scale} {unit}" if unit else scale for scale in scales]
    footprints = tuple(_footprint(shape, radius, scene) for radius in radii)
    if connectivity is not None and not reconstruction:
        raise DistmorphError("connectivity applies only to reconstruction; ask for that too")
    arguments = {"radii": radii, "shape": shape, "reconstruction": bool(reconstruction)}
    spec: dict[str, Any] = {
        "new_axis": scale_coordinates(both_ways(scales), unit),
        "name": "profile",
    }

    def declare_stack(scene: Scene) -> Operation:
        if reconstruction:
            return reconstruction_operation(
                "profile",
                arguments,
                scene,
                footprints,
                ("erosion", "dilation"),
                order,
                connectivity,
                **spec,
            )
        recipe, longest = partial(_profile, footprints=footprints), [footprints[-1]] * 2
        return local_operation("profile", arguments, recipe, scene, order, longest, **spec)

    return declare_any_profile(scene, declare_stack, components, features, tolerance)


def declare_any_profile(
    scene: Scene,
    declare_stack: Callable[[Scene], Operation],
    components: float | Space | None,
    features: Features,
    tolerance: float,
) -> list[Operation]:
    """Declare closings and openings, with any components before them and features after."""
    features = one_of(features, "features", Features)
    if tolerance != 0 and features not in ("characteristic", "labels"):
        raise DistmorphError("tolerance applies only to the features 'characteristic' and 'labels'")
    operations: list[Operation] = []
    if components is not None:
        operations.append(declare_components(scene, components))
        scene = operations[-1].outline(scene)
    operations.append(declare_stack(scene))
    if features == "profile":
        return operations
    scene = operations[-1].outline(scene)
    if features == "differential":
        return operations + declare_differential_profile(scene)
    declare = declare_structure_labels if features == "labels" else declare_characteristic_scale
    return operations + declare(scene, tolerance)


def _profile(ordered: OrderedBlock, footprints: Sequence[np.ndarray]) -> Iterator[OrderedBlock]:
    yield from (ordered.close(footprint) for footprint in reversed(footprints))
    yield ordered
    yield from (ordered.open(footprint) for footprint in footprints)


def sizes_listed(sizes: object, name: str) -> list[Any]:
    """Return the user's list of a profile's sizes, each still to be checked."""
    if isinstance(sizes, str) or not isinstance(sizes, Iterable):
        raise DistmorphError(f"{name} must be a list such as [2, 4], not {sizes!r}")
    listed = list(islice(sizes, MAX_RADII + 1))
    if not 1 <= len(listed) <= MAX_RADII:
        raise DistmorphError(f"{name} must list from 1 to {MAX_RADII} {name}")
    return listed


def _footprint(shape: Any, radius: Size, scene: Scene) -> np.ndarray:
    if isinstance(shape, str) and ":" not in shape:
        return shaped_on(scene, one_of(shape, "shape", Shape), radius)
    if has_unit(radius):
        raise DistmorphError(
            f"with a footprint as the shape, radii count its multiples, and cannot be {radius}; "
            "give whole numbers, and size the footprint itself on the map"
        )
    return multiple(footprint_on(scene, shape), int(radius))
