"""What remote sensing reads from a profile: how much each pixel changes, and at which scale."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real

import dask.array as da
import numpy as np

from distmorph.core.arrays import UNSET, ChannelAxis, Dims, ImageT
from distmorph.core.block import Block
from distmorph.core.conventions import SCALE_AXIS, VALID_COORDINATE
from distmorph.core.errors import DistmorphError
from distmorph.core.result import ResultSpec, ValueKind
from distmorph.core.scales import scale_coordinates, scales_of
from distmorph.core.scene import Scene
from distmorph.core.stage import Stage
from distmorph.core.unwrap import as_scene
from distmorph.operators.machinery.arithmetic import difference, result_dtype
from distmorph.operators.machinery.operation import Memory, Operation, run
from distmorph.tiling.overlap import apply_stage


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
    channel_axis : int or str, optional
        The axis of the bands. A bare array of three or more axes needs it, or None for no bands.
    dims : sequence of str or int, optional
        The spatial axes, if they are not y and x. Others, such as time, are carried along.
    nodata : number, optional
        The value of missing pixels, in place of the one that the image declares.

    Returns
    -------
    The same kind as `profile`, without the scale 0, as signed differences (see `gradient`). They
    are never negative for a marginal profile by reconstruction.

    See Also
    --------
    characteristic_scale : The scale of the greatest change.
    plot_pixel_profile : Charts one pixel's changes.

    References
    ----------
    Pesaresi and Benediktsson, "A new approach for the morphological segmentation of high-resolution
    satellite imagery".

    Examples
    --------
    >>> import xarray as xr, distmorph as dm
    >>> image = xr.DataArray([[3, 3, 9, 3, 3, 1, 3, 3]], dims=("y", "x")).astype("uint8")
    >>> dm.differential_profile(dm.profile(image, [1], dm.Marginal())).values[:, 0]
    array([[0, 0, 0, 0, 0, 2, 0, 0],
           [0, 0, 6, 0, 0, 0, 0, 0]], dtype=int16)
    """
    scene = as_scene(profile, channel_axis, dims, nodata)
    return run(declare_differential_profile(scene), scene).to_image()


def declare_differential_profile(profile: Scene) -> list[Operation]:
    scales = scales_of(profile)
    axis = scale_coordinates(
        [scale for scale in scales.values.tolist() if scale], scales.attrs.get("units")
    )
    dtype = result_dtype(profile.array.dtype, ValueKind.DIFFERENCE)
    result = ResultSpec(dtype, ValueKind.DIFFERENCE, new_axis=axis)
    halo = (0,) * profile.ndim
    return [_AcrossScales(name="differential_profile", halo=halo, result=result, rule=_changes)]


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
    profile : DataArray or Dataset
        From `profile` or `attribute_profile`, saved or not. For a bare array, use their `features`.
    tolerance : float, default 0
        Changes up to this size, in the units of the stored pixels, count as none.
    channel_axis : int or str, optional
        The axis of the bands. A bare array of three or more axes needs it, or None for no bands.
    dims : sequence of str or int, optional
        The spatial axes, if they are not y and x. Others, such as time, are carried along.
    nodata : number, optional
        The value of missing pixels, in place of the one that the image declares.

    Returns
    -------
    The same kind as `profile`, without the axis ``scale``, with an opening's scale or minus a
    closing's. The least wins a tie. It is 0 where nothing changes, or where an opening and a
    closing change the pixel equally. It is int16, with −32768 at invalid pixels, unless the scales
    need a wider integer or a float.

    See Also
    --------
    differential_profile : The change at every scale.
    structure_labels : Only whether a pixel is bright or dark.

    References
    ----------
    Pesaresi and Benediktsson, "A new approach for the morphological segmentation of high-resolution
    satellite imagery".

    Examples
    --------
    >>> import xarray as xr, distmorph as dm
    >>> image = xr.DataArray([[3, 3, 3, 9, 9, 9, 3, 3, 3, 3, 3, 1, 3, 3, 3]], dims=("y", "x"))
    >>> dm.characteristic_scale(dm.profile(image, [1, 2], dm.Marginal())).values
    array([[ 0,  0,  0,  2,  2,  2,  0,  0,  0,  0,  0, -1,  0,  0,  0]],
          dtype=int16)
    """
    scene = as_scene(profile, channel_axis, dims, nodata)
    return run(declare_characteristic_scale(scene, tolerance), scene).to_image()


def declare_characteristic_scale(profile: Scene, tolerance: float) -> list[Operation]:
    scales = _compact(scales_of(profile).to_numpy())
    return _classify("characteristic_scale", scales, profile, tolerance)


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
    profile : DataArray or Dataset
        From `profile` or `attribute_profile`, saved or not. For a bare array, use their `features`.
    tolerance : float, default 0
        Changes up to this size, in the units of the stored pixels, count as none.
    channel_axis : int or str, optional
        The axis of the bands. A bare array of three or more axes needs it, or None for no bands.
    dims : sequence of str or int, optional
        The spatial axes, if they are not y and x. Others, such as time, are carried along.
    nodata : number, optional
        The value of missing pixels, in place of the one that the image declares.

    Returns
    -------
    The same kind as `profile`, without the axis ``scale``, in int8, with −128 at invalid pixels.

    See Also
    --------
    characteristic_scale : Also tells the structure's size.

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
    scene = as_scene(profile, channel_axis, dims, nodata)
    return run(declare_structure_labels(scene, tolerance), scene).to_image()


def declare_structure_labels(profile: Scene, tolerance: float) -> list[Operation]:
    signs = np.sign(scales_of(profile).to_numpy()).astype(np.int8)
    return _classify("structure_labels", signs, profile, tolerance)


def _classify(name: str, labels: np.ndarray, profile: Scene, tolerance: object) -> list[Operation]:
    """Declare an image of the label, one for each scale, at which each pixel changes most."""
    if not isinstance(tolerance, Real) or not 0 <= float(tolerance) < math.inf:
        raise DistmorphError(f"tolerance must be a number from 0 up, not {tolerance!r}")
    operation = _AcrossScales(
        name=name,
        arguments={"tolerance": float(tolerance)},
        halo=(0,) * profile.ndim,
        result=ResultSpec(labels.dtype, ValueKind.OTHER, name=name),
        rule=partial(_greatest_change, labels=labels[labels != 0], tolerance=float(tolerance)),
    )
    return [operation]


def _compact(scales: np.ndarray) -> np.ndarray:
    """Return the scales in the narrowest dtype from int16 up that has a value left for nodata."""
    if (scales != np.rint(scales)).any():
        return scales.astype(np.float64)
    return scales.astype(
        np.promote_types(np.int16, np.min_scalar_type(-1 - int(abs(scales).max())))
    )


def _changes(profile: np.ndarray) -> np.ndarray:
    return difference(profile[:-1], profile[1:])


def _greatest_change(profile: np.ndarray, labels: np.ndarray, tolerance: float) -> np.ndarray:
    changes, closings = np.abs(_changes(profile)), np.count_nonzero(labels < 0)
    greatest = changes.max(axis=0)
    opening, closing = np.zeros((2, *greatest.shape), labels.dtype)
    # From the ends towards the original, so that the least scale wins a tie.
    for step in [*range(closings), *reversed(range(closings, len(labels)))]:
        side = closing if step < closings else opening
        side[changes[step] == greatest] = labels[step]
    return np.where(
        (greatest > tolerance) & ((opening == 0) | (closing == 0)), opening + closing, 0
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class _AcrossScales(Operation):
    """A function of (scale, band, *spatial).

    It runs as a stage on the original image, whose validity holds for every scale, and the whole
    profile comes along as an extra.
    """

    result: ResultSpec
    rule: Callable[[np.ndarray], np.ndarray]

    def memory(self, scene: Scene) -> Memory:
        changes = scene.array.sizes[SCALE_AXIS] * len(scene.bands)
        itemsize = result_dtype(scene.array.dtype, ValueKind.DIFFERENCE).itemsize
        return Memory(strip=2 * changes * itemsize)

    def outline(self, scene: Scene) -> Scene:
        return _original(scene).outline(self.result)

    def apply(self, scene: Scene) -> Scene:
        original = _original(scene)
        *carried, _ = original.array.shape[: -scene.ndim]
        planes = scene.array.transpose(..., SCALE_AXIS, *original.array.dims[len(carried) :]).data
        if isinstance(planes, da.Array):
            planes = planes.rechunk({original.band_axis: -1, scene.band_axis: -1})
        extras = {"profile": planes.reshape(*carried, -1, *scene.shape)}
        stage = Stage(partial(_on_profile, self.rule), self.halo, self.result, extras)
        return self.recorded(apply_stage(original, stage), scene, [scales_of(scene)])


def _original(profile: Scene) -> Scene:
    array, middle = profile.array, scales_of(profile).values.tolist().index(0)
    along_scale = {name for name, values in array.coords.items() if SCALE_AXIS in values.dims}
    index = (slice(None),) * array.dims.index(SCALE_AXIS) + (middle,)
    array = array.drop_vars(along_scale - {VALID_COORDINATE})[index]
    return replace(
        profile,
        array=array,
        mask=None if profile.mask is None else profile.mask[index],
        pending=None,
    )


def _on_profile(rule: Callable[[np.ndarray], np.ndarray], block: Block) -> np.ndarray:
    return rule(block.extras["profile"].reshape(-1, *block.pixels.shape))
