"""A raster of classes as labels. Its connected regions stand for polygons."""

import dask
import dask.array as da
import numpy as np
import xarray as xr
from affine import Affine

from distmorph.core.arrays import Image
from distmorph.core.axes import plane_axes
from distmorph.core.errors import DistmorphError
from distmorph.core.georeferencing.finding import georeferencing_of
from distmorph.core.georeferencing.transforms import chained
from distmorph.core.legend import Legend
from distmorph.core.scene import Scene
from distmorph.core.unwrap import as_scene
from distmorph.learn.classes import as_labels
from distmorph.learn.columns import Columns, in_chunks, spatial_chunks
from distmorph.learn.labels import SWAP, Labelled, Labels, place_of
from distmorph.operators.class_maps import label
from distmorph.tiling.regridding import Lookup, regridded


def raster_labels(image: Image, name: str, scene: Scene) -> Labels:
    """Read the classes of a raster. Its nodata value, or else 0, marks pixels that have none."""
    is_bare = isinstance(image, np.ndarray | da.Array)
    # rasterio reads one band as (1, y, x), and picture libraries as (y, x, 1).
    if is_bare and image.ndim > 2 and (image := image.squeeze()).ndim != 2:
        raise DistmorphError(f"{name} must be one band of classes, not of shape {image.shape}")
    raster = in_chunks(as_scene(image))
    if raster.array.size != np.prod(raster.shape):
        raise DistmorphError(f"{name} must be one band of classes, not {dict(raster.array.sizes)}")
    columns, arrays = Columns.of([raster], spatial_chunks(raster))
    planes = [each[(0,) * (each.ndim - 2)] for each in arrays]
    is_labelled = da.map_blocks(_valid, columns, *planes, meta=np.empty((0, 0), bool))
    if raster.nodata[0] is None:
        is_labelled &= planes[0] != 0
    lookup, chunks = _lookup(raster, name, scene, is_bare), spatial_chunks(scene)
    classes, is_labelled = (regridded(each, lookup, chunks) for each in (planes[0], is_labelled))
    regions = da.ma.getdata(label(da.ma.masked_array(classes, ~is_labelled), background=None))

    blocks = [each.to_delayed(optimize_graph=False) for each in (classes, regions)]
    places = [(i, j) for i, j in np.ndindex(classes.numblocks)]
    lazy = {ij: dask.delayed(_labelled)(blocks[0][ij], blocks[1][ij], name) for ij in places}
    (found,) = dask.compute({ij: dask.delayed(np.unique)(lazy[ij].labels) for ij in places})
    if not (held := {ij: lazy[ij] for ij in places if len(found[ij])}):
        raise DistmorphError(f"{name} misses the scene, or holds only 0 and nodata over it")
    labels = np.unique(np.concatenate([found[ij] for ij in held])).tolist()
    return Labels(held, name, "class", labels, "connected regions", Legend.of(raster.array.attrs))


def _lookup(raster: Scene, name: str, scene: Scene, is_bare: bool) -> Lookup:
    """Go by the map if both are on one, and otherwise pixel for pixel."""
    ours, theirs = place_of(scene), georeferencing_of(raster.array)
    is_swapped = _is_swapped(scene, is_bare)
    turn = SWAP if is_swapped else Affine.identity()
    shape = scene.shape[::-1] if is_swapped else scene.shape
    if ours.transform and theirs.transform:
        if bool(ours.crs) == bool(theirs.crs):
            return Lookup.between(ours.transform, ours.crs, theirs.transform, theirs.crs)
        if not ours.transform.almost_equals(chained(theirs.transform, turn)):
            lacking = name if ours.crs else "the scene"
            raise DistmorphError(f"{lacking} has no CRS, so {name} cannot be placed; declare one")
    elif raster.shape != shape:
        raise DistmorphError(
            f"{name} is {raster.shape} pixels and the scene {shape}; give them one size, or "
            "georeference both"
        )
    return Lookup(turn)


def _is_swapped(scene: Scene, is_bare: bool) -> bool:
    """Tell whether the labels' rows are the scene's columns. Bare ones lie as the image does."""
    spatial, image = scene.array.dims[-2:], scene.to_image()
    if isinstance(image, np.ndarray | da.Array):
        axes = sorted(spatial, key=str)  # which are named by their positions
    elif is_bare and isinstance(image, xr.DataArray):
        axes = [dim for dim in image.dims if dim in spatial]
    else:
        axes = [*plane_axes(scene.array)]
    return axes == [*spatial[::-1]]


def _valid(columns: Columns, *planes: np.ndarray) -> np.ndarray:
    return columns.valid([plane[None] for plane in planes])


def _labelled(classes: np.ndarray, regions: np.ndarray, name: str) -> Labelled:
    places = np.flatnonzero(regions)
    return Labelled(places, as_labels(classes.flat[places], name), regions.flat[places])
