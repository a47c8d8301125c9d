"""What remote sensing reads from a profile: how much each pixel changes, and at which scale."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from distmorph.core.arrays import UNSET, ChannelAxis, Dims, Image, ImageT, Layout
from distmorph.core.block import Block
from distmorph.core.conventions import SCALE_LABEL_COORDINATE, VALID_COORDINATE
from distmorph.core.errors import DistmorphError
from distmorph.core.limits import MAX_RADIUS
from distmorph.core.scene import Scene
from distmorph.core.stage import Stage, ValueKind
from distmorph.core.unwrap import as_scene
from distmorph.operators.arithmetic import difference, result_dtype
from distmorph.operators.registry import operator
from distmorph.tiling.overlap import apply_stage


def scale_axis(scales: Sequence[int]) -> xr.Coordinates:
    """Return the coordinates along a profile's scales."""
    labels = [f"{'closing' if s < 0 else 'opening'} {abs(s)}" if s else "original" for s in scales]
    return xr.Coordinates({"scale": list(scales), SCALE_LABEL_COORDINATE: ("scale", labels)})


@operator
def differential_profile(
    profile: ImageT,
    *,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Measure what each scale of a profile changes: what an opening removes or a closing adds.

    Parameters
    ----------
    profile : DataArray or Dataset
        From `profile`, saved or not. For a bare array, use that function's `features`.
    channel_axis, dims, nodata
        As for `erosion`.

    Returns
    -------
    The same kind as `profile`, without the scale 0, as signed differences (see `gradient`). They
    are never negative for a marginal profile by reconstruction.

    Examples
    --------
    >>> import xarray as xr, distmorph as dm
    >>> image = xr.DataArray([[3, 3, 9, 3, 3, 1, 3, 3]], dims=("y", "x")).astype("uint8")
    >>> dm.differential_profile(dm.profile(image, [1], dm.Marginal())).values[:, 0]
    array([[0, 0, 0, 0, 0, 2, 0, 0],
           [0, 0, 6, 0, 0, 0, 0, 0]], dtype=int16)
    """
    scene = as_scene(profile, channel_axis, dims, nodata)
    scales = _scales(scene)
    return _across_scales(
        scene,
        _changes,
        dtype=result_dtype(scene.array.dtype, ValueKind.DIFFERENCE),
        value_kind=ValueKind.DIFFERENCE,
        record={"operator": "differential_profile", "arguments": {}},
        new_axis=scale_axis(scales[scales != 0].tolist()),
    ).like(profile)


@operator
def characteristic_scale(
    profile: ImageT,
    tolerance: float = 0,
    *,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Find the scale at which each band of each pixel changes most.

    Parameters
    ----------
    profile, channel_axis, dims, nodata
        As for `differential_profile`.
    tolerance : float, default 0
        Changes up to this size, in the units of the stored pixels, count as none.

    Returns
    -------
    The same kind as `profile`, without the axis ``scale``, in int16: an opening's radius, or minus
    a closing's. The least radius wins a tie. It is 0 where nothing changes, or where an opening and
    a closing change the pixel equally, and −32768 at invalid pixels.

    Examples
    --------
    >>> import xarray as xr, distmorph as dm
    >>> image = xr.DataArray([[3, 3, 3, 9, 9, 9, 3, 3, 3, 3, 3, 1, 3, 3, 3]], dims=("y", "x"))
    >>> dm.characteristic_scale(dm.profile(image, [1, 2], dm.Marginal())).values
    array([[ 0,  0,  0,  2,  2,  2,  0,  0,  0,  0,  0, -1,  0,  0,  0]],
          dtype=int16)
    """
    return _classify(
        "characteristic_scale",
        _greatest_change,
        np.int16,
        profile,
        tolerance,
        Layout(channel_axis, dims, nodata),
    )


@operator
def structure_labels(
    profile: ImageT,
    tolerance: float = 0,
    *,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Label each band of each pixel as convex (1), concave (−1) or flat (0).

    A pixel is convex if an opening changes it most, and concave if a closing does. So the label
    is the sign of `characteristic_scale`.

    Parameters
    ----------
    profile, tolerance, channel_axis, dims, nodata
        As for `characteristic_scale`.

    Returns
    -------
    The same kind as `profile`, without the axis ``scale``, in int8, with −128 at invalid pixels.

    References
    ----------
    Pesaresi and Benediktsson, "A new approach for the morphological segmentation of
    high-resolution satellite imagery".

    Examples
    --------
    >>> import xarray as xr, distmorph as dm
    >>> image = xr.DataArray([[3, 3, 9, 3, 3, 3, 1, 3, 3, 3, 4, 3, 3]], dims=("y", "x"))
    >>> dm.structure_labels(dm.profile(image, [1], dm.Marginal()), tolerance=1).values
    array([[ 0,  0,  1,  0,  0,  0, -1,  0,  0,  0,  0,  0,  0]], dtype=int8)
    """
    return _classify(
        "structure_labels", _labels, np.int8, profile, tolerance, Layout(channel_axis, dims, nodata)
    )


def as_tolerance(tolerance: object) -> float:
    """Check the user's tolerance."""
    if not isinstance(tolerance, Real) or not 0 <= float(tolerance) < math.inf:
        raise DistmorphError(f"tolerance must be a number from 0 up, not {tolerance!r}")
    return float(tolerance)


def _classify(
    name: str,
    rule: Callable[..., np.ndarray],
    dtype: type,
    profile: Image,
    tolerance: float,
    layout: Layout,
) -> Image:
    scene, tolerance = as_scene(profile, *layout), as_tolerance(tolerance)
    return _across_scales(
        scene,
        partial(rule, scales=_scales(scene), tolerance=tolerance),
        dtype=np.dtype(dtype),
        value_kind=ValueKind.OTHER,
        record={"operator": name, "arguments": {"tolerance": tolerance}},
        name=name,
    ).like(profile)


def _changes(layers: np.ndarray) -> np.ndarray:
    return difference(layers[:-1], layers[1:])


def _greatest_change(layers: np.ndarray, scales: np.ndarray, tolerance: float) -> np.ndarray:
    changes, scales = np.abs(_changes(layers)), scales[scales != 0]
    greatest = changes.max(axis=0)
    opening, closing = np.zeros((2, *greatest.shape), np.int16)
    for step in np.argsort(-np.abs(scales)):
        side = opening if scales[step] > 0 else closing
        side[changes[step] == greatest] = scales[step]
    return (opening + closing) * ((greatest > tolerance) & ((opening == 0) | (closing == 0)))


def _labels(layers: np.ndarray, scales: np.ndarray, tolerance: float) -> np.ndarray:
    return np.sign(_greatest_change(layers, scales, tolerance)).astype(np.int8)


def _scales(scene: Scene) -> np.ndarray:
    """Return a profile's scales, or refuse what is not a profile."""
    if "scale" not in scene.array.dims[: scene.band_axis] or "scale" not in scene.array.coords:
        raise DistmorphError(
            "this needs a profile with its `scale` coordinate; pass the result of profile(), or "
            "for a bare array use profile(..., features=)"
        )
    scales = scene.array["scale"].to_numpy()
    is_radius = np.isin(scales, np.arange(-MAX_RADIUS, MAX_RADIUS + 1))
    if not is_radius.all() or 0 not in scales or len(scales) < 2 or (np.diff(scales) <= 0).any():
        raise DistmorphError(
            f"a profile's scales are rising radii that include 0, not {scales.tolist()}; "
            "pass the profile itself, with its original image"
        )
    return scales.astype(int)


def _across_scales(
    profile: Scene, function: Callable[[np.ndarray], np.ndarray], **details: Any
) -> Scene:
    """Apply a function of (scale, band, *spatial). `details` go to the Stage.

    It runs as a stage on the original image, whose validity holds for every scale, and the
    whole profile comes along as the guide.
    """
    axis, middle = profile.array.dims.index("scale"), _scales(profile).tolist().index(0)
    along_scale = [name for name, values in profile.array.coords.items() if "scale" in values.dims]
    array = profile.array.drop_vars(set(along_scale) - {VALID_COORDINATE}).isel(scale=middle)
    mask = None if profile.mask is None else profile.mask[(slice(None),) * axis + (middle,)]
    original = replace(profile, array=array, mask=mask, pending=None)

    layers = profile.array.transpose(..., "scale", *array.dims[original.band_axis :]).data
    if isinstance(layers, da.Array):
        layers = layers.rechunk({original.band_axis: -1, profile.band_axis: -1})
    guide = layers.reshape(*array.shape[: original.band_axis], -1, *array.shape[-profile.ndim :])
    stage = Stage(
        partial(_on_layers, function), (0,) * profile.ndim, extras={"profile": guide}, **details
    )
    return apply_stage(original, stage)


def _on_layers(function: Callable[[np.ndarray], np.ndarray], block: Block) -> np.ndarray:
    return function(block.extras["profile"].reshape(-1, *block.pixels.shape))
