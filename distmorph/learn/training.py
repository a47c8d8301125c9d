"""`train`: from a scene and labels to a model."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from dask.tokenize import tokenize

from distmorph.core.arrays import UNSET, ChannelAxis, Dims, Image
from distmorph.core.errors import DistmorphError
from distmorph.core.unwrap import as_scene
from distmorph.core.warning import warn
from distmorph.learn.accuracy import measure
from distmorph.learn.classes import Classes
from distmorph.learn.columns import column_names, in_chunks
from distmorph.learn.estimators import as_estimator, fitted
from distmorph.learn.extra import require
from distmorph.learn.features import build_features
from distmorph.learn.labels import listed
from distmorph.learn.model import Model, model_record
from distmorph.learn.model_file import Contents
from distmorph.learn.sampling import SAMPLES_PER_CLASS, cap, gather, read_labels

_MOST_CLASSES = 1000


def train(
    image: Image,
    labels: Any,
    column: str | None = None,
    features: Sequence[str | Mapping[str, Any]] | None = None,
    estimator: Any = None,
    *,
    layer: str | None = None,
    samples_per_class: int | None = SAMPLES_PER_CLASS,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> Model:
    """Fit a classifier to the labelled pixels of a scene, and measure its accuracy.

    Accuracy comes from five folds that hold out whole polygons, since the pixels of one polygon are
    near copies. Orders are fitted to the whole scene, but features are computed only in the chunks
    that hold labels, where the operator allows.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        Its invalid pixels give no samples. Each date along an axis such as time adds features.
    labels : path, GeoDataFrame or image
        Polygons or points in any CRS, or a raster of classes whose nodata value, or else 0, marks
        unlabelled pixels. Classes are whole numbers or text.
    column : str, optional
        The column that holds the classes of polygons or points, if there are several columns.
    features : list of steps, default ``["profile"]``
        Steps as a workflow writes them, such as ``{"profile": {"radii": [2, 4]}}``. Each is applied
        to the scene, and their results stand side by side. ``"bands"`` is the scene itself.
    estimator : scikit-learn classifier, optional
        A random forest of 100 trees by default. It is copied, and seeded if it has no seed.
    layer : str, optional
        The layer of `labels` to read, if the file has several.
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
    Model
        Print it to see its accuracy.

    See Also
    --------
    load_model : Reads a saved model.
    sample, predict : The two halves, for fitting an estimator yourself.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> image = np.array([[1, 1, 2, 2, 2, 8, 8, 9, 9, 9]])
    >>> labels = np.array([[1, 1, 0, 1, 1, 2, 2, 0, 2, 2]])
    >>> model = dm.train(image, labels, features=[{"profile": {"radii": [1]}}])
    >>> model.accuracy["overall"], model.accuracy["split"]
    (1.0, '4 folds that hold out whole connected regions')
    >>> model.predict(image)
    array([[1, 1, 1, 1, 1, 2, 2, 2, 2, 2]], dtype=uint8)
    """
    require("sklearn")
    scene = in_chunks(as_scene(image, channel_axis, dims, nodata))
    estimator, most = as_estimator(estimator), cap(samples_per_class)
    unfitted = build_features(features, scene)
    found = read_labels(labels, column, layer, scene)
    _check_count(found.classes, found.name)

    steps = [feature.fitted_to(scene) for feature in unfitted]
    samples = gather([*(feature.of(scene) for feature in steps), scene], found, most, scene)
    classes = Classes(np.unique(samples.labels).tolist(), found.legend)
    _check_count(classes.labels, f"over valid pixels, {found.name}")

    rows, bands = np.hsplit(samples.rows, [-len(column_names(scene))])
    tables = [rows] if np.array_equal(rows, bands) else [rows, bands]
    try:
        accuracy = measure(estimator, tables, samples.labels, samples.groups, found.group_kind)
        estimator = fitted(estimator, rows, samples.labels)
    except ValueError as error:
        raise DistmorphError(
            f"{type(estimator).__name__} fails on the {len(rows):,} samples, whose values run from "
            f"{rows.min():g} to {rows.max():g} ({error}); choose another estimator, label more "
            "pixels, or declare a stray value as nodata"
        ) from error
    if untested := accuracy.untested(classes.names):
        warn(
            f"these classes cannot be tested, since they have too few {found.group_kind} to hold "
            f"one out: {listed(untested)}; label each in at least two places"
        )
    record = model_record(steps, scene, classes, accuracy)
    token = tokenize(record, estimator, [feature.fits for feature in steps])
    return Model(Contents(record, rows, samples.labels, estimator, token), steps)


def _check_count(classes: Sequence[int | str], whose: str) -> None:
    if len(classes) < 2:
        raise DistmorphError(
            f"{whose} has only the class {classes[0]!r}; a model needs two or more"
        )
    if len(classes) > _MOST_CLASSES:
        raise DistmorphError(
            f"{whose} has {len(classes):,} classes, past the limit of {_MOST_CLASSES:,}; check "
            "that it holds classes, and not ids or measurements"
        )
