"""Which files a lazy image reads, so that none of them is written over."""

from collections.abc import Iterable

import dask.array as da
import xarray as xr

_SOURCES = "distmorph_sources"


def mark_sources(array: da.Array, paths: Iterable[str]) -> da.Array:
    """Note in the graph of `array` which files it reads. The note outlives any operation on it."""
    layer = array.dask.layers[array.name]
    noted = {_SOURCES: tuple(paths)}
    layer.collection_annotations = {**(layer.collection_annotations or {}), **noted}
    return array


def sources_of(image: xr.DataArray | xr.Dataset) -> set[str]:
    """Return the files that `image` is known to come from."""
    variables = image.data_vars.values() if isinstance(image, xr.Dataset) else ()
    encodings = [image.encoding, *(variable.encoding for variable in variables)]
    sources = {str(encoding["source"]) for encoding in encodings if "source" in encoding}
    for layer in getattr(image.__dask_graph__(), "layers", {}).values():
        sources.update((layer.collection_annotations or {}).get(_SOURCES, ()))
    return sources
