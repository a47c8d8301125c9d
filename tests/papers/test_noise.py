"""Noise has the statistics that it is asked for, wherever the chunks fall."""

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from scipy import stats

import distmorph as dm
from tests.strategies import DTYPES, assert_same_bits, cases

BLANK = np.zeros((3, 300, 400))


def noise(image=BLANK, *arguments, **options):
    return dm.add_noise(image, *arguments, channel_axis=0, **options)


def test_the_sample_covariance_is_that_of_equation_60():
    sigmas, rho = np.array([1, 2, 5]), np.array([[1, 0.9, -0.3], [0.9, 1, 0], [-0.3, 0, 1]])
    samples = noise(BLANK, sigmas, correlation=rho).reshape(3, -1)
    np.testing.assert_allclose(np.cov(samples) / np.outer(sigmas, sigmas), rho, atol=0.015)
    assert stats.kstest(samples[2] / 5, "norm").pvalue > 0.01


def test_neighbours_bands_and_seeds_are_independent():
    first, second = noise(BLANK, 1), noise(BLANK, 1, seed=1)
    layers = [*first, *second, np.roll(first[0], 1, 0), np.roll(first[0], 1, 1)]
    np.testing.assert_allclose(np.corrcoef(np.reshape(layers, (8, -1))), np.eye(8), atol=0.015)


def test_the_mixture_has_the_density_of_equation_63():
    samples = noise(BLANK, 10, impulses=0.05, impulse_sigma=100, correlation=0.45).reshape(3, -1)

    def mixture(x):
        return 0.05 * stats.norm.cdf(x, scale=100) + 0.95 * stats.norm.cdf(x, scale=10)

    assert stats.kstest(samples[0], mixture).pvalue > 0.01
    # An impulse strikes the whole pixel.
    assert samples[1][abs(samples[0]) > 60].std() > 80


def test_salt_and_pepper_are_equally_likely():
    grey = np.full(BLANK.shape, 100, np.uint8)
    values, counts = np.unique(noise(grey, salt_and_pepper=0.1), return_counts=True)
    assert values.tolist() == [0, 100, 255]
    np.testing.assert_allclose(counts / grey.size, [0.05, 0.9, 0.05], atol=0.002)


def test_integers_are_the_floats_rounded_and_clipped():
    grey = np.full(BLANK.shape, 200, np.uint8)
    assert_same_bits(noise(grey, 40), np.rint(noise(grey / 1, 40)).clip(0, 255).astype(np.uint8))


@pytest.mark.filterwarnings(
    "ignore:overflow:RuntimeWarning:numpy.ma.core"
)  # its float16 fill value
@settings(max_examples=25)
@given(cases(DTYPES[1:]))
def test_chunks_never_show_and_invalid_pixels_stay(case):
    options = {"correlation": 0.5, "impulses": 0.2, "impulse_sigma": 30, "salt_and_pepper": 0.1}
    whole = noise(case.masked, 3, limits=[0, 99], **options).data
    assert_same_bits(noise(case.lazy, 3, limits=[0, 99], **options).compute().data, whole)
    assert_same_bits(whole[:, ~case.valid], case.image[:, ~case.valid])


@pytest.mark.parametrize(("dtype", "nodata"), [("u1", 0), ("u1", 255), ("i2", 7), ("f4", 0)])
def test_noise_makes_no_nodata(dtype, nodata):
    image = np.full(BLANK.shape, 9, dtype)
    noisy = noise(image, 99, salt_and_pepper=0.1, limits=[0, 255], nodata=nodata)
    assert not (noisy == nodata).any()


def test_each_time_has_its_own_noise():
    noisy = dm.add_noise(xr.DataArray(BLANK, dims=("time", "y", "x")).chunk(time=1), 1)
    assert abs(xr.corr(noisy[0], noisy[1])) < 0.015


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "no noise to add"),
        ({"sigma": -1}, "sigma must be"),
        ({"sigma": [1, 2]}, "2 values for 3 bands"),
        ({"sigma": 1, "correlation": -0.9}, "from -0.5 to 1"),
        ({"sigma": 1, "correlation": [[1, 1, -1], [1, 1, 1], [-1, 1, 1]]}, "negative eigenvalue"),
        ({"sigma": 1, "impulses": 0.1}, "go together"),
        ({"salt_and_pepper": 0.1}, "give limits"),
        ({"sigma": 1, "limits": [1, 0]}, "the high limit"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(dm.DistmorphError, match=message):
        noise(**options)


def test_a_large_image_is_the_same_in_chunks():
    image = np.zeros((3, 700, 600), np.float32)
    assert_same_bits(noise(da.from_array(image, (3, 300, 250)), 1), noise(image, 1))
