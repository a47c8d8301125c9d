"""The Zarr codec and chunk shape that outputs use, beside the alternatives."""

import itertools
import tempfile
from collections.abc import Iterator
from functools import partial
from unittest.mock import patch

import numpy as np
import xarray as xr
import zarr
from numcodecs import Blosc, Zstd
from numcodecs.abc import Codec

import distmorph as dm
from benchmarks.harness import Row, cost_row, landsat, seconds
from distmorph.io.writing import chunks

CODECS = {
    "Blosc LZ4, unshuffled": Blosc("lz4", 5, Blosc.NOSHUFFLE),
    "Blosc LZ4, bit-shuffled": Blosc("lz4", 5, Blosc.BITSHUFFLE),
    "Zstandard 1": Zstd(1),
    "Zstandard 3": Zstd(3),
}
# The longest side, and the most bytes.
SHAPES = [(256, 2**17), (256, 2**22), (512, 2**22), (1024, 2**22), (1024, 2**27)]


def encoded_size(codec: Codec, planes: np.ndarray) -> int:
    return sum(len(codec.encode(scale)) for scale in planes)


def codecs(profile: np.ndarray) -> Iterator[Row]:
    planes = profile[::2]
    for name, codec in CODECS.items():
        calls = [partial(encoded_size, each, planes) for each in (chunks.CODEC, codec)]
        row = cost_row("Compressing a 12-bit profile: Blosc LZ4, shuffled", name, *seconds(*calls))
        sizes = " against ".join(f"{call() / planes.nbytes:.0%}" for call in calls)
        yield Row(row.work, row.beside, row.result, detail=f"{row.detail}; {sizes} of the bytes")


def shapes(profile: np.ndarray, folder: str) -> Iterator[Row]:
    image = xr.DataArray(profile, dims=("scale", "band", "y", "x"), name="profile").chunk()

    def save(side: int, size: int) -> None:
        with patch.multiple(chunks, LONGEST_SIDE=side, CHUNK_BYTES=size):
            dm.save_image(image, f"{folder}/{side}-{size}.zarr", overwrite=True)

    def read(side: int, size: int, region: tuple) -> np.ndarray:
        return zarr.open_array(f"{folder}/{side}-{size}.zarr/profile")[region]

    def shape(side: int, size: int) -> tuple[int, ...]:
        return zarr.open_array(f"{folder}/{side}-{size}.zarr/profile").chunks

    ours = (chunks.LONGEST_SIDE, chunks.CHUNK_BYTES)
    for other in itertools.filterfalse(ours.__eq__, SHAPES):
        times = seconds(partial(save, *ours), partial(save, *other))
        row = cost_row(f"Writing chunks of {shape(*ours)}", f"{shape(*other)}", *times)
        reads = {
            what: seconds(partial(read, *ours, region), partial(read, *other, region), budget=0.2)
            for what, region in {"a layer": (0, 0), "a pixel": (..., 0, 0)}.items()
        }
        detail = "".join(f"; reading {what} {a / b:.2f}×" for what, (a, b) in reads.items())
        yield Row(row.work, row.beside, row.result, detail=row.detail + detail)


def run() -> Iterator[Row]:
    profile = dm.profile(landsat(1024) >> 4, channel_axis=0)
    yield from codecs(profile)
    with tempfile.TemporaryDirectory() as folder:
        yield from shapes(profile, folder)
