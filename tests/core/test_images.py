"""Every kind of image goes in, and the same kind comes out."""

import json

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr

import distmorph as dm
from tests import reference
from tests.strategies import assert_same_bits

PIXELS = np.random.default_rng(0).integers(0, 12, (3, 14, 17), dtype="u2")
VALID = (PIXELS != 0).all(axis=0)
ORDER, DISK = dm.AlphaTrimmed(0.5), dm.disk(2)
PLAIN, HOLED = (
    reference.chain("ed", PIXELS, DISK, reference.alpha_trimmed([0.5] * 3), valid)
    for valid in (None, VALID)
)


def labelled(pixels=PIXELS, **attrs):
    coords = {"band": ["red", "green", "nir"], "y": np.arange(14.0), "x": np.arange(17.0)}
    return xr.DataArray(pixels, coords, attrs=attrs, name="scene")


def forbid_compute(*args, **kwargs):
    raise AssertionError("something was computed")


@pytest.mark.parametrize("axis", [0, 1, -1])
@pytest.mark.parametrize("dtype", ["u2", ">u2", ">f4"])
def test_bare_arrays(axis, dtype):
    image = np.moveaxis(PIXELS.astype(dtype), 0, axis)
    image.flags.writeable = False
    result = dm.opening(image, DISK, ORDER, channel_axis=axis)
    assert type(result) is np.ndarray
    assert_same_bits(np.moveaxis(result, axis, 0), PLAIN.astype(dtype))


def test_the_band_axis_of_a_bare_array_is_never_guessed():
    with pytest.raises(dm.DistmorphError, match="channel_axis"):
        dm.opening(PIXELS, DISK, ORDER)
    volume = dm.erosion(PIXELS, np.ones((3, 1, 1)), channel_axis=None)
    assert_same_bits(volume[1], PIXELS.min(axis=0))


def test_a_data_array_keeps_its_labels_and_axis_order():
    image = (
        labelled(units="W", _FillValue=0).rename(y="Lat", x="lon").transpose("lon", "band", "Lat")
    )
    result = dm.opening(image, DISK, ORDER)
    assert json.loads(result.attrs.pop("distmorph"))["steps"] == [
        {"operator": "opening", "arguments": {"footprint": "disk:2"}, "order": ORDER.to_dict()}
    ]
    xr.testing.assert_identical(result, image.copy(data=HOLED.transpose(2, 0, 1)))


def test_time_is_carried_along():
    series = xr.concat([labelled(), labelled(PIXELS * VALID)], "time").transpose("band", ...)
    result = dm.opening(series.chunk(time=2, y=5), DISK, ORDER)
    assert result.dims == series.dims
    assert_same_bits(result.isel(time=0), PLAIN)
    assert_same_bits(result.isel(time=1), dm.opening(series.isel(time=1), DISK, ORDER))
    assert dm.profile(series, [1], ORDER).dims == ("scale", *series.dims)


@pytest.mark.parametrize(
    ("image", "layout"),
    [
        (labelled(_FillValue=0), {}),
        (labelled(nodata=0.0), {}),
        (labelled(nodatavals=(0, 0, 0)), {}),
        (labelled(_FillValue=5), {"nodata": 0}),
        (labelled().assign_coords(valid=(("x", "y"), VALID.T)), {}),
        (labelled(np.where(PIXELS == 0, np.nan, PIXELS)), {}),
    ],
)
@pytest.mark.parametrize("lazy", [False, True])
def test_every_way_to_say_invalid(image, layout, lazy):
    result = dm.opening(image.chunk(band=1, y=3, x=8) if lazy else image, DISK, ORDER, **layout)
    np.testing.assert_array_equal(result.fillna(0), HOLED)


def test_a_dataset_keeps_each_bands_dtype_and_nodata():
    image = labelled().to_dataset("band").assign_attrs(title="t").assign(crs=7)
    image["red"] = image.red.astype("u1").assign_attrs(_FillValue=0, units="W")
    image["green"] = image.green.astype("f4").where(image.green > 0)
    image["nir"] = image.nir.astype("i2").where(image.nir > 0, -9).assign_attrs(_FillValue=-9)
    result = dm.opening(image.chunk(6), DISK, ORDER)
    assert dict(result.dtypes) == dict(image.dtypes)
    assert (result.red.attrs, result.title, result.crs) == (image.red.attrs, "t", 7)
    bands = result[["red", "green", "nir"]].to_dataarray().fillna(0).clip(0)
    np.testing.assert_array_equal(bands, HOLED)
    assert dm.profile(image, [1], ORDER).nir.dims == ("scale", "y", "x")
    assert dm.gradient(image, DISK, ORDER).red.isnull().equals(image.red.copy(data=~VALID))
    assert list(dm.PCA(2).transform(image)) == ["pc1", "pc2", "crs"]


def test_dask_in_gives_lazy_out_in_the_same_chunks():
    image = labelled().assign_coords(valid=(("y", "x"), VALID)).chunk(y=(1, 0, 13), x=3)
    with dask.config.set(scheduler=forbid_compute):
        result = dm.opening(image, DISK, ORDER)
    assert result.chunks[1:] == ((1, 13), image.chunks[2])
    assert_same_bits(result, HOLED)


def test_the_input_is_neither_changed_nor_shared():
    image = labelled(PIXELS.copy(), _FillValue=5)
    for order in (ORDER, dm.Marginal(), dm.Lexicographic()):
        dm.erosion(image, dm.square(1), order, nodata=0)[:] = 99
    xr.testing.assert_identical(image, labelled(_FillValue=5))


@pytest.mark.parametrize(
    ("image", "footprint", "layout", "message"),
    [
        ("scene.tif", DISK, {}, "open_image"),
        (PIXELS[0] * 1j, DISK, {}, "complex"),
        (PIXELS[0, :0], DISK, {}, "no pixels"),
        (da.ones(9)[da.ones(9) > 0], [1], {}, "compute_chunk_sizes"),
        (xr.DataArray(PIXELS), DISK, {}, "dims="),
        (labelled(), DISK, {"dims": ("y", "z")}, "unknown axis 'z'"),
        (labelled(), DISK, {"channel_axis": 3}, "no axis 3"),
        (labelled(), DISK, {"nodata": -1}, "uint16 pixels can hold"),
        (labelled(), DISK, {"nodata": 0.5}, "uint16 pixels can hold"),
        (labelled(_FillValue=0, nodata=1), DISK, {}, "choose one with nodata="),
        (labelled(), np.zeros((3, 3)), {}, "empty"),
        (labelled(), np.ones((0, 3)), {}, "empty"),
        (labelled(), 3, {}, "boolean array"),
        (labelled(), [[0, 2]], {}, "only 0 and 1"),
        (labelled(), np.ones(3), {}, "1 axes and the image 2"),
        (labelled(), np.ones((1, 5000)), {}, "past the limit"),
        (labelled(), dm.square(300), {}, "limit of 65,532 for the α-trimmed order"),
        (labelled(), "dsik:3", {}, "did you mean 'disk'"),
    ],
)
def test_bad_input_is_refused(image, footprint, layout, message):
    with pytest.raises(dm.DistmorphError, match=message):
        dm.erosion(image, footprint, ORDER, **layout)
