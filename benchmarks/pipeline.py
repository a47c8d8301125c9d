"""A profile from GeoTIFF to Zarr on one core, beside the sum of its bare parts."""

import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import rasterio

import distmorph as dm
from benchmarks.harness import Row, cost_row, landsat, seconds
from distmorph.io.writing.chunks import CODEC

SIDE = 3072
TILE = 1024


def write_scene(path: Path, tile: np.ndarray, side: int, **options: object) -> None:
    """Write a tiled GeoTIFF of `side` squared pixels that repeats `tile`."""
    bands, step = tile.shape[:2]
    with rasterio.open(
        path, "w", "GTiff", side, side, bands, "EPSG:32633", rasterio.Affine.scale(10, -10),
        tile.dtype, tiled=True, bigtiff="if_safer", **options,
    ) as file:  # fmt: skip
        for top in range(0, side, step):
            for left in range(0, side, step):
                part = tile[:, : side - top, : side - left]
                file.write(part, window=rasterio.windows.Window(left, top, *part.shape[:0:-1]))


def compare(folder: Path, kind: str, **options: object) -> Row:
    source, tile = folder / f"{kind}.tif", landsat(TILE)
    write_scene(source, tile, SIDE, **options)
    result, tiles = dm.profile(tile, channel_axis=0), range((SIDE // TILE) ** 2)

    def pipeline() -> None:
        dm.save_image(dm.profile(dm.open_image(source)), folder / "out.zarr")
        shutil.rmtree(folder / "out.zarr")

    # Tile by tile, which in memory is faster than the whole scene at once.
    def kernels() -> None:
        for _ in tiles:
            dm.profile(tile, channel_axis=0)

    def read() -> None:
        with rasterio.open(source) as file:
            file.read()

    def write() -> None:
        with tempfile.TemporaryDirectory(dir=folder) as bare:
            for number in tiles:
                for scale, planes in enumerate(result):
                    Path(bare, f"{number}.{scale}").write_bytes(CODEC.encode(planes))

    ours, *parts = seconds(pipeline, kernels, read, write)
    work = f"Default profile with its fit, {SIDE}² × 6, {kind} GeoTIFF to Zarr"
    row = cost_row(work, "kernels, one read, compressing and writing", ours, sum(parts), 1.25)
    return replace(row, detail=f"{row.detail} ({' + '.join(f'{part:.2f}' for part in parts)})")


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        yield compare(Path(folder), "uncompressed")
        yield compare(Path(folder), "DEFLATE", compress="deflate", predictor=2)
