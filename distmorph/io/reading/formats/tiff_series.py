"""The images of a multi-page TIFF and their axes, as tifffile finds them. No pixel is decoded."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

from distmorph.core.errors import DistmorphError
from distmorph.core.warning import warn
from distmorph.io.reading.access.sources import Source
from distmorph.io.reading.formats.truncation import truncated

if TYPE_CHECKING:
    import tifffile

_PALETTE = 3
# Pages of one image agree in these: GeoTIFF's scale, tie points, transform and CRS, and nodata.
_MEANING_TAGS = (33550, 33922, 34264, 34735, 42113)
# GDAL's own tag, where scale and offset stand among names and statistics that may differ.
_GDAL_TAG, _PACKING = 42112, re.compile(r'role="(?:scale|offset)">[^<]*')
_REMOTE_BLOCK = 2**16


@dataclass(frozen=True)
class Series:
    """One image, whose pages lie along the axes that come before a page's own."""

    # In tifffile's letters, such as TZCYX. S stands for the samples of a pixel.
    axes: str
    shape: tuple[int, ...]
    page_axes: str
    # The file and the byte offset of each page's header.
    pages: tuple[tuple[Source, int], ...]
    first_page_number: int
    # Where the pixels start and how they are stored, if they follow one another uncompressed.
    raw: tuple[int, str] | None
    # Whether the pixels index colours. GDAL also gives a table to greys that run from white.
    has_palette: bool
    channel_names: Sequence[str | None] = ()
    # Where the channels are, if the file says. A cube with its channels last has a page a row.
    channel_position: int | None = None

    @property
    def page_shape(self) -> tuple[int, ...]:
        return self.shape[len(self.shape) - len(self.page_axes) :]

    @property
    def page_count(self) -> int:
        return math.prod(self.shape) // math.prod(self.page_shape)


def find_series(source: Source, follows_links: bool) -> list[Series]:
    """Return the images in a file. Overviews, thumbnails and masks are none.

    An OME-TIFF may link to the other files of a set, which count only if `follows_links`.
    """
    with _opened(source) as tiff:
        _refuse_broken_chain(source, tiff)
        if follows_links or not _links_to_others(tiff):
            if all(map(_has_its_pages, tiff.series)) and not _lacks_imagej_pages(tiff):
                return _described(source, tiff)
            warn(
                f"{source} lacks pages that its description lists, so only those in it are read; "
                "if it is one of a set of files, put them all in one folder on disk"
            )
    with _opened(source, is_ome=False, is_imagej=False, is_shaped=False) as tiff:
        return _described(source, tiff)


@contextmanager
def _opened(source: Source, **flags: Any) -> Iterator[tifffile.TiffFile]:
    import tifffile  # Few files need it.

    if source.is_local:
        with tifffile.TiffFile(source.path, **flags) as tiff:
            yield tiff
    else:
        file = source.fs.open(source.path, block_size=_REMOTE_BLOCK)
        with file, tifffile.TiffFile(file, **flags) as tiff:
            yield tiff


def _refuse_broken_chain(source: Source, tiff: tifffile.TiffFile) -> None:
    """Refuse a file whose last page points to another, which tifffile would only log."""
    tiff.filehandle.seek(tiff.pages.next_page_offset or 0)
    link = tiff.filehandle.read(tiff.tiff.offsetsize)
    if link != bytes(tiff.tiff.offsetsize) and not tiff.is_scanimage:
        raise truncated(source)


def _links_to_others(tiff: tifffile.TiffFile) -> bool:
    if not tiff.ome_metadata:
        return False
    links = ElementTree.fromstring(tiff.ome_metadata).iterfind(".//{*}UUID")
    return len({link.text for link in links}) > 1


def _described(source: Source, tiff: tifffile.TiffFile) -> list[Series]:
    found: list[tuple[Any, Series]] = []
    has_main_image = any(map(_is_main_image, tiff.series))
    for number, stored in enumerate(tiff.series):
        if has_main_image and not _is_main_image(stored):
            continue
        if stored.keyframe.imagedepth > 1:
            raise DistmorphError(
                f"{source} has tiles of three axes; write it again with tifffile, without "
                "volumetric=True"
            )
        if stored.kind in ("generic", "uniform") or stored.shape == stored.keyframe.shape:
            names = _channel_names(tiff, number)
            for page in stored:
                kind = number if stored.kind == "ome" else _kind(page)
                found.append((kind, _of_page(source, page, names)))
        else:
            found.append((number, _of_stack(source, stored, _channel_names(tiff, number))))
    by_kind: dict[Any, list[Series]] = {}
    for kind, series in found:
        by_kind.setdefault(kind, []).append(series)
    return list(map(_joined, by_kind.values()))


def _is_main_image(stored: tifffile.TiffPageSeries) -> bool:
    return not (stored.keyframe.is_reduced or stored.keyframe.is_mask)


def _has_its_pages(stored: tifffile.TiffPageSeries) -> bool:
    if stored.is_truncated:
        return (stored.dataoffset or 0) + stored.nbytes <= stored.keyframe.parent.filehandle.size
    return sum(page is not None for page in stored) * stored.keyframe.size == stored.size


def _lacks_imagej_pages(tiff: tifffile.TiffFile) -> bool:
    """Tell whether tifffile has set ImageJ's description aside, as it does if the file is short."""
    return (tiff.imagej_metadata or {}).get("images", 1) > 1 and tiff.series[0].kind == "generic"


def _kind(page: Any) -> tuple[Any, ...]:
    """Return what the plain pages of one image have in common."""
    has_meaning = any(code in page.keyframe.tags for code in (*_MEANING_TAGS, _GDAL_TAG))
    tags = page.aspage().tags if has_meaning else {}
    meaning = [tags[code].value for code in _MEANING_TAGS if code in tags]
    if _GDAL_TAG in tags:
        meaning += _PACKING.findall(tags[_GDAL_TAG].value)
    return page.keyframe.shape, page.keyframe.axes, page.keyframe.dtype, repr(meaning)


def _of_page(source: Source, page: Any, names: Sequence[str | None]) -> Series:
    like = page.keyframe
    return Series(
        like.axes,
        like.shape,
        page_axes=like.axes,
        pages=(_place(source, page),),
        first_page_number=page.treeindex[0] + 1,
        raw=None,
        has_palette=like.photometric == _PALETTE,
        channel_names=names,
    )


def _of_stack(source: Source, stored: Any, names: Sequence[str | None]) -> Series:
    first, letters = _of_page(source, stored.keyframe, names), stored.axes.upper()
    # The axes before those of a page. A page keeps those of length 1, which a series drops.
    count = stored.size // stored.keyframe.size
    leading = next(n for n in range(stored.ndim) if math.prod(stored.shape[:n]) >= count)
    axes = re.sub("[YXS]", "Q", letters[:leading]) + first.axes
    raw = None
    if stored.dataoffset is not None and not stored.is_multifile:
        raw = stored.dataoffset, stored.dtype.newbyteorder(stored.parent.byteorder).str
    return replace(
        first,
        axes=axes,
        shape=(*stored.shape[:leading], *first.shape),
        pages=first.pages if stored.is_truncated else tuple(_place(source, p) for p in stored),
        first_page_number=first.first_page_number if first.pages[0][0] == source else 1,
        raw=raw,
        # ImageJ's table only says how to show a channel.
        has_palette=first.has_palette and stored.kind != "imagej",
        channel_position=letters.index("C")
        if "C" in letters and len(letters) == len(axes)
        else None,
    )


def _place(source: Source, page: Any) -> tuple[Source, int]:
    file = replace(source, path=page.parent.filehandle.path) if source.is_local else source
    return (source if page.parent is page.parent.root else file), page.offset


def _joined(pages: Sequence[Series]) -> Series:
    first, places = pages[0], tuple(place for page in pages for place in page.pages)
    if len(pages) == 1:
        return first
    return replace(first, axes=f"I{first.axes}", shape=(len(pages), *first.shape), pages=places)


def _channel_names(tiff: tifffile.TiffFile, number: int) -> list[str | None]:
    if tiff.ome_metadata and tiff.series[number].kind == "ome":
        image = ElementTree.fromstring(tiff.ome_metadata).findall("{*}Image")[number]
        return [channel.get("Name") for channel in image.iterfind(".//{*}Channel")]
    labels = (tiff.imagej_metadata or {}).get("Labels", [])
    # ImageJ labels every page.
    return [labels] if isinstance(labels, str) else list(dict.fromkeys(labels))
