import colorsys
import hashlib
import math
from itertools import product

import numpy as np
import pytest
import xarray as xr
from skimage import color

import distmorph as dm

COLOURS = np.array(list(product([0, 1, 9, 64, 128, 200, 255], repeat=3)), "u1")


def keys(space, colours=COLOURS / 255):
    return space.transform(np.asarray(colours), channel_axis=1)


def closeness(hue, reference):
    gap = abs(hue - reference)
    return -(gap if gap < 0.5 else 1 - gap)


def ihls(r, g, b):
    chroma = math.sqrt(r * r + g * g + b * b - r * g - r * b - g * b) if len({r, g, b}) > 1 else 0
    hue = math.acos(np.clip((r - g / 2 - b / 2) / chroma, -1, 1)) / math.tau if chroma else 0
    return 0.299 * r + 0.587 * g + 0.114 * b, max(r, g, b) - min(r, g, b), 1 - hue if b > g else hue


def lsh(r, g, b):
    low, middle, high = sorted((r, g, b))
    luminance = (r + g + b) / 3
    if low == high:
        return luminance, 0, 0
    saturation = 1.5 * (high - luminance if luminance >= middle else luminance - low)
    sector = [r > g >= b, g >= r > b, g > b >= r, b >= g > r, b > r >= g, r >= b > g].index(True)
    hue = sector + 0.5 - (-1) ** sector * (high + low - 2 * middle) / (2 * saturation)
    return luminance, saturation, hue / 6


def hsv(r, g, b):
    return colorsys.rgb_to_hsv(r, g, b)[::-1]


@pytest.mark.parametrize("reference", [0, 0.2, 0.5, 0.9, 1])
@pytest.mark.parametrize(("kind", "formula"), [(dm.IHLS, ihls), (dm.LSH, lsh), (dm.HSV, hsv)])
def test_polar_spaces_follow_their_formulas(kind, formula, reference):
    expected = [formula(*colour) for colour in COLOURS / 255]
    expected = [(a, b, closeness(hue, reference)) for a, b, hue in expected]
    np.testing.assert_allclose(keys(kind(reference)), expected, atol=1e-7)


def test_the_hue_has_the_precision_of_float64():
    r, g, b = np.random.default_rng(0).random((3, 20000))
    expected = np.abs(np.arctan2(math.sqrt(3) * (g - b), 2 * r - g - b)) / math.tau
    np.testing.assert_allclose(-keys(dm.IHLS(), np.c_[r, g, b])[:, 2], expected, atol=1e-14, rtol=0)


def test_cielab_is_scikit_image_s():
    srgb = np.where(COLOURS > 0, 1.055 * (COLOURS / 255) ** (1 / 2.4) - 0.055, 0)
    # Its white point is rounded in another way.
    np.testing.assert_allclose(keys(dm.CIELAB(srgb=True)), color.rgb2lab(COLOURS), atol=0.01)
    np.testing.assert_allclose(keys(dm.CIELAB()), color.rgb2lab(srgb), atol=0.01)


def test_lightness_has_the_precision_of_float64():
    grey = np.geomspace(0.11, 1e6, 500)
    expected = 116 * ((grey + 0.055) / 1.055) ** 0.8 - 16
    lightness = keys(dm.CIELAB(srgb=True), np.c_[grey, grey, grey])[:, 0]
    np.testing.assert_allclose(lightness, expected, rtol=1e-13)


def test_linear_spaces():
    r, g, b = COLOURS.T / 255
    np.testing.assert_allclose(keys(dm.YIQ()), color.rgb2yiq(COLOURS), atol=1e-3)
    expected = np.c_[(r + g + b) / 3, (r - b) / 2, (2 * g - r - b) / 4]
    np.testing.assert_allclose(keys(dm.I1I2I3()), expected, atol=1e-15)


@pytest.mark.parametrize("kind", [dm.IHLS, dm.LSH, dm.HSV, dm.CIELAB, dm.YIQ, dm.I1I2I3])
def test_integers_are_scaled_by_their_white(kind):
    wide, expected = COLOURS.astype("u2"), keys(kind())
    for space, colours in [(kind(), COLOURS), (kind(), wide * 257), (kind(white=1020), wide * 4)]:
        np.testing.assert_allclose(keys(space, colours), expected, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize("kind", [dm.IHLS, dm.LSH, dm.HSV])
def test_hues_that_are_equal_on_paper_are_equal(kind):
    colours = np.array([(7, 3, 1), (21, 9, 3), (107, 103, 101), (7, 1, 3)], "i8")
    assert len(set(keys(kind(), colours)[:, 2])) == 1


def test_primaries_are_found_by_name_or_chosen():
    r, g, b = COLOURS.T[:, None]
    image = xr.DataArray(
        [b, g, r, r], {"band": ["Blue", "Green", "Red", "nir"]}, ("band", "y", "x")
    )
    expected = keys(dm.IHLS(), COLOURS).T[:, None]
    np.testing.assert_array_equal(dm.IHLS().transform(image), expected)
    chosen = dm.IHLS(space=dm.Bands([2, 1, 0]))
    np.testing.assert_array_equal(chosen.transform(image.values, channel_axis=0), expected)


def test_every_machine_gives_these_bits():
    spaces = dm.IHLS(0.1), dm.LSH(), dm.HSV(), dm.CIELAB(srgb=True), dm.YIQ(), dm.I1I2I3()
    bits = np.array([keys(space) for space in spaces], "<f8").tobytes()
    assert hashlib.sha256(bits).hexdigest()[:16] == "fbb3ba433426d190"
