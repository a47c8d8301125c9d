"""Polygons and points as labels. A polygon labels the pixels whose centres it holds."""

import math
from dataclasses import replace

import dask
import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from distmorph.core.errors import DistmorphError
from distmorph.core.scene import Scene
from distmorph.core.warning import warn
from distmorph.learn.columns import spatial_chunks
from distmorph.learn.labels import Labelled, Labels, listed, place_of
from distmorph.learn.vector_files import Shapes
from distmorph.tiling.regridding import projection_between

# Points are held out in square blocks, this many along the longer side of their extent.
_BLOCKS_A_SIDE = 6
# In pixels. Reprojection leaves slivers between neighbours.
_LEAST_OVERLAP = 0.05
# A centre on an edge goes to one side of it only, the same as in GDAL.
_CENTRE_X, _CENTRE_Y = 0.5 - 2**-20, 0.5 + 2**-26


def vector_labels(shapes: Shapes, scene: Scene) -> Labels:
    """Place shapes on a lazy scene's grid."""
    classes = np.unique(shapes.labels).tolist()
    shapes = _in_pixels(shapes, scene)
    shapes, is_point = _as_polygons(shapes, scene)
    tree = shapely.STRtree(shapes.geometries)
    groups, kind = _groups(shapes, is_point, tree)
    wkb = shapely.to_wkb(shapes.geometries)  # since a prepared geometry serves only one thread
    tops, lefts = (np.cumsum([0, *sizes]).tolist() for sizes in spatial_chunks(scene))
    chunks = {}
    for i, j in np.ndindex(len(tops) - 1, len(lefts) - 1):
        box = (lefts[j], tops[i], lefts[j + 1], tops[i + 1])
        if len(near := np.sort(tree.query(shapely.box(*box), predicate="intersects"))):
            chunks[i, j] = dask.delayed(_burn)(wkb[near], shapes.labels[near], groups[near], box)
    return Labels(chunks, shapes.name, shapes.column, classes, kind)


def _in_pixels(shapes: Shapes, scene: Scene) -> Shapes:
    """Return the shapes that meet the scene, with columns and rows for coordinates."""
    place, name = place_of(scene), shapes.name
    if place.transform is None or (shapes.crs and not place.crs):
        raise DistmorphError(
            f"{name} cannot be placed on the scene, which has no CRS or no regular grid; "
            "georeference it, or give the labels as a raster of its size"
        )
    if place.crs and not shapes.crs:
        raise DistmorphError(
            f"{name} has no CRS, so it cannot be placed on the scene; declare the one that it "
            "was drawn in, as with `ogr2ogr -a_srs EPSG:... new.gpkg FILE`"
        )
    x, y = shapely.get_coordinates(shapes.geometries).T
    if place.crs and (projection := projection_between(shapes.crs, place.crs)):
        x, y = projection.transform(x, y)
    a, b, c, d, e, f = place.transform[:6]
    # What the scene's CRS cannot hold lands outside it. Rounding undoes the noise of the above.
    with np.errstate(invalid="ignore"):
        pixels = np.linalg.solve([[a, b], [d, e]], [x - c, y - f]).T.round(7)
    pixels = np.nan_to_num(pixels, nan=-1, posinf=-1, neginf=-1)
    geometries = shapely.make_valid(shapely.set_coordinates(shapes.geometries.copy(), pixels))
    height, width = scene.shape
    is_outside = ~shapely.intersects(geometries, shapely.box(0, 0, width, height))
    if is_outside.all():
        raise DistmorphError(
            f"{name} misses the scene: in the scene's CRS it begins at {x[0]:.8g}, {y[0]:.8g}, and "
            f"the scene's first corner is at {c:.8g}, {f:.8g}; check the CRS of each"
        )
    return replace(shapes, geometries=geometries).without(is_outside, "shapes outside the scene")


def _as_polygons(shapes: Shapes, scene: Scene) -> tuple[Shapes, np.ndarray]:
    """Put the square of its pixel in place of each point, and tell which those are."""
    has_points = shapely.get_dimensions(shapes.geometries) == 0
    points, owners = shapely.get_coordinates(shapes.geometries[has_points], return_index=True)
    # The far parts of a multipoint would stretch the blocks that are held out.
    is_near = ((points >= 0) & (points <= scene.shape[::-1])).all(axis=1)
    (x, y), owners = np.floor(points[is_near]).T, owners[is_near]
    geometries = np.concatenate([shapes.geometries[~has_points], shapely.box(x, y, x + 1, y + 1)])
    index = np.concatenate([np.flatnonzero(~has_points), np.flatnonzero(has_points)[owners]])
    return replace(shapes.take(index), geometries=geometries), has_points[index]


def _groups(shapes: Shapes, is_point: np.ndarray, tree: shapely.STRtree) -> tuple[np.ndarray, str]:
    """Number what is held out together: overlapping polygons of a class, and blocks of points."""
    geometries, count = shapes.geometries, len(is_point)
    pairs = tree.query(geometries, predicate="intersects")
    pairs = pairs[:, pairs[0] < pairs[1]]
    one, other = pairs[:, shapely.area(shapely.intersection(*geometries[pairs])) > _LEAST_OVERLAP]
    clash = shapes.labels[one] != shapes.labels[other]
    if clash.any():
        named = [f"{i} ({label})" for i, label in zip(shapes.ids, shapes.labels, strict=True)]
        both = [f"{named[i]} with {named[j]}" for i, j in np.sort([one, other], axis=0).T[clash]]
        warn(
            f"{shapes.name}: shapes of different classes overlap, and the pixels that they share "
            f"are left out: id {listed(both)}"
        )
    joins = ~clash & ~is_point[one] & ~is_point[other]
    links = coo_array((np.ones(joins.sum()), (one[joins], other[joins])), (count, count))
    groups = connected_components(links, directed=False)[1].astype(np.int64)
    kinds = [] if is_point.all() else ["polygons"]
    if is_point.any():
        corners = shapely.bounds(geometries[is_point])[:, :2]
        side = math.ceil((np.ptp(corners, axis=0).max() + 1) / _BLOCKS_A_SIDE)
        groups[is_point] = count + (corners - corners.min(axis=0)) // side @ [1, _BLOCKS_A_SIDE]
        kinds.append(f"blocks of {side} × {side} pixels")
    return groups, " and ".join(kinds)


def _burn(wkb: np.ndarray, labels: np.ndarray, groups: np.ndarray, box: tuple) -> Labelled:
    """Test centres by their place in the whole scene, so that chunks cannot sway a tie."""
    first, last = np.array(box[:2]), np.array(box[2:])
    owners = np.full((last - first)[::-1], -1)
    is_contested = np.zeros(owners.shape, bool)
    for number, polygon in enumerate(shapely.from_wkb(wkb)):
        left, top = np.floor(polygon.bounds[:2]).clip(first, last).astype(int)
        right, bottom = np.ceil(polygon.bounds[2:]).clip(first, last).astype(int)
        y, x = np.ogrid[top:bottom, left:right]
        shapely.prepare(polygon)
        inside = shapely.intersects_xy(polygon, x + _CENTRE_X, y + _CENTRE_Y)
        window = np.s_[top - box[1] : bottom - box[1], left - box[0] : right - box[0]]
        earlier = owners[window]
        is_contested[window] |= inside & (earlier >= 0) & (labels != labels[number])[earlier]
        earlier[inside & (earlier < 0)] = number
    places = np.flatnonzero((owners >= 0) & ~is_contested)
    return Labelled(places, labels[owners.flat[places]], groups[owners.flat[places]])
