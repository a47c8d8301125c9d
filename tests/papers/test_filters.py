"""Ranks, alternating filters, the gradient's norm and non-flat elements."""

import math
from functools import partial

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage, stats

import distmorph as dm
from tests import reference
from tests.papers.slow import ORDERS, minkowski_multiple, order_and_pick, pixel, windows
from tests.strategies import assert_same_bits, cases

FEW_DTYPES = ["u1", "i2", "f4"]
NOISE = np.random.default_rng(0).integers(0, 256, (3, 40, 90), np.uint8)
RED, GREEN, YELLOW = (255, 0, 0), (0, 255, 0), (255, 255, 0)


def run(function, case, *arguments, **options):
    """Return the result in memory, having checked that chunks change no bit of it."""
    call = partial(function, channel_axis=0, **options)
    whole = call(case.masked, case.footprint, *arguments).data
    chunked = call(case.lazy, case.footprint, *arguments).compute().data
    assert_same_bits(chunked, whole)
    return whole


def sorted_windows(case, name):
    for place, members in windows(case.valid, case.footprint):
        pixels = [pixel(case.image, member) for member in members]
        if name == "marginal":
            pixels = list(zip(*map(sorted, zip(*pixels, strict=True)), strict=True))
        if pixels:
            yield place, sorted(pixels)


@settings(max_examples=25)
@given(cases(FEW_DTYPES), st.sampled_from(list(ORDERS)), st.sampled_from([0, 0.3, 0.5, 1]))
def test_median_matches_sorting(case, name, quantile):
    expected = case.image.copy()
    for place, pixels in sorted_windows(case, name):
        expected[:, *place] = pixels[min(int(quantile * len(pixels) + 1e-9), len(pixels) - 1)]
    actual = run(dm.median, case, ORDERS[name][0], quantile=quantile)
    np.testing.assert_array_equal(actual, expected, strict=True)


@given(
    cases(FEW_DTYPES, extremes=False), st.sampled_from(list(ORDERS)), st.sampled_from([0, 0.2, 0.5])
)
def test_trimmed_mean_matches_sorting(case, name, trim):
    expected = np.where(case.valid, case.image, np.nan)
    for place, pixels in sorted_windows(case, name):
        cut = min(int(trim * len(pixels) + 1e-9), (len(pixels) - 1) // 2)
        expected[:, *place] = np.mean(pixels[cut : len(pixels) - cut], axis=0)
    actual = run(dm.trimmed_mean, case, ORDERS[name][0], trim=trim)
    np.testing.assert_allclose(actual, expected, rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("footprint", [dm.square(4), dm.disk(3), dm.square(17)])
def test_ranks_match_scipy_away_from_the_edges(footprint):
    band, inside = NOISE[0], np.s_[8:-8, 8:-8]
    for quantile in (0.2, 0.5):
        theirs = ndimage.percentile_filter(band, 100 * quantile, footprint=footprint)
        ours = dm.median(band, footprint, dm.Marginal(), quantile=quantile)
        np.testing.assert_array_equal(ours[inside], theirs[inside])
    views = np.lib.stride_tricks.sliding_window_view(band, footprint.shape)[..., footprint]
    theirs, start = stats.trim_mean(views, 0.25, axis=-1), len(footprint) // 2
    ours = dm.trimmed_mean(band, footprint, dm.Marginal())[start:, start:]
    np.testing.assert_allclose(ours[: theirs.shape[0], : theirs.shape[1]], theirs, rtol=1e-6)


def test_only_the_marginal_median_invents_yellow():
    """The chapter's Figure 10.1."""
    row = np.array([[RED, (255, 255, 255), GREEN]], np.uint8)
    assert tuple(dm.median(row, dm.square(3), dm.Marginal(), channel_axis=-1)[0, 1]) == YELLOW
    assert tuple(dm.median(row, dm.square(3), dm.Lexicographic(), channel_axis=-1)[0, 1]) == RED


@pytest.mark.parametrize(
    "order",
    [dm.Lexicographic(dm.PCA()), dm.Lexicographic(dm.IHLS()), dm.AdaptivePriority(1)],
    ids=repr,
)
def test_the_extreme_ranks_are_erosion_and_dilation(order):
    for quantile, extremum in ((0, dm.erosion), (1, dm.dilation)):
        ranked = dm.median(NOISE, dm.disk(2), order, quantile=quantile, channel_axis=0)
        assert_same_bits(ranked, extremum(NOISE, dm.disk(2), order, channel_axis=0))


@settings(max_examples=20)
@given(
    cases(FEW_DTYPES, ndims=(1, 2)),
    st.sampled_from([*ORDERS, "trimmed"]),
    st.sampled_from(["opening", "closing"]),
)
def test_alternating_filter_matches_its_chain(case, name, first):
    order, pick = order_and_pick(name, len(case.image))
    expected = case.image
    for scale in (1, 2):
        grown = minkowski_multiple(case.footprint, scale)
        steps = "edde" if first == "opening" else "deed"
        expected = reference.chain(steps, expected, grown, pick, case.valid)
    actual = run(dm.alternating_filter, case, order, scales=2, first=first)
    np.testing.assert_array_equal(actual, expected, strict=True)


@settings(max_examples=20)
@given(
    cases(FEW_DTYPES, ndims=(2,)), st.sampled_from([*ORDERS, "trimmed"]), st.sampled_from([3, 5])
)
def test_2dco_follows_equations_64_to_69(case, name, length):
    order, pick = order_and_pick(name, len(case.image))
    lines = [np.ones((1, length)), np.ones((length, 1)), np.eye(length), np.eye(length)[::-1]]
    expected = case.image.copy()
    for steps, greatest in (("de", False), ("ed", True)):
        layers = [reference.chain(steps, expected, line, pick, case.valid) for line in lines]
        for place in np.argwhere(case.valid):
            members = [(pixel(layer, place),) * 2 for layer in layers]
            expected[:, *place] = pick(members, greatest)[1]
    case.footprint = dm.square(length)
    actual = run(dm.alternating_filter, case, order, first="closing", lines=True)
    np.testing.assert_array_equal(actual, expected, strict=True)


@pytest.mark.parametrize(
    "order",
    [dm.CumulativeDistance(), dm.AlphaTrimmedByDistance(), dm.CorrectedMarginal()],
    ids=repr,
)
def test_2dco_keeps_spectra_and_hides_chunks_under_other_orders(order):
    whole, chunked = (
        np.asarray(dm.alternating_filter(image, dm.square(3), order, lines=True, channel_axis=0))
        for image in (NOISE, da.from_array(NOISE, (3, 17, 31)))
    )
    assert_same_bits(chunked, whole)
    assert set(zip(*whole.reshape(3, -1), strict=True)) < set(
        zip(*NOISE.reshape(3, -1), strict=True)
    )


def test_a_profile_grows_a_footprint_by_dilation():
    hook = np.array([[0, 1, 1], [0, 1, 0], [0, 0, 0]])
    layers = dm.profile(NOISE[0], [1, 3], dm.Marginal(), shape=hook)
    grown = minkowski_multiple(hook, 3)
    assert_same_bits(layers[-1], reference.chain("ed", NOISE[:1], grown, reference.marginal)[0])
    assert_same_bits(layers[1], reference.chain("de", NOISE[:1], hook, reference.marginal)[0])


@settings(max_examples=15)
@given(cases(FEW_DTYPES, extremes=False))
def test_gradient_norm_is_the_length_of_the_difference(case):
    high, low = (
        reference.chain(step, case.image, case.footprint, reference.lexicographic, case.valid)
        for step in "de"
    )
    expected = np.where(case.valid, np.linalg.norm(high - low.astype(float), axis=0), np.nan)
    np.testing.assert_allclose(run(dm.gradient, case, dm.Lexicographic(), norm=True), expected)


@given(cases(FEW_DTYPES, extremes=False), st.booleans(), st.booleans(), st.integers(0, 99))
def test_non_flat_follows_equations_5_6_and_9(case, greatest, is_flat, seed):
    levels = [np.nan, 0] if is_flat else [np.nan, 0, -1.5, 2]
    heights = np.random.default_rng(seed).choice(levels, (len(case.image), *case.footprint.shape))
    heights.flat[0] = levels[-1]
    sign, centre = -1 if greatest else 1, np.array(case.footprint.shape) // 2
    expected = case.image.copy() if is_flat else np.where(case.valid, case.image, np.nan)
    for band, element in enumerate(heights):
        for place, members in windows(case.valid, case.footprint & ~np.isnan(element), sign):
            values = [
                float(case.image[band][other])
                - sign * element[*(centre + sign * np.subtract(other, place))]
                for other in members
            ]
            expected[band][place] = (max if greatest else min)(
                values, default=expected[band][place]
            )
    actual = run(dm.dilation if greatest else dm.erosion, case, dm.NonFlat(heights))
    assert actual.dtype == (case.image.dtype if is_flat else np.float32)
    np.testing.assert_allclose(actual, expected, rtol=1e-6)


def test_a_non_flat_opening_matches_scipy_and_obeys_the_laws(tmp_path):
    heights = np.array([[-9, -2, -7], [-3, 0, -1], [-8, -4, -20]])
    dm.NonFlat(heights).save(tmp_path / "order.json")
    order, band = dm.load_order(tmp_path / "order.json"), NOISE[0]
    opened = dm.opening(band, dm.square(3), order)
    eroded = ndimage.grey_erosion(band / 1, structure=heights, mode="constant", cval=math.inf)
    theirs = ndimage.grey_dilation(eroded, structure=heights, mode="constant", cval=-math.inf)
    np.testing.assert_array_equal(opened, theirs)
    assert (opened <= band).all()
    assert_same_bits(dm.opening(opened, dm.square(3), order), opened)


def test_a_non_flat_result_cannot_be_taken_for_nodata():
    image = xr.DataArray(
        np.array([[0, 2, 2, 9]], np.uint8), dims=("y", "x"), attrs={"_FillValue": 0}
    )
    eroded = dm.erosion(image, [[1, 1, 1]], dm.NonFlat([[2, 0, 2]]))
    np.testing.assert_array_equal(eroded, [[np.nan, 0, 0, 0]])
    assert np.isnan(eroded.attrs["_FillValue"])


def test_luminance_can_be_filtered_alone():
    yiq = dm.YIQ().transform(NOISE, channel_axis=0)
    origin = [[None] * 3, [None, 0, None], [None] * 3]
    order, by_lines = dm.NonFlat([np.zeros((3, 3)), origin, origin]), {"lines": True}
    filtered = dm.alternating_filter(yiq, dm.square(3), order, channel_axis=0, **by_lines)
    assert_same_bits(filtered[1:], yiq[1:])
    assert_same_bits(
        filtered[0], dm.alternating_filter(yiq[0], dm.square(3), dm.Marginal(), **by_lines)
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: dm.median(x, dm.disk(1), dm.AlphaTrimmed()), "median needs a true order"),
        (lambda x: dm.median(x, dm.disk(1), quantile=50), "quantile must be a number from 0 to 1"),
        (lambda x: dm.median(x, dm.square(129)), "past the limit"),
        (lambda x: dm.trimmed_mean(x, dm.disk(1), trim=0.6), "from 0 to 0.5"),
        (lambda x: dm.alternating_filter(x, dm.disk(9), scales=200), "use fewer scales"),
        (lambda x: dm.alternating_filter(x, dm.disk(1), first="open"), "did you mean 'opening'"),
        (lambda x: dm.alternating_filter(x, dm.disk(0), lines=True), "holds no line"),
        (lambda x: dm.erosion(x, dm.disk(2), dm.NonFlat(np.ones((3, 3)))), "have one size"),
        (lambda x: dm.erosion(x, dm.disk(1), dm.NonFlat(np.ones((2, 3, 3)))), "axis of length 1"),
        (lambda x: dm.NonFlat([[None]]), "finite numbers"),
        (lambda x: dm.NonFlat([[np.inf]]), "finite numbers"),
        (lambda x: dm.NonFlat("ball"), "finite numbers"),
        (lambda x: dm.reconstruction(x, x, order=dm.NonFlat([[1]])), "needs a true order"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(dm.DistmorphError, match=message):
        call(NOISE[0])
