"""Bringing layers onto one grid."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

from rasterio.enums import Resampling
from rasterio.transform import array_bounds, rowcol, xy
from rasterio.warp import SUPPORTED_RESAMPLING, calculate_default_transform

from distmorph.core.errors import DistmorphError, unknown
from distmorph.io.reading.grids import grid_difference, stored_transform
from distmorph.io.reading.layer import Layer

_METHODS = {method.name: method for method in SUPPORTED_RESAMPLING}
# GDAL's blocks for a warped dataset.
_WARP_BLOCKS = (128, 512)


def on_one_grid(layers: Sequence[Layer], resampling: str | None) -> list[Layer]:
    """Refuse layers whose grids differ, or resample them to the finest if that was asked for."""
    if resampling is not None and str(resampling).lower() not in _METHODS:
        raise unknown("resampling", resampling, _METHODS)
    can_resample = all(
        layer.raster and layer.grid.rio.crs and stored_transform(layer.grid) for layer in layers
    )
    for layer in layers[1:]:
        if difference := grid_difference(layers[0], layer):
            if resampling is not None and can_resample:
                return _resampled(layers, _METHODS[resampling.lower()])
            fix = (
                "leave it out, or pass --resampling nearest (resampling='nearest')"
                if can_resample
                else "leave it out with --bands; only rasters with a CRS can be resampled"
            )
            raise DistmorphError(f"{layer} is not on the grid of {layers[0]}: {difference}; {fix}")
    return list(layers)


def _resampled(layers: Sequence[Layer], method: Resampling) -> list[Layer]:
    def pixel_area(layer: Layer) -> float:
        transform, crs = stored_transform(layer.grid), layer.grid.rio.crs
        assert transform is not None
        if crs != layers[0].grid.rio.crs:
            bounds = array_bounds(*layer.shape, transform)
            size = layer.shape[::-1]
            transform = calculate_default_transform(crs, layers[0].grid.rio.crs, *size, *bounds)[0]
        return float(f"{abs(transform.determinant):.2g}")

    finest = min(layers, key=pixel_area)
    # A warp has one nodata value.
    runs = [
        replace(layer, bands=list(bands))
        for layer in layers
        for _, bands in groupby(layer.bands, key=lambda band: repr(band.nodata))
    ]
    return [_warped(run, finest, method) if grid_difference(finest, run) else run for run in runs]


def _warped(layer: Layer, target: Layer, method: Resampling) -> Layer:
    assert layer.raster is not None
    warp: dict[str, Any] = {
        "crs": target.grid.rio.crs,
        "transform": stored_transform(target.grid),
        "height": target.shape[0],
        "width": target.shape[1],
        "resampling": method,
        # Or a pixel counts as nodata only where every band is.
        "UNIFIED_SRC_NODATA": "NO",
    }
    band = layer.bands[0]
    if band.nodata or band.dtype.kind == "f":
        nodata = band.nodata[0].item() if band.nodata else math.nan
        warp |= {"src_nodata": nodata, "nodata": nodata}
    raster = replace(layer.raster, warp=warp, stands_alone=False, rows_at_once=None, is_raw=False)
    # GDAL puts a warp's validity in an alpha band, and then writes no nodata: hence two warps.
    with_alpha = warp | {"add_alpha": not raster.alpha}
    mask = replace(raster, warp=with_alpha, alpha=raster.alpha or (-1,), has_mask=False)
    needs_mask = layer.read_valid is not None or not _covers(layer, target)
    return replace(
        layer,
        sizes=target.sizes,
        grid=target.grid,
        blocks=_WARP_BLOCKS,
        is_raw=False,
        read=raster.read,
        read_valid=mask.read_valid if needs_mask else None,
        mask=layer.mask or ("extent" if needs_mask else None),
        raster=raster,
    )


def _covers(layer: Layer, target: Layer) -> bool:
    """Tell whether the centre of every pixel of `target` lies within `layer`."""
    if layer.grid.rio.crs != target.grid.rio.crs:
        return False
    height, width = target.shape
    xs, ys = xy(stored_transform(target.grid), [0, 0, height - 1, height - 1], [0, width - 1] * 2)
    rows, columns = rowcol(stored_transform(layer.grid), xs, ys)
    return (
        min(*rows, *columns) >= 0 and max(rows) < layer.shape[0] and max(columns) < layer.shape[1]
    )
