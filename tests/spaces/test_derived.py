"""The spaces that are made from another's keys, against slow references and the papers."""

import math

import dask.array as da
import numpy as np
import pytest
import scipy.linalg
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from scipy.spatial.distance import cdist

import distmorph as dm
from tests import reference
from tests.orders.catalogue import speckle
from tests.strategies import STEPS, assert_same_bits, cases

BANDS = {"channel_axis": 0}
operators = st.sampled_from(list(STEPS))
small = cases(dtypes=["u1", "i2"], bands=(3,), extremes=False)


def check(case, name, space, keys):
    result = getattr(dm, name)(case.masked, case.footprint, dm.Lexicographic(space), **BANDS)
    pick, keys = reference.lexicographic, np.array(keys)
    expected = reference.chain(STEPS[name], case.image, case.footprint, pick, case.valid, keys)
    assert_same_bits(result.data, expected)


def first_key(space, values):
    return space.transform(np.array(values))[0].tolist()


def group_sizes(space, values):
    return np.unique(first_key(space, values), return_counts=True)[1].tolist()


@given(small, operators)
def test_priority_subset_and_direction(case, name):
    check(case, name, dm.Keys([2, 1], descending=1), [case.image[2], -case.image[1].astype(int)])
    check(case, name, dm.Keys([2, 1]), case.image[[2, 1]])


def test_value_up_and_saturation_down():
    grey, pale, vivid, dark = (200, 200, 200), (200, 150, 150), (0, 200, 0), (199, 199, 199)
    order = dm.Lexicographic(dm.Keys(["value", "saturation"], "saturation", dm.HSV()))
    pairs = np.array([(dark, vivid), (vivid, pale), (pale, grey)], "u1")
    greater = dm.dilation(pairs, np.ones((1, 3)), order, channel_axis=-1)[:, 0]
    assert_same_bits(greater, pairs[:, 1])


@given(small, operators)
def test_reduced_orders(case, name):
    r, g, b = case.image.astype(int)
    check(case, name, dm.Weighted([2, -1, 1]), [2 * r - g + b])
    check(case, name, dm.Distance(), [r * r + g * g + b * b])
    space = dm.Distance([1, 2], space=dm.Bands([2, 1]))
    check(case, name, space, [(b - 1) ** 2 + (g - 2) ** 2, b, g])


def test_mahalanobis_distance_is_scipy_s_whatever_the_units():
    rng = np.random.default_rng(0)
    pixels = rng.normal(size=(500, 3)) @ rng.normal(size=(3, 3))
    expected = cdist(pixels, [[1, 2, 3]], "mahalanobis", VI=np.linalg.inv(np.cov(pixels.T)))
    # A constant band and a repeated one add nothing.
    stretched = np.c_[pixels * [1e-9, 1, 1e9], np.ones(500), pixels[:, 1]]
    space = dm.Distance([1e-9, 2, 3e9, 1, 2], "mahalanobis")
    np.testing.assert_allclose(space.transform(stretched, channel_axis=1), expected)


@given(small, operators, st.integers(1, 4))
def test_alpha_modulus_breaks_ties_by_the_unquantised_keys(case, name, alpha):
    image = case.image[::-1]
    once = dm.AlphaModulus(alpha, space=dm.Bands([2, 1, 0]))
    check(case, name, once, [np.ceil(image[0] / alpha), *image[1:], *image])
    twice = dm.AlphaModulus(2, key=1, space=once)
    check(case, name, twice, [np.ceil(image[0] / alpha), np.ceil(image[1] / 2), image[2], *image])


def test_figure_10_4_of_the_chapter():
    assert first_key(dm.AlphaModulus(4), range(-4, 10)) == [-1, *[0] * 4, *[1] * 4, *[2] * 4, 3]


@pytest.mark.parametrize("dtype", ["u1", "f4", "f8"])
def test_alpha_modulus_takes_luminance_on_0_to_255(dtype):
    greys = np.tile(np.arange(256) / (1 if dtype == "u1" else 255), (3, 1)).astype(dtype)
    groups = dm.AlphaModulus(10, space=dm.IHLS()).transform(greys, **BANDS)[0]
    assert groups.tolist() == [math.ceil(level / 10) for level in range(256)]


def algorithm_10_1(alpha, priorities):
    groups = []
    while len(groups) < len(priorities):
        size = max(1, math.ceil(alpha * priorities[len(groups)] - 1e-9))
        groups += [groups[-1] + 1 if groups else 0] * size
    return groups[: len(priorities)]


@pytest.mark.parametrize("alpha", [1, 4, 10, 500])
def test_quantised_follows_algorithm_10_1(alpha):
    rng = np.random.default_rng(alpha)
    counts, own = rng.integers(1, 30, 101), rng.random(101)
    values = np.repeat(np.arange(-20, 81), counts)
    for priority, priorities in [
        ("constant", [1] * 101),
        ("exponential", np.exp((np.arange(101) - 100) / 20)),
        ("histogram", counts / counts.max()),
        (own, own),
    ]:
        space = dm.Quantised(alpha, priority).fit(values)
        assert first_key(space, range(-20, 81)) == algorithm_10_1(alpha, priorities)


def test_a_constant_priority_gives_groups_of_alpha():
    assert group_sizes(dm.Quantised(10), range(256)) == [*[10] * 25, 6]
    assert group_sizes(dm.Quantised(4, span=(2, 9)), range(13)) == [6, 7]
    assert group_sizes(dm.Quantised(2, step=0.5), [0, 0.5, 1, 1.5, 2, np.inf]) == [2, 2, 2]


@given(cases(dtypes=["bool", "u1", "i2", "u8"], ndims=(1,), bands=(1, 3, 5)))
def test_bit_mixing_follows_equation_10_18(case):
    width = 8 * case.image.itemsize
    least = np.iinfo(case.image.dtype).min if case.image.dtype != bool else 0
    mixed = [
        int("".join(map("".join, zip(*(f"{v - least:0{width}b}" for v in pixel), strict=True))), 2)
        for pixel in case.image.T.tolist()
    ]
    check(case, "opening", dm.BitMixing(), np.array([mixed], object))


@given(small, operators)
def test_ranking(case, name):
    lowest, highest = [(1, 1, 1), (0, 0, 0), (3, 2, 1)], [(2, 2, 2), (0, 1, 0)]
    ranks = {colour: rank for rank, colour in enumerate([*lowest, None, *highest])}
    keys = np.apply_along_axis(lambda pixel: ranks.get(tuple(pixel), 3), 0, case.image)
    check(case, name, dm.Ranking(lowest, highest), [keys])


def test_one_closing_removes_jones_and_talbot_s_salt_and_pepper():
    clean = np.tile(np.repeat([60, 180], 10), (20, 1)).astype("u1")
    noisy = clean.copy()
    noisy[2::5, 2::5], noisy[3::5, 2::5] = 0, 255
    order = dm.Lexicographic(dm.Ranking([0, 255]))
    assert_same_bits(dm.closing(noisy, dm.square(3), order), clean)
    assert (dm.closing(noisy, dm.square(3), dm.Marginal()) == 255).any()


def test_red_balls_on_green_vanish_with_no_new_colour():
    red, green = (255, 0, 0), (0, 255, 0)
    balls = np.tile(np.pad(dm.disk(2), 4), (2, 2))
    image = np.where(balls[..., None], red, green).astype("u1")
    for operator, space in [(dm.closing, dm.Ranking([red])), (dm.opening, dm.Ranking(None, [red]))]:
        assert (
            operator(image, dm.disk(3), dm.Lexicographic(space), channel_axis=-1) == green
        ).all()
    assert not dm.opening(image, dm.disk(3), dm.Marginal(), channel_axis=-1)[balls].any()


def test_a_ranking_finds_the_nearest_float():
    assert first_key(dm.Ranking([0.1]), np.array([0, 0.1, 0.2], "f4")) == [1, 0, 1]


@given(st.integers(0, 2**32), st.integers(1, 4), st.sampled_from([2, 6, 100]), st.booleans())
def test_induced_follows_algorithm_3(seed, bands, levels, greatest):
    rng = np.random.default_rng(seed)
    pixels = rng.integers(0, levels, (bands, rng.integers(1, 120)), "u1")
    alphas = rng.choice([0.01, 0.2, 0.45, 0.8, 1], bands).tolist()
    left, sequence = {(vector, ()) for vector in map(tuple, pixels.T.tolist())}, []
    while left:
        left.remove(winner := reference.alpha_trimmed(alphas)(list(left), greatest))
        sequence.insert(0 if greatest else len(sequence), winner[0])
    ranks = dm.Induced(alphas, "maximum" if greatest else "minimum").transform(pixels, **BANDS)
    assert ranks[0].tolist() == [sequence.index(tuple(pixel)) for pixel in pixels.T.tolist()]


def test_induced_ranks_unseen_vectors_as_the_one_before():
    space = dm.Induced(0.5).fit(np.array([[1, 9], [2, 3], [3, 1], [4, 0]]), channel_axis=1)
    unseen = np.array([[0, 0], [2, 2], [2, 4], [9, 9]])
    assert space.transform(unseen, channel_axis=1)[:, 0].tolist() == [2, 2, 0, 3]


def test_induced_pools_images_and_rounds_keys():
    image = speckle() * 10
    pooled = dm.Induced(step=[20, 30, 10]).fit(image[:, :5], image[:, 5:], **BANDS)
    rounded = np.rint(image / np.reshape([20, 30, 10], (3, 1, 1)))
    assert_same_bits(pooled.transform(image, **BANDS), dm.Induced().transform(rounded, **BANDS))


def test_mnf_solves_the_generalised_eigenproblem():
    rng = np.random.default_rng(0)
    signal = ndimage.gaussian_filter(rng.normal(size=(4, 40, 50)), (0, 3, 3))
    image = np.tensordot(rng.normal(size=(4, 4)), signal + 0.02 * rng.normal(size=signal.shape), 1)
    image[:, 7, 9] = np.nan
    steps = np.hstack([np.diff(image, axis=axis).reshape(4, -1) for axis in (1, 2)])
    steps = steps[:, ~np.isnan(steps[0])]
    covariance = np.cov(image[:, ~np.isnan(image[0])])
    ratios, vectors = scipy.linalg.eigh(covariance, steps @ steps.T / (2 * steps.shape[1]))
    space = dm.MNF(4).fit(image, **BANDS)
    np.testing.assert_allclose(space.variances, ratios[::-1], rtol=1e-3)
    np.testing.assert_allclose(np.abs(space.loadings), np.abs(vectors.T[::-1]), rtol=1e-3)
    assert dm.MNF(4).fit(da.from_array(image, (2, 7, 11)), **BANDS).to_dict() == space.to_dict()


@given(small, operators)
def test_a_user_s_marker_follows_equation_10_25(case, name):
    marker = np.random.default_rng(0).integers(0, 3, case.valid.shape)
    check(case, name, dm.Marker(marker), [marker, *case.image[1:], case.image[0]])


def test_markers_are_filters_of_the_key():
    image, order = np.random.default_rng(0).integers(0, 99, (2, 30, 31), "u1"), dm.Marginal()
    alternating = image[1]
    for side in (3, 5):
        alternating = ndimage.grey_opening(alternating, side, mode="nearest")
        alternating = ndimage.grey_closing(alternating, side, mode="nearest")
    for name, expected in [
        ("median", ndimage.median_filter(image[1], 5)),
        ("alternating", alternating),
        ("leveling", dm.leveling(image[1], alternating, order)),
    ]:
        keys = dm.Marker(name, key=1).transform(image, **BANDS)
        np.testing.assert_array_equal(keys[0], image[0])
        np.testing.assert_array_equal(keys[1, 2:-2, 2:-2], expected[2:-2, 2:-2])
        assert_same_bits(dm.Marker(name, key=1).transform(da.from_array(image, 8), **BANDS), keys)


def test_a_labelled_marker_serves_every_time_step():
    image = xr.DataArray([speckle(), speckle()[::-1]], dims=("time", "band", "y", "x"))
    marker = speckle()[1].T // 2
    labelled = xr.DataArray(marker.T[None], dims=("band", "x", "y"), attrs={"_FillValue": 0})
    result = dm.opening(image.chunk(5), dm.disk(1), dm.Lexicographic(dm.Marker(labelled.chunk(4))))
    order = dm.Lexicographic(dm.Marker(np.where(marker == 0, 9, marker)))
    assert_same_bits(
        result, [dm.opening(step, dm.disk(1), order, **BANDS) for step in image.values]
    )
