import json
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import xarray as xr

import distmorph as dm
from tests.strategies import assert_same_bits

FORMATS = Path(__file__).parents[1] / "formats"


def scene(seed=0, bands=("red", "green", "nir"), **attrs):
    pixels = np.random.default_rng(seed).random((len(bands), 20, 30))
    pixels = (pixels.cumsum(axis=0) * 1000 + 1).astype("u2")
    return xr.DataArray(pixels, {"band": list(bands)}, ("band", "y", "x"), attrs=attrs)


def test_alphas_follow_the_formulas():
    pixels = scene().to_numpy().reshape(3, -1)
    spread = pixels.std(axis=1)
    np.testing.assert_allclose(
        dm.AlphaTrimmed("std").fit(scene()).alphas, 1 - spread / spread.sum()
    )
    kept = np.linalg.eigvalsh(np.cov(pixels))[:0:-1]
    order = dm.AlphaTrimmed(space=dm.PCA(2)).fit(scene())
    np.testing.assert_allclose(order.alphas, 1 - kept / kept.sum())
    assert dm.AlphaTrimmed(0.3).fit(scene()).alphas.tolist() == [0.3] * 3


def test_scenes_pool_as_one_image_in_any_order():
    a, b = scene(1), scene(2).chunk(7)
    joined = dm.AlphaTrimmed().fit(xr.concat([a, b], "x")).to_dict()
    assert dm.AlphaTrimmed().fit(a, b).to_dict() == joined == dm.AlphaTrimmed().fit(b, a).to_dict()


def test_a_fit_reads_each_chunk_once():
    reads = []
    pixels = da.from_array(scene().to_numpy(), (3, 10, 10))
    counted = pixels.map_blocks(lambda block: reads.append(1) or block, meta=pixels._meta)
    dm.AlphaTrimmed().fit(counted, channel_axis=0)
    assert len(reads) == pixels.npartitions


def test_a_nodata_collar_does_not_sway_the_fit():
    collared = scene(_FillValue=0).pad(y=9, x=4, constant_values=0)
    assert dm.AlphaTrimmed().fit(collared).to_dict() == dm.AlphaTrimmed().fit(scene()).to_dict()


@pytest.mark.parametrize("alpha", ["pca", "std"])
@pytest.mark.parametrize("varying", [0, 1])
def test_constant_bands_give_no_nan(alpha, varying):
    image = scene()
    image[varying:] = 7
    order = dm.AlphaTrimmed(alpha).fit(image)
    assert ((order.alphas >= 0) & (order.alphas <= 1)).all()
    assert np.isfinite(order.keys(image)).all()
    assert (dm.opening(image, dm.disk(1), order)[varying:] == 7).all()


def test_an_operator_leaves_an_unfitted_order_unfitted():
    order = dm.AlphaTrimmed()
    dm.erosion(scene(), dm.disk(1), order)
    assert not order.is_fitted


def test_a_later_fit_does_not_change_a_lazy_result():
    order = dm.AlphaTrimmed().fit(scene())
    expected, lazy = (dm.opening(image, dm.disk(2), order) for image in (scene(), scene().chunk(9)))
    order.fit(scene().copy(data=scene().to_numpy()[::-1]))
    assert_same_bits(lazy, expected)


def test_a_fit_is_refused_for_other_bands():
    order = dm.AlphaTrimmed().fit(scene())
    with pytest.raises(dm.DistmorphError, match="fitted to 3 bands, but this image has 2"):
        dm.erosion(scene()[:2], dm.disk(1), order)
    with pytest.raises(dm.DistmorphError, match="'nir' in another place"):
        dm.erosion(scene()[::-1], dm.disk(1), order)


def test_a_scene_without_valid_pixels_is_refused():
    image = scene(_FillValue=0)
    image[1] = 0
    with pytest.raises(dm.DistmorphError, match="band 'green' is nodata everywhere"):
        dm.AlphaTrimmed().fit(image)
    with pytest.raises(dm.DistmorphError, match="no valid pixel: every one"):
        dm.AlphaTrimmed().fit(xr.zeros_like(image))


@pytest.mark.parametrize("alpha", [0, -0.1, 1.01, float("nan"), "mean", [], [0.5, 2], True, None])
def test_bad_alpha_is_refused(alpha):
    with pytest.raises(dm.DistmorphError, match=r"a number in \(0, 1\]"):
        dm.AlphaTrimmed(alpha)


def test_wrong_keys_are_refused_before_any_work():
    with pytest.raises(dm.DistmorphError, match="2 values for 3 keys"):
        dm.erosion(scene().chunk(), dm.disk(1), dm.AlphaTrimmed([0.5, 0.5]))
    with pytest.raises(dm.DistmorphError, match="unknown band 'nri'; did you mean 'nir'"):
        dm.erosion(scene().chunk(), dm.disk(1), dm.Lexicographic(dm.Bands(["nri"])))


def test_a_saved_order_gives_the_same_keys(tmp_path):
    order = dm.AlphaTrimmed(space=dm.PCA(2, dm.Bands(["nir", "red"]))).fit(scene())
    order.save(tmp_path / "order.json")
    loaded = dm.load_order(tmp_path / "order.json")
    assert_same_bits(loaded.alphas, order.alphas)
    assert_same_bits(loaded.keys(scene(3)), order.keys(scene(3)))
    with pytest.raises(FileExistsError, match="overwrite"):
        dm.Marginal().save(tmp_path / "order.json")
    assert [path.name for path in tmp_path.iterdir()] == ["order.json"]


def test_version_1_opens_and_a_new_fit_has_the_same_bits():
    stored = dm.load_order(FORMATS / "order-v1.json")
    fresh = dm.AlphaTrimmed().fit(scene())
    assert_same_bits(stored.alphas, fresh.alphas)
    assert_same_bits(stored.keys(scene()), fresh.keys(scene()))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not an order file"),
        ("[1]", "not an order file"),
        (json.dumps({"format": "distmorph-order", "version": 99}), "upgrade distmorph"),
        (json.dumps({"format": "distmorph-order", "version": 1, "order": {}}), "damaged"),
    ],
)
def test_a_bad_order_file_is_refused_by_name(tmp_path, text, message):
    (tmp_path / "bad.json").write_text(text)
    with pytest.raises(dm.DistmorphError, match=rf"bad\.json.*{message}"):
        dm.load_order(tmp_path / "bad.json")
