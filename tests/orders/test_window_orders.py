"""The orders that judge a window by its values, against slow references and the papers."""

import math
from dataclasses import replace

import dask.array as da
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import ndimage

import distmorph as dm
from distmorph.core.unwrap import as_scene
from distmorph.kernels import tournament
from distmorph.operators.filters import declare_erosion
from distmorph.operators.machinery.operation import run
from distmorph.operators.residues import declare_gradient
from tests import reference
from tests.orders import slow
from tests.strategies import STEPS, assert_same_bits, cases

operators = st.sampled_from(list(STEPS))
tied = cases(dtypes=["u1", "i2", "f4"], bands=(1, 3), extremes=False)


@st.composite
def untied(draw):
    """Images whose sums of distances differ by more than rounding, or not at all."""
    case = draw(cases(dtypes=["f8"], bands=(3, 5)))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    return replace(case, image=rng.normal(1, 1, case.image.shape))


def check(case, name, order, pick, keys=None):
    result = getattr(dm, name)(case.masked, case.footprint, order, channel_axis=0)
    expected = reference.chain(STEPS[name], case.image, case.footprint, pick, case.valid, keys)
    np.testing.assert_array_equal(result.data, expected, strict=True)


def extremum(operator, vectors, order):
    """Return the winner of one window that holds all the vectors."""
    window = np.ones(2 * len(vectors) + 1)
    return tuple(operator(np.array(vectors), window, order, channel_axis=1)[0].tolist())


@given(tied, operators, st.sampled_from([0, 1, 2.5]))
def test_alpha_lexicographic(case, name, alpha):
    check(case, name, dm.AlphaLexicographic(alpha), slow.alpha_lexicographic(alpha))


@given(tied, operators)
def test_ties_by_position(case, name):
    order = dm.Lexicographic(dm.Bands([0]), ties="position")
    check(case, name, order, slow.first_in_scan, case.image[:1])


@given(tied, operators, st.data())
def test_alpha_trimmed_by_distance(case, name, data):
    alphas = [data.draw(st.sampled_from([0.01, 0.03, 0.3, 0.5, 1.0])) for _ in case.image]
    check(case, name, dm.AlphaTrimmedByDistance(alphas), slow.trimmed_by_distance(alphas))


@given(untied(), operators, st.sampled_from([1e-25, 1, 1e25]))
def test_cumulative_euclidean_distance(case, name, scale):
    case = replace(case, image=case.image * scale)
    check(case, name, dm.CumulativeDistance(), slow.cumulative(math.dist))


@given(cases(dtypes=["u1"]), operators)
def test_equal_sums_of_distances_go_to_the_cascade(case, name):
    pick = slow.cumulative(lambda a, b: float(np.float32(math.dist(a, b))))
    check(case, name, dm.CumulativeDistance(), pick)


@given(untied(), operators)
def test_cumulative_spectral_angle(case, name):
    case.image[(slice(None), *[0] * case.valid.ndim)] = 0
    pick = slow.cumulative(lambda a, b: slow.spectral_angle(a, b) if a != b else 0)
    check(case, name, dm.CumulativeDistance("angle"), pick)


def test_the_spectral_angle_ignores_brightness():
    vectors = [(1, 2, 3), (70, 140, 210), (3, 6, 9), (3, 6, 8)]
    assert extremum(dm.dilation, vectors, dm.CumulativeDistance("angle")) == (3, 6, 8)
    assert extremum(dm.erosion, vectors, dm.CumulativeDistance("angle")) == (1, 2, 3)


@given(tied, operators, st.sampled_from([0, 0.25, 0.8, 1]))
def test_adaptive_priority(case, name, beta):
    assume(case.valid.any())
    means = case.image[:, case.valid].mean(axis=1, dtype="f8")
    check(case, name, dm.AdaptivePriority(beta), slow.adaptive_priority(beta, means))


@given(untied(), operators)
def test_corrected_marginal(case, name):
    assume(case.valid.sum() > 10)
    pick = slow.corrected_marginal(np.cov(case.image[:, case.valid]))
    check(case, name, dm.CorrectedMarginal(), pick)


@pytest.mark.parametrize(
    "order",
    [
        dm.AlphaLexicographic(20),
        dm.AlphaTrimmedByDistance(),
        dm.CumulativeDistance(),
        dm.CumulativeDistance("angle"),
        dm.AdaptivePriority(),
        dm.CorrectedMarginal(),
    ],
    ids=repr,
)
def test_tiles_never_show(order, monkeypatch):
    image = np.random.default_rng(0).integers(0, 40, (3, 150, 201), "u1")
    monkeypatch.setattr(tournament, "_TILE_PIXELS", image.size)
    whole = dm.opening(image, dm.disk(2), order, channel_axis=0, nodata=3)
    monkeypatch.setattr(tournament, "_TILE_PIXELS", 300)
    assert_same_bits(dm.opening(image, dm.disk(2), order, channel_axis=0, nodata=3), whole)


def test_figure_1_of_aptoula_and_lefevre():
    # The minimum of a union is the minimum of neither part.
    a, b = [(1, 1), (3, 4), (1, 7)], [(1, 2), (1, 4), (3, 4), (1, 6), (5, 4)]
    assert extremum(dm.erosion, a, dm.CumulativeDistance()) == (3, 4)
    assert extremum(dm.erosion, b, dm.CumulativeDistance()) == (3, 4)
    assert extremum(dm.erosion, sorted({*a, *b}), dm.CumulativeDistance()) == (1, 4)


def test_trimming_by_distance_drops_the_far_vector_that_a_quota_keeps():
    # After figure 4 of Aptoula and Lefèvre.
    vectors = [(40, 10), (39, 12), (38, 11), (8, 35), *((low, 9) for low in range(6))]
    assert extremum(dm.dilation, vectors, dm.AlphaTrimmed(0.4)) == (8, 35)
    assert extremum(dm.dilation, vectors, dm.AlphaTrimmedByDistance(0.4)) == (39, 12)


def test_a_vector_exactly_at_the_distance_stays():
    vectors = [(100, 0), (71, 5), (0, 9)]
    assert extremum(dm.dilation, vectors, dm.AlphaTrimmedByDistance(0.29)) == (71, 5)


def test_alpha_lexicographic_is_not_transitive():
    a, b, c = (0, 2), (1, 1), (2, 0)
    winners = [extremum(dm.dilation, p, dm.AlphaLexicographic(1)) for p in ([a, b], [b, c], [c, a])]
    assert winners == [a, b, c]


@pytest.mark.parametrize("beta", [0, 0.2, 0.5, 0.8, 0.95, 1])
def test_zhao_s_opening_is_idempotent_only_for_a_beta_of_1(beta):
    image = np.random.default_rng(0).integers(0, 256, (3, 40, 40), "u1")
    order = dm.AdaptivePriority(beta).fit(image, channel_axis=0)
    once = dm.opening(image, dm.square(3), order, channel_axis=0)
    twice = dm.opening(once, dm.square(3), order, channel_axis=0)
    assert np.array_equal(once, twice) == order.is_total == (beta == 1)


@pytest.mark.parametrize("dtype", ["f8", "u1"])
def test_luminance_only_is_y_filtered_in_yiq(dtype):
    to_yiq = np.array([[0.299, 0.587, 0.114], [0.596, -0.274, -0.322], [0.211, -0.523, 0.312]])
    image = np.random.default_rng(0).uniform(0, 255, (20, 30, 3)).astype(dtype)
    yiq = image @ to_yiq.T
    yiq[..., 0] = ndimage.grey_closing(yiq[..., 0], size=3, mode="nearest")
    expected = yiq @ np.linalg.inv(to_yiq).T
    result = dm.closing(image, dm.square(3), dm.LuminanceOnly(), channel_axis=-1)
    assert result.dtype == dtype
    if dtype == "u1":
        np.testing.assert_allclose(result, expected.clip(0, 255), atol=0.5 + 1e-9)
    else:
        np.testing.assert_allclose(result, expected)


@pytest.mark.parametrize("lazy", [False, True])
def test_luminance_only_turns_no_valid_pixel_into_nodata(lazy):
    image = np.array([[[200, 9, 9], [1, 1, 1], [0, 0, 0]]], "u1")
    image = da.from_array(image, 1) if lazy else image
    result = dm.erosion(image, dm.square(3), dm.LuminanceOnly(), channel_axis=-1, nodata=0)
    assert np.asarray(result).tolist() == [[[135, 1, 1], [1, 1, 1], [0, 0, 0]]]


def test_luminance_only_may_give_a_value_that_was_nodata_before_a_difference():
    image = np.random.default_rng(0).integers(0, 9, (3, 20, 20), "u1")
    results = []
    for pixels in (image, da.from_array(image, 7)):  # in which the steps fuse
        scene = as_scene(pixels, channel_axis=0, nodata=0)
        edges = run(declare_gradient(scene, dm.cross(1), dm.Marginal(), norm=False), scene)
        results.append(
            run(declare_erosion(edges, dm.square(3), dm.LuminanceOnly()), edges).to_image()
        )
    assert (results[0] == 0).any()
    assert_same_bits(*results)
