"""A note in the graph of a lazy image of the files that it reads.

The graph is all that outlives every operation of xarray and Dask.
"""

from collections.abc import Iterable
from typing import Protocol

import dask.array as da
import xarray as xr

_INPUTS = "distmorph_inputs"


class Input(Protocol):
    """The files behind one opened source."""

    @property
    def paths(self) -> Iterable[str]:
        """Their paths and URLs, without credentials."""

    def confirm(self) -> None:
        """Raise if any has changed since it was opened."""


def mark_inputs(array: da.Array, inputs: Iterable[Input]) -> None:
    """Note what `array` reads, which `inputs_of` finds after any operation on it."""
    layer = array.dask.layers[array.name]
    layer.collection_annotations = {**(layer.collection_annotations or {}), _INPUTS: tuple(inputs)}


def inputs_of(image: xr.DataArray | xr.Dataset) -> set[Input]:
    """Return what computing `image` will read."""
    layers = getattr(image.__dask_graph__(), "layers", {}).values()
    return {
        each for layer in layers for each in (layer.collection_annotations or {}).get(_INPUTS, ())
    }


def sources_of(image: xr.DataArray | xr.Dataset) -> set[str]:
    """Return the files that `image` is known to come from."""
    variables = image.data_vars.values() if isinstance(image, xr.Dataset) else ()
    encodings = [image.encoding, *(variable.encoding for variable in variables)]
    sources = {str(encoding["source"]) for encoding in encodings if "source" in encoding}
    return sources.union(*(each.paths for each in inputs_of(image)))
