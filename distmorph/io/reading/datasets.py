"""Describing Zarr stores and NetCDF files, which xarray opens."""

from collections.abc import Iterable
from contextlib import nullcontext
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import xarray as xr
import zarr

from distmorph.core.errors import DistmorphError
from distmorph.io.layout import read_layout
from distmorph.io.reading.layer import Layer
from distmorph.io.reading.sources import Source, natural_key
from distmorph.io.reading.truncation import truncated
from distmorph.io.reading.variables import describe_dataset

_REMOTE_BLOCK = 2**22
_UNDECODED: dict[str, Any] = {
    "mask_and_scale": False,
    "decode_timedelta": False,
    "chunks": None,
    "cache": False,
    # Indexes load whole coordinates, which must wait until their sizes are checked.
    "create_default_indexes": False,
}


def describe_zarr(
    source: Source, variable: str | None, channel_axis: int | str | None
) -> list[Layer]:
    """Describe a Zarr group that has named axes, or else a bare Zarr array."""
    options = dict(source.storage_options) if source.is_url else {}
    root = zarr.open(source.path, mode="r", storage_options=options or None)
    group, name = _group_and_name(variable)
    if isinstance(root, zarr.Array):
        dataset = _bare_zarr(root).to_dataset(name=source.stem)
    else:
        nodes = dict((root[group] if group else root).arrays())  # type: ignore[union-attr]
        if any(_axis_names(node) is None for node in nodes.values()):
            dataset = xr.Dataset({key: _bare_zarr(node) for key, node in nodes.items()})
        else:
            is_consolidated = root.metadata.consolidated_metadata is not None
            dataset = _open(root.store, engine="zarr", group=group, consolidated=is_consolidated)
        if source.is_local and read_layout(dataset.attrs, source):
            _require_every_chunk(source, nodes.values())
    format = f"Zarr {root.metadata.zarr_format}"
    return describe_dataset(source, format, _in_order(source, dataset), name, channel_axis)


def _require_every_chunk(source: Source, arrays: Iterable[zarr.Array]) -> None:
    """Refuse a broken copy of our own output, whose missing chunks Zarr would fill in."""
    for array in arrays:
        if (
            array.ndim > 1
            and len(list(Path(source.path, array.path).glob("[0-9]*"))) < array.nchunks
        ):
            raise truncated(source)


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
    names = array.attrs.get("_ARRAY_DIMENSIONS", getattr(array.metadata, "dimension_names", None))
    return () if array.ndim == 0 else names


def _bare_zarr(array: zarr.Array) -> xr.DataArray:
    names = _axis_names(array) or [
        f"{array.basename}_axis_{i}".lstrip("_") for i in range(array.ndim)
    ]
    lazy = xr.core.indexing.LazilyIndexedArray(xr.backends.zarr.ZarrArrayWrapper(array))
    attrs = {name: value for name, value in array.attrs.items() if name != "_ARRAY_DIMENSIONS"}
    encoding = {"preferred_chunks": dict(zip(names, array.chunks, strict=True))}
    bare = xr.DataArray(xr.Variable(names, lazy, attrs))
    bare.encoding = encoding
    return bare


def describe_netcdf(
    source: Source, variable: str | None, channel_axis: int | str | None
) -> list[Layer]:
    """Describe a NetCDF or HDF5 file."""
    is_classic = source.fs.cat_file(source.path, 0, 3) == b"CDF"
    # netCDF4 would read the missing end of a truncated classic file as zeros; SciPy refuses it.
    engine, options = ("scipy", {}) if is_classic else ("h5netcdf", {"phony_dims": "sort"})
    require_package(engine, source)
    group, name = _group_and_name(variable)
    file = source.fs.open(source.path, block_size=_REMOTE_BLOCK) if source.is_url else source.path
    try:
        dataset = _open(file, engine=engine, group=group, **options)
    except ValueError as error:
        raise truncated(source) if "cannot reshape" in str(error) else error from None
    # xarray opens a path again when it is read, which it cannot do for a remote file.
    with nullcontext() if source.is_url else dataset:
        return describe_dataset(source, "NetCDF", dataset, name, channel_axis)


def _open(file: Any, **options: Any) -> xr.Dataset:
    try:
        return xr.open_dataset(file, **_UNDECODED, **options)
    except ValueError as error:
        if "decode" not in str(error):
            raise
        # Times such as "months since 2000" are no dates, but label their axis as well.
        return xr.open_dataset(file, decode_times=False, **_UNDECODED, **options)


def _group_and_name(variable: str | None) -> tuple[str | None, str | None]:
    group, _, name = (variable or "").lstrip("/").rpartition("/")
    return group or None, name or None


def require_package(name: str, source: Source) -> None:
    if find_spec(name) is None:
        raise DistmorphError(f"reading {source} needs {name}: pip install 'distmorph[formats]'")
