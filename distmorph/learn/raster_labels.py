"""A raster of classes as labels. Its connected regions stand for polygons."""

import dask
import dask.array as da
import numpy as np
from affine import Affine

from distmorph.core.arrays import Image
from distmorph.core.errors import DistmorphError
from distmorph.core.georeferencing.finding import georeferencing_of
from distmorph.core.legend import Legend
from distmorph.core.scene import Scene
from distmorph.core.unwrap import as_scene
from distmorph.learn.classes import as_labels
from distmorph.learn.columns import Columns, in_chunks, spatial_chunks
from distmorph.learn.labels import Labelled, Labels
from distmorph.operators.class_maps import label
from distmorph.tiling.regridding import Lookup, regridded


def raster_labels(image: Image, name: str, scene: Scene) -> Labels:
    """Read the classes of a raster. Its nodata value, or else 0, marks pixels that have none."""
    raster = in_chunks(as_scene(image))
    if raster.array.size != np.prod(raster.shape):
        raise DistmorphError(f"{name} must be one band of classes, not {dict(raster.array.sizes)}")
    columns, arrays = Columns.of([raster], spatial_chunks(raster))
    planes = [each[(0,) * (each.ndim - 2)] for each in arrays]
    is_labelled = da.map_blocks(_valid, columns, *planes, meta=np.empty((0, 0), bool))
    if raster.nodata[0] is None:
        is_labelled &= planes[0] != 0
    lookup, chunks = _lookup(raster, name, scene), spatial_chunks(scene)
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


def _lookup(raster: Scene, name: str, scene: Scene) -> Lookup:
    """Go by the map if both are on one, and otherwise pixel for pixel."""
    ours, theirs = georeferencing_of(scene.array), georeferencing_of(raster.array)
    if ours.transform and theirs.transform:
        if bool(ours.crs) == bool(theirs.crs):
            return Lookup.between(ours.transform, ours.crs, theirs.transform, theirs.crs)
        if not ours.transform.almost_equals(theirs.transform):
            lacking = name if ours.crs else "the scene"
            raise DistmorphError(f"{lacking} has no CRS, so {name} cannot be placed; declare one")
    elif raster.shape != scene.shape:
        raise DistmorphError(
            f"{name} is {raster.shape} pixels and the scene {scene.shape}; give them one size, or "
            "georeference both"
        )
    return Lookup(Affine.identity())


def _valid(columns: Columns, *planes: np.ndarray) -> np.ndarray:
    return columns.valid([plane[None] for plane in planes])


def _labelled(classes: np.ndarray, regions: np.ndarray, name: str) -> Labelled:
    places = np.flatnonzero(regions)
    return Labelled(places, as_labels(classes.flat[places], name), regions.flat[places])
