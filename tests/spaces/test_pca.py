import dask.array as da
import numpy as np
import pytest
from sklearn import decomposition

import distmorph as dm
from distmorph.io.samples import indian_pines
from tests.strategies import assert_same_bits


def correlated(dtype, shape=(40, 50), bands=5):
    rng = np.random.default_rng(0)
    sources = rng.normal(size=(bands, *shape)) * 0.5 ** np.arange(bands)[:, None, None]
    return (np.tensordot(rng.normal(size=(bands, bands)), sources, 1) * 900 + 20000).astype(dtype)


def assert_is_scikit_learns(image, components):
    pixels = image.reshape(len(image), -1).T.astype(np.float64)
    theirs = decomposition.PCA(components, svd_solver="full").fit(pixels)
    ours = dm.PCA(components).fit(image, channel_axis=0)
    np.testing.assert_allclose(ours.variances, theirs.explained_variance_, rtol=1e-10)
    np.testing.assert_allclose(ours.loadings, theirs.components_, atol=1e-9)
    keys = ours.transform(image, channel_axis=0)
    np.testing.assert_allclose(keys.reshape(len(keys), -1).T, theirs.transform(pixels), atol=1e-5)


@pytest.mark.parametrize("dtype", ["u2", "i4", "f4", "f8"])
@pytest.mark.parametrize("components", [1, 5, 0.99])
def test_equals_scikit_learn(dtype, components):
    assert_is_scikit_learns(correlated(dtype), components)


def test_equals_scikit_learn_on_200_real_bands():
    assert_is_scikit_learns(indian_pines()[0].to_numpy(), 8)


def test_a_small_spread_about_a_large_mean_keeps_its_digits():
    assert_is_scikit_learns(correlated("f8") + 1e10, 3)


def test_a_share_keeps_two_components():
    assert len(dm.PCA(0.01).fit(correlated("u2"), channel_axis=0).variances) == 2
    assert len(dm.PCA(0.01).fit(correlated("u2")[0]).variances) == 1


@pytest.mark.parametrize("dtype", ["u2", "i8", "f4", "f8"])
@pytest.mark.parametrize("chunks", [(1, 300, 211), (2, 512, 512), (3, 700, 90)])
def test_fit_and_keys_are_the_same_for_every_chunking(dtype, chunks):
    image = correlated(dtype, (700, 1100), bands=3)
    lazy = da.from_array(image, chunks)
    whole, chunked = (dm.PCA(3).fit(each, channel_axis=0) for each in (image, lazy))
    assert chunked.to_dict() == whole.to_dict()
    assert_same_bits(whole.transform(lazy, channel_axis=0), whole.transform(image, channel_axis=0))


def test_whole_numbers_fit_alike_in_any_dtype():
    image = correlated("u2")
    fits = [dm.PCA().fit(image.astype(dtype), channel_axis=0) for dtype in ("u2", "i4", "f4")]
    assert fits[0].to_dict() == fits[1].to_dict() == fits[2].to_dict()


def test_infinite_pixels_do_not_sway_the_fit():
    image, holed = correlated("f8"), correlated("f8")
    image[0, 3, 4], image[2, 0, 0] = np.inf, -np.inf
    holed[0, 3, 4] = holed[2, 0, 0] = np.nan
    pca = dm.PCA().fit(image, channel_axis=0)
    assert pca.to_dict() == dm.PCA().fit(holed, channel_axis=0).to_dict()
    assert not np.isnan(pca.transform(image, channel_axis=0)).any()


@pytest.mark.parametrize("components", [0, -1, 1.5, "all", True, float("nan")])
def test_bad_components_are_refused(components):
    with pytest.raises(dm.DistmorphError, match="components must be"):
        dm.PCA(components)


def test_too_many_components_are_refused():
    with pytest.raises(dm.DistmorphError, match="6 components of 5 bands"):
        dm.PCA(6).fit(correlated("u2"), channel_axis=0)
