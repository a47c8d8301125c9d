"""Marking more pixels as invalid, such as clouds."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from affine import Affine
from numpy.typing import ArrayLike

from distmorph.core.arrays import UNSET, ChannelAxis, Dims, ImageT
from distmorph.core.axes import band_axes, plane_axes
from distmorph.core.errors import DistmorphError
from distmorph.core.georeferencing.finding import georeferencing_of
from distmorph.core.scene import Scene
from distmorph.core.unwrap import as_scene
from distmorph.core.validity import with_invalid
from distmorph.core.warning import warn
from distmorph.tiling.chunks import nonempty
from distmorph.tiling.regridding import Box, Growth, Lookup, overlap, regridded

_CHUNK_SIDE = 1024


def masked(
    image: ImageT, where: ArrayLike, *, channel_axis: ChannelAxis = UNSET, dims: Dims = None
) -> ImageT:
    """Mark more pixels as invalid, so that they are in no window, fit or sample.

    Use it for clouds, shadows or water. Unlike ``image.where(...)`` it changes no value and keeps
    the dtype, and it needs no spare value for nodata. Pixels that were invalid stay so.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
    where : DataArray, or NumPy or Dask array
        True, or any number but 0, at the pixels to mask. If it has bands, any of them masks the
        pixel. A georeferenced DataArray may have another grid or CRS, and is then brought onto the
        image's by nearest neighbour. It may have the image's other axes, such as time.
    channel_axis : int or str, optional
        The axis of the bands. A bare array of three or more axes needs it, or None for no bands.
    dims : sequence of str or int, optional
        The spatial axes, if they are not y and x.

    Returns
    -------
    The same kind as `image`, lazy if it is. A DataArray or Dataset has the boolean coordinate
    ``valid``, and a bare array becomes a masked array.

    See Also
    --------
    open_image : Takes a mask file, picks values or bits of it, and grows it.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> row = np.array([3, 4, 250, 5, 1], np.uint8)
    >>> print(dm.dilation(dm.masked(row, row > 200), [1, 1, 1]))
    [4 4 -- 5 5]
    """
    scene = as_scene(image, channel_axis, dims)
    if isinstance(image, xr.DataArray | xr.Dataset):
        own = image.dims if isinstance(image, xr.DataArray) else scene.array.dims
        marks = where if isinstance(where, xr.DataArray) else _labelled(where, scene, own)
        invalid = marks_on(scene, marks)
        return replace(scene, array=with_invalid(scene.array, invalid, None)).to_image()
    sizes = {f"axis {axis}": size for axis, size in enumerate(image.shape)}
    bare = where.data if isinstance(where, xr.DataArray) else where
    hidden = marks_on(scene, _labelled(bare, scene, tuple(sizes))).set_dims(sizes).data
    return (da.ma if scene.is_lazy else np.ma).masked_array(image, hidden.copy())


def marks_on(
    scene: Scene, where: xr.DataArray, name: str = "the mask", growth: Growth | None = None
) -> xr.Variable:
    """Return the pixels that `where` marks, on the scene's grid and in its chunks."""
    if where.dtype.kind not in "biuf":
        raise DistmorphError(f"{name} must hold booleans or numbers, not {where.dtype}")
    spatial = scene.array.dims[-scene.ndim :]
    lookup = _lookup(scene, where, name)
    if lookup is None and not set(spatial) <= set(where.dims):
        raise DistmorphError(f"{name} has the axes {where.dims}, and lacks the image's {spatial}")
    own = spatial if lookup is None else plane_axes(where)
    marks = where.variable if where.dtype == bool else where.variable != 0
    bands = {scene.band_dim, *band_axes(where, own)} - set(scene.array.dims[: scene.band_axis])
    marks = marks.any([dim for dim in marks.dims if dim in bands]).transpose(..., *own)
    marks = marks.squeeze([dim for dim in marks.dims[: -len(own)] if marks.sizes[dim] == 1])
    if lookup is None and growth is not None:
        lookup = _by_position(marks, growth.within, name)
    for dim in marks.dims if lookup is None else marks.dims[:-2]:
        _check_axis(scene.array, where, dim, name)
    if lookup is not None:
        marks = _regridded(scene, marks, lookup, name, growth)
    marks = marks.transpose(*scene.array.dims, missing_dims="ignore")
    if not scene.is_lazy:
        return marks.compute()
    return marks.chunk({dim: scene.array.chunksizes[dim] for dim in marks.dims})


def _labelled(where: Any, scene: Scene, own: Sequence[Hashable]) -> xr.DataArray:
    """Name the axes of a bare mask, given the order of the image's `own`."""
    where = where if isinstance(where, da.Array) else np.asarray(where)
    sizes, spatial = scene.array.sizes, scene.array.dims[-scene.ndim :]
    choices = [
        {dim: sizes[dim] for dim in own if dim in kept}
        for kept in (spatial, set(own) - {scene.band_dim}, own)
    ]
    for axes in choices:
        shape = tuple(1 if dim == scene.band_dim else size for dim, size in axes.items())
        if where.shape in (shape, tuple(axes.values())):
            return xr.DataArray(where, dims=list(axes))
    raise DistmorphError(
        f"the mask must be an array of the image's shape {tuple(choices[0].values())}, not "
        f"{where.shape}; for a file, use open_image(..., mask=)"
    )


def _lookup(scene: Scene, where: xr.DataArray, name: str) -> Lookup | None:
    """Return the way from the scene's pixels to the mask's, unless either is placed nowhere."""
    spatial = scene.array.dims[-scene.ndim :]
    if scene.ndim != 2 or where.ndim < 2 or set(spatial) != set(plane_axes(scene.array)):
        return None
    ours, theirs = georeferencing_of(scene.array), georeferencing_of(where)
    if ours.transform is None or theirs.transform is None:
        return None
    if ours.crs and theirs.crs:
        return Lookup.between(ours.transform, ours.crs, theirs.transform, theirs.crs)
    lookup = Lookup.between(ours.transform, None, theirs.transform, None)
    if (ours.crs or theirs.crs) and not lookup.first.almost_equals(Affine.identity()):
        warn(f"only one of the image and {name} has a CRS, so both are taken to be in that one")
    return lookup


def _by_position(marks: xr.Variable, whole: Box, name: str) -> Lookup:
    """Lay a mask pixel for pixel over the whole image, of which the scene may be a crop."""
    if marks.shape[-2:] != (shape := tuple(map(len, whole))) or len(shape) != 2:
        raise DistmorphError(
            f"{name} has the shape {marks.shape} and the image {shape}; "
            "give both the same rows and columns, or georeference both"
        )
    return Lookup(Affine.translation(-whole[1].start, -whole[0].start))


def _regridded(
    scene: Scene, marks: xr.Variable, lookup: Lookup, name: str, growth: Growth | None
) -> xr.Variable:
    y, x = plane_axes(scene.array)
    box = range(scene.array.sizes[y]), range(scene.array.sizes[x])
    theirs = range(marks.shape[-2]), range(marks.shape[-1])
    if not all(overlap(lookup.extent(growth.within if growth else box), theirs)):
        raise DistmorphError(f"{name} lies wholly outside the image; is it another scene's?")
    if overlap(needed := lookup.extent(box), theirs) != needed:
        warn(f"{name} covers only part of the image, and masks nothing in the rest")
    like = scene.array if scene.is_lazy else scene.array.chunk({y: _CHUNK_SIDE, x: _CHUNK_SIDE})
    chunks = nonempty((like.chunksizes[y], like.chunksizes[x]))
    source = marks.data if marks.chunks else da.from_array(marks.data, _CHUNK_SIDE)
    return xr.Variable((*marks.dims[:-2], y, x), regridded(source, lookup, chunks, growth))


def _check_axis(image: xr.DataArray, where: xr.DataArray, dim: Hashable, name: str) -> None:
    if where.sizes[dim] != image.sizes.get(dim):
        raise DistmorphError(
            f"{name} has {where.sizes[dim]} along {dim!r}, and the image "
            f"{image.sizes.get(dim, 'no such axis')}; select from it, or georeference both"
        )
    ours, theirs = image.indexes.get(dim), where.indexes.get(dim)
    if ours is not None and theirs is not None and not ours.equals(theirs):
        raise DistmorphError(
            f"{name} and the image differ in their {dim!r} coordinates; align them"
        )
