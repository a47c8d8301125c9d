from unittest import mock

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import ndimage

import distmorph as dm
from distmorph.kernels.trimmed.cascade import Cascade
from distmorph.orders import lattices
from distmorph.tiling import strips
from tests import reference
from tests.strategies import STEPS, Case, assert_same_bits, cases

operators = st.sampled_from(list(STEPS))
shares = st.sampled_from([0.01, 0.2, 1 / 3, 0.45, 0.5, 0.6, 0.9, 1.0])


def check(case, name, order, pick, keys=None):
    result = getattr(dm, name)(case.masked, case.footprint, order, channel_axis=0)
    expected = reference.chain(STEPS[name], case.image, case.footprint, pick, case.valid, keys)
    np.testing.assert_array_equal(result.data, expected, strict=True)
    np.testing.assert_array_equal(result.mask, case.masked.mask)
    lazy = getattr(dm, name)(case.lazy, case.footprint, order, channel_axis=0)
    assert_same_bits(lazy.compute(scheduler="sync").data, result.data)


def some_bands(data, case):
    everything = data.draw(st.permutations(range(len(case.image))))
    return everything[: data.draw(st.integers(1, len(everything)))]


@given(cases(), operators)
def test_marginal(case, name):
    check(case, name, dm.Marginal(), reference.marginal)


@given(cases(), operators, st.data())
def test_lexicographic(case, name, data):
    bands = some_bands(data, case)
    order = dm.Lexicographic(dm.Bands(bands))
    check(case, name, order, reference.lexicographic, case.image[bands])


@given(cases(), operators, st.data())
def test_alpha_trimmed(case, name, data):
    bands = some_bands(data, case)
    alphas = [data.draw(shares) for _ in bands]
    order = dm.AlphaTrimmed(alphas, dm.Bands(bands))
    check(case, name, order, reference.alpha_trimmed(alphas), case.image[bands])


@given(cases(extremes=False), operators, st.sampled_from(["pca", "std"]))
def test_fitted_alphas(case, name, alpha):
    assume(case.valid.any())
    order = dm.AlphaTrimmed(alpha).fit(case.masked, channel_axis=0)
    keys = order.keys(case.image, channel_axis=0)
    check(case, name, order, reference.alpha_trimmed(order.alphas), keys)


@pytest.mark.parametrize("side", [5, 6, 12, 17, 23])
@pytest.mark.parametrize("dtype", ["u1", "u2", "f4", "f8"])
def test_wide_windows_on_distinct_values(side, dtype):
    rng = np.random.default_rng(side)
    image = (rng.random((3, 19, 33)) * (255 if dtype == "u1" else 60000)).astype(dtype)
    pick = reference.alpha_trimmed([0.45] * 3)
    result = dm.dilation(image, dm.square(side), dm.AlphaTrimmed(0.45), channel_axis=0)
    assert_same_bits(result, reference.chain("d", image, dm.square(side), pick))


@pytest.mark.parametrize("members", [1, 2, 5, 6, 9, 12, 17, 20, 25, 26])
def test_each_size_of_small_window_and_the_first_large_one(members):
    rng = np.random.default_rng(members)
    image = rng.integers(0, [[[9]], [[2**32]], [[3]]], (3, 21, 30)).astype("u4")
    footprint = rng.permutation(35).reshape(5, 7) < members
    case = Case(image, rng.random((21, 30)) < 0.9, footprint, (3, 11, 16))
    check(case, "opening", dm.AlphaTrimmed(0.6), reference.alpha_trimmed([0.6] * 3))


@given(cases(), operators, st.data())
def test_sweeping_serves_any_window(case, name, data):
    bands = some_bands(data, case)
    alphas = [data.draw(shares) for _ in bands]
    order = dm.AlphaTrimmed(alphas, dm.Bands(bands))
    with mock.patch.object(Cascade, "_sweeping_is_cheaper", return_value=True):
        check(case, name, order, reference.alpha_trimmed(alphas), case.image[bands])


@pytest.mark.parametrize("sweeps", [False, True])
@pytest.mark.parametrize(("levels", "holes"), [(4, 0), (2**16, 0), (2**16, 0.3)])
def test_both_methods_across_several_tiles(sweeps, levels, holes):
    rng = np.random.default_rng(levels)
    image = rng.integers(0, levels, (3, 38, 75)).astype("u2")
    footprint = rng.random((7, 9)) < 0.8
    case = Case(image, rng.random((38, 75)) >= holes, footprint, (3, 38, 40))
    with mock.patch.object(Cascade, "_sweeping_is_cheaper", return_value=sweeps):
        check(case, "closing", dm.AlphaTrimmed(0.6), reference.alpha_trimmed([0.6] * 3))


@pytest.mark.parametrize("name", STEPS)
@pytest.mark.parametrize(("dtype", "holes"), [("f4", 0), ("f8", 0.1), ("i4", 0.1), ("u2", 0)])
def test_ranking_only_a_shortlist(name, dtype, holes):
    rng = np.random.default_rng(0)
    image = rng.integers(0, 300, (5, 30, 41)).astype(dtype)
    image[0, 0, 0] = -(2**18) if dtype != "u2" else 0  # so that unequal values share leading bits
    footprint = rng.random((7, 9)) < 0.8
    footprint[3, 4] = True
    case = Case(image, rng.random((30, 41)) >= holes, footprint, (5, 30, 41))
    with mock.patch.object(lattices, "dense_ranks", wraps=lattices.dense_ranks) as ranking:
        check(case, name, dm.Lexicographic(), reference.lexicographic)
    assert ranking.call_args.args[0][0].size < image[0].size / 4


@given(cases(), operators)
def test_alpha_near_zero_is_lexicographic(case, name):
    trimmed, lexicographic = (
        getattr(dm, name)(case.masked, case.footprint, order, channel_axis=0).data
        for order in (dm.AlphaTrimmed(1e-6), dm.Lexicographic())
    )
    assert_same_bits(trimmed, lexicographic)


@pytest.mark.parametrize("dtype", ["u1", "i2", "f4", "f8"])
@pytest.mark.parametrize(
    "footprint",
    [dm.square(3), dm.square(31), dm.disk(8), dm.cross(5), np.ones((1, 41)), np.ones((141, 1))],
)
def test_marginal_is_scipy_on_rows_longer_than_the_cache(footprint, dtype):
    image = np.random.default_rng(0).uniform(0, 250, (70, 4200)).astype(dtype)
    for ours, theirs, outside in [
        (dm.erosion, ndimage.grey_erosion, 255),
        (dm.dilation, ndimage.grey_dilation, 0),
    ]:
        expected = theirs(image, footprint=footprint, mode="constant", cval=outside)
        assert_same_bits(ours(image, footprint, dm.Marginal()), expected)


@given(cases())
def test_lexicographic_opening_is_idempotent(case):
    footprint = case.footprint.copy()
    footprint[tuple(np.array(footprint.shape) // 2)] = True
    once = dm.opening(case.masked, footprint, dm.Lexicographic(), channel_axis=0)
    assert_same_bits(
        dm.opening(once, footprint, dm.Lexicographic(), channel_axis=0).data, once.data
    )


@given(cases(), st.sampled_from([dm.AlphaTrimmed(0.5), dm.Lexicographic(dm.Bands([0]))]))
def test_flipping_image_and_footprint_flips_the_result(case, order):
    axes = tuple(range(1, case.image.ndim))
    odd = np.pad(case.footprint, [(0, 1 - side % 2) for side in case.footprint.shape])
    result = dm.closing(case.masked, odd, order, channel_axis=0)
    flipped = dm.closing(np.flip(case.masked, axes), np.flip(odd), order, channel_axis=0)
    assert_same_bits(np.flip(flipped.data, axes), result.data)


@pytest.mark.parametrize("operator", [dm.occo, dm.closing])
@pytest.mark.parametrize("dtype", ["u1", "i2", "f4"])
@pytest.mark.parametrize(
    "order", [dm.AlphaTrimmed(), dm.Lexicographic(), dm.Marginal(), dm.LuminanceOnly()], ids=repr
)
def test_strips_never_show(order, dtype, operator, monkeypatch):
    image = np.random.default_rng(0).integers(-4, 5, (2, 3, 61, 20)).astype(dtype)
    layout = {"channel_axis": 1, "dims": (2, 3), "nodata": 0}
    whole = operator(image, dm.disk(2), order, **layout)
    monkeypatch.setattr(strips, "_STRIP_PIXELS", 100)
    monkeypatch.setattr(strips, "_HALOS_IN_A_STRIP", 0)
    assert_same_bits(operator(image, dm.disk(2), order, **layout), whole)
