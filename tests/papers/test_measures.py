"""Granulometry, covariance, decisions and errors."""

import json
import math
from fractions import Fraction

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import distmorph as dm
from distmorph.kernels.sums import exact_sum
from tests import reference
from tests.papers.slow import ORDERS, minkowski_multiple, order_and_pick, pixel, windows
from tests.strategies import DTYPES, assert_same_bits, cases, palette

FEW_DTYPES = ["u1", "i2", "f4"]
ANY_ORDER = st.sampled_from([*ORDERS, "trimmed"])


def measure(function, case, *arguments, **options):
    """Return the table, having checked that chunks change no bit of it."""
    whole = function(case.masked, *arguments, channel_axis=0, **options)
    chunked = function(case.lazy, *arguments, channel_axis=0, **options)
    assert isinstance(chunked.data, da.Array)
    assert_same_bits(chunked, whole)
    return whole


def volumes(image, valid):
    return np.array([math.fsum(band[valid].tolist()) for band in image])


@pytest.mark.parametrize("dtype", DTYPES)
def test_sums_are_exact(dtype):
    values = palette(dtype, extremes=True)
    if values.dtype.kind == "f":
        assert exact_sum(values[values > -np.inf]) == np.inf
        values = np.append(values[np.isfinite(values)], np.finfo(dtype).smallest_subnormal)
    values = np.random.default_rng(0).choice(values, 999)
    assert exact_sum(values) == sum(map(Fraction, values.tolist()))


@settings(max_examples=20)
@given(cases(FEW_DTYPES, ndims=(1, 2), extremes=False), ANY_ORDER)
def test_granulometry_sums_the_multiscale_filters(case, name):
    order, pick = order_and_pick(name, len(case.image))
    layers = [
        reference.chain(steps, case.image, minkowski_multiple(case.footprint, n), pick, case.valid)
        for steps, n in (("de", 2), ("de", 1), ("", 1), ("ed", 1), ("ed", 2))
    ]
    expected = np.array([volumes(layer, case.valid) for layer in layers])
    table = measure(dm.granulometry, case, case.footprint, order, scales=2)
    np.testing.assert_array_equal(table, expected)
    spectrum = measure(dm.granulometry, case, case.footprint, order, scales=2, spectrum=True)
    np.testing.assert_allclose(spectrum, -np.diff(expected, axis=0), atol=1e-9)
    assert spectrum.scale.values.tolist() == [-2, -1, 1, 2]


def test_the_pattern_spectrum_finds_the_sizes_of_squares():
    image = np.zeros((60, 60), np.uint8)
    image[10:13, 10:13], image[30:37, 30:37] = 2, 1
    spectrum = dm.granulometry(image, dm.square(3), dm.Marginal(), scales=4, spectrum=True)
    assert spectrum.sel(scale=[1, 2, 3, 4]).values.tolist() == [0, 18, 0, 49]


@settings(max_examples=20)
@given(cases(FEW_DTYPES, ndims=(2,), extremes=False), ANY_ORDER, st.booleans())
def test_covariance_follows_equation_15(case, name, by_crosses):
    order, pick = order_and_pick(name, len(case.image))
    element = dm.cross(1) if by_crosses else None
    table = measure(dm.covariance, case, element, order, distances=[1, 4])
    for angle, (dy, dx) in {0: (0, 1), 45: (-1, 1), 90: (-1, 0), 135: (-1, -1)}.items():
        for distance in (1, 4):
            pair = np.zeros((1 + distance * abs(dy), 1 + distance * abs(dx)), bool)
            pair[0, -1 if dx > 0 else 0] = pair[-1, 0 if dx > 0 else -1] = True
            if by_crosses:
                shifts = ((1, 1), (0, 1), (2, 1), (1, 0), (1, 2))
                pair = sum(np.pad(pair, ((y, 2 - y), (x, 2 - x))) for y, x in shifts) > 0
            eroded = reference.chain("e", case.image, pair, pick, case.valid)
            with np.errstate(all="ignore"):
                expected = volumes(eroded, case.valid) / volumes(case.image, case.valid)
            np.testing.assert_allclose(table.sel(angle=angle, distance=distance), expected)


@settings(max_examples=25)
@given(cases(["u1", "f4"]), st.sampled_from([None, 0.3, 0.8]))
def test_decisions_by_window_follow_algorithm_1(case, alpha):
    keys = len(case.image)
    counts = np.zeros(keys + 1)
    for _, members in windows(case.valid, case.footprint, -1):
        left = [pixel(case.image, member) for member in members]
        quota = len(left)
        for key in range(keys if quota > 1 else 0):
            quota = max(1, math.ceil((alpha or 0) * quota - 1e-9)) if key < keys - 1 else 1
            cut = sorted(vector[key] for vector in left)[-quota]
            left = [vector for vector in left if vector[key] >= cut]
            if len(left) == 1:
                counts[key] += 1
                break
        counts[-1] += len(left) > 1
    order = dm.AlphaTrimmed(alpha) if alpha else dm.Lexicographic()
    shares = measure(dm.decisions, case, case.footprint, order)
    np.testing.assert_array_equal(shares, counts / (counts.sum() or np.nan))


@settings(max_examples=20)
@given(cases(["u1", "f4"]))
def test_decisions_by_comparison_follow_a_scan(case):
    counts = np.zeros(len(case.image) + 1)
    for _, members in windows(case.valid, case.footprint, -1):
        pixels = [pixel(case.image, member) for member in members]
        for seen, vector in enumerate(pixels[1:], start=1):
            counts[np.argmax([*np.not_equal(vector, max(pixels[:seen])), True])] += 1
    shares = measure(dm.decisions, case, case.footprint, dm.Lexicographic(), per="comparison")
    np.testing.assert_array_equal(shares, counts / (counts.sum() or np.nan))


@settings(max_examples=20)
@given(cases(FEW_DTYPES, extremes=False), st.booleans())
def test_errors_cover_the_pixels_valid_in_every_image(case, is_relative):
    random = np.random.default_rng(0)
    clean, noisy = random.normal(size=(2, *case.image.shape))
    clean[0][random.random(case.valid.shape) < 0.1] = np.nan
    noisy[-1][random.random(case.valid.shape) < 0.1] = np.nan
    whole = (noisy - clean) ** 2 if is_relative else clean**2
    valid = case.valid & ~np.isnan(whole).any(axis=0)
    expected = ((case.image - clean) ** 2)[:, valid].sum() / (whole[:, valid].sum() or np.nan)
    error = measure(dm.nmse, case, clean, noisy if is_relative else None)
    np.testing.assert_allclose(error, expected, rtol=1e-12)


def test_tall_images_are_measured_in_strips_without_seams():
    image = np.random.default_rng(0).integers(0, 255, (1500, 600), np.uint8)
    table = dm.granulometry(image, dm.square(3), dm.Marginal(), scales=1)
    assert table.sel(scale=1) == dm.opening(image, dm.square(3), dm.Marginal()).sum()


def test_tables_keep_carried_axes_band_names_and_provenance():
    pixels = np.random.default_rng(0).integers(1, 99, (2, 2, 9, 9), np.uint8)
    coords = {"time": [2020, 2021], "band": ["red", "nir"]}
    image = xr.DataArray(pixels, coords, ("time", "band", "y", "x")).chunk(time=1, x=4)
    table = dm.covariance(dm.opening(image, dm.disk(1), dm.Marginal()), order=dm.Marginal())
    assert table.sizes == {"time": 2, "angle": 4, "distance": 25, "band": 2}
    alone = dm.opening(pixels[1, 1], dm.disk(1), dm.Marginal())
    assert_same_bits(table.sel(time=2021, band="nir"), dm.covariance(alone, order=dm.Marginal()))
    steps = json.loads(table.attrs["distmorph"])["steps"]
    assert [step["operator"] for step in steps] == ["opening", "covariance"]
    assert dm.nmse(image.to_dataset("band"), image).values.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: dm.decisions(x, dm.disk(1), dm.Marginal()), "does not consult keys"),
        (lambda x: dm.decisions(x, dm.disk(1), per="comparison"), "only a lexicographic order"),
        (lambda x: dm.covariance(x[0]), "two spatial axes"),
        (lambda x: dm.covariance(x, distances=[0]), "a distance must be"),
        (lambda x: dm.covariance(x, angles=45), "angles must be a list"),
        (lambda x: dm.granulometry(x, dm.disk(1), scales=0), "scales must be"),
        (lambda x: dm.nmse(x, x[1:]), "they must match"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(dm.DistmorphError, match=message):
        call(np.ones((5, 5), np.uint8))
