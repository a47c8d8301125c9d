"""Fitting scikit-learn's classifiers so that the same samples always give the same map."""

import copy
import inspect
from functools import cache
from typing import Any

import numpy as np

from distmorph.core.errors import DistmorphError
from distmorph.core.warning import warn
from distmorph.learn.threads import keeping_warning_filters

_TREES, _SEED = 100, 0


def as_estimator(estimator: Any) -> Any:
    """Return an unfitted copy of the user's classifier, with a seed wherever it has none."""
    from sklearn.base import clone, is_classifier
    from sklearn.ensemble import RandomForestClassifier

    if estimator is None:
        estimator = RandomForestClassifier(_TREES)
    is_estimator = hasattr(estimator, "get_params") and not isinstance(estimator, type)
    if not is_estimator or not is_classifier(estimator):
        raise DistmorphError(
            "estimator must be a scikit-learn classifier, such as RandomForestClassifier(), "
            f"not {estimator!r:.200}"
        )
    unseeded = [name for name, seed in _settings(estimator, "random_state") if seed is None]
    return clone(estimator).set_params(**dict.fromkeys(unseeded, _SEED))


def fitted(estimator: Any, rows: np.ndarray, labels: np.ndarray) -> Any:
    """Return a copy of an estimator that is fitted to samples."""
    from sklearn.base import clone

    with keeping_warning_filters:
        return clone(estimator).fit(as_table(rows), labels)


def as_table(rows: np.ndarray) -> np.ndarray:
    """Return rows in one layout, and with digits to spare, so that rounding shows no chunk."""
    return np.ascontiguousarray(rows, np.float64)


def on_one_thread(estimator: Any) -> Any:
    """Leave threads to Dask. A forest's own would add up its trees in a changing order."""
    threaded = [name for name, jobs in _settings(estimator, "n_jobs") if jobs not in (None, 1)]
    if not threaded:
        return estimator
    return copy.deepcopy(estimator).set_params(**dict.fromkeys(threaded, 1))


def _settings(estimator: Any, name: str) -> list[tuple[str, Any]]:
    """Return the settings of this name, in an estimator and in those inside it."""
    settings = estimator.get_params() if hasattr(estimator, "get_params") else {}
    return [(key, value) for key, value in settings.items() if key.rpartition("__")[2] == name]


def to_recipe(value: Any) -> Any:
    """Return an estimator's class and settings as JSON values, which outlast its fitted state."""
    if isinstance(value, np.ndarray | np.generic):
        return to_recipe(value.tolist())
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, dict):
        return {"dict": [to_recipe([*item]) for item in value.items()]}
    if isinstance(value, list | tuple):
        items = [to_recipe(item) for item in value]
        return items if isinstance(value, list) else {"tuple": items}
    if type(value) not in _public_estimators().values():
        raise DistmorphError(
            "a model file holds only scikit-learn's own estimators, with plain settings, and not "
            f"{value!r:.200}; use the model without saving it, or choose another estimator"
        )
    # Defaults are left out, since later releases rename and retire them.
    defaults = inspect.signature(type(value)).parameters
    settings = {
        name: to_recipe(setting)
        for name, setting in value.get_params(deep=False).items()
        if repr(setting) != repr(defaults[name].default)
    }
    return {"class": type(value).__name__, "settings": settings}


def from_recipe(recipe: Any) -> Any:
    """Undo `to_recipe`."""
    if isinstance(recipe, list):
        return [from_recipe(item) for item in recipe]
    if not isinstance(recipe, dict):
        return recipe
    if "dict" in recipe:
        return dict(from_recipe(recipe["dict"]))
    if "tuple" in recipe:
        return tuple(from_recipe(recipe["tuple"]))
    if (kind := _public_estimators().get(recipe["class"])) is None:
        raise DistmorphError(f"this scikit-learn has no estimator {recipe['class']!r}")
    # A pipeline's `memory` is a folder of pickles.
    known = inspect.signature(kind).parameters.keys() - {"memory"}
    if retired := recipe["settings"].keys() - known - {"memory"}:
        warn(f"{kind.__name__} no longer has the setting {min(retired)}, which is left out")
    return kind(**{k: from_recipe(v) for k, v in recipe["settings"].items() if k in known})


@cache
def _public_estimators() -> dict[str, type]:
    from sklearn.utils import all_estimators

    return dict(all_estimators())
