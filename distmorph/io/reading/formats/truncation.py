"""Finding truncated files that GDAL would open, and then read as zeros or without their mask."""

import struct
from pathlib import Path
from typing import BinaryIO

import numpy as np
import rasterio

from distmorph.core.errors import DistmorphError
from distmorph.io.reading.access.sources import Source

# Formats whose file holds nothing but the pixels, one after another.
RAW_DRIVERS = ("ENVI", "EHdr", "GenBin", "PAux", "ISCE", "ROI_PAC", "PNM")
_TYPE_SIZES = {3: 2, 4: 4, 5: 8, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 13: 4, 16: 8, 17: 8, 18: 8}
_WIDTH, _HEIGHT, _ROWS_PER_STRIP, _TILE_WIDTH, _TILE_HEIGHT = 256, 257, 278, 322, 323
_STRIP_OFFSETS, _STRIP_BYTES, _TILE_OFFSETS, _TILE_BYTES = 273, 279, 324, 325
_LAYOUT_TAGS = {_WIDTH, _HEIGHT, _ROWS_PER_STRIP, _TILE_WIDTH, _TILE_HEIGHT,
                _STRIP_OFFSETS, _STRIP_BYTES, _TILE_OFFSETS, _TILE_BYTES}  # fmt: skip
_MOST_DIRECTORIES = 64


def refuse_truncated(source: Source, dataset: rasterio.DatasetReader) -> None:
    """Raise if a file is shorter than its header says. No pixel is decoded."""
    if dataset.driver in RAW_DRIVERS and not source.is_gdal_name:
        header = dataset.tags(ns="ENVI")
        pixels = dataset.count * dataset.height * dataset.width
        needed = int(header.get("header_offset", 0)) + pixels * np.dtype(dataset.dtypes[0]).itemsize
        is_packed = header.get("file_compression", "0") != "0"
        is_packed |= "NBITS" in dataset.tags(1, ns="IMAGE_STRUCTURE")
        if not is_packed and source.fs.size(source.path) < needed:
            raise truncated(source)
    if source.is_local:
        files = [Path(source.path)] if dataset.driver == "GTiff" else []
        for file in [*files, *filter(Path.is_file, [Path(f"{source.path}.msk")])]:
            if not _is_whole_tiff(file):
                raise truncated(file)


def truncated(name: object) -> DistmorphError:
    return DistmorphError(
        f"{name} is truncated: it holds less than its header claims; copy or download it again"
    )


def _is_whole_tiff(path: Path) -> bool:
    with path.open("rb") as file:
        try:
            tiff = _Tiff(file, path.stat().st_size)
            offset = tiff.first_directory
            # The image comes first, then its mask and overviews.
            for _ in range(_MOST_DIRECTORIES):
                tags, offset = tiff.directory(offset)
                if not _holds_its_blocks(tags, tiff.size):
                    return False
                if not offset:
                    break
        except EOFError:
            return False
    return True


def _holds_its_blocks(tags: dict[int, np.ndarray], size: int) -> bool:
    offsets = tags.get(_TILE_OFFSETS, tags.get(_STRIP_OFFSETS))
    lengths = tags.get(_TILE_BYTES, tags.get(_STRIP_BYTES))
    if offsets is None or lengths is None or len(offsets) != len(lengths):
        return True  # GDAL judges what is odd in other ways.
    height, width = int(tags[_HEIGHT][0]), int(tags[_WIDTH][0])
    rows = int(tags.get(_TILE_HEIGHT, tags.get(_ROWS_PER_STRIP, [0]))[0]) or height
    columns = int(tags.get(_TILE_WIDTH, [0])[0]) or width
    blocks = -(-height // rows) * -(-width // columns)
    return len(offsets) >= blocks and (offsets + lengths).max() <= size


class _Tiff:
    """Just enough of TIFF and BigTIFF to learn where a file's parts lie."""

    def __init__(self, file: BinaryIO, size: int) -> None:
        self.file, self.size = file, size
        self.order = "<" if self._bytes(0, 2) == b"II" else ">"
        is_big = self._unpack(2, "H")[0] == 43
        self.count, self.word, self.word_size = ("Q", "Q", 8) if is_big else ("H", "I", 4)
        self.first_directory = self._unpack(self.word_size, self.word)[0]

    def directory(self, offset: int) -> tuple[dict[int, np.ndarray], int]:
        """Return the layout tags of a directory and the offset of the next."""
        entries = self._unpack(offset, self.count)[0]
        start, step = offset + struct.calcsize(self.count), 4 + 2 * self.word_size
        following = self._unpack(start + entries * step, self.word)[0]
        tags = {}
        for entry in range(start, start + entries * step, step):
            tag, kind, count, pointer = self._unpack(entry, f"HH2{self.word}")
            width = _TYPE_SIZES.get(kind, 1)
            is_inline = count * width <= self.word_size
            position = entry + step - self.word_size if is_inline else pointer
            if position + count * width > self.size:
                raise EOFError
            if tag in _LAYOUT_TAGS and count:
                values = np.frombuffer(
                    self._bytes(position, count * width), f"{self.order}u{width}"
                )
                tags[tag] = values.astype(np.uint64)
        return tags, following

    def _unpack(self, offset: int, fields: str) -> tuple[int, ...]:
        layout = struct.Struct(self.order + fields)
        return layout.unpack(self._bytes(offset, layout.size))

    def _bytes(self, offset: int, length: int) -> bytes:
        if offset + length > self.size:
            raise EOFError
        self.file.seek(offset)
        return self.file.read(length)
