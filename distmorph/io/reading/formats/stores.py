"""Describing Zarr stores: folders, URLs and zip archives."""

import base64
import struct
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import unquote

import xarray as xr
import zarr
from fsspec.core import OpenFile
from fsspec.implementations.asyn_wrapper import AsyncFileSystemWrapper
from fsspec.implementations.zip import ZipFileSystem
from zarr.storage import FsspecStore

from distmorph.core.conventions import NODATA_ATTRIBUTE
from distmorph.core.errors import unknown
from distmorph.core.warning import warn
from distmorph.io.completeness import promises_every_chunk
from distmorph.io.layout import read_layout
from distmorph.io.reading.access.sources import Source, natural_key
from distmorph.io.reading.formats.datasets import group_and_name, open_undecoded
from distmorph.io.reading.formats.groups import with_inheritance_noted, with_inherited
from distmorph.io.reading.formats.pyramids import Node, channel_names, finest_level, level_axes
from distmorph.io.reading.formats.truncation import truncated
from distmorph.io.reading.formats.variables import describe_dataset
from distmorph.io.reading.layer import FILL_VALUE_CORRECTION, Layer

_HEADERS = ("zarr.json", ".zgroup", ".zarray")
_AXES_ATTRIBUTE = "_ARRAY_DIMENSIONS"
_FILL_IS_NODATA = "fill_is_nodata"


def describe_zarr(
    source: Source, variable: str | None, channel_axis: int | str | None
) -> list[Layer]:
    """Describe a Zarr array, the arrays of a group, or the finest level of a pyramid."""
    root = _open_root(source)
    path, name = group_and_name(variable)
    if isinstance(root, zarr.Array):
        dataset = _lazy(root).to_dataset(name=source.stem)
    else:
        group = root.get(path) if path else root
        if not isinstance(group, zarr.Group):
            raise unknown(f"group of {source}", path, root.group_keys())
        chosen = group.get(name) if name else None
        if isinstance(chosen, zarr.Array) and level_axes(group, chosen):
            dataset, name = _of_level(source, group, chosen), None
        elif chosen is not None:
            dataset = _of_group(source, root, group)
        else:
            dataset = _of_finest(source, root, *finest_level(source, group))
    format = f"Zarr {root.metadata.zarr_format}"
    layers = describe_dataset(source, format, _in_order(source, dataset), name, channel_axis)
    return [
        replace(layer, corrections=(*layer.corrections, FILL_VALUE_CORRECTION))
        if layer.name in dataset and dataset[layer.name].encoding.get(_FILL_IS_NODATA)
        else layer
        for layer in with_inheritance_noted(layers, dataset)
    ]


def is_zipped_zarr(source: Source) -> bool:
    """Tell a zipped store by its name, or on disk by what it holds. GDAL reads other archives."""
    if source.is_gdal_name or source.suffix not in (".zip", ".ozx"):
        return False
    if not source.is_local:
        return source.suffix == ".ozx" or source.stem.lower().endswith(".zarr")
    if not zipfile.is_zipfile(source.path):
        return False
    with zipfile.ZipFile(source.path) as archive:
        return _root_among(archive.namelist()) is not None


def _root_among(names: Iterable[str]) -> str | None:
    """Return the folder of an archive that is its store, since zip tools often add one."""
    folders = [path.parent for path in map(PurePosixPath, names) if path.name in _HEADERS]
    return "/".join(min(folders, key=lambda path: len(path.parts)).parts) if folders else None


def _open_root(source: Source) -> Node:
    if source.is_zarr:
        return zarr.open(source.zarr_store(), mode="r")
    archive = ZipFileSystem(OpenFile(source.fs, source.path))
    folder = _root_among(archive.zip.namelist()) or ""
    system = AsyncFileSystemWrapper(archive, asynchronous=True)
    absent = (FileNotFoundError, KeyError)  # Older fsspec raises the second.
    store = FsspecStore(system, read_only=True, path=folder, allowed_exceptions=absent)
    return zarr.open(store, mode="r")


def _of_finest(source: Source, root: zarr.Group, pyramid: zarr.Group, level: Node) -> xr.Dataset:
    if isinstance(level, zarr.Array):
        dataset = _of_level(source, pyramid, level)
    else:
        dataset = _of_group(source, root, level)
    # A pyramid may state one CRS for all its levels.
    dataset.attrs = dict(pyramid.attrs) | dataset.attrs
    return dataset


def _of_level(source: Source, pyramid: zarr.Group, level: zarr.Array) -> xr.Dataset:
    array, names = _lazy(level, level_axes(pyramid, level)), channel_names(pyramid)
    if all(names) and len(set(names)) == len(names) == array.sizes.get("band"):
        array = array.assign_coords(band=names)
    return array.to_dataset(name=source.stem)


def _of_group(source: Source, root: zarr.Group, group: zarr.Group) -> xr.Dataset:
    arrays = dict(group.arrays())
    if any(_axis_names(array) is None for array in arrays.values()):
        dataset = xr.Dataset({key: _lazy(array) for key, array in arrays.items()})
    else:
        dataset = with_inherited(_opened(root, group.path), group.path, partial(_above, root))
    if source.is_local and source.is_zarr and read_layout(dataset.attrs, source):
        _check_chunks(source, arrays.values())
    return dataset


def _opened(root: zarr.Group, path: str) -> xr.Dataset:
    is_consolidated = root.metadata.consolidated_metadata is not None
    return open_undecoded(
        root.store, engine="zarr", group=path.strip("/") or None, consolidated=is_consolidated
    )


def _above(root: zarr.Group, path: str) -> xr.Dataset:
    try:
        return _opened(root, path)
    except KeyError:  # Its arrays do not name their axes, so none is a coordinate.
        return xr.Dataset()


def _check_chunks(source: Source, arrays: Iterable[zarr.Array]) -> None:
    """Notice a broken copy of our own output, whose missing chunks Zarr would fill in."""
    for array in arrays:
        if array.ndim < 2 or array.metadata.zarr_format != 2:
            continue
        stored = len(list(Path(source.path, array.path).glob("[0-9]*")))
        if stored >= array.nchunks:
            continue
        if promises_every_chunk(Path(source.path)):
            raise truncated(source)
        warn(
            f"{source} stores {stored} of the {array.nchunks} chunks of {array.basename!r}, and "
            "the rest read as its fill value. That is right if xarray wrote this copy; otherwise "
            "it is truncated, so copy it again"
        )


def _in_order(source: Source, dataset: xr.Dataset) -> xr.Dataset:
    """Sort the variables, which Zarr lists differently from run to run, or restore our own."""
    layout = read_layout(dataset.attrs, source)
    if layout:
        dataset = dataset.rename(
            {name: unquote(str(name)) for name in {*dataset.variables, *dataset.dims}}
        )
    saved = [unquote(name) for name in (layout or {}).get("variables", [])]
    names = dict.fromkeys([*saved, *sorted(map(str, dataset), key=natural_key)])
    variables = {name: dataset.variables[name] for name in names if name in dataset}
    return dataset.drop_vars(variables).assign(variables)


def _axis_names(array: zarr.Array) -> Any:
    names = array.attrs.get(_AXES_ATTRIBUTE, getattr(array.metadata, "dimension_names", None))
    return () if array.ndim == 0 else names


def _lazy(array: zarr.Array, axes: Sequence[str] | None = None) -> xr.DataArray:
    """Wrap an array that xarray cannot open, with the nodata that it would find."""
    attrs: dict[str, Any] = {k: v for k, v in array.attrs.items() if k != _AXES_ATTRIBUTE}
    unnamed = [f"{array.basename}_axis_{i}".lstrip("_") for i in range(array.ndim)]
    names = axes or _axis_names(array) or unnamed
    encoding: dict[str, Any] = {"preferred_chunks": dict(zip(names, array.chunks, strict=True))}
    if isinstance(text := attrs.get(NODATA_ATTRIBUTE), str) and text.endswith("="):
        attrs[NODATA_ATTRIBUTE] = struct.unpack("<d", base64.b64decode(text))[0]
    # In xarray's stores the fill value is nodata. In others, such as OME's, it is only padding.
    is_xarrays = not axes and _AXES_ATTRIBUTE in array.attrs and array.metadata.zarr_format == 2
    if is_xarrays and (fill := array.fill_value) is not None and NODATA_ATTRIBUTE not in attrs:
        attrs[NODATA_ATTRIBUTE], encoding[_FILL_IS_NODATA] = fill, fill == fill
    pixels = xr.core.indexing.LazilyIndexedArray(xr.backends.zarr.ZarrArrayWrapper(array))
    lazy = xr.DataArray(xr.Variable(names, pixels, attrs))
    lazy.encoding = encoding
    return lazy
