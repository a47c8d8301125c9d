"""What it costs to flush outputs, and to take stock of an input's files."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import zarr

import distmorph as dm
from benchmarks.harness import Row, cost_row, landsat, seconds
from benchmarks.pipeline import TILE, write_scene

SIDE = 2048
CHUNK_GRID = (250, 400)


def flushing(folder: Path) -> Row:
    write_scene(folder / "scene.tif", landsat(TILE), SIDE)

    def flushed() -> None:
        dm.save_image(dm.profile(dm.open_image(folder / "scene.tif")), folder / "out.zarr")
        # At once, or a later flush would wait for the bytes of a run that was not flushed.
        shutil.rmtree(folder / "out.zarr")

    def unflushed() -> None:
        with patch("os.fsync"), patch("os.posix_fadvise", create=True):
            flushed()

    work = f"Default profile, {SIDE}² × 6, GeoTIFF to Zarr, flushed"
    return cost_row(work, "the same, not flushed", *seconds(flushed, unflushed), 1.1)


def taking_stock(folder: Path) -> Row:
    store = folder / "chunks.zarr"
    zarr.create_array(store, shape=CHUNK_GRID, chunks=(1, 1), dtype="u1", compressors=None,
                      zarr_format=2)  # fmt: skip
    for row in range(CHUNK_GRID[0]):
        for column in range(CHUNK_GRID[1]):
            (store / f"{row}.{column}").write_bytes(b"\1")

    def listing() -> None:
        for entry in os.scandir(store):
            entry.stat()

    times = seconds(lambda: dm.open_image(store), listing)
    return cost_row("Opening a Zarr of 100,000 chunks", "asking for each file's date", *times)


def run() -> Iterator[Row]:
    for measure in (flushing, taking_stock):
        with tempfile.TemporaryDirectory() as folder:
            yield measure(Path(folder))
