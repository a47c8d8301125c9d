"""A compressed TIFF that outgrows 32-bit offsets. Needs some minutes and 15 GB of disk."""

import os

import dask.array as da
import numpy as np
import pytest
import rasterio
from rasterio.windows import Window

import distmorph as dm

SIDE, BLOCK = 24_576, 2048


def noise(block_id):
    return np.random.default_rng(block_id).integers(0, 2**16, (4, BLOCK, BLOCK), "uint16")


@pytest.mark.skipif(not os.environ.get("DISTMORPH_TEST_HUGE"), reason="set DISTMORPH_TEST_HUGE=1")
@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_no_block_is_lost(tmp_path):
    path, side = tmp_path / "huge.tif", (BLOCK,) * (SIDE // BLOCK)
    image = da.map_blocks(noise, chunks=((4,), side, side), meta=np.empty((0, 0, 0), "uint16"))
    try:
        dm.save_image(image, path, channel_axis=0)
        assert path.stat().st_size > 2**32
        with rasterio.open(path) as file:
            for index in np.ndindex(image.numblocks):
                window = Window(index[2] * BLOCK, index[1] * BLOCK, BLOCK, BLOCK)
                assert np.array_equal(file.read(window=window), noise(index))
    finally:
        path.unlink(missing_ok=True)
