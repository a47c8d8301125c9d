"""Reading windows of the pages of a TIFF."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from distmorph.io.reading.access.gdal import Raster
from distmorph.io.reading.formats.tiff_series import Series
from distmorph.io.reading.layer import Window


@dataclass(frozen=True)
class PageStack:
    """Reads pages as one array, whose axes are (..., y, x) and one of which may hold the bands."""

    raster: Raster
    series: Series
    # The page and the sample at each place along the axes before y and x.
    pages: np.ndarray
    samples: np.ndarray
    band_axis: int | None

    def read(self, indexes: Sequence[int], window: Window) -> np.ndarray:
        if self.band_axis is None:
            return self._read(window)[None]
        axis, key = self.band_axis, list(window)
        if axis < self.pages.ndim:
            pages, samples = (table.take(indexes, axis) for table in (self.pages, self.samples))
            key.insert(axis, slice(None))
            return np.moveaxis(replace(self, pages=pages, samples=samples)._read(key), axis, 0)
        key.insert(axis, slice(min(indexes), max(indexes) + 1))
        return np.moveaxis(self._read(key), axis, 0)[np.subtract(indexes, min(indexes))]

    def read_valid(self, indexes: Sequence[int], window: Window) -> np.ndarray:
        pages = self.pages[None]
        if self.band_axis is not None:
            pages = np.moveaxis(self.pages, self.band_axis, 0)[list(indexes)]
        pages, plane = pages[:, *window[:-2]], window[-2:]
        samples = indexes if self.samples.any() else [0]
        masks = {page: self._raster(page).read_valid(samples, plane) for page in np.unique(pages)}
        valid = np.array([masks[page] for page in pages.flat])
        return np.logical_and.reduce(valid.reshape(*pages.shape, *valid.shape[1:]))

    def _read(self, key: Sequence[slice]) -> np.ndarray:
        *leading, rows, columns = key
        pages, samples = self.pages[*leading], self.samples[*leading]
        shape = (*pages.shape, rows.stop - rows.start, columns.stop - columns.start)
        pixels = np.empty(shape, self.raster.dtypes[0])
        for page in np.unique(pages):
            wanted = samples[pages == page].tolist()
            if self.series.raw:
                pixels[pages == page] = self._raw_rows(int(page), wanted, rows)[..., columns]
            else:
                pixels[pages == page] = self._raster(page).read(wanted, (rows, columns))
        return pixels

    def _raster(self, page: int) -> Raster:
        source, offset = self.series.pages[page]
        return replace(self.raster, source=source, page=offset)

    def _raw_rows(self, page: int, samples: list[int], rows: slice) -> np.ndarray:
        """Read whole rows without GDAL, since a long stack has no header for each page."""
        assert self.series.raw is not None
        start, dtype = self.series.raw[0], np.dtype(self.series.raw[1])
        sizes = dict(zip(self.series.page_axes, self.series.page_shape, strict=True))
        height, width, count = sizes["Y"], sizes["X"], sizes.get("S", 1)
        is_planar = self.series.page_axes[0] == "S"
        row_bytes = width * dtype.itemsize * (1 if is_planar else count)
        source = self.raster.source

        def plane(number: int) -> np.ndarray:
            top = start + number * height * row_bytes
            span = {"start": top + rows.start * row_bytes, "end": top + rows.stop * row_bytes}
            stored = np.frombuffer(source.fs.cat_file(source.path, **span), dtype)
            return stored.reshape(rows.stop - rows.start, width, -1).transpose(2, 0, 1)

        if is_planar:
            return np.concatenate([plane(page * count + sample) for sample in samples])
        return plane(page)[samples]
