"""Reading distmorph's own GeoTIFFs, whose bands stand for several axes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from distmorph.core.naming import plane_names
from distmorph.io.layout import restore_axes, stored_dtype
from distmorph.io.reading.access.gdal import Raster
from distmorph.io.reading.formats.axes import band_axis_of, band_labels
from distmorph.io.reading.layer import Band, Layer, Window


@dataclass(frozen=True)
class _Unflattened:
    """Reads a raster whose bands stand for several axes."""

    raster: Raster
    # The raster's band for each place along (band, ...).
    planes: np.ndarray
    dtype: np.dtype

    def read(self, indexes: Sequence[int], window: Window) -> np.ndarray:
        planes = self.planes[:, *window[:-2]][list(indexes)]
        pixels = self.raster.read(planes.ravel().tolist(), window[-2:])
        return pixels.reshape(*planes.shape, *pixels.shape[1:]).astype(self.dtype, copy=False)

    def read_valid(self, indexes: Sequence[int], window: Window) -> np.ndarray:
        return self.raster.read_valid([0], window[-2:])


def with_saved_axes(layer: Layer, layout: dict[str, Any]) -> Layer:
    """Restore the axes of our own GeoTIFF, by restoring those of its band indexes."""
    flat = xr.DataArray(
        np.arange(len(layer.bands)).reshape(-1, 1, 1),
        coords={"band": [str(band.name) for band in layer.bands]},
        dims=layer.axes,
        attrs=layer.attrs,
    )
    saved = restore_axes(flat, layout)
    if saved is flat:
        return layer
    assert layer.raster is not None
    planes = saved.isel(y=0, x=0)
    band_axis = band_axis_of(saved, None, layer.source)
    table = planes.transpose(band_axis, ...).to_numpy() if band_axis else planes.to_numpy()[None]
    dtype = np.dtype(layout["dtype"])
    dtype = dtype if stored_dtype(dtype) == layer.bands[0].dtype else layer.bands[0].dtype
    bands = [
        replace(layer.bands[plane], index=index, dtype=dtype, name=name, coords=coords)
        for index, (plane, (name, coords)) in enumerate(
            zip(
                table.reshape(len(table), -1)[:, 0],
                band_labels(planes, band_axis, is_own=True),
                strict=True,
            )
        )
    ]
    if planes.dims == (band_axis,):
        bands = _with_edited_names(bands, layer.bands, plane_names(saved))
    leading = {axis: size for axis, size in planes.sizes.items() if axis != band_axis}
    is_interleaved = layer.raster.is_pixel_interleaved
    reader = _Unflattened(layer.raster, table, dtype)
    return replace(
        layer,
        bands=bands,
        axes=saved.dims,
        sizes={**leading, **layer.sizes},
        blocks=(*(size if is_interleaved else 1 for size in leading.values()), *layer.blocks),
        read=reader.read,
        read_valid=layer.read_valid and reader.read_valid,
        grid=layer.grid.drop_dims("band", errors="ignore").assign_coords(planes.coords),
        attrs=saved.attrs,
        name=saved.name,
        raster=None,
        is_own=True,
    )


def _with_edited_names(
    bands: Sequence[Band], in_file: Sequence[Band], written: Sequence[str]
) -> list[Band]:
    """Prefer the descriptions that another program has since given the bands."""
    found = [str(band.name or name) for band, name in zip(in_file, written, strict=True)]
    # A GeoTIFF does not keep all white space and control characters.
    if [re.findall(r"\w", name) for name in found] == [re.findall(r"\w", name) for name in written]:
        return list(bands)
    return [replace(band, name=name) for band, name in zip(bands, found, strict=True)]
