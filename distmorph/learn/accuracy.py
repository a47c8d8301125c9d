"""Accuracy on ground that the estimator has not seen."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import dask
import numpy as np

from distmorph.display.summary import Summary
from distmorph.learn.classes import Classes
from distmorph.learn.estimators import as_table, fitted
from distmorph.learn.labels import listed
from distmorph.learn.threads import predicted

_FOLDS = 5
Matrix = list[list[int]]  # a row for each true class, and a column for each predicted one


@dataclass(frozen=True)
class Accuracy:
    """What the folds predicted. The row of a class that could not be tested is all 0."""

    group_kind: str
    folds: int
    samples: list[int]  # of each class, as is the next
    groups: list[int]
    confusion: Matrix
    bands_alone: Matrix

    @property
    def split(self) -> str:
        return f"{self.folds} folds that hold out whole {self.group_kind}"

    def as_dict(self, labels: Sequence[int | str]) -> dict[str, Any]:
        return {
            "overall": _overall(self.confusion),
            "bands_alone": _overall(self.bands_alone),
            "classes": dict(zip(labels, _found(self.confusion), strict=True)),
            "classes_bands_alone": dict(zip(labels, _found(self.bands_alone), strict=True)),
            "confusion": np.array(self.confusion),
            "confusion_bands_alone": np.array(self.bands_alone),
            "split": self.split,
            "untested": self.untested(labels),
        }

    def untested(self, names: Sequence[Any]) -> list[Any]:
        return [name for name, count in zip(names, self.groups, strict=True) if count < 2]

    def summaries(self, classes: Classes) -> list[Summary]:
        values, names = classes.values.tolist(), classes.names
        both = self.confusion, self.bands_alone
        facts = {
            "accuracy": "{}, and {} from the bands alone".format(*map(_cell, map(_overall, both))),
            "measured on": self.split,
        }
        if untested := self.untested(names):
            facts["not tested"] = f"{listed(untested)}: too few {self.group_kind} to hold one out"
        shares = [_found(self.confusion), _found(self.bands_alone)]
        precisions = zip(shares[0], _found(np.transpose(self.confusion).tolist()), strict=True)
        shares.append([None if recall is None else each for recall, each in precisions])
        cells = (map(_cell, each) for each in shares)
        rows = zip(values, names, self.groups, self.samples, *cells, strict=True)
        kind = self.group_kind.partition(" of ")[0]
        heading = ["value", "class", kind, "samples", "recall", "bands alone", "precision"]
        summaries = [Summary(facts, [heading, *rows])]
        for title, matrix in zip(["true \\ predicted", "bands alone"], both, strict=True):
            lines = zip(values, names, matrix, strict=True)
            counts = [[value, name, *row] for value, name, row in lines if any(row)]
            summaries += [Summary({}, [["", title, *values], *counts])] * bool(counts)
        return summaries


def measure(
    estimator: Any, tables: Sequence[np.ndarray], labels: np.ndarray, groups: np.ndarray, kind: str
) -> Accuracy:
    """Cross-validate on the first of `tables`, and on the last, which holds the bands alone."""
    classes, codes = np.unique(labels, return_inverse=True)
    groups = np.unique(groups, return_inverse=True)[1]
    counts = np.zeros((groups.max() + 1, len(classes)), int)
    np.add.at(counts, (groups, codes), 1)
    spread = np.count_nonzero(counts, axis=0)
    # A class of one group is in every fold's training, as it is in the model's.
    folds = np.where(spread[codes] > 1, deal(counts * (spread > 1))[groups], -1)
    tests = [folds == fold for fold in np.unique(folds[folds >= 0])]
    shared = dask.delayed(estimator, traverse=False), dask.delayed(labels)
    (results,) = dask.compute(
        [
            [dask.delayed(_confusion)(*shared, table, test) for test in tests]
            for table in map(dask.delayed, tables)
        ]
    )
    matrices = [sum(each, np.zeros((len(classes),) * 2, int)).tolist() for each in results]
    samples = counts.sum(axis=0).tolist()
    return Accuracy(kind, len(tests), samples, spread.tolist(), matrices[0], matrices[-1])


def deal(counts: np.ndarray) -> np.ndarray:
    """Give each row of (group, class) counts the fold that has the least of its classes so far.

    Examples
    --------
    >>> deal(np.array([[9, 0], [5, 0], [0, 4], [0, 1], [0, 1], [0, 1], [0, 1]])).tolist()
    [0, 1, 2, 3, 4, 1, 0]
    """
    shares = counts / counts.sum(axis=0).clip(1)
    held, folds = np.zeros((_FOLDS, counts.shape[1])), np.zeros(len(counts), int)
    for group in np.argsort(-counts.sum(axis=1), kind="stable"):
        folds[group] = np.lexsort([held.sum(axis=1), (held * shares[group]).sum(axis=1)])[0]
        held[folds[group]] += shares[group]
    return folds


def _confusion(
    estimator: Any, labels: np.ndarray, rows: np.ndarray, test: np.ndarray
) -> np.ndarray:
    from sklearn.metrics import confusion_matrix

    answers = predicted(fitted(estimator, rows[~test], labels[~test]), as_table(rows[test]))
    return confusion_matrix(labels[test], answers, labels=np.unique(labels))


def _overall(matrix: Matrix) -> float | None:
    return float(np.trace(matrix) / np.sum(matrix)) if np.any(matrix) else None


def _found(matrix: Matrix) -> list[float | None]:
    return [row[place] / sum(row) if any(row) else None for place, row in enumerate(matrix)]


def _cell(share: float | None) -> str:
    return "unknown" if share is None else f"{100 * share:.1f} %"
