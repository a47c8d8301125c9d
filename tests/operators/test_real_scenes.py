import dask.array as da
import numpy as np
import pytest
import rasterio
from distributed import Client

import distmorph as dm
from tests import reference
from tests.strategies import assert_same_bits


def spectra(pixels):
    return set(map(bytes, np.moveaxis(np.asarray(pixels), 0, -1).reshape(-1, len(pixels))))


@pytest.mark.parametrize("name", ["L7_ETMs.tif", "RGB.byte.tif"])
def test_a_profile_holds_only_observed_spectra_whatever_the_chunks(data, name):
    path = data / "rasters" / name
    whole = dm.profile(dm.open_image(path).load())
    assert_same_bits(dm.profile(dm.open_image(path, chunks=(97, 150))), whole)
    assert spectra(whole.transpose("band", ...)) == spectra(whole.sel(scale=0))


def test_a_real_opening_equals_the_reference(data):
    scene = dm.open_image(data / "rasters" / "L7_ETMs.tif").load()
    order, crop = dm.AlphaTrimmed().fit(scene), scene[:, 150:180, 290:330]
    pick, keys = reference.alpha_trimmed(order.alphas), order.keys(crop).to_numpy()
    expected = reference.chain("ed", crop.to_numpy(), dm.disk(4), pick, keys=keys)
    assert_same_bits(dm.profile(crop, order=order).sel(scale=4), expected)


def test_the_collar_neither_spreads_nor_sways_alpha(data):
    path = data / "rasters" / "RGB.byte.tif"
    with rasterio.open(path) as file:
        pixels = file.read()
    valid = (pixels != 0).all(axis=0)
    order = dm.AlphaTrimmed().fit(dm.open_image(path, chunks=200))
    assert_same_bits(order.alphas, dm.AlphaTrimmed().fit(pixels[:, valid], channel_axis=0).alphas)
    profile = dm.profile(dm.open_image(path, chunks=200), order=order).to_numpy()
    assert (profile[:, :, valid] != 0).all()
    assert (profile[:, :, ~valid] == pixels[:, ~valid]).all()


def test_a_cluster_gives_the_same_bits():
    image = np.random.default_rng(0).random((4, 600, 90), "f4")
    expected = dm.profile(image, [1, 3], channel_axis=0)
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None):
        lazy = da.from_array(image, (2, 170, 40))
        assert_same_bits(dm.profile(lazy, [1, 3], channel_axis=0), expected)
