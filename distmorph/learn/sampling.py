"""The features of labelled pixels."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from distmorph.core.arrays import UNSET, ChannelAxis, Dims, Image
from distmorph.core.checks import whole_number
from distmorph.core.errors import DistmorphError
from distmorph.core.scene import Scene
from distmorph.core.secrets import redact
from distmorph.core.unwrap import as_scene
from distmorph.core.warning import warn
from distmorph.io.reading.opening import open_image
from distmorph.learn.columns import Columns, column_names, in_chunks, spatial_chunks
from distmorph.learn.extra import require
from distmorph.learn.labels import Labelled, Labels, listed
from distmorph.learn.raster_labels import raster_labels

SAMPLES_PER_CLASS = 2000
_MERGED_AT_ONCE = 8


class Samples(NamedTuple):
    """Labelled pixels, in row-major order."""

    places: np.ndarray  # counting the scene's pixels
    labels: np.ndarray
    groups: np.ndarray
    rows: np.ndarray  # (sample, feature)


def sample(
    features: Image,
    labels: Any,
    column: str | None = None,
    *,
    layer: str | None = None,
    samples_per_class: int | None = SAMPLES_PER_CLASS,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> pd.DataFrame:
    """Gather the features of labelled pixels into a table, to fit an estimator of your own.

    Only chunks that hold labels are computed. Pixels that are invalid in any feature are left out.

    Parameters
    ----------
    features : DataArray, Dataset, or NumPy or Dask array
        A profile or any image. Every axis that is not spatial goes into the columns.
    labels : path, GeoDataFrame or image
        Polygons or points in any CRS, or a raster of classes whose nodata value, or else 0, marks
        unlabelled pixels.
    column : str, optional
        The column that holds the classes of polygons or points, if there are several columns.
    layer : str, optional
        The layer to read, if the file has several.
    samples_per_class : int or None, default 2000
        The most pixels to take of one class, or None for all. The choice is scattered, and depends
        on the pixels' positions alone.
    channel_axis : int or str, optional
        The axis of the bands. A bare array of three or more axes needs it, or None for no bands.
    dims : sequence of str or int, optional
        The two spatial axes, if they are not y and x.
    nodata : number, optional
        The value of missing pixels, in place of the one that the image declares.

    Returns
    -------
    pandas.DataFrame
        A column for each feature, and last the classes, under the name of `column` or "class". The
        index has the levels ``group``, ``row`` and ``column``. A group is a polygon, a region of a
        raster or a block of points: hold out whole groups when you measure accuracy.

    See Also
    --------
    predict : Applies the fitted estimator to an image.
    train : Does all of this, and measures the accuracy.

    Examples
    --------
    >>> import numpy as np, xarray as xr, distmorph as dm
    >>> image = xr.DataArray([[[5, 6, 7, 8]]], {"band": ["nir"]}, ("band", "y", "x"))
    >>> dm.sample(image, np.array([[1, 1, 0, 2]])).reset_index()
       group  row  column  nir  class
    0      1    0       0    5      1
    1      1    0       1    6      1
    2      2    0       3    8      2
    """
    scene, most = in_chunks(as_scene(features, channel_axis, dims, nodata)), cap(samples_per_class)
    found = read_labels(labels, column, layer, scene)
    samples = gather([scene], found, most, scene)
    levels = [samples.groups, *np.divmod(samples.places, scene.shape[1])]
    index = pd.MultiIndex.from_arrays(levels, names=["group", "row", "column"])
    table = pd.DataFrame(samples.rows, index, column_names(scene))
    if found.column in table:
        raise DistmorphError(f"a feature has the name of the classes, {found.column!r}; rename it")
    return table.assign(**{found.column: samples.labels})


def cap(samples_per_class: object) -> int | None:
    """Check the user's limit on the samples of a class."""
    if samples_per_class is None:
        return None
    return whole_number(samples_per_class, "samples_per_class", 1, 2**40)


def read_labels(source: Any, column: str | None, layer: str | None, scene: Scene) -> Labels:
    """Put any kind of labels on the grid of a lazy scene."""
    name = "the label image"
    if isinstance(source, str | os.PathLike) or (
        isinstance(source, pd.DataFrame) and hasattr(source, "crs")
    ):
        require("pyogrio", "shapely", "scipy")
        from distmorph.learn.vector_files import read_shapes, why_not_shapes
        from distmorph.learn.vector_labels import vector_labels

        if isinstance(source, pd.DataFrame):
            return vector_labels(read_shapes(source, column, layer), scene)
        path = os.path.expanduser(source)  # noqa: PTH111, since it may be a URL
        if (reason := why_not_shapes(path)) is None:
            return vector_labels(read_shapes(path, column, layer), scene)
        name = redact(Path(path).name)
        try:
            source = open_image(path)
        except DistmorphError as error:
            raise DistmorphError(
                f"{name} cannot be read as shapes ({reason}), or as a raster ({error})"
            ) from None
    if not isinstance(source, xr.DataArray | xr.Dataset | np.ndarray | da.Array):
        raise DistmorphError(
            f"labels must be a path, a GeoDataFrame or an image, not a {type(source).__name__}"
        )
    if column is not None or layer is not None:
        raise DistmorphError(f"{name} is a raster, which has no column or layer; leave that out")
    return raster_labels(source, name, scene)


def gather(features: Sequence[Scene], labels: Labels, most: int | None, scene: Scene) -> Samples:
    """Compute the chunks that hold labels, and keep the `most` of each class."""
    chunks = spatial_chunks(scene)
    columns, arrays = Columns.of(features, chunks)
    # Optimising each alone would part the work that they share.
    blocks = [array.to_delayed(optimize_graph=False) for array in arrays]
    tops, lefts = (np.cumsum([0, *sizes]).tolist() for sizes in chunks)
    parts = [
        dask.delayed(_from_chunk)(
            columns,
            [each[..., i, j].item() for each in blocks],
            labelled,
            (tops[i], lefts[j], scene.shape[1]),
            most,
        )
        for (i, j), labelled in labels.chunks.items()
    ]
    while len(parts) > 1:
        starts = range(0, len(parts), _MERGED_AT_ONCE)
        parts = [dask.delayed(_merged)(parts[i : i + _MERGED_AT_ONCE], most) for i in starts]
    samples: Samples = parts[0].compute()
    if not len(samples.places):
        raise DistmorphError(
            f"{labels.name} labels no valid pixel of the scene: its shapes lie on nodata or a "
            "mask, or hold no pixel's centre"
        )
    if lost := sorted(set(labels.classes) - set(samples.labels.tolist())):
        warn(f"{labels.name}: classes that label no valid pixel are left out: {listed(lost)}")
    return samples


def _from_chunk(
    columns: Columns,
    arrays: Sequence[np.ndarray],
    labelled: Labelled,
    frame: tuple[int, int, int],
    most: int | None,
) -> Samples:
    top, left, scene_width = frame
    is_valid = columns.valid(arrays).flat[labelled.places]
    own, labels, groups = (each[is_valid] for each in labelled)
    y, x = np.divmod(own, arrays[0].shape[-1])
    places = (top + y) * scene_width + left + x
    kept = _chosen(places, labels, most)
    return Samples(places[kept], labels[kept], groups[kept], columns.rows(arrays, own[kept]))


def _merged(parts: Sequence[Samples], most: int | None) -> Samples:
    whole = Samples(*map(np.concatenate, zip(*parts, strict=True)))
    kept = _chosen(whole.places, whole.labels, most)
    return Samples(*(each[kept] for each in whole))


def _chosen(places: np.ndarray, labels: np.ndarray, most: int | None) -> np.ndarray:
    """Return the samples of each class whose places hash lowest, however they were split up."""
    # The finaliser of SplitMix64, under which no two places tie.
    lots = places.astype(np.uint64)
    lots = (lots ^ (lots >> 30)) * 0xBF58476D1CE4E5B9
    lots = (lots ^ (lots >> 27)) * 0x94D049BB133111EB
    drawn = np.argsort(lots ^ (lots >> 31))
    if most is not None:
        drawn = drawn[pd.Series(drawn).groupby(labels[drawn]).cumcount() < most]
    return drawn[np.argsort(places[drawn])]
