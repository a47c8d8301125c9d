"""Chunks, Dask keys and workers."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import dask
import numpy as np
import psutil
import pytest
import rasterio
import rasterio.shutil

import distmorph as dm
from distmorph.io.reading.access.gdal import Raster
from distmorph.io.reading.opening import understand
from tests.io.reading.scenes import PIXELS, VALID, as_array, write


def sparse(count, **profile):
    size = {"height": 3000, "width": 3000, "count": count, "dtype": "uint16", "sparse_ok": True}
    with rasterio.open("a.tif", "w", transform=rasterio.Affine.scale(2), **size, **profile):
        return "a.tif"


@pytest.mark.parametrize(
    ("count", "block", "side"), [(6, 256, 1024), (6, 400, 1200), (6, 2048, 1024), (200, 64, 256)]
)
def test_default_chunks_follow_blocks_and_bands(count, block, side):
    image = dm.open_image(sparse(count, tiled=True, blockxsize=block, blockysize=block))
    assert image.data.chunksize == (count, side, side)


@pytest.mark.parametrize(("profile", "reads"), [({"compress": "lzw"}, 3), ({}, 12)])
def test_compressed_strips_are_read_once_for_a_row_of_chunks(monkeypatch, profile, reads):
    windows, read = [], Raster.read
    monkeypatch.setattr(Raster, "read", lambda *args: windows.append(args[2]) or read(*args))
    image = dm.open_image(write("a.tif", blockysize=2, **profile), chunks=16)
    assert windows == [(slice(39, 40), slice(55, 56))]
    assert image.chunks == ((3,), (16, 16, 8), (16, 16, 16, 8))
    np.testing.assert_array_equal(image, PIXELS)
    assert len(windows) == 1 + reads


def test_chunks_over_wide_compressed_strips_are_flat():
    assert dm.open_image(sparse(6, compress="lzw")).data.chunksize == (6, 512, 3000)
    assert dm.open_image(sparse(6)).data.chunksize == (6, 1024, 1024)


def test_tall_reads_of_strips_come_in_pieces(monkeypatch):
    monkeypatch.setattr("distmorph.io.reading.formats.rasters._CACHED_BYTES", 2500)
    image = dm.open_image(write("a.tif", blockysize=3, compress="lzw"), chunks=16, bands=[3, 1])
    np.testing.assert_array_equal(image, PIXELS[[2, 0]])


def test_one_compressed_strip_is_one_block():
    write("a.tif", np.ones((3000, 9), "uint8"), blockysize=3000, compress="lzw")
    assert understand("a.tif")[1][0].blocks == (3000, 9)


def test_opening_computes_nothing_and_leaves_no_file_open():
    write("B1.tif", PIXELS[0], mask=VALID, nodata=0)
    write("B2.tif", PIXELS[1], nodata=1)
    with dask.config.set(scheduler=lambda *args, **kwargs: pytest.fail("computed")):
        image = dm.open_image("B?.tif", chunks=8)
    image.compute()
    assert not [
        file for file in psutil.Process().open_files() if Path(file.path).parent == Path.cwd()
    ]


SAVERS = {
    "a.tif": write,
    "a.vrt": lambda path, pixels: (
        write("member.tif", pixels),
        Path(path).exists() or rasterio.shutil.copy("member.tif", path, driver="VRT"),
    ),
    "a.zarr": lambda path, pixels: as_array(pixels).to_zarr(path, mode="a", consolidated=False),
    "a.nc": lambda path, pixels: as_array(pixels).to_netcdf(path, engine="h5netcdf"),
    "a.npy": np.save,
}


@pytest.mark.parametrize("name", SAVERS)
def test_keys_change_with_the_file_and_only_then(name):
    def key(**arguments):
        return dm.open_image(name, channel_axis=0, **arguments).data.name

    SAVERS[name](name, PIXELS)
    for file in Path().rglob("*"):
        os.utime(file, (1, 1))
    before = key()
    assert key() == before
    assert len({before, key(bands=[1]), key(bands=[2]), key(chunks=8)}) == 4
    SAVERS[name](name, PIXELS[::-1])
    assert key() != before


def test_another_process_reads_the_same_pixels_under_the_same_keys():
    for name, save in SAVERS.items():
        save(name, PIXELS)
    images = {str(Path(name).absolute()): dm.open_image(name, channel_axis=0) for name in SAVERS}
    script = """
import pickle, sys, distmorph as dm
images, pixels = pickle.load(sys.stdin.buffer)
for path, image in images.items():
    assert (image.values == pixels).all(), path
    assert dm.open_image(path, channel_axis=0).data.name == image.data.name, path
"""
    Path("elsewhere").mkdir()
    pickled = pickle.dumps((images, PIXELS))
    subprocess.run([sys.executable, "-c", script], input=pickled, cwd="elsewhere", check=True)


def test_a_file_replaced_after_opening_is_not_mixed_in():
    image = dm.open_image(write("a.tif"))
    write("a.tif", PIXELS[::-1], compress="lzw")
    with pytest.raises(dm.DistmorphError, match="changed since it was opened"):
        image.compute()
