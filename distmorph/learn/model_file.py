"""The file that a model is kept in: a ZIP archive that holds no pickle.

model.json       the format's version, the features with their fits, the scene's bands and pixel
                 size, the classes, the accuracy, and the estimator's class and settings
rows.npy         the samples' features
labels.npy       their classes
estimator.skops  the fitted estimator, which only the scikit-learn that wrote it can be trusted with
"""

import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from distmorph.core.errors import DistmorphError
from distmorph.core.fingerprints import digest
from distmorph.core.secrets import redact
from distmorph.core.warning import warn
from distmorph.io.location import Location
from distmorph.learn.estimators import fitted, from_recipe, to_recipe
from distmorph.learn.extra import require
from distmorph.learn.features import Feature
from distmorph.learn.labels import listed

FORMAT, VERSION = "distmorph-model", 1
_RECORD, _ROWS, _LABELS, _ESTIMATOR = "model.json", "rows.npy", "labels.npy", "estimator.skops"
# Beyond what skops trusts. An estimator that needs any other type is fitted again on loading.
_TRUSTED = [
    "sklearn.tree._tree.Tree",
    "sklearn.ensemble._hist_gradient_boosting.predictor.TreePredictor",
]
_KNOWN_PACKAGES = ("sklearn", "numpy", "scipy")
_DAMAGE = (
    *(AttributeError, EOFError, LookupError, RuntimeError, TypeError, ValueError),
    *(zipfile.BadZipFile, zlib.error),
)
Built = TypeVar("Built")


@dataclass(frozen=True, eq=False)
class Contents:
    """All that a model is."""

    record: dict[str, Any]
    rows: np.ndarray
    labels: np.ndarray
    estimator: Any
    token: str  # which differs between models that can give different maps
    paths: tuple[str, ...] = ()  # the file that it was read from


def check_destination(file: Location, overwrite: bool) -> None:
    """Refuse to replace anything but a model, and that only if asked to."""
    require("sklearn", "skops")
    with file.reaching():
        if not file.exists():
            return
        if not _is_model(file):
            raise DistmorphError(f"{file} exists and is not a model; choose another name")
    if not overwrite:
        raise FileExistsError(
            f"{file} already exists; replace it with overwrite=True or --overwrite"
        )


def write_model(contents: Contents, file: Location, overwrite: bool) -> None:
    """Write a file that appears whole or not at all."""
    check_destination(file, overwrite)
    import sklearn
    import skops.io

    for feature in contents.record["features"]:
        Feature.from_dict(feature)  # which refuses a function that a file cannot name
    about = {"format": FORMAT, "version": VERSION, "scikit-learn": sklearn.__version__}
    record = contents.record | about | {"estimator": to_recipe(contents.estimator)}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(_RECORD, json.dumps(record, indent=1))
        for name, array in ((_ROWS, contents.rows), (_LABELS, contents.labels)):
            with archive.open(name, "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
        stored = skops.io.dumps(contents.estimator)
        if not _untrusted(stored):
            archive.writestr(_ESTIMATOR, stored)
    with file.reaching():
        file.save(buffer.getvalue())


def read_model(file: Location, build: Callable[[Contents], Built]) -> Built:
    """Read a model's contents and build from them, naming the file in any refusal."""
    require("sklearn", "skops")
    name = redact(str(file))
    if not file.exists() or file.is_folder():
        raise FileNotFoundError(f"there is no model file {name}; make one with `distmorph train`")
    try:
        if not _is_model(file):
            raise ValueError(f"it is no archive that holds a {_RECORD}")
        return build(_contents(file.read(), name))
    except DistmorphError as error:
        raise DistmorphError(f"cannot load {name}: {error}") from None
    except _DAMAGE as error:
        raise DistmorphError(
            f"{name} is not a model, or is damaged ({error}); make one with `distmorph train`"
        ) from None


def _is_model(file: Location) -> bool:
    try:
        with file.fs.open(file.path) as stream, zipfile.ZipFile(stream) as archive:
            return json.loads(archive.read(_RECORD))["format"] == FORMAT
    except (*_DAMAGE, IsADirectoryError):
        return False


def _contents(data: bytes, name: str) -> Contents:
    import sklearn
    import skops.io

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        record = json.loads(archive.read(_RECORD))
        if record["version"] > VERSION:
            raise DistmorphError(
                f"its version is {record['version']}, and this distmorph reads up to {VERSION}; "
                "upgrade distmorph"
            )
        rows, labels = (np.load(io.BytesIO(archive.read(each))) for each in (_ROWS, _LABELS))
        stored = archive.read(_ESTIMATOR) if _ESTIMATOR in archive.namelist() else None
    if record["scikit-learn"] != sklearn.__version__:
        stored = None
        warn(
            f"{name} was made with scikit-learn {record['scikit-learn']}, and this is "
            f"{sklearn.__version__}, so its estimator is refitted to the samples that it holds; "
            "a few pixels may change class"
        )
    untrusted = _untrusted(stored) if stored else []
    if foreign := [each for each in untrusted if each.partition(".")[0] not in _KNOWN_PACKAGES]:
        raise DistmorphError(f"it names {listed(foreign)}, which no model needs; do not trust it")
    if stored and not untrusted:
        estimator = skops.io.loads(stored, _TRUSTED)
    else:
        estimator = fitted(from_recipe(record["estimator"]), rows, labels)
    if list(estimator.classes_) != record["classes"]:
        raise ValueError("its estimator has other classes than its record")
    token = digest(hashlib.sha256(data).hexdigest(), sklearn.__version__)
    return Contents(record, rows, labels, estimator, token, (name,))


def _untrusted(stored: bytes) -> list[str]:
    """Return the types that keep a stored estimator from being loaded."""
    import skops.io

    return [each for each in skops.io.get_untrusted_types(data=stored) if each not in _TRUSTED]
