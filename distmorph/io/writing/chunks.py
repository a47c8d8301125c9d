"""An array stored as the chunk files of Zarr format 2.

Each file appears whole or not at all, so the files themselves are the record of what is done.
They are encoded here, in the Dask task that made the pixels, because zarr's own pipeline copies
every chunk several times and runs threads beyond the number of workers asked for.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numcodecs import Blosc, blosc

from distmorph.core.axes import plane_axes
from distmorph.core.block import Region
from distmorph.io.location import Location

# As zarr itself does. Dask supplies the threads, and Blosc's would store its blocks in any order.
blosc.use_threads = False

# benchmarks/storage.py measures these beside the alternatives.
CODEC = Blosc("lz4", clevel=5, shuffle=Blosc.SHUFFLE)
CHUNK_BYTES = 2**22
LONGEST_SIDE = 1024


@dataclass(frozen=True)
class ChunkedArray:
    """The files of one array. Small, since it travels with every task."""

    folder: Location
    scratch: Location
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: np.dtype

    def pieces(self, region: Region) -> Iterator[tuple[str, Region]]:
        """Yield the file name and the extent of each chunk that `region` touches."""
        ranges = (
            range(part.start // step, math.ceil(part.stop / step))
            for part, step in zip(region, self.chunks, strict=True)
        )
        for index in itertools.product(*ranges):
            axes = zip(index, self.chunks, self.shape, strict=True)
            extent = tuple(slice(i * step, min((i + 1) * step, size)) for i, step, size in axes)
            yield ".".join(map(str, index)), extent

    def write(self, region: Region, block: np.ndarray) -> None:
        """Store `block`, which fills a `region` of whole chunks."""
        files = ((name, self._encode(block[_within(extent, region)]))
                 for name, extent in self.pieces(region))  # fmt: skip
        self.folder.write_each(files, self.scratch)

    def read(self, region: Region) -> np.ndarray:
        block = np.empty([part.stop - part.start for part in region], self.dtype)
        piece = np.empty(self.chunks, self.dtype)
        for name, extent in self.pieces(region):
            CODEC.decode((self.folder / name).read(), out=piece)
            shared = tuple(
                slice(max(a.start, b.start), min(a.stop, b.stop))
                for a, b in zip(region, extent, strict=True)
            )
            block[_within(shared, region)] = piece[_within(shared, extent)]
        return block

    def aligned_blocks(self, blocks: Sequence[Sequence[int]]) -> tuple[int, ...]:
        """Return the block shape nearest to Dask's `blocks` for which no two share a file."""
        return tuple(
            size if len(sizes) == 1 else step * max(1, round(_usual(sizes) / step))
            for sizes, step, size in zip(blocks, self.chunks, self.shape, strict=True)
        )

    def _encode(self, piece: np.ndarray) -> bytes:
        if piece.shape != self.chunks:
            piece, edge = np.zeros(self.chunks, self.dtype), piece
            piece[tuple(map(slice, edge.shape))] = edge
        return CODEC.encode(np.ascontiguousarray(piece, self.dtype))


def choose_chunks(array: xr.DataArray) -> tuple[int, ...]:
    """Return a chunk shape of about CHUNK_BYTES that, if it can, tiles the array's Dask blocks."""
    plane = plane_axes(array)
    chunks = {dim: _part(array.chunksizes[dim], LONGEST_SIDE) for dim in plane}
    for dim in reversed(array.dims):
        if dim not in plane:
            room = CHUNK_BYTES // (math.prod(chunks.values()) * array.dtype.itemsize)
            chunks[dim] = _part(array.chunksizes[dim], max(room, 1))
    return tuple(chunks[dim] for dim in array.dims)


def _part(sizes: Sequence[int], most: int) -> int:
    """Return a chunk length of at most `most` for an axis that Dask splits into `sizes`."""
    usual = _usual(sizes)
    if len(sizes) == 1:
        return math.ceil(usual / math.ceil(usual / most))
    lengths = range(min(usual, most), min(usual, most) // 4, -1)
    return next((length for length in lengths if usual % length == 0), most)


def _usual(sizes: Sequence[int]) -> int:
    """Return the block length that covers most of an axis."""
    return max(set(sizes), key=lambda size: (size * sizes.count(size), size))


def _within(inner: Region, outer: Region) -> Region:
    pairs = zip(inner, outer, strict=True)
    return tuple(slice(a.start - b.start, a.stop - b.start) for a, b in pairs)
