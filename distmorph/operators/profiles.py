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
from distmorph.core.footprints import Shape, as_footprint, multiple, shaped
from distmorph.core.limits import MAX_RADII, MAX_RADIUS
from distmorph.core.scene import Scene
from distmorph.core.unwrap import as_scene
from distmorph.operators.features import (
    as_tolerance,
    characteristic_scale,
    differential_profile,
    scale_axis,
    structure_labels,
)
from distmorph.operators.geodesic import (
    as_connectivity,
    check_true_order,
    reconstruct_scene,
    true_order,
)
from distmorph.operators.layer import Layer
from distmorph.operators.local import filter_scene
from distmorph.operators.registry import operator
from distmorph.orders.order import Order
from distmorph.spaces.pca import PCA

Features = Literal["profile", "differential", "characteristic", "labels"]


@operator
def profile(
    image: ImageT,
    radii: Sequence[int] = (2, 4, 6, 8),
    order: Order | None = None,
    *,
    shape: Shape | ArrayLike = "disk",
    reconstruction: bool = False,
    connectivity: int | None = None,
    components: float | None = None,
    features: Features = "profile",
    tolerance: float = 0,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Stack closings, the image and openings by footprints of growing radius.

    Parameters
    ----------
    image, channel_axis, dims, nodata
        As for `erosion`.
    radii : sequence of int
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
        As for `reconstruction`.
    components : int or float, optional
        Profile principal components in place of the bands: a count or a share of the variance, as
        for `PCA`. `order` then orders the components. Under `Marginal`, by reconstruction, this
        is the classical extended profile.
    features : {"profile", "differential", "characteristic", "labels"}
        Return the profile, or its `differential_profile`, `characteristic_scale` or
        `structure_labels`.
    tolerance : float, default 0
        As for `characteristic_scale` and `structure_labels`.

    Returns
    -------
    The same kind as `image`, with a new first axis ``scale`` that runs from the largest closing,
    at minus its radius, through the image at 0 to the largest opening.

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
    radii = _as_radii(radii)
    footprints = tuple(_footprint(shape, radius, scene.ndim) for radius in radii)
    derive = _derivation(features, tolerance)
    if connectivity is not None and not reconstruction:
        raise DistmorphError("connectivity applies only to reconstruction; ask for that too")
    connectivity = as_connectivity(connectivity, scene)
    if reconstruction:
        check_true_order(order)
    if components is not None:
        scene = PCA(components).transform(scene)

    arguments = {"radii": radii, "shape": shape, "reconstruction": bool(reconstruction)}
    scales = [*(-radius for radius in reversed(radii)), 0, *radii]
    details: dict[str, Any] = {"new_axis": scale_axis(scales), "name": "profile"}
    if reconstruction:
        result = reconstruct_scene(
            "profile", arguments, scene, footprints, ("erosion", "dilation"),
            true_order(order, scene), connectivity, details=details,
        )  # fmt: skip
    else:
        recipe = partial(_profile, footprints=footprints)
        longest = [footprints[-1]] * 2
        result = filter_scene("profile", arguments, recipe, scene, order, longest, **details)
    return derive(result).like(image)


def _profile(layer: Layer, footprints: Sequence[np.ndarray]) -> Iterator[Layer]:
    yield from (layer.close(footprint) for footprint in reversed(footprints))
    yield layer
    yield from (layer.open(footprint) for footprint in footprints)


def _as_radii(radii: Sequence[int]) -> list[int]:
    if isinstance(radii, str) or not isinstance(radii, Iterable):
        raise DistmorphError(f"radii must be a list such as [2, 4], not {radii!r}")
    listed = list(islice(radii, MAX_RADII + 1))
    if not 1 <= len(listed) <= MAX_RADII:
        raise DistmorphError(f"radii must list from 1 to {MAX_RADII} radii")
    return sorted({whole_number(radius, "a radius", 1, MAX_RADIUS) for radius in listed})


def _footprint(shape: Any, radius: int, ndim: int) -> np.ndarray:
    if isinstance(shape, str) and ":" not in shape:
        return shaped(one_of(shape, "shape", Shape), radius, ndim)
    return multiple(as_footprint(shape, ndim), radius)


def _derivation(features: Features, tolerance: float) -> Callable[[Scene], Scene]:
    """Return what turns the profile into `features`, checked before anything is fitted."""
    features = one_of(features, "features", Features)
    if features in ("characteristic", "labels"):
        function = structure_labels if features == "labels" else characteristic_scale
        return partial(function, tolerance=as_tolerance(tolerance))
    if tolerance != 0:
        raise DistmorphError("tolerance applies only to the features 'characteristic' and 'labels'")
    return differential_profile if features == "differential" else lambda scene: scene
