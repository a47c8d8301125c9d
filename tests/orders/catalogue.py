"""Every order and space, set up for three bands of small integers."""

import copy

import numpy as np
import pytest

import distmorph as dm


@dm.register_space
def red_excess(pixels):
    return pixels[0] - pixels[1:].max(axis=0)


ORDERS = {
    "marginal": dm.Marginal(),
    "luminance-only": dm.LuminanceOnly(),
    "corrected-marginal": dm.CorrectedMarginal(),
    "lexicographic": dm.Lexicographic(),
    "ties-by-position": dm.Lexicographic(dm.Bands([0]), ties="position"),
    "alpha-lexicographic": dm.AlphaLexicographic(1),
    "alpha-trimmed": dm.AlphaTrimmed(),
    "alpha-trimmed-ihls": dm.AlphaTrimmed("std", dm.IHLS(white=5)),
    "alpha-trimmed-marker": dm.AlphaTrimmed("std", dm.Marker(radius=1)),
    "alpha-trimmed-by-distance": dm.AlphaTrimmedByDistance(0.5),
    "cumulative-distance": dm.CumulativeDistance(),
    "cumulative-angle": dm.CumulativeDistance("angle"),
    "adaptive-priority": dm.AdaptivePriority(0.5),
    "fixed-priority": dm.AdaptivePriority(1),
}
SPACES = {
    "pca": dm.PCA(),
    "mnf": dm.MNF(),
    "ihls": dm.IHLS(0.2),
    "lsh": dm.LSH(),
    "hsv": dm.HSV(white=100),
    "cielab": dm.CIELAB(srgb=True),
    "yiq": dm.YIQ(),
    "i1i2i3": dm.I1I2I3(),
    "keys": dm.Keys(["value", "saturation"], "saturation", dm.HSV()),
    "alpha-modulus": dm.AlphaModulus(2, space=dm.IHLS()),
    "quantised": dm.Quantised(3, "histogram", step=1),
    "marker": dm.Marker("alternating", 1),
    "weighted": dm.Weighted([1, 2, -1]),
    "distance": dm.Distance([1, 0, 2], "mahalanobis"),
    "bit-mixing": dm.BitMixing(),
    "ranking": dm.Ranking([(1, 1, 1)], [(0, 1, 0)]),
    "induced": dm.Induced(0.45),
    "function": dm.Function(red_excess),
}
ORDERS |= {name: dm.Lexicographic(space) for name, space in SPACES.items()}
BY_SCAN_ORDER = {"ties-by-position", "alpha-lexicographic"}


def each_order(wanted=lambda name, order: True):
    """Run a test for each name of an order that is wanted."""
    return pytest.mark.parametrize("name", [n for n, order in ORDERS.items() if wanted(n, order)])


def fitted(name, image):
    return copy.copy(ORDERS[name]).fit(image, channel_axis=0)


def speckle(side=12):
    """A fixed image full of ties, made without a generator whose stream could change."""
    places = np.arange(3 * side * side).reshape(3, side, side)
    return (places**3 % 1009 % 6).astype("u1")
