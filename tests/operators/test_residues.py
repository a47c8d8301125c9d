"""Averages and differences: exact, unable to wrap, and with invalid pixels marked."""

from fractions import Fraction

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import distmorph as dm
from tests import reference
from tests.strategies import DTYPES, assert_same_bits, cases

DIFFERENCES = {"gradient": ("d", "e"), "white_tophat": ("", "ed"), "black_tophat": ("de", "")}
INTEGERS = [dtype for dtype in DTYPES if not dtype.startswith("f")]


def exact(steps, case):
    pick = reference.alpha_trimmed([0.6] * len(case.image))
    return reference.chain(steps, case.image, case.footprint, pick, case.valid).astype(object)


def check(name, case, expected):
    result = getattr(dm, name)(case.masked, case.footprint, dm.AlphaTrimmed(0.6), channel_axis=0)
    wanted = expected[:, case.valid].astype(np.float64)
    np.testing.assert_array_equal(result.data[:, case.valid], wanted)
    mark = np.nan if result.dtype.kind == "f" else np.iinfo(result.dtype).min
    np.testing.assert_array_equal(result.data[:, ~case.valid], mark)
    np.testing.assert_array_equal(result.mask, case.masked.mask)
    lazy = getattr(dm, name)(case.lazy, case.footprint, dm.AlphaTrimmed(0.6), channel_axis=0)
    assert_same_bits(lazy.compute(scheduler="sync").data, result.data)


@given(cases(INTEGERS), st.sampled_from(list(DIFFERENCES)))
def test_differences_equal_unbounded_integers(case, name):
    minuend, subtrahend = (exact(steps, case) for steps in DIFFERENCES[name])
    check(name, case, minuend - subtrahend)


@given(cases(INTEGERS[:-2]))
def test_occo_equals_the_exact_average(case):
    check("occo", case, (exact("edde", case) + exact("deed", case)) * Fraction(1, 2))


@pytest.mark.parametrize("dtype", ["f2", "f4"])
def test_floats_neither_overflow_nor_turn_invalid(dtype):
    most = np.finfo(dtype).max
    image = np.array([-most, most, np.inf, np.inf, np.inf], dtype)
    assert dm.gradient(image, [1, 1, 1], dm.Marginal()).tolist() == [
        2 * float(most),
        *[np.inf] * 2,
        0,
        0,
    ]
    assert dm.occo(image[1:2], [1], dm.Marginal()) == most
    assert dm.occo(np.array([np.inf, -np.inf], dtype), [1, 1, 1], dm.Marginal()).tolist() == [0, 0]


def test_scale_offset_and_nodata_follow_the_meaning():
    attrs = {"_FillValue": 0, "scale_factor": 0.1, "add_offset": -5, "STATISTICS_MEAN": 3}
    image = xr.DataArray(np.array([[0, 4, 4]], "u1"), dims=("y", "x"), attrs=attrs)

    def kept(result):
        return {name: str(value) for name, value in result.attrs.items() if name != "distmorph"}

    scaled = {"scale_factor": "0.1", "add_offset": "-5"}
    assert kept(dm.erosion(image, dm.disk(1))) == {"_FillValue": "0", **scaled}
    assert kept(dm.occo(image, dm.disk(1))) == {"_FillValue": "nan", **scaled}
    assert kept(dm.gradient(image, dm.disk(1))) == {"_FillValue": "-32768", "scale_factor": "0.1"}
    assert kept(dm.Lexicographic().keys(image)) == {"_FillValue": "nan"}
    assert dm.gradient(image, dm.disk(1)).to_numpy().tolist() == [[-32768, 0, 0]]
