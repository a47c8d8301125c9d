"""The pixels and validity of some layers, as Dask arrays."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import dask.array as da
import numpy as np
from dask.tokenize import tokenize

from distmorph.core.errors import DistmorphError
from distmorph.core.fingerprints import EDITION, ByEdition, digest
from distmorph.core.lineage import mark_inputs
from distmorph.io.reading.access.first_edition import first_stamp
from distmorph.io.reading.access.retries import waits
from distmorph.io.reading.access.sources import Source
from distmorph.io.reading.chunking import Chunks, chunk_shape, read_shape
from distmorph.io.reading.inventory import Inventory
from distmorph.io.reading.layer import Layer, Reader, Window

# The largest block, or file, that is decoded merely to see that it can be.
_MOST_PROBED = 2**24
# GDAL and fsspec retry most requests themselves. These are for the rest, such as a broken transfer.
_REREADS = 2


@dataclass(frozen=True)
class _Part:
    """What a worker needs to read some bands of one layer."""

    source: Source
    reader: Reader
    indexes: tuple[int, ...]

    @classmethod
    def of(cls, layer: Layer, reader: Reader) -> "_Part":
        return cls(layer.source, reader, tuple(band.index for band in layer.bands))

    def read(self, window: Window, retries: int = 0) -> np.ndarray:
        with self.source.named_in_errors():
            for wait in waits(retries):
                with suppress(Exception):  # The last try tells what is wrong.
                    return self.reader(self.indexes, window)
                time.sleep(wait)
            return self.reader(self.indexes, window)


@dataclass(frozen=True)
class _Stack:
    """Several parts as one array (band, ..., y, x), in the form that Dask wraps."""

    parts: tuple[_Part, ...]
    inventories: tuple[Inventory, ...]
    shape: tuple[int, ...]
    dtype: np.dtype

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def pixels(self, key: Window) -> np.ndarray:
        blocks = self._read(key[1:])
        if len(blocks) == 1:
            return np.ascontiguousarray(blocks[0], self.dtype)
        return np.concatenate(blocks, dtype=self.dtype)

    def validity(self, key: Window) -> np.ndarray:
        valid = np.ones([span.stop - span.start for span in key], bool)
        for block in self._read(key[1:]):
            valid &= block
        return valid

    def _read(self, window: Window) -> list[np.ndarray]:
        is_remote = any(inventory.is_remote for inventory in self.inventories)
        try:
            return [part.read(window, _REREADS if is_remote else 0) for part in self.parts]
        finally:
            # Afterwards, to catch a change during the read, and to explain a read that failed.
            for inventory in self.inventories:
                inventory.confirm()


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


def lazy_layers(
    layers: Sequence[Layer], chunks: Chunks | None, choices: object
) -> tuple[da.Array, da.Array | None, ByEdition]:
    """Return the pixels (band, ..., y, x), any mask of the files (..., y, x), and their origin.

    `choices` are the user's arguments that bear on what is read.
    """
    by_source: dict[Source, list[Layer]] = {}
    for layer in layers:
        by_source.setdefault(layer.source, []).append(layer)
    inventories = list(map(Inventory.of, by_source.values()))
    origin = _origin(layers, inventories, choices)
    first, dtype = layers[0], common_dtype(layers)
    count = sum(len(layer.bands) for layer in layers)
    chunk = chunk_shape(first, count * dtype.itemsize, chunks)
    read = read_shape(layers, count * dtype.itemsize, chunk)
    # Resuming overlooks what looks like a signature. Two arrays of one name would be worse.
    queries = [source.path for source in by_source if source.is_web and "?" in source.path]
    token = tokenize(origin.makers[EDITION](), read, *queries)
    checks = tuple(inventory.for_each_read() for inventory in inventories)

    def wrap(name: str, stack: _Stack, getitem: Callable[..., np.ndarray]) -> da.Array:
        reads = da.from_array(
            stack,
            chunks=(-1, *read),
            name=f"{name}-{token}",
            getitem=getitem,
            meta=np.empty((0,) * stack.ndim, stack.dtype),
            inline_array=True,
        )
        mark_inputs(reads, inventories)
        return reads.rechunk((-1, *chunk), method="tasks", threshold=np.inf)

    parts = tuple(_Part.of(layer, layer.read) for layer in layers)
    pixels = wrap("open-image", _Stack(parts, checks, (count, *first.shape), dtype), _Stack.pixels)
    masks = tuple(_Part.of(layer, layer.read_valid) for layer in layers if layer.read_valid)
    if not masks:
        return pixels, None, origin
    stack = _Stack(masks, checks, (1, *first.shape), np.dtype(bool))
    return pixels, wrap("open-mask", stack, _Stack.validity)[0], origin


def _origin(
    layers: Sequence[Layer], inventories: Sequence[Inventory], choices: object
) -> ByEdition:
    picked = [(layer.name, [band.index for band in layer.bands]) for layer in layers]
    corrections = sorted({name for layer in layers for name in layer.corrections})
    reading = (picked, choices, *corrections)
    first_stamps = [first_stamp(inventory.source) for inventory in inventories]
    stamps = [inventory.stamp for inventory in inventories]
    return ByEdition(
        {1: partial(_first_digest, first_stamps, reading), 2: partial(digest, stamps, *reading)}
    )


def _first_digest(stamps: Sequence[Callable[[], str]], reading: tuple[object, ...]) -> str:
    return digest([stamp() for stamp in stamps], *reading)


def probe_end(layer: Layer) -> None:
    """Fail now, rather than hours into a job, if the end of a layer cannot be decoded."""
    file = Path(layer.source.path)
    is_small_file = layer.source.is_local and file.is_file() and file.stat().st_size <= _MOST_PROBED
    if is_small_file or math.prod(layer.blocks) * len(layer.bands) <= _MOST_PROBED:
        _Part.of(layer, layer.read).read(tuple(slice(size - 1, size) for size in layer.shape))
