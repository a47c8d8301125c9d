"""Notes in the graph of a lazy image, such as the files that it reads.

The graph is all that outlives every operation of xarray and Dask.
"""

from collections.abc import Iterable
from typing import Any, Protocol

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


def add_note(array: da.Array, name: str, value: object) -> None:
    """Attach a value to the last step of an array's graph. No task or worker sees it."""
    layer = array.dask.layers[array.name]
    layer.collection_annotations = {**(layer.collection_annotations or {}), name: value}


def notes_of(image: da.Array | xr.DataArray | xr.Dataset, name: str) -> list[Any]:
    """Return the notes of this name on `image` and on all that it is made from."""
    layers = getattr(image.__dask_graph__(), "layers", {}).values()
    found = ((layer.collection_annotations or {}).get(name) for layer in layers)
    return [note for note in found if note is not None]


def mark_inputs(array: da.Array, inputs: Iterable[Input]) -> None:
    """Note what `array` reads, which `inputs_of` finds after any operation on it."""
    add_note(array, _INPUTS, tuple(inputs))


def inputs_of(image: xr.DataArray | xr.Dataset) -> set[Input]:
    """Return what computing `image` will read."""
    return set().union(*notes_of(image, _INPUTS))


def sources_of(image: xr.DataArray | xr.Dataset) -> set[str]:
    """Return the files that `image` is known to come from."""
    variables = image.data_vars.values() if isinstance(image, xr.Dataset) else ()
    encodings = [image.encoding, *(variable.encoding for variable in variables)]
    sources = {str(encoding["source"]) for encoding in encodings if "source" in encoding}
    return sources.union(*(each.paths for each in inputs_of(image)))
