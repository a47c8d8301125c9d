"""Reading the shapes and classes of a vector file or a GeoDataFrame."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import pyogrio
import shapely

from distmorph.core.errors import DistmorphError, unknown
from distmorph.core.secrets import redact
from distmorph.core.warning import warn
from distmorph.learn.classes import as_labels
from distmorph.learn.labels import listed


@dataclass(frozen=True)
class Shapes:
    """Geometries with a class each. Messages know them by the `ids` that a GIS shows."""

    name: str
    column: str
    crs: Any
    ids: np.ndarray
    geometries: np.ndarray
    labels: np.ndarray

    def take(self, index: np.ndarray) -> Self:
        ids, geometries, labels = self.ids[index], self.geometries[index], self.labels[index]
        return replace(self, ids=ids, geometries=geometries, labels=labels)

    def warn_of(self, chosen: np.ndarray, what: str) -> None:
        if chosen.any():
            warn(f"{self.name}: {what}: id {listed(pd.unique(self.ids[chosen]))}")

    def without(self, unusable: np.ndarray, what: str) -> Self:
        if unusable.all():
            raise DistmorphError(f"{self.name} holds only {what}")
        self.warn_of(unusable, f"{what} are left out")
        return self.take(~unusable)


def why_not_shapes(path: str) -> str | None:
    """Return what keeps GDAL from finding a layer of shapes in a file, if anything does."""
    try:
        return None if _layers(path) else "it has no layer of them"
    except pyogrio.errors.DataSourceError as error:
        return redact(str(error)).partition("; ")[0]


def read_shapes(source: Any, column: str | None, layer: str | None) -> Shapes:
    """Return the usable shapes, mended where they are broken, and warn of the rest."""
    is_file = isinstance(source, str)
    shapes = _from_file(source, column, layer) if is_file else _from_frame(source, column)
    if not len(shapes.ids):
        raise DistmorphError(f"{shapes.name} holds no shapes")
    whose = f"the column {shapes.column!r} of {shapes.name}"
    if any(map(pd.api.types.is_list_like, shapes.labels)):
        raise DistmorphError(f"{whose} holds lists; give each shape one class, a number or text")
    is_blank = pd.isna(shapes.labels) | (np.char.strip(shapes.labels.astype(str)) == "")
    shapes = shapes.without(is_blank, f"shapes with no class in {shapes.column!r}")
    labels = as_labels(shapes.labels, whose)
    is_empty = shapely.is_missing(shapes.geometries) | shapely.is_empty(shapes.geometries)
    shapes = replace(shapes, labels=labels).without(is_empty, "empty or unreadable geometries")
    is_line = shapely.get_dimensions(shapes.geometries) == 1
    shapes = shapes.without(is_line, "lines, which are neither polygons nor points,")
    shapes.warn_of(~shapely.is_valid(shapes.geometries), "broken geometries are mended")
    return shapes


def _layers(path: str) -> list[str]:
    return [name for name, kind in pyogrio.list_layers(path) if kind is not None]


def _from_file(path: str, column: str | None, layer: str | None) -> Shapes:
    name, layers = redact(Path(path).name), _layers(path)
    if layer is None and len(layers) > 1:
        raise DistmorphError(
            f"{name} has the layers {listed(layers)}; choose one with --layer (layer=)"
        )
    if layer is not None and layer not in layers:
        raise unknown(f"layer of {name},", layer, layers)
    layer = layer or layers[0]
    try:
        column = _chosen(column, pyogrio.read_info(path, layer)["fields"].tolist(), name)
        meta, ids, wkb, (labels,) = pyogrio.raw.read(
            path, layer, columns=[column], force_2d=True, return_fids=True
        )
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise DistmorphError(f"cannot read {name}: {redact(str(error))}") from error
    geometries = shapely.from_wkb(wkb, on_invalid="ignore")
    return Shapes(name, column, meta["crs"], ids, geometries, labels)


def _from_frame(frame: Any, column: str | None) -> Shapes:
    name = "the table of labels"
    column = _chosen(column, [each for each in frame if each != frame.geometry.name], name)
    geometries, labels = frame.geometry.to_numpy(), frame[column].to_numpy()
    return Shapes(name, column, frame.crs, frame.index.to_numpy(), geometries, labels)


def _chosen(column: str | None, columns: list[str], name: str) -> str:
    if not columns:
        raise DistmorphError(f"{name} has no column; add one that holds each shape's class")
    if column is None and len(columns) > 1:
        raise DistmorphError(
            f"{name} has the columns {listed(columns)}; name the one that holds the classes "
            "with --column (column=)"
        )
    if column is not None and column not in columns:
        raise DistmorphError(f"{name}: {unknown('column', column, columns)}")
    return column or columns[0]
