"""Small images that are hard to get right: full of ties, holes and extreme values."""

from dataclasses import dataclass

import dask.array as da
import numpy as np
from hypothesis import strategies as st

DTYPES = ["bool", "u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8"]
STEPS = {"erosion": "e", "dilation": "d", "opening": "ed", "closing": "de"}


@dataclass
class Case:
    image: np.ndarray  # (band, *spatial)
    valid: np.ndarray
    footprint: np.ndarray
    chunks: tuple

    @property
    def masked(self):
        return np.ma.masked_array(self.image, np.broadcast_to(~self.valid, self.image.shape))

    @property
    def lazy(self):
        return da.from_array(self.masked, self.chunks, asarray=False)


def palette(dtype, extremes):
    dtype = np.dtype(dtype)
    if dtype.kind == "b":
        return np.array([False, True])
    if dtype.kind == "f":
        ends = [-np.inf, np.finfo(dtype).min, np.finfo(dtype).max, np.inf] if extremes else []
        return np.array([-2.5, -0.0, 0.0, 0.1, 1, 3, *ends], dtype)
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    ends = [low, low + 1, high // 3, high - 1, high] if extremes else []
    return np.array([0, 1, 2, 3, 100, *ends], dtype)


@st.composite
def cases(draw, dtypes=DTYPES, ndims=(1, 2, 3), bands=(1, 2, 3, 5), extremes=True):
    # A seed, rather than drawn elements, keeps large examples varied and quick to make.
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    ndim = draw(st.sampled_from(ndims))
    side, window = {1: (40, 12), 2: (11, 6), 3: (5, 4)}[ndim]
    shape = (draw(st.sampled_from(bands)), *rng.integers(1, side + 1, ndim).tolist())
    values = palette(draw(st.sampled_from(dtypes)), extremes)
    values = rng.permutation(values)[: rng.integers(2, len(values) + 1)]
    footprint = rng.random(rng.integers(1, window + 1, ndim)) < rng.choice([0.3, 0.7, 1])
    footprint.flat[rng.integers(footprint.size)] = True
    return Case(
        image=rng.choice(values, shape),
        valid=rng.random(shape[1:]) < rng.choice([0.3, 0.9, 1]),
        footprint=footprint,
        chunks=tuple(int(rng.integers(max(1, size // 4), size + 1)) for size in shape),
    )


def assert_same_bits(actual, expected):
    actual, expected = np.asarray(actual), np.asarray(expected)
    assert actual.dtype == expected.dtype
    np.testing.assert_array_equal(actual, expected, strict=True)
    assert actual.tobytes() == expected.tobytes()
