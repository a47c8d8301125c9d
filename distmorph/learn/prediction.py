"""Applying a fitted estimator to every pixel, chunk by chunk."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import dask
import dask.array as da
import numpy as np
import pandas as pd
from dask.tokenize import tokenize

from distmorph.core.arrays import UNSET, ChannelAxis, Dims, ImageT
from distmorph.core.conventions import NODATA_ATTRIBUTE, VALID_COORDINATE
from distmorph.core.errors import DistmorphError
from distmorph.core.result import ResultSpec, ValueKind
from distmorph.core.scene import NO_BANDS, Scene
from distmorph.core.unwrap import as_scene
from distmorph.learn.classes import Classes, as_labels
from distmorph.learn.columns import Columns, column_names, in_chunks, spatial_chunks
from distmorph.learn.estimators import as_table, on_one_thread
from distmorph.learn.labels import listed
from distmorph.learn.threads import predicted

# A forest walks its trees in turn over a batch, which should stay in the processor's cache.
_BATCH_ROWS = 2**14


def predict(
    features: ImageT,
    estimator: Any,
    *,
    probabilities: bool = False,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Classify every pixel with a scikit-learn classifier that you have fitted.

    Parameters
    ----------
    features : DataArray, Dataset, or NumPy or Dask array
        The image that the estimator's samples came from, or one made in the same way.
    estimator : classifier
        Fitted to the columns of `sample` or `feature_table`. If it knows their names, it may have
        been fitted to some of them.
    probabilities : bool, default False
        Return a band of probabilities for each class, in place of the likeliest class.
    channel_axis : int or str, optional
        The axis of the bands. A bare array of three or more axes needs it, or None for no bands.
    dims : sequence of str or int, optional
        The two spatial axes, if they are not y and x.
    nodata : number, optional
        The value of missing pixels, in place of the one that the image declares.

    Returns
    -------
    The same kind as `features`, and lazy if that is: a class map with colours and names. Classes
    that are whole numbers keep their values, and text is numbered from 1 in the estimator's order.
    Invalid pixels get the nodata value, which is 255 in a map of uint8.

    See Also
    --------
    sample : Makes the table to fit to.
    train : Fits for you, and keeps the steps that make the features.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> from sklearn.tree import DecisionTreeClassifier
    >>> tree = DecisionTreeClassifier().fit([[1], [9]], ["water", "cloud"])
    >>> dm.predict(np.array([[0, 2, np.nan, 8]]), tree)
    array([[  2,   2, 255,   1]], dtype=uint8)
    """
    if not hasattr(estimator, "classes_"):
        raise DistmorphError(f"estimator must be a fitted classifier, not {estimator!r:.200}")
    scene = as_scene(features, channel_axis, dims, nodata)
    classes = Classes(as_labels(np.asarray(estimator.classes_), "the estimator").tolist())
    predictor = Predictor(estimator, classes, bool(probabilities), tokenize(estimator))
    result = predictor.apply(scene, [in_chunks(scene)])
    arguments = {"estimator": type(estimator).__name__, "probabilities": bool(probabilities)}
    record = {"operator": "predict", "arguments": arguments}
    return result.made_from(scene, record, (), is_described=False).to_image()


@dataclass(frozen=True)
class Predictor:
    """A fitted estimator, and the kind of image that it is to make."""

    estimator: Any
    classes: Classes
    probabilities: bool
    token: str  # which differs between estimators

    def __post_init__(self) -> None:
        if self.probabilities and not hasattr(self.estimator, "predict_proba"):
            raise DistmorphError(f"{self.estimator!r:.200} gives no probabilities; ask for classes")

    @property
    def planes(self) -> int:
        return len(self.classes.labels) if self.probabilities else 1

    def spec(self, scene: Scene) -> ResultSpec:
        if not self.probabilities:
            bands = (None, ("class",))
            return ResultSpec(self.classes.values.dtype, ValueKind.OTHER, bands, name="classes")
        named = ("band" if scene.band_dim == NO_BANDS else scene.band_dim, (*self.classes.names,))
        return ResultSpec(np.dtype(np.float32), ValueKind.OTHER, named, name="probabilities")

    def on_grid(self, scene: Scene, pixels: Any) -> Scene:
        """Return the result that has these pixels. Its nodata value is all of its validity."""
        spec, carried = self.spec(scene), scene.array.dims[: scene.band_axis]
        array = scene.array.drop_vars(VALID_COORDINATE, errors="ignore")
        plane = replace(scene, array=array.isel(dict.fromkeys(carried, 0), drop=True), mask=None)
        result = plane.after(spec, pixels)
        legend = {} if self.probabilities else self.classes.legend.attrs
        result.array.attrs |= {NODATA_ATTRIBUTE: spec.mark, **legend}
        return replace(result, nodata=(spec.mark,) * len(result.bands))

    def apply(self, scene: Scene, features: Sequence[Scene]) -> Scene:
        """Return the result for a scene's lazy features. It is lazy if the scene is."""
        names = [name for each in features for name in column_names(each)]
        self._check_columns(names)
        spec, chunks = self.spec(scene), spatial_chunks(features[0])
        columns, arrays = Columns.of(features, chunks)
        extra = max(array.ndim for array in arrays) - 3
        # One task holds the estimator, so that it travels to each worker once.
        name = f"estimator-{self.token}"
        pixels = da.map_blocks(
            _Classify(columns, names, self.classes.values, self.probabilities, spec),
            dask.delayed(on_one_thread(self.estimator), name=name, traverse=False),
            *arrays,
            token="classify",
            chunks=(*[(1,)] * extra, (self.planes,), *chunks),
            meta=np.empty((0,) * (extra + 3), spec.dtype),
        )[(0,) * extra]
        return self.on_grid(scene, pixels if scene.is_lazy else pixels.compute())

    def _check_columns(self, names: Sequence[str]) -> None:
        if hasattr(self.estimator, "feature_names_in_"):
            if missing := [each for each in self.estimator.feature_names_in_ if each not in names]:
                raise DistmorphError(
                    f"the estimator was fitted to features that the image lacks: {listed(missing)}"
                )
        elif (count := getattr(self.estimator, "n_features_in_", len(names))) != len(names):
            raise DistmorphError(
                f"the estimator was fitted to {count} features, and the image gives {len(names)}"
            )


@dataclass(frozen=True)
class _Classify:
    """The task for one chunk."""

    columns: Columns
    names: list[str]
    values: np.ndarray
    probabilities: bool
    spec: ResultSpec

    def __call__(self, estimator: Any, *arrays: np.ndarray) -> np.ndarray:
        # Or each batch would copy them whole.
        arrays = tuple(map(np.ascontiguousarray, arrays))
        valid = self.columns.valid(arrays)
        planes = len(self.values) if self.probabilities else 1
        out, places = np.full((planes, valid.size), self.spec.mark), np.flatnonzero(valid)
        for start in range(0, len(places), _BATCH_ROWS):
            batch = places[start : start + _BATCH_ROWS]
            out[:, batch] = self._answers(estimator, as_table(self.columns.rows(arrays, batch)))
        return out.reshape(*[1] * (max(each.ndim for each in arrays) - 3), planes, *valid.shape)

    def _answers(self, estimator: Any, rows: Any) -> np.ndarray:
        if hasattr(estimator, "feature_names_in_"):
            rows = pd.DataFrame(rows, columns=self.names)[estimator.feature_names_in_]
        if self.probabilities:
            return predicted(estimator, rows, probabilities=True).T
        return self.values[pd.Index(estimator.classes_).get_indexer(predicted(estimator, rows))]
