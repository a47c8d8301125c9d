"""Calling scikit-learn from Dask's threads.

Around each tree of an ensemble, scikit-learn empties Python's warning filters and fills them again.
Two threads that do so at once can leave them empty, after which every tree raises a warning.
"""

import threading
import warnings
from typing import Any

import numpy as np


class _FilterKeeper:
    """On each exit, puts back the filters that held before any thread had entered."""

    def __init__(self) -> None:
        self._lock, self._inside = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._filters = list(warnings.filters)
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            warnings.filters = list(self._filters)


keeping_warning_filters = _FilterKeeper()


def predicted(estimator: Any, rows: Any, probabilities: bool = False) -> np.ndarray:
    """Return what the estimator's `predict` or `predict_proba` does."""
    from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier

    if type(estimator) not in (ExtraTreesClassifier, RandomForestClassifier):
        with keeping_warning_filters:
            return estimator.predict_proba(rows) if probabilities else estimator.predict(rows)
    # Asking the trees in turn gives a forest's own answer, and touches no filter.
    rows, trees = np.asarray(rows, np.float32), estimator.estimators_
    shares = np.zeros((len(rows), len(estimator.classes_)))
    for tree in trees:
        shares += tree.predict_proba(rows, check_input=False)
    shares /= len(trees)
    return shares if probabilities else estimator.classes_[shares.argmax(axis=1)]
