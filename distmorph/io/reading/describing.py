"""Choosing the reader for each file, and naming the bands of several."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from distmorph.core.conventions import PROVENANCE_ATTRIBUTE, read_provenance
from distmorph.core.errors import DistmorphError
from distmorph.io.layout import refuse_unfinished
from distmorph.io.reading.access.sources import Source, natural_key
from distmorph.io.reading.formats.cubes import describe_mat, describe_npy
from distmorph.io.reading.formats.datasets import describe_netcdf
from distmorph.io.reading.formats.pages import describe_pages
from distmorph.io.reading.formats.stores import describe_zarr, is_zipped_zarr
from distmorph.io.reading.formats.unreadable import unreadable_format
from distmorph.io.reading.formats.variable_grids import with_grid_correction
from distmorph.io.reading.layer import Band, Layer

_BY_SUFFIX = {
    ".npy": describe_npy,
    ".mat": describe_mat,
    **dict.fromkeys((".nc", ".nc3", ".nc4", ".cdf", ".h5", ".hdf5", ".he5"), describe_netcdf),
}
# As Landsat and Sentinel-2 name their files: B2, B02, B8A, band2.
_BAND_NAME = re.compile(r"(?<![a-z0-9])b(?:and)?\d{1,3}a?(?![a-z0-9])", re.IGNORECASE)


def describe(
    sources: Sequence[Source], variable: str | None, channel_axis: int | str | None
) -> list[Layer]:
    """Return the layers of one file, or of several in the order of their bands."""
    if len(sources) == 1:
        return _describe_file(sources[0], variable, channel_axis, is_alone=True)
    labels = _labels(sources)
    labelled = list(zip(labels, sources, strict=True))
    # Numbered files have an order of their own; red.tif and nir.tif keep the caller's.
    differ_in_numbers = len({re.sub(r"\d+", "", label) for label in labels}) == 1
    if differ_in_numbers or any(map(_BAND_NAME.search, labels)):
        labelled.sort(key=lambda pair: natural_key(pair[0]))
    files = [
        (label, _describe_file(source, variable, channel_axis, is_alone=False))
        for label, source in labelled
    ]
    own_names = [band.name for _, layers in files for layer in layers for band in layer.bands]
    is_named = None not in own_names and len(set(own_names)) == len(own_names)
    return [
        layer if is_named else _named_after(label, layer, len(layers))
        for label, layers in files
        for layer in layers
    ]


def _describe_file(
    source: Source, variable: str | None, channel_axis: int | str | None, is_alone: bool
) -> list[Layer]:
    try:
        with source.named_in_errors():
            if source.is_zarr or is_zipped_zarr(source):
                layers = describe_zarr(source, variable, channel_axis)
            elif source.suffix in _BY_SUFFIX and not source.is_gdal_name:
                layers = _BY_SUFFIX[source.suffix](source, variable, channel_axis)
            else:
                layers = [describe_pages(source, variable, channel_axis, is_alone)]
    except (DistmorphError, OSError) as error:
        refuse_unfinished(source.path, source.storage_options)
        if "not recognized" in str(error) and source.is_local and Path(source.path).is_dir():
            raise DistmorphError(
                f"{source} is a folder but no Zarr store; "
                f"for one file a band, give a glob such as '{source}{os.sep}*.tif'"
            ) from None
        # GDAL's words for a format that it lacks, and HDF5's.
        if re.search("not recognized|signature not found|not the signature", str(error)):
            raise unreadable_format(source) or error from None
        raise
    for layer in layers:
        _check_provenance(layer)
    return list(map(with_grid_correction, layers))


def _check_provenance(layer: Layer) -> None:
    with suppress(ValueError, TypeError, KeyError, RecursionError):
        steps = read_provenance(layer.attrs)["steps"]
        if isinstance(steps, list) and all(isinstance(step, dict) for step in steps):
            return
    raise DistmorphError(
        f"{layer} has a damaged record of its steps; remove its {PROVENANCE_ATTRIBUTE!r} attribute"
    )


def _labels(sources: Sequence[Source]) -> list[str]:
    """Return the part of each file's path that tells it from the others."""
    paths = [str(source) for source in sources]
    if len(set(sources)) < len(sources):
        twice = next(source for source in sources if sources.count(source) > 1)
        raise DistmorphError(f"{twice} is listed twice; give each band's file once")
    stems = [source.stem for source in sources]
    words = [
        re.split(r"([\W_]+)", text) for text in (stems if len(set(stems)) == len(stems) else paths)
    ]
    start = len(os.path.commonprefix(words))  # noqa: RUF071
    end = len(os.path.commonprefix([name[start:][::-1] for name in words]))  # noqa: RUF071
    distinct = ["".join(name[start : len(name) - end]).strip("_-. ") for name in words]
    short = [
        (_BAND_NAME.findall(stem) or [label or stem])[-1]
        for stem, label in zip(stems, distinct, strict=True)
    ]
    # URLs may differ only in their queries, which are not shown.
    numbers = [str(number) for number in range(1, len(paths) + 1)]
    choices = short, distinct, paths, numbers
    return next(names for names in choices if len(set(names)) == len(names))


def _named_after(label: str, layer: Layer, layers_in_file: int) -> Layer:
    is_alone = layers_in_file == 1 and sum(not band.left_out for band in layer.bands) == 1

    def name(band: Band) -> str:
        return label if is_alone and not band.left_out else f"{label} {band.label}"

    return replace(layer, bands=[replace(band, name=name(band)) for band in layer.bands])
