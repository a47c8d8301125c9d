"""Describing whatever raster GDAL opens."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, Interleaving, MaskFlags

from distmorph.core.errors import DistmorphError, unknown
from distmorph.core.legend import COLOURS_ATTRIBUTE
from distmorph.io.layout import LAYOUT_ATTRIBUTE, read_layout
from distmorph.io.reading.access.gdal import Raster
from distmorph.io.reading.access.sources import Source
from distmorph.io.reading.formats import envi
from distmorph.io.reading.formats.band_lists import raster_lists, with_lists, without_lists
from distmorph.io.reading.formats.legends import read_legend
from distmorph.io.reading.formats.saved_axes import with_saved_axes
from distmorph.io.reading.formats.truncation import RAW_DRIVERS, refuse_truncated
from distmorph.io.reading.grids import raster_grid, stored_transform
from distmorph.io.reading.layer import Band, Layer, check_size, pixel_dtype, several_images

# Drivers that can only decode from the top of the file.
_SEQUENTIAL = ("PNG", "JPEG", "GIF", "BIGGIF", "WEBP")
_CACHED_BYTES = 2**23
# Tags that describe the stored bands or their values, and would be stale in any result.
_STALE_TAG = re.compile(r"STATISTICS_|NETCDF_|NODATA_VALUES|TIFFTAG_M..SAMPLE|Band_\d+$|.*#")


def describe_raster(source: Source, variable: str | None = None) -> Layer:
    """Describe a raster, or the subdataset of it that `variable` names."""
    if source.suffix == ".hdr":
        source = envi.data_file(source)
    # One listing saves GDAL a request for each sidecar that there might be.
    stands_alone = source.suffix in (".tif", ".tiff", ".jp2") and len(source.namesakes or ()) == 1
    with Raster(source, stands_alone=stands_alone).open() as dataset:
        if variable is not None or not dataset.count:
            return describe_raster(_subdataset(source, dataset.subdatasets, variable))
        itemsize = pixel_dtype(source, dataset.dtypes[0]).itemsize
        layout = read_layout(dataset.tags(), source)
        # The bands of our own GeoTIFF stand for several axes, and are counted once those are back.
        shape = (dataset.count, *dataset.shape) if layout else dataset.shape
        check_size(source, 1 if layout else dataset.count, shape, itemsize)
        refuse_truncated(source, dataset)
        layer = _layer(source, dataset, is_own=layout is not None)
        return with_saved_axes(layer, layout) if layout else layer


def _layer(source: Source, dataset: rasterio.DatasetReader, is_own: bool) -> Layer:
    bands, grid = _bands(source, dataset), raster_grid(dataset)
    if dataset.driver == "ENVI":
        bands = envi.with_band_names(bands, dataset.tags(ns="ENVI"))
    # The bands of our own output were chosen, whatever list it has inherited.
    lists, unit = raster_lists(dataset, source, with_bad_bands=not is_own)
    bands = with_lists(bands, lists)
    if unit:
        grid.coords["wavelength"] = "band", lists["wavelength"], {"units": unit}
    alpha = tuple(band.index for band in bands if band.left_out == "alpha")
    masks = [set(flags) for flags in dataset.mask_flag_enums]
    has_mask = any(
        not flags & {MaskFlags.all_valid, MaskFlags.alpha}
        and not (flags == {MaskFlags.nodata} and band.nodata)
        for flags, band in zip(masks, bands, strict=True)
    )
    blocks = _blocks(dataset)
    is_raw = (
        source.is_local
        and dataset.driver in ("GTiff", *RAW_DRIVERS)
        and dataset.compression is None
    )
    raster = Raster(
        source,
        dtypes=dataset.dtypes,
        is_raw=is_raw,
        is_pixel_interleaved=dataset.interleaving == Interleaving.pixel,
        is_georeferenced=stored_transform(grid) is not None,
        stands_alone=dataset.driver in ("GTiff", "JP2OpenJPEG") and len(dataset.files) == 1,
        rows_at_once=None if is_raw else _rows_at_once(dataset, blocks),
        alpha=alpha,
        has_mask=has_mask,
        mask_is_shared=all(MaskFlags.per_dataset in flags for flags in masks),
    )
    mask = " and ".join(["alpha band"] * bool(alpha) + ["mask"] * has_mask)
    tags = {
        name: text
        for name, text in without_lists(dataset.tags(), lists).items()
        if not _STALE_TAG.match(name)
    }
    return Layer(
        source,
        dataset.driver,
        bands,
        axes=("band", "y", "x"),
        sizes={"y": dataset.height, "x": dataset.width},
        blocks=blocks,
        read=raster.read,
        read_valid=raster.read_valid if mask else None,
        mask=mask or None,
        grid=grid,
        attrs={
            name: text
            for name, text in tags.items()
            if name not in (LAYOUT_ATTRIBUTE, COLOURS_ATTRIBUTE)
        },
        companions=dataset.files[1:],
        is_raw=is_raw,
        raster=raster,
        has_subdatasets=bool(dataset.subdatasets),
    )


def _blocks(dataset: rasterio.DatasetReader) -> tuple[int, int]:
    """Return the least that can be decoded, which GDAL may present as single rows."""
    is_one_strip = (
        dataset.driver == "GTiff"
        and dataset.compression is not None
        and dataset.block_shapes[0] == (1, dataset.width)
        and dataset.get_tag_item("BLOCK_OFFSET_0_0", "TIFF", 1) is not None
        and dataset.get_tag_item("BLOCK_OFFSET_0_1", "TIFF", 1) is None
    )
    is_sequential = is_one_strip or dataset.driver in _SEQUENTIAL
    return dataset.shape if is_sequential else dataset.block_shapes[0]


def _rows_at_once(dataset: rasterio.DatasetReader, blocks: tuple[int, int]) -> int | None:
    if dataset.driver != "GTiff" or blocks[1] < dataset.width:
        return None
    strip_bytes = dataset.count * blocks[0] * blocks[1] * np.dtype(dataset.dtypes[0]).itemsize
    return blocks[0] * max(1, _CACHED_BYTES // strip_bytes)


def _bands(source: Source, dataset: rasterio.DatasetReader) -> list[Band]:
    fields = zip(
        dataset.dtypes, dataset.descriptions, dataset.nodatavals, dataset.scales,
        dataset.offsets, dataset.units, dataset.colorinterp, strict=True,
    )  # fmt: skip
    bands = []
    for index, (dtype, name, nodata, scale, offset, unit, colour) in enumerate(fields):
        # GDAL calls any fourth band of bytes alpha, so a name such as "nir" overrules it.
        is_alpha = colour == ColorInterp.alpha and dataset.count > 1
        is_alpha &= not name or bool(re.search("alpha|mask|valid|transp", name, re.IGNORECASE))
        # rasterio rounds a 64-bit nodata to a float, so GDAL's mask has to stand in for it.
        is_exact = nodata is not None and not ("int64" in dtype and abs(nodata) >= 2**53)
        bands.append(
            Band(
                index,
                pixel_dtype(source, dtype),
                name or None,
                nodata=(nodata,) if is_exact else (),
                scale=scale,
                offset=offset,
                unit=unit or None,
                left_out="alpha" if is_alpha else None,
                legend=read_legend(dataset, index + 1, colour == ColorInterp.palette),
            )
        )
    return bands


def _subdataset(source: Source, names: Sequence[str], variable: str | None) -> Source:
    if not names:
        problem = "holds no image" if variable is None else "has no variables; leave out --variable"
        raise DistmorphError(f"{source} {problem}")
    by_label = {re.split(r'(?:\.\w+)"?:/*', name, maxsplit=1)[-1]: name for name in names}
    if variable is None:
        raise several_images(source, by_label)
    if variable not in by_label:
        raise unknown(f"variable of {source}", variable, by_label)
    return replace(source, path=re.sub(r"^\w+", lambda word: word[0].upper(), by_label[variable]))
