"""Describing a raster with all its pages. tifffile tells a TIFF's axes, and GDAL decodes it."""

import math
import re
from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from distmorph.core.errors import unknown
from distmorph.core.legend import Legend
from distmorph.core.warning import warn
from distmorph.io.reading.access.sources import Source
from distmorph.io.reading.formats.page_stack import PageStack
from distmorph.io.reading.formats.rasters import describe_raster
from distmorph.io.reading.formats.tiff_series import Series, find_series
from distmorph.io.reading.layer import Band, Layer, check_size

_DESCRIPTION = "TIFFTAG_IMAGEDESCRIPTION"
# A file with one page may still hold a stack behind it, or be one of a set.
_TELLS_OF_MORE = re.compile(r'(?s)^ImageJ=.*\bimages=|"shape": \[\d+, \d+, |<(\w+:)?UUID')
_AXIS_NAMES = {"T": "time", "Z": "z", "C": "channel", "E": "wavelength", "S": "sample", "Y": "y",
               "X": "x"}  # fmt: skip


def describe_pages(
    source: Source, variable: str | None, channel_axis: int | str | None, is_alone: bool
) -> Layer:
    """Describe a raster. In a TIFF, `variable` is the number of one of several images."""
    is_numbered = variable is not None and variable.isdigit() and source.suffix[:4] == ".tif"
    first = describe_raster(source, None if is_numbered else variable)
    description = str(first.attrs.get(_DESCRIPTION))
    may_have_pages = first.has_subdatasets or _TELLS_OF_MORE.search(description)
    is_whole_tiff = first.format == "GTiff" and first.source == source and not first.is_own
    if not (is_whole_tiff and (may_have_pages or is_numbered)):
        return first
    if source.is_gdal_name:
        if first.has_subdatasets and "GTIFF_DIR:" not in source.path.upper():
            warn(f"only the first page of {source} is read; unpack the file to read them all")
        return first
    images = {str(n): found for n, found in enumerate(find_series(source, is_alone), 1)}
    if variable is not None and variable not in images:
        raise unknown(f"image of {source}", variable, images)
    if variable is None and len(images) > 1:
        listed = ", ".join(f"{n} ({' × '.join(map(str, s.shape))})" for n, s in images.items())
        warn(
            f"{source} holds several images, and the first is read; pick one with --variable "
            f"(variable=): {listed}"
        )
    series = images[variable or "1"]
    if series.first_page_number > 1:
        first = _later_page(first, series)
    return first if series.page_count == 1 else _stacked(first, series, channel_axis)


def _later_page(first: Layer, series: Series) -> Layer:
    """Describe the page that `series` starts with, in the file whose first page is `first`."""
    assert first.raster is not None
    with first.raster.open() as dataset:
        name = f"GTIFF_DIR:{series.first_page_number}:{dataset.name}"
    page = describe_raster(replace(first.source, path=name))
    assert page.raster is not None
    raster = replace(page.raster, source=first.source, page=series.pages[0][1])
    return replace(
        page,
        source=first.source,
        raster=raster,
        read=raster.read,
        read_valid=page.read_valid and raster.read_valid,
        corrections=(*page.corrections, "pages"),
    )


def _stacked(first: Layer, series: Series, channel_axis: int | str | None) -> Layer:
    """Return the layer of all the pages of `series`, of which `first` describes one."""
    assert first.raster is not None
    stored = _axis_names(series.axes)
    leading = len(stored) - len(series.page_axes)
    names = [*stored[:leading], "sample"]
    pages, samples = np.indices((series.page_count, len(first.bands)))
    pages, samples = (table.reshape(*series.shape[:leading], -1) for table in (pages, samples))
    chosen = series.channel_position if channel_axis is None else channel_axis
    band_name = _band_name(first, stored, chosen)
    if len(first.bands) == 1 or band_name not in ("sample", "y", "x"):
        # The samples of each channel are bands too.
        place = names.index(band_name) if band_name in names else len(names) - 2
        pages, samples = (_merged(table, place) for table in (pages, samples))
        names.pop()
    axes = dict(zip([*names, "y", "x"], (*pages.shape, *first.shape), strict=True))
    band_axis = list(axes).index(band_name) if band_name else None
    count = axes.pop(band_name) if band_name else 1
    sizes: dict[Hashable, int] = dict(zip([*list(axes)[:-2], "y", "x"], axes.values(), strict=True))
    check_size(first.source, count, list(sizes.values()), first.bands[0].dtype.itemsize)

    is_samples = band_name == "sample"
    keeps_plane = band_name not in ("y", "x")
    # An alpha sample that is folded in with the channels counts as a band.
    has_mask = first.read_valid and keeps_plane and (is_samples or len(first.bands) == 1)
    stack = PageStack(first.raster, series, pages, samples, band_axis)
    blocks = (1, sizes["x"]) if series.raw or not keeps_plane else first.blocks
    others = {source.path for source, _ in series.pages} - {first.source.path}
    return replace(
        first,
        format="TIFF",
        bands=first.bands if is_samples else _bands(first, series, count),
        axes=(*list(sizes)[:-2], "band", "y", "x"),
        sizes=sizes,
        blocks=(*[1] * (len(sizes) - 2), *blocks),
        read=stack.read,
        read_valid=stack.read_valid if has_mask else None,
        mask=first.mask if has_mask else None,
        # The description would claim the same pages for any output.
        attrs={name: text for name, text in first.attrs.items() if name != _DESCRIPTION},
        companions=(*first.companions, *sorted(others)),
        is_raw=first.is_raw and not series.raw,
        raster=None,
        corrections=(*first.corrections, "pages"),
    )


def _bands(first: Layer, series: Series, count: int) -> list[Band]:
    """Describe bands that span pages, each like its sample of the first page."""
    labels = series.channel_names if len(series.channel_names) == count else [None] * count
    bands = [
        replace(first.bands[index % len(first.bands)], index=index, name=label, left_out=None)
        for index, label in enumerate(labels)
    ]
    return bands if series.has_palette else [replace(band, legend=Legend()) for band in bands]


def _merged(table: np.ndarray, place: int) -> np.ndarray:
    """Fold the last axis of `table` into the one at `place`."""
    moved = np.moveaxis(table, -1, place + 1)
    shape = moved.shape
    return moved.reshape(*shape[:place], math.prod(shape[place : place + 2]), *shape[place + 2 :])


def _axis_names(letters: str) -> list[str]:
    names = [_AXIS_NAMES.get(letter, "page") for letter in letters]
    return [name if names.count(name) == 1 else f"{name}_{i}" for i, name in enumerate(names)]


def _band_name(first: Layer, names: list[str], channel_axis: int | str | None) -> str | None:
    """Return which axis holds the bands, if any does."""
    if channel_axis is not None:
        positions = {str(i): names[i] for i in range(-len(names), len(names))}
        choices = {name: name for name in names} | positions
        if str(channel_axis) not in choices:
            raise unknown(f"axis of {first.source}", channel_axis, choices)
        return choices[str(channel_axis)]
    if known := [name for name in ("channel", "wavelength", "sample") if name in names]:
        return known[0]
    unnamed = [name for name in names if name.startswith("page")]
    if unnamed:
        warn(
            f"{first.source} does not say what its pages are, so they are read as bands; its axes "
            f"are {', '.join(names)}, and --channel-axis (channel_axis=) names that of the bands"
        )
    return unnamed[-1] if unnamed else None
