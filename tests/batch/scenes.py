"""Small scenes and workflows on disk, for the tests of batch runs and the command line."""

import numpy as np
import rasterio
import yaml
from affine import Affine

import distmorph as dm

OPENING = {"opening": {"footprint": "disk:1"}}


def write_scene(path, seed=0, bands=3, side=48, pixels=None, names=None, **options):
    """Write a GeoTIFF whose bands vary by amounts that depend on `seed`."""
    if pixels is None:
        random = np.random.default_rng(seed)
        spreads = random.integers(20, 250, (bands, 1, 1))
        pixels = (1 + random.random((bands, side, side)) * spreads).astype("uint8")
    path.parent.mkdir(parents=True, exist_ok=True)
    count, height, width = pixels.shape
    grid = {"crs": "EPSG:32633", "transform": Affine(10, 0, 500_000, 0, -10, 4_000_000)}
    with rasterio.open(
        path, "w", "GTiff", width, height, count, dtype=pixels.dtype, **grid, **options
    ) as file:
        file.write(pixels)
        if names:
            file.descriptions = names
    return path


def write_tiles(folder, names="abc", **options):
    return [
        write_scene(folder / "tiles" / f"{name}.tif", seed, **options)
        for seed, name in enumerate(names)
    ]


def write_workflow(folder, **keys):
    usual = {"version": 1, "inputs": "tiles/*.tif", "steps": [OPENING], "output": "out/{name}.zarr"}
    path = folder / "job.yaml"
    path.write_text(yaml.safe_dump(usual | keys))
    return path


def pixels_of(path):
    return dm.open_image(path).values


def in_memory(paths):
    return [dm.open_image(path).load() for path in paths]


def assert_opened_under_one_fit(tiles, outputs):
    """Compare with the plain Python calls, on whole images."""
    scenes = in_memory(tiles)
    order = dm.AlphaTrimmed().fit(*scenes)
    for tile, scene in zip(tiles, scenes, strict=True):
        expected = dm.opening(scene, dm.disk(1), order)
        np.testing.assert_array_equal(pixels_of(f"{outputs}/{tile.stem}.zarr"), expected)


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}
