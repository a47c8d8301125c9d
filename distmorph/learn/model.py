"""A trained model, and the operation that applies it."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from distmorph.core.arrays import UNSET, ChannelAxis, Dims, ImageT
from distmorph.core.legend import Legend
from distmorph.core.scene import Scene
from distmorph.core.unwrap import as_scene
from distmorph.display.summary import Summary
from distmorph.io.location import Location
from distmorph.learn.accuracy import Accuracy
from distmorph.learn.classes import Classes
from distmorph.learn.classification import Classification
from distmorph.learn.features import Feature
from distmorph.learn.model_file import Contents, read_model, write_model
from distmorph.learn.prediction import Predictor
from distmorph.learn.scene_kind import SceneKind
from distmorph.operators.machinery.operation import Operation, run


class Model:
    """Features, a classifier fitted to them, and its accuracy. `train` and `load_model` make one.

    Printing a model shows its accuracy, class by class, and the confusion matrix.
    """

    def __init__(self, contents: Contents, features: Sequence[Feature] = ()) -> None:
        self._contents, record = contents, contents.record
        self._features = features or [Feature.from_dict(each) for each in record["features"]]
        self._scene = SceneKind(**record["scene"])
        self._classes = Classes(record["classes"], Legend.of(record["legend"]))
        self._accuracy = Accuracy(**record["accuracy"])

    @property
    def accuracy(self) -> dict[str, Any]:
        """What cross-validation found, with whole polygons, regions or blocks held out.

        ``"overall"`` is the fraction of the samples that were classed rightly, and ``"classes"``
        has that fraction for each class. ``"confusion"`` counts samples, with a row for each true
        class and a column for each predicted one. ``"bands_alone"``, ``"classes_bands_alone"`` and
        ``"confusion_bands_alone"`` are the same without the features. ``"split"`` names the folds.
        ``"untested"`` lists the classes of one polygon, whose fractions are None.
        """
        return self._accuracy.as_dict(self._classes.labels)

    @property
    def classes(self) -> dict[int, str]:
        """The name of the class that each value of a map stands for."""
        return dict(self._classes.legend.names)

    @property
    def estimator(self) -> Any:
        """The scikit-learn classifier, fitted to all the samples."""
        return self._contents.estimator

    def predict(
        self,
        image: ImageT,
        *,
        probabilities: bool = False,
        channel_axis: ChannelAxis = UNSET,
        dims: Dims = None,
        nodata: float | None = None,
    ) -> ImageT:
        """Classify a scene. Its features are made a chunk at a time, and never stored.

        Parameters
        ----------
        image : DataArray, Dataset, or NumPy or Dask array
            With the bands that the model was trained on. Another pixel size gets a warning.
        probabilities : bool, default False
            Return a band of probabilities for each class, in place of the likeliest class.
        channel_axis : int or str, optional
            The axis of the bands. A bare array of three or more axes needs it.
        dims : sequence of str or int, optional
            The two spatial axes, if they are not y and x.
        nodata : number, optional
            The value of missing pixels, in place of the one that the image declares.

        Returns
        -------
        The same kind as `image`, and lazy if that is: a class map with colours and names, whose
        values are those of `classes`. Invalid pixels get the nodata value, 255 in a map of uint8.
        """
        scene = as_scene(image, channel_axis, dims, nodata)
        return run(declare_classify(scene, self, probabilities), scene).to_image()

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        overwrite: bool = False,
        storage_options: Mapping[str, Any] | None = None,
    ) -> None:
        """Write the model to one file, for `load_model` and ``distmorph classify``.

        Parameters
        ----------
        path : path or URL
        overwrite : bool, default False
            Replace a model that is there. No other kind of file is ever replaced.
        storage_options : dict, optional
            Credentials and other settings for a URL, as fsspec takes them.
        """
        write_model(self._contents, Location.of(path, storage_options), overwrite)

    def _summaries(self) -> list[Summary]:
        facts = {
            "trained on": self._scene,
            "features": "; ".join(map(str, self._features)),
            "estimator": " ".join(repr(self.estimator).split()),
        }
        first, *others = self._accuracy.summaries(self._classes)
        return [Summary({**facts, **first.facts}, first.rows), *others]

    def __repr__(self) -> str:
        return "\n\n".join(summary.text() for summary in self._summaries())

    def _repr_html_(self) -> str:
        return "".join(summary.html() for summary in self._summaries())

    def __dask_tokenize__(self) -> str:
        return self._contents.token


def model_record(
    features: Sequence[Feature], scene: Scene, classes: Classes, accuracy: Accuracy
) -> dict[str, Any]:
    """Return the JSON values that a `Model` is made from."""
    record = {
        "features": [feature.to_dict() for feature in features],
        "scene": asdict(SceneKind.of(scene)),
        "classes": classes.labels,
        "legend": classes.legend.attrs,
        "accuracy": asdict(accuracy),
    }
    return json.loads(json.dumps(record))


def load_model(
    path: str | os.PathLike[str], *, storage_options: Mapping[str, Any] | None = None
) -> Model:
    """Read a model that `Model.save` or ``distmorph train`` wrote. This runs no code from the file.

    Under another version of scikit-learn, the estimator is fitted again to the samples in the
    file, with a warning.

    Parameters
    ----------
    path : path or URL
    storage_options : dict, optional
        Credentials and other settings for a URL, as fsspec takes them.

    Returns
    -------
    Model

    Examples
    --------
    >>> import tempfile, numpy as np, distmorph as dm
    >>> image, labels = np.array([[1, 5, 2, 8, 5, 9]]), np.array([[1, 0, 1, 2, 0, 2]])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     dm.train(image, labels, features=["bands"]).save(f"{folder}/a.model")
    ...     dm.load_model(f"{folder}/a.model").predict(np.array([[9, 0]]))
    array([[2, 1]], dtype=uint8)
    """
    return read_model(Location.of(path, storage_options), Model)


def declare_classify(scene: Scene, model: Model, probabilities: bool) -> list[Operation]:
    contents = model._contents
    model._scene.check(scene)
    predictor = Predictor(contents.estimator, model._classes, bool(probabilities), contents.token)
    chains = [feature.operations(scene) for feature in model._features]
    halos = [np.sum([(0,) * scene.ndim, *(op.halo for op in chain)], axis=0) for chain in chains]
    operation = Classification(
        name="classify",
        arguments={"model": contents.token, "probabilities": bool(probabilities)},
        halo=tuple(np.max(halos, axis=0).tolist()),
        result=predictor.spec(scene),
        predictor=predictor,
        chains=chains,
        paths=contents.paths,
    )
    return [operation]
