"""Opening files through xarray, and describing NetCDF and HDF5."""

from contextlib import ExitStack
from importlib.util import find_spec
from typing import Any

import xarray as xr

from distmorph.core.errors import DistmorphError
from distmorph.core.georeferencing.mappings import with_readable_text
from distmorph.io.reading.access.sources import Source
from distmorph.io.reading.formats import cdf5
from distmorph.io.reading.formats.groups import (
    with_band_parameters,
    with_inheritance_noted,
    with_inherited,
)
from distmorph.io.reading.formats.truncation import truncated
from distmorph.io.reading.formats.variables import describe_dataset
from distmorph.io.reading.layer import Layer

_REMOTE_BLOCK = 2**22
_UNDECODED: dict[str, Any] = {
    "mask_and_scale": False,
    "decode_timedelta": False,
    "chunks": None,
    "cache": False,
    # Indexes load whole coordinates, which must wait until their sizes are checked.
    "create_default_indexes": False,
}


def describe_netcdf(
    source: Source, variable: str | None, channel_axis: int | str | None
) -> list[Layer]:
    """Describe a NetCDF or HDF5 file."""
    engine, options = _engine(source)
    group, name = group_and_name(variable)
    file = source.fs.open(source.path, block_size=_REMOTE_BLOCK) if source.is_url else source.path
    # xarray opens a path again when it is read, which it cannot do for a remote file.
    with ExitStack() as opened:

        def open_group(path: str | None) -> xr.Dataset:
            dataset = _open_group(source, file, engine=engine, group=path, **options)
            return dataset if source.is_url else opened.enter_context(dataset)

        dataset = with_inherited(open_group(group), group, open_group)
        if engine == "h5netcdf":
            dataset = with_band_parameters(dataset, open_group)
        layers = describe_dataset(source, "NetCDF", dataset, name, channel_axis)
        return with_inheritance_noted(layers, dataset)


def _open_group(source: Source, file: Any, **options: Any) -> xr.Dataset:
    try:
        dataset = open_undecoded(file, **options)
    except ValueError as error:
        raise truncated(source) if "cannot reshape" in str(error) else error from None
    for stored in dataset.variables.values():
        stored.attrs = with_readable_text(stored.attrs)
    dataset.attrs = with_readable_text(dataset.attrs)
    return dataset


def _engine(source: Source) -> tuple[str, dict[str, Any]]:
    signature = source.head(4)
    if signature == cdf5.SIGNATURE:
        cdf5.check(source)
        return "netcdf4", {}
    # netCDF4 would read the missing end of a truncated classic file as zeros; SciPy refuses it.
    is_classic = signature.startswith(b"CDF")
    engine, options = ("scipy", {}) if is_classic else ("h5netcdf", {"phony_dims": "sort"})
    require_package(engine, source)
    return engine, options


def open_undecoded(file: Any, **options: Any) -> xr.Dataset:
    """Open a dataset lazily, with its pixels as they are stored."""
    try:
        return xr.open_dataset(file, **_UNDECODED, **options)
    except ValueError as error:
        if "decode" not in str(error):
            raise
        # Times such as "months since 2000" are no dates, but label their axis as well.
        return xr.open_dataset(file, decode_times=False, **_UNDECODED, **options)


def group_and_name(variable: str | None) -> tuple[str | None, str | None]:
    group, _, name = (variable or "").lstrip("/").rpartition("/")
    return group or None, name or None


def require_package(name: str, source: Source) -> None:
    if find_spec(name) is None:
        raise DistmorphError(f"reading {source} needs {name}: pip install 'distmorph[formats]'")
