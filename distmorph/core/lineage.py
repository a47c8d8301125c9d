"""Notes in the graph of a lazy image, such as the files it reads, so none is written over."""

from collections.abc import Iterable

import dask.array as da
import xarray as xr

_SOURCES = "distmorph_sources"


def mark_sources(array: da.Array, paths: Iterable[str]) -> None:
    """Note which files `array` reads, which `sources_of` finds after any operation on it."""
    layer = array.dask.layers[array.name]
    layer.collection_annotations = {**(layer.collection_annotations or {}), _SOURCES: tuple(paths)}


def sources_of(image: xr.DataArray | xr.Dataset) -> set[str]:
    """Return the files that `image` is known to come from."""
    variables = image.data_vars.values() if isinstance(image, xr.Dataset) else ()
    encodings = [image.encoding, *(variable.encoding for variable in variables)]
    sources = {str(encoding["source"]) for encoding in encodings if "source" in encoding}
    for layer in getattr(image.__dask_graph__(), "layers", {}).values():
        sources.update((layer.collection_annotations or {}).get(_SOURCES, ()))
    return sources
