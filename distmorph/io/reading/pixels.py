"""The pixels and validity of some layers, as Dask arrays."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import dask.array as da
import numpy as np
from dask.tokenize import tokenize

from distmorph.core.errors import DistmorphError
from distmorph.core.lineage import mark_sources
from distmorph.core.secrets import redact
from distmorph.io.reading.chunking import Chunks, chunk_shape, read_shape
from distmorph.io.reading.layer import Layer, Reader, Window
from distmorph.io.reading.sources import Source, file_version

# The largest block, or file, that is decoded merely to see that it can be.
_MOST_PROBED = 2**24


@dataclass(frozen=True)
class _Part:
    """What a worker needs to read some bands of one layer."""

    source: Source
    reader: Reader
    indexes: tuple[int, ...]
    version: tuple[int, int] | None

    @classmethod
    def of(cls, layer: Layer, reader: Reader) -> "_Part":
        path = layer.source.path
        version = file_version(path) if layer.source.is_local and Path(path).is_file() else None
        return cls(layer.source, reader, tuple(band.index for band in layer.bands), version)

    def read(self, window: Window) -> np.ndarray:
        with self.source.named_in_errors():
            if self.version and file_version(self.source.path) != self.version:
                raise DistmorphError(
                    f"{self.source} has changed since it was opened; open it again"
                )
            return self.reader(self.indexes, window)


@dataclass(frozen=True)
class _Stack:
    """Several parts as one array (band, ..., y, x), in the form that Dask wraps."""

    parts: tuple[_Part, ...]
    shape: tuple[int, ...]
    dtype: np.dtype

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def pixels(self, key: Window) -> np.ndarray:
        blocks = [part.read(key[1:]) for part in self.parts]
        if len(blocks) == 1:
            return np.ascontiguousarray(blocks[0], self.dtype)
        return np.concatenate(blocks, dtype=self.dtype)

    def validity(self, key: Window) -> np.ndarray:
        valid = np.ones([span.stop - span.start for span in key], bool)
        for part in self.parts:
            valid &= part.read(key[1:])
        return valid


def common_dtype(layers: Sequence[Layer]) -> np.dtype:
    """Return the smallest dtype that holds every band exactly."""
    dtypes = {band.dtype for layer in layers for band in layer.bands}
    common = np.result_type(*dtypes)
    if common.kind == "f" and any(dtype.kind in "iu" and dtype.itemsize == 8 for dtype in dtypes):
        raise DistmorphError(
            f"no dtype holds the {' and '.join(sorted(map(str, dtypes)))} bands of "
            f"{layers[0].source} exactly; leave some out with --bands"
        )
    return common


def lazy_pixels(
    layers: Sequence[Layer], chunks: Chunks | None, fingerprint: str
) -> tuple[da.Array, da.Array | None]:
    """Return the pixels (band, ..., y, x) and, if the files have one, their mask (..., y, x).

    `fingerprint` stands for the files and the user's choices among them.
    """
    first, dtype = layers[0], common_dtype(layers)
    count = sum(len(layer.bands) for layer in layers)
    chunk = chunk_shape(first, count * dtype.itemsize, chunks)
    read = read_shape(layers, count * dtype.itemsize, chunk)
    token = tokenize(fingerprint, read)

    def wrap(name: str, stack: _Stack, getitem: Callable[..., np.ndarray]) -> da.Array:
        reads = da.from_array(
            stack,
            chunks=(-1, *read),
            name=f"{name}-{token}",
            getitem=getitem,
            meta=np.empty((0,) * stack.ndim, stack.dtype),
            inline_array=True,
        )
        return reads.rechunk((-1, *chunk), method="tasks", threshold=np.inf)

    parts = tuple(_Part.of(layer, layer.read) for layer in layers)
    pixels = wrap("open-image", _Stack(parts, (count, *first.shape), dtype), _Stack.pixels)
    files = [file for layer in layers for file in (str(layer.source), *layer.companions)]
    mark_sources(pixels, map(redact, files))
    masks = tuple(_Part.of(layer, layer.read_valid) for layer in layers if layer.read_valid)
    if not masks:
        return pixels, None
    stack = _Stack(masks, (1, *first.shape), np.dtype(bool))
    return pixels, wrap("open-mask", stack, _Stack.validity)[0]


def probe_end(layer: Layer) -> None:
    """Fail now, rather than hours into a job, if the end of a layer cannot be decoded."""
    part = _Part.of(layer, layer.read)
    is_small_file = part.version is not None and part.version[0] <= _MOST_PROBED
    if is_small_file or math.prod(layer.blocks) * len(layer.bands) <= _MOST_PROBED:
        part.read(tuple(slice(size - 1, size) for size in layer.shape))
