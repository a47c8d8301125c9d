"""Refusing an image with a band that is nodata everywhere, which makes every pixel invalid.

An image in memory is checked at once. A lazy result carries a note in its graph, so that its input
can be checked when it is saved.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr

from distmorph.core.arrays import Array
from distmorph.core.errors import DistmorphError
from distmorph.core.lineage import add_note, notes_of
from distmorph.core.scene import Scene

_NOTE = "distmorph_unchecked_input"


class _Bands(NamedTuple):
    labels: tuple[Hashable, ...]
    nodata: tuple[np.generic | None, ...]
    axis: int


class _Note(NamedTuple):
    name: str
    chunks: tuple[tuple[int, ...], ...]
    dtype: np.dtype
    bands: _Bands


def checked_for_empty_bands(scene: Scene) -> Scene:
    """Check a scene now if it is in memory, or else return one whose results note the check."""
    has_nodata = scene.array.dtype.kind == "f" or any(v is not None for v in scene.nodata)
    if len(scene.bands) == 1 or not has_nodata:
        return scene
    pixels, bands = scene.pixels, _Bands(scene.bands, scene.nodata, scene.band_axis)
    if not isinstance(pixels, da.Array):
        _check(np.asarray(pixels), bands)
        return scene
    if notes_of(pixels, _NOTE):  # An earlier input is cheaper to read than a result.
        return scene
    note = _Note(pixels.name, pixels.chunks, pixels.dtype, bands)
    return replace(scene, wrap=partial(_wrap_with_note, scene.wrap, note))


def refuse_empty_bands(scene: Scene) -> None:
    """Check a scene now, whether or not it is lazy."""
    _check(scene.pixels, _Bands(scene.bands, scene.nodata, scene.band_axis))


def refuse_empty_input_bands(result: xr.DataArray | xr.Dataset) -> None:
    """Check the inputs of a lazy result, which nearly always takes reading one chunk of each."""
    graph: Any = result.__dask_graph__()
    for note in {note.name: note for note in notes_of(result, _NOTE)}.values():
        if note.name in graph.layers:
            _check(da.Array(graph, note.name, note.chunks, note.dtype), note.bands)


def refuse_unless_all_or_none(bands: Sequence[Hashable], has_values: Sequence[bool]) -> None:
    """Name the bands without values. An image with none at all is just an empty tile."""
    empty = [band for band, found in zip(bands, has_values, strict=True) if not found]
    if 0 < len(empty) < len(bands):
        names = ", ".join(map(repr, empty))
        subject, them = (f"bands {names} are", "them") if empty[1:] else (f"band {names} is", "it")
        raise DistmorphError(
            f"no valid pixel, since {subject} nodata everywhere; leave {them} out with --bands, "
            "or with bands= in open_image, or by slicing the image"
        )


def _check(pixels: Array, bands: _Bands) -> None:
    # A collar of nodata is likeliest to spare the middle.
    if isinstance(pixels, da.Array):
        pixels = whole = pixels.rechunk({bands.axis: -1})
        middle = whole.blocks[tuple(count // 2 for count in whole.numblocks)]
    else:
        middle = np.take(pixels, [pixels.shape[bands.axis + 1] // 2], bands.axis + 1)
    if not _has_values(middle, bands).all():
        refuse_unless_all_or_none(bands.labels, _has_values(pixels, bands).tolist())


def _has_values(pixels: Array, bands: _Bands) -> np.ndarray:
    """Tell for each band whether any of its values is neither nodata nor NaN."""
    if isinstance(pixels, da.Array):
        found = pixels.map_blocks(
            _has_values_in_block,
            bands,
            chunks=[size if axis == bands.axis else 1 for axis, size in enumerate(pixels.shape)],
            meta=np.empty((0,) * pixels.ndim, bool),
        ).compute()
    else:
        found = _has_values_in_block(pixels, bands)
    return np.moveaxis(found, bands.axis, 0).reshape(len(bands.labels), -1).any(axis=1)


def _has_values_in_block(block: np.ndarray, bands: _Bands) -> np.ndarray:
    found = [
        (plane == plane if nodata is None else (plane == plane) & (plane != nodata)).any()
        for plane, nodata in zip(np.moveaxis(block, bands.axis, 0), bands.nodata, strict=True)
    ]
    return np.reshape(found, [-1 if axis == bands.axis else 1 for axis in range(block.ndim)])


def _wrap_with_note(wrap: Any, note: _Note, result: Scene) -> Any:
    pixels = result.pixels
    # The input itself may still be saved as it is.
    if isinstance(pixels, da.Array) and pixels.name != note.name:
        add_note(pixels, _NOTE, note)
    return wrap(result)
