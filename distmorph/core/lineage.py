"""Notes in the graph of a lazy image, such as the files it reads, so none is written over."""

from collections.abc import Iterable
from typing import Any

import dask.array as da
import xarray as xr

_SOURCES = "distmorph_sources"


def add_note(array: da.Array, name: str, value: object) -> None:
    """Attach a value to the last step of an array's graph."""
    layer = array.dask.layers[array.name]
    layer.collection_annotations = {**(layer.collection_annotations or {}), name: value}


def read_note(array: da.Array, name: str) -> Any:
    """Return what `add_note` attached to this very array, or None."""
    layer = array.dask.layers.get(array.name)
    return (getattr(layer, "collection_annotations", None) or {}).get(name)


def mark_sources(array: da.Array, paths: Iterable[str]) -> None:
    """Note which files `array` reads, which `sources_of` finds after any operation on it."""
    add_note(array, _SOURCES, tuple(paths))


def sources_of(image: xr.DataArray | xr.Dataset) -> set[str]:
    """Return the files that `image` is known to come from."""
    variables = image.data_vars.values() if isinstance(image, xr.Dataset) else ()
    encodings = [image.encoding, *(variable.encoding for variable in variables)]
    sources = {str(encoding["source"]) for encoding in encodings if "source" in encoding}
    for layer in getattr(image.__dask_graph__(), "layers", {}).values():
        sources.update((layer.collection_annotations or {}).get(_SOURCES, ()))
    return sources
