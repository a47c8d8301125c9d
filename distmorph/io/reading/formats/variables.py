"""Describing the variables of a Dataset: one with a band axis, or one variable a band."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends.api import DATAARRAY_VARIABLE

from distmorph.core.axes import named_plane
from distmorph.core.cf import meant_dtype
from distmorph.core.conventions import PROVENANCE_ATTRIBUTE, VALID_COORDINATE
from distmorph.core.errors import DistmorphError, unknown
from distmorph.core.warning import warn
from distmorph.io.layout import UNNAMED, read_layout
from distmorph.io.reading.access.sources import Source
from distmorph.io.reading.formats import axes, cf
from distmorph.io.reading.formats.band_lists import variable_lists, with_lists, without_lists
from distmorph.io.reading.formats.variable_grids import variable_grid
from distmorph.io.reading.layer import Layer, Window, check_size, pixel_dtype, several_images


@dataclass(frozen=True)
class _Stored:
    """Reads a lazy variable as (band, ..., y, x), whatever the order of its stored axes."""

    variable: xr.Variable
    band_axis: Hashable | None
    axes: tuple[Hashable, ...]
    dtype: np.dtype

    def read(self, indexes: Sequence[int], window: Window) -> np.ndarray:
        where: dict[Hashable, Any] = dict(zip(self.axes, window, strict=True))
        if self.band_axis is not None:
            is_run = list(indexes) == list(range(indexes[0], indexes[-1] + 1))
            where[self.band_axis] = slice(indexes[0], indexes[-1] + 1) if is_run else list(indexes)
        part = self.variable.isel(where, missing_dims="ignore").load()
        # Casting swaps big-endian bytes, and restores what NetCDF 3 stores as signed.
        return part.set_dims([self.band_axis, *self.axes]).to_numpy().astype(self.dtype, copy=False)

    def read_valid(self, indexes: Sequence[int], window: Window) -> np.ndarray:
        marks = self.read([0] if self.band_axis is None else indexes, window)
        return ((marks != 0) & (marks == marks)).all(axis=0)


def describe_dataset(
    source: Source,
    format: str,
    dataset: xr.Dataset,
    variable: str | None,
    channel_axis: int | str | None,
) -> list[Layer]:
    """Return a layer for each variable that is part of the image."""
    is_ours = read_layout(dataset.attrs, source) is not None
    for stored in dataset.variables.values():
        check_size(source, 1, [max(size, 1) for size in stored.shape])
    names = _image_variables(source, dataset, variable, least_axes=1 if is_ours else 2)
    layers = []
    for name in names:
        array = dataset[name]
        band_axis = axes.band_axis_of(array, channel_axis, source)
        is_a_band = len(names) > 1 or (band_axis is None and not is_ours)
        if len(names) > 1 and array.sizes.get(band_axis, 1) > 1:
            raise several_images(source, names)
        if len(names) == 1 and is_a_band:
            axes.require_known_axes(array, source)
        layer = _layer(source, format, dataset, name, band_axis, is_ours and not is_a_band)
        if is_a_band:
            layer = replace(layer, bands=[replace(layer.bands[0], name=str(name), coords={})])
        if not is_ours:
            layer = cf.with_implied_validity(cf.with_dataset_nodata(layer, dataset), array)
            layer = _with_band_lists(layer, dataset, array, band_axis)
        layers.append(layer)
    return layers


def _with_band_lists(
    layer: Layer, dataset: xr.Dataset, array: xr.DataArray, band_axis: Hashable | None
) -> Layer:
    if "wavelength" not in dataset.variables and "wavelengths" in dataset.data_vars:
        dataset = dataset.rename_vars(wavelengths="wavelength")
    lists = variable_lists(dataset, array, band_axis, layer.source)
    if "wavelength" in lists and "wavelength" in dataset.data_vars:
        wavelengths = "band", lists["wavelength"], dataset["wavelength"].attrs
        layer = replace(layer, grid=layer.grid.assign_coords(wavelength=wavelengths))
    attrs = layer.attrs if band_axis is None else without_lists(layer.attrs, lists)
    return replace(layer, bands=with_lists(layer.bands, lists), attrs=attrs)


def _image_variables(
    source: Source, dataset: xr.Dataset, variable: str | None, least_axes: int
) -> list[Hashable]:
    arrays = {
        name: array
        for name, array in dataset.data_vars.items()
        if array.ndim >= least_axes and array.dtype.kind in "biufc" and not _is_validity(array)
    }
    if variable and arrays:
        if variable not in arrays:
            raise unknown(f"variable of {source}", variable, arrays)
        return [variable]
    described = " ".join(str(array.attrs.get("bounds")) for array in dataset.variables.values())
    names = [name for name in arrays if str(name) not in described.split()]
    names = [name for name in names if named_plane(arrays[name])] or names
    if not names:
        where = f"named {variable!r} there" if variable else "at its root"
        raise DistmorphError(
            f"{source} holds no image {where}; name one in a group with --variable GROUP/NAME"
        )
    if len({arrays[name].dims for name in names}) > 1 and not named_plane(arrays[names[0]]):
        raise several_images(source, names)
    return names


def _is_validity(array: xr.DataArray) -> bool:
    return array.name == VALID_COORDINATE and array.dtype == bool


def _layer(
    source: Source,
    format: str,
    dataset: xr.Dataset,
    name: Hashable,
    band_axis: Hashable | None,
    as_stored: bool,
) -> Layer:
    array = dataset[name]
    stored = axes.plane_last(array, band_axis)
    renamed: dict[Hashable, Hashable] = {}
    if not as_stored:
        if len(stored) < 2:
            raise DistmorphError(f"{source} needs two axes beside the bands")
        renamed = {band_axis: "band", stored[-2]: "y", stored[-1]: "x"}
    sizes = {renamed.get(axis, axis): array.sizes[axis] for axis in stored}
    dtype = meant_dtype(array.attrs, pixel_dtype(source, array.dtype))
    check_size(source, array.sizes.get(band_axis, 1), list(sizes.values()), dtype.itemsize)
    bands = cf.bands(array, band_axis, dtype, as_stored)
    blocks = array.encoding.get("preferred_chunks", {})
    provenance = {key: text for key, text in dataset.attrs.items() if key == PROVENANCE_ATTRIBUTE}
    layer = Layer(
        source,
        format,
        bands,
        axes=array.dims if as_stored else (*list(sizes)[:-2], "band", "y", "x"),
        sizes=sizes,
        blocks=tuple(int(np.max(blocks.get(axis, 1))) for axis in stored),
        read=_Stored(array.variable, band_axis, stored, dtype).read,
        grid=variable_grid(dataset, array, renamed),
        attrs=provenance | array.attrs,
        name=None if name == (UNNAMED if as_stored else DATAARRAY_VARIABLE) else name,
        is_own=as_stored,
    )
    valid = dataset.get(VALID_COORDINATE)
    if valid is None or not (_is_validity(valid) or VALID_COORDINATE in dataset.coords):
        return layer
    if valid.dtype.kind not in "biuf" or not set(valid.dims) <= set(array.dims):
        warn(f"{VALID_COORDINATE!r} in {source} is no mask of {name!r}, and is ignored")
        return layer
    mask = _Stored(
        valid.variable, band_axis if band_axis in valid.dims else None, stored, valid.dtype
    )
    was_ignored = valid.dtype != bool or mask.band_axis is not None
    return replace(
        layer, read_valid=mask.read_valid, mask="mask", corrections=("mask",) * was_ignored
    )
