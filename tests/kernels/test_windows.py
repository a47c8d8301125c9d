"""Every way to plan a window, against SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import ndimage

import distmorph as dm
from distmorph.core.footprints import centred
from distmorph.kernels.chords import planar_extremum
from distmorph.kernels.window_plans import plan_for

SIDES = st.integers(1, 90)
FOOTPRINTS = st.one_of(
    st.builds(dm.line, SIDES, st.floats(-180, 180)),
    st.builds(dm.rectangle, st.integers(1, 24), st.integers(1, 40)),
    st.builds(dm.cross, st.integers(0, 30)),
    st.builds(dm.disk, st.integers(0, 9)),
    arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=12)).filter(np.any),
)


def assert_as_scipy(window, shape):
    codes = np.random.default_rng(0).integers(0, 2**16, shape, np.uint16)
    for greatest, slow in (False, ndimage.minimum_filter), (True, ndimage.maximum_filter):
        expected = slow(codes, footprint=window, mode="constant", cval=0 if greatest else 2**16 - 1)
        np.testing.assert_array_equal(planar_extremum(codes, window, greatest), expected)


@given(FOOTPRINTS, SIDES, SIDES, st.booleans())
def test_any_window(footprint, height, width, flipped):
    window = centred(footprint)
    assert_as_scipy(np.flip(window).copy() if flipped else window, (height, width))


@pytest.mark.parametrize("angle", range(0, 180, 13))
def test_long_lines(angle):
    assert_as_scipy(centred(dm.line(60, angle)), (70, 150))


def test_a_line_takes_few_terms_at_any_angle():
    for angle in range(0, 180, 7):
        assert sum(map(len, plan_for(dm.line(1001, angle)))) < 64
