"""Describing the variables of a Dataset: one with a band axis, or one variable a band."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from distmorph.core.conventions import NODATA_ATTRIBUTE, PROVENANCE_ATTRIBUTE, VALID_COORDINATE
from distmorph.core.errors import DistmorphError, unknown
from distmorph.io.layout import read_layout
from distmorph.io.reading import axes
from distmorph.io.reading.grids import with_true_transform
from distmorph.io.reading.layer import Band, Layer, Window, check_size, pixel_dtype
from distmorph.io.reading.sources import Source

_NODATA_NAMES = (NODATA_ATTRIBUTE, "missing_value", "nodata")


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
        return self.read([0], window)[0]


def describe_dataset(
    source: Source,
    format: str,
    dataset: xr.Dataset,
    variable: str | None,
    channel_axis: int | str | None,
) -> list[Layer]:
    """Return a layer for each variable that is part of the image."""
    is_ours = read_layout(dataset.attrs, source) is not None
    for array in dataset.variables.values():
        check_size(source, 1, [max(size, 1) for size in array.shape])
    names = _image_variables(source, dataset, variable, least_axes=1 if is_ours else 2)
    layers = []
    for name in names:
        array = dataset[name]
        if channel_axis is not None:
            band_axis = axes.chosen_axis(array, channel_axis, source)
        else:
            band_axis = axes.band_axis_among(array.dims)
        if len(names) > 1 and band_axis is not None:
            raise DistmorphError(
                f"{source} holds several images; pick one with --variable: "
                + ", ".join(map(str, names))
            )
        if len(names) == 1 and band_axis is None and not is_ours:
            axes.require_known_axes(array, source)
        # Several variables are bands even in our own output, and come back along one axis.
        as_stored = is_ours and len(names) == 1
        layers.append(_layer(source, format, dataset, name, band_axis, as_stored))
    return layers


def _image_variables(
    source: Source, dataset: xr.Dataset, variable: str | None, least_axes: int
) -> list[Hashable]:
    arrays = {
        name: array
        for name, array in dataset.data_vars.items()
        if array.ndim >= least_axes and array.dtype.kind in "biufc" and not _is_validity(array)
    }
    if variable:
        if variable not in arrays:
            raise unknown(f"variable of {source}", variable, arrays)
        return [variable]
    described = " ".join(str(array.attrs.get("bounds")) for array in dataset.variables.values())
    names = [name for name in arrays if str(name) not in described.split()]
    names = [name for name in names if axes.named_plane(arrays[name])] or names
    if not names:
        raise DistmorphError(
            f"{source} holds no image at its root; name one in a group with --variable GROUP/NAME"
        )
    if len(names) > 1 and not axes.named_plane(arrays[names[0]]):
        if len({arrays[name].dims for name in names}) > 1:
            raise DistmorphError(
                f"{source} holds several images; pick one with --variable: "
                + ", ".join(map(str, names))
            )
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
    others = [axis for axis in array.dims if axis != band_axis]
    if len(others) < 2 and not as_stored:
        raise DistmorphError(f"{source} needs two axes beside the bands; leave out --channel-axis")
    plane = axes.named_plane(array)
    plane = plane if plane and band_axis not in plane else tuple(others[-2:])  # type: ignore[assignment]
    stored = (*(axis for axis in others if axis not in plane), *plane)
    renamed = {} if as_stored else dict(zip(plane, ("y", "x"), strict=True))
    if band_axis is not None and not as_stored:
        renamed[band_axis] = "band"
    sizes = {renamed.get(axis, axis): array.sizes[axis] for axis in stored}

    dtype = pixel_dtype(source, array.dtype)
    if str(array.attrs.get("_Unsigned")).lower() == "true" and dtype.kind == "i":
        dtype = np.dtype(f"u{dtype.itemsize}")
    check_size(source, array.sizes.get(band_axis, 1), list(sizes.values()), dtype.itemsize)
    valid = dataset.get(VALID_COORDINATE)
    valid = (
        valid
        if valid is not None and _is_validity(valid) and set(valid.dims) <= set(stored)
        else None
    )
    blocks = array.encoding.get("preferred_chunks", {})
    provenance = {key: text for key, text in dataset.attrs.items() if key == PROVENANCE_ATTRIBUTE}
    bands = _bands(array, band_axis, dtype)
    return Layer(
        source,
        format,
        bands if band_axis is not None or as_stored else [replace(bands[0], name=str(name))],
        axes=array.dims if as_stored else (*list(sizes)[:-2], "band", "y", "x"),
        sizes=sizes,
        blocks=tuple(int(np.max(blocks.get(axis, 1))) for axis in stored),
        read=_Stored(array.variable, band_axis, stored, dtype).read,
        read_valid=None
        if valid is None
        else _Stored(valid.variable, None, stored, valid.dtype).read_valid,
        mask=None if valid is None else "mask",
        grid=_grid(dataset, array, renamed),
        attrs=provenance | array.attrs,
        name=None if name == xr.backends.api.DATAARRAY_VARIABLE else name,
    )


def _bands(array: xr.DataArray, axis: Hashable | None, dtype: np.dtype) -> list[Band]:
    labels, attrs = axes.band_labels(array, axis), array.attrs

    def each(plural: str, single: str, default: Any) -> list[Any]:
        values = np.ravel(attrs.get(plural, attrs.get(single, default))).tolist()
        if len(values) not in (1, len(labels)) and default is not None:
            raise ValueError(f"its {plural!r} has {len(values)} values for {len(labels)} bands")
        return (
            values
            if len(values) == len(labels)
            else [values[0] if len(values) == 1 else None] * len(labels)
        )

    marks = [mark for name in _NODATA_NAMES for mark in np.ravel(attrs.get(name, [])).tolist()]
    nodata = tuple(
        float(mark) if isinstance(mark, str) else mark for mark in marks if mark is not None
    )
    if dtype.kind != array.dtype.kind:
        nodata = tuple(mark % 2 ** (8 * dtype.itemsize) for mark in nodata)
    # rioxarray keeps a raster's band descriptions in `long_name`.
    descriptions = each("long_name", "long_name", None) if len(labels) > 1 else [None]
    is_named = len(set(descriptions)) == len(labels)
    fields = zip(
        labels, descriptions, each("scales", "scale_factor", 1.0),
        each("offsets", "add_offset", 0.0), each("units", "units", None), strict=True,
    )  # fmt: skip
    return [
        Band(
            index,
            dtype,
            description if name is None and is_named else name,
            nodata,
            scale,
            offset,
            unit,
            coords,
        )
        for index, ((name, coords), description, scale, offset, unit) in enumerate(fields)
    ]


def _grid(dataset: xr.Dataset, array: xr.DataArray, renamed: dict[Hashable, Any]) -> xr.Dataset:
    """Return the coordinates of `array`, with its grid mapping under rioxarray's usual name."""
    mapping = str(array.attrs.get("grid_mapping", "spatial_ref")).partition(":")[0]
    coords = {}
    for name, coord in array.coords.variables.items():
        if name in (VALID_COORDINATE, mapping) or (
            name in renamed.values() and name not in renamed
        ):
            continue
        kept = xr.decode_cf(xr.Dataset({"values": coord.to_base_variable()}))["values"].variable
        kept.attrs.pop(NODATA_ATTRIBUTE, None)
        kept = kept.load() if kept.ndim < 2 else kept
        kept.dims, kept.encoding = tuple(renamed.get(axis, axis) for axis in kept.dims), {}
        coords[renamed.get(name, name)] = kept
    grid = xr.Dataset(coords=coords)
    if mapping in dataset.variables:
        grid.coords["spatial_ref"] = (), 0, dict(dataset[mapping].attrs)
    # GDAL's Zarr driver and older rioxarray keep the CRS in an attribute.
    crs = (
        grid.rio.crs
        or array.attrs.get("_CRS", {}).get("wkt")
        or array.attrs.get("crs", dataset.attrs.get("crs"))
    )
    if crs and "crs_wkt" not in grid.coords.get("spatial_ref", grid).attrs:
        grid = grid.rio.write_crs(crs)
    return with_true_transform(grid)
