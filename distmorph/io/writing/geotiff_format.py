"""GeoTIFF and COG outputs, assembled from the staged chunks by one process.

A TIFF cannot be written by several processes, nor continued after a kill, and it swells when a
compressed tile is written twice. So workers stage chunks, and each tile is then written once.
"""

import itertools
import json
import math
import tempfile
import warnings
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
import xarray as xr
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from distmorph.core.block import Region
from distmorph.core.conventions import VALID_COORDINATE
from distmorph.files import DRAFT_SUFFIX
from distmorph.io.gdal_messages import GDAL_ERRORS
from distmorph.io.layout import LAYOUT_ATTRIBUTE, describe_axes, read_layout, stored_dtype
from distmorph.io.location import Location
from distmorph.io.sidecars import sidecars_beside
from distmorph.io.writing.chunks import ChunkedArray
from distmorph.io.writing.compute import local_threads
from distmorph.io.writing.georeferencing import georeferencing
from distmorph.io.writing.legends import add_to_sidecar
from distmorph.io.writing.protection import Protected
from distmorph.io.writing.raster_model import as_raster, describe_bands, gdal_mask, nodata_of
from distmorph.io.writing.staging import Staging

_TILE = 256
_CACHE_BYTES = 2**26
_PIXELS = "pixels"

# The bands of a window, and the checksum of their pixels.
Written = list[tuple[list[int], Window, int]]


class GeoTiffWriter:
    """Writes an image as a tiled and compressed GeoTIFF, with its other axes flattened to bands."""

    def __init__(self, dataset: xr.Dataset, record: Mapping[str, Any]) -> None:
        self._image = image = as_raster(dataset)
        self._georeferencing = georeferencing(image)
        self._record = {**record, **describe_axes(image)}
        self._nodata = nodata_of(image)
        self.dataset = xr.Dataset({_PIXELS: image.variable})
        if (mask := gdal_mask(image)) is not None:
            self.dataset[VALID_COORDINATE] = mask

    @staticmethod
    def read_record(path: Location) -> dict[str, Any] | None:
        """Return the record of the finished output at `path`, if distmorph wrote it."""

        def opener(name: str, mode: str = "rb") -> Any:
            # rasterio tries other names too, which on object storage are other people's buckets.
            if name != path.path:
                raise FileNotFoundError(name)
            return path.fs.open(name, mode)

        try:
            with _gdal(), rasterio.open(path.path, opener=opener) as file:
                return read_layout(file.tags(), path)
        except RasterioError:
            return None

    @staticmethod
    def can_replace(path: Location) -> bool:
        return not path.is_folder()

    def prepare(self, arrays: Mapping[str, ChunkedArray]) -> None:
        self._pixels, self._mask = arrays[_PIXELS], arrays.get(VALID_COORDINATE)

    def publish(self, staging: Staging, path: Location, inputs: Protected) -> None:
        # GDAL needs a file that it can seek in, and a rename needs it on the output's disk.
        beside = staging.scratch.path if path.is_local else None
        with tempfile.TemporaryDirectory(DRAFT_SUFFIX, dir=beside) as folder, _gdal():
            file = Path(folder, "image")
            try:
                self._assemble(file)
            except GDAL_ERRORS as error:
                raise _not_whole(path) from error
            # Class names, and a CRS that GeoTIFF cannot express, go to a sidecar.
            add_to_sidecar(sidecar := file.with_suffix(".aux.xml"), self._image)
            staging.lock.confirm()
            # An earlier file keeps its sidecars while it is there. Then GDAL would believe them.
            stale = [old for old in sidecars_beside(path) if old not in inputs]
            path.receive(file)
            for old in stale:
                old.remove()
            if sidecar.exists():
                (path + ".aux.xml").receive(sidecar)
            path.parent.flush()

    def _assemble(self, file: Path) -> None:
        if self._record["format"] == "cog":
            plain = file.with_name("plain")
            written = self._write(plain)
            # Nearest neighbours, so that the overviews invent no spectra either.
            rasterio.shutil.copy(
                plain, file, driver="COG", blocksize=_TILE, resampling="nearest", level=1,
                predictor="yes", **_compression(),
            )  # fmt: skip
        else:
            written = self._write(file)
        _verify(file, written)

    def _write(self, file: Path) -> Written:
        *layers, height, width = self._image.shape
        dtype = stored_dtype(self._image.dtype)
        written: Written = []
        with rasterio.open(
            file, "w", driver="GTiff", width=width, height=height, count=math.prod(layers),
            dtype=dtype, nodata=self._nodata, tiled=True, blockxsize=_TILE, blockysize=_TILE,
            interleave="band", photometric="minisblack", zlevel=1,
            predictor=3 if dtype.kind == "f" else 2, **_compression(), **self._georeferencing,
        ) as raster:  # fmt: skip
            describe_bands(raster, self._image)
            raster.update_tags(**{LAYOUT_ATTRIBUTE: json.dumps(self._record)})
            has_nan = False
            for bands, window, block in _windows(self._pixels):
                block = block.astype(dtype, copy=False)
                raster.write(block, bands, window=window)
                written.append((bands, window, zlib.crc32(block.data)))
                has_nan = has_nan or (dtype.kind == "f" and bool(np.isnan(block).any()))
            if has_nan and self._nodata is None:
                raster.nodata = math.nan
        return written + (_add_mask(file, self._mask) if self._mask else [])


def _add_mask(file: Path, mask: ChunkedArray) -> Written:
    written: Written = []
    # Opened anew without threads, with which GDAL prints errors about a mask's "ExtraSamples".
    with rasterio.open(file, "r+") as raster:
        for _, window, block in _windows(mask):
            raster.write_mask(block[0], window=window)
            written.append(([], window, zlib.crc32(block.data)))
    return written


def _windows(array: ChunkedArray) -> Iterator[tuple[list[int], Window, np.ndarray]]:
    """Yield band numbers, a window of whole tiles and its pixels, until all are covered."""
    numbers = np.arange(math.prod(array.shape[:-2])).reshape(array.shape[:-2]) + 1
    steps = (*array.chunks[:-2], *(_TILE * math.ceil(n / _TILE) for n in array.chunks[-2:]))
    axes = (
        [slice(start, min(start + step, size)) for start in range(0, size, step)]
        for size, step in zip(array.shape, steps, strict=True)
    )
    region: Region
    for region in itertools.product(*axes):
        block = array.read(region)
        bands = numbers[region[:-2]].ravel().tolist()
        yield bands, Window.from_slices(*region[-2:]), block.reshape(-1, *block.shape[-2:])


def _verify(file: Path, written: Written) -> None:
    """Read everything back, since GDAL can lose blocks to a full disk and raise nothing."""
    with rasterio.open(file) as raster:
        for bands, window, checksum in sorted(written, key=lambda item: item[1].flatten()):
            block = (
                raster.read(bands, window=window)
                if bands
                else raster.read_masks(1, window=window) > 0
            )
            if zlib.crc32(block.data) != checksum:
                raise RasterioError(f"{window} reads back changed")


def _not_whole(path: Location) -> OSError:
    return OSError(
        f"GDAL could not write all of {path}; if the disk is full, make room and run again with "
        "--resume (resume=True)"
    )


def _compression() -> dict[str, Any]:
    # GDAL's default, "if needed", takes a compressed file never to need BigTIFF.
    return {"compress": "deflate", "bigtiff": "if_safer", "num_threads": local_threads()}


@contextmanager
def _gdal() -> Iterator[None]:
    settings = {"GDAL_CACHEMAX": _CACHE_BYTES, "GDAL_TIFF_INTERNAL_MASK": True}
    with warnings.catch_warnings(), rasterio.Env(**settings):
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        yield
