"""Nodata as files declare it, against netCDF4, xarray and GDAL."""

import netCDF4
import numpy as np
import pytest
import rasterio
import rioxarray
import xarray as xr
from numpy.testing import assert_array_equal

import distmorph as dm
from distmorph.core.fingerprints import fingerprint_of
from distmorph.io.reading.opening import understand
from tests.io.reading.scenes import BYTES, PIXELS, VALID, as_array, write

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def validity(image):
    return dm.feature_table(image).valid.to_numpy().reshape(image.shape[-2:])


def corrections(source, **arguments):
    return [name for layer in understand(source, **arguments)[1] for name in layer.corrections]


def netcdf(values, dtype, name="a.nc", **attrs):
    """Write a row of values above one that is never written."""
    with netCDF4.Dataset(name, "w") as file:
        file.createDimension("y", 2)
        file.createDimension("x", len(values))
        fill = attrs.pop("_FillValue", None)
        variable = file.createVariable("v", dtype, ("y", "x"), fill_value=fill)
        variable.set_auto_maskandscale(False)
        variable.setncatts(attrs)
        variable[0] = values
    return name


@pytest.mark.parametrize(
    ("dtype", "attrs"),
    [
        *((dtype, {}) for dtype in ("i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8")),
        ("i2", {"missing_value": np.int16(5)}),
        ("i2", {"valid_range": np.int16([5, 90]), "scale_factor": 0.1, "_FillValue": -1}),
        ("u1", {"valid_max": np.uint8(90)}),
        ("f4", {"valid_min": np.float32(5), "_FillValue": np.nan}),
        ("f8", {"valid_min": 5.0, "valid_max": 90.0}),
    ],
)
def test_netcdf_is_masked_as_netcdf4_masks_it(dtype, attrs):
    image = dm.open_image(netcdf([0, 5, 90, 91], dtype, **attrs))
    with netCDF4.Dataset("a.nc") as file:
        expected = ~file["v"][:].mask
    assert_array_equal(validity(image), expected)
    assert_array_equal(image[0].notnull() & (image[0] != image.attrs["_FillValue"]), expected)
    assert corrections("a.nc")
    assert not corrections("a.nc", nodata=0)


@pytest.mark.parametrize(
    ("values", "dtype", "attrs", "expected"),
    [
        ([-1, -6, -5, 0], "i1", {"_Unsigned": "true", "valid_range": np.int8([1, -6])}, "0100"),
        ([251, 255, 3, 9], "u1", {"_Unsigned": "false", "valid_range": np.int8([-2, 5])}, "0110"),
        ([-9, 0, 50, 51], "i2", {"scale_factor": 0.1, "valid_range": [0.0, 5.0]}, "0110"),
        ([-9, 0, 50, 51], "i2", {"scale_factor": 1e-4, "valid_range": [0.0, 50.0]}, "0110"),
        ([-127, 0, 127, 1], "i1", {}, "1111"),
    ],
)
def test_ranges_of_packed_and_unsigned_pixels(values, dtype, attrs, expected):
    image = dm.open_image(netcdf(values, dtype, **attrs))
    assert "".join(map(str, validity(image)[0].astype(int))) == expected


def test_signed_pixels_in_unsigned_bytes():
    image = dm.open_image(netcdf([251, 3], "u1", _Unsigned="false"))
    assert_array_equal(image[0, 0], np.int8([-5, 3]), strict=True)


def test_words_for_a_missing_value_mark_nothing():
    path = netcdf([1, 5], "i2", missing_value="N/A", nodata="5")
    assert validity(dm.open_image(path))[0].tolist() == [True, False]


@pytest.mark.parametrize("dtype", ["uint16", "float32"])
def test_nodata_that_to_dataset_has_moved_to_the_file(dtype):
    image = as_array(np.where(VALID, PIXELS, 0).astype(dtype)).rio.write_nodata(0)
    image.to_dataset("band").to_netcdf("a.nc")
    image.to_dataset("band").to_zarr("a.zarr", zarr_format=2)
    for name in ("a.nc", "a.zarr"):
        assert_array_equal(validity(dm.open_image(name)), VALID)
        assert corrections(name)


def test_plain_hdf5_has_no_default_fill():
    assert validity(dm.open_image(netcdf([65535], "u2", "a.h5"))).all()
    assert not corrections("a.h5")


def test_a_range_that_leaves_nothing_is_warned_of():
    with pytest.warns(UserWarning, match="wholly outside its valid range.*--nodata"):
        dm.open_image(netcdf([290.5, 300], "f4", valid_range=np.uint16([7500, 65535])))
    assert validity(dm.open_image("a.nc", nodata=np.nan)).all()


@pytest.mark.parametrize(
    ("first", "second", "fill"),
    [
        (("float32", -99999), ("int16", -32768), -99999),
        (("uint8", 0), ("uint16", 65535), 65535),
        (("float32", -9999), ("float32", -1), np.nan),
    ],
)
def test_one_value_stands_for_differing_nodata_and_survives_rioxarray(first, second, fill):
    masks = [VALID, VALID[::-1]]
    for number, (dtype, nodata) in enumerate((first, second)):
        pixels = np.where(masks[number], BYTES[number].astype(int), nodata).astype(dtype)
        write(f"B{number}.tif", pixels, nodata=nodata)
    image = dm.open_image("B?.tif", chunks=32)
    assert_array_equal(image, np.where(masks, BYTES[:2].astype(int), fill))
    dm.erosion(image, dm.disk(1), dm.Marginal()).rio.to_raster("out.tif")
    with rasterio.open("out.tif") as file:
        assert_array_equal(file.read_masks() > 0, masks)
    assert corrections("B?.tif")
    assert not corrections("B?.tif", bands=1)
    assert fingerprint_of(image) != fingerprint_of(dm.open_image("B?.tif", nodata=7))


def test_north_carolina_keeps_its_grid_and_nodata(data):
    files = sorted((data / "north-carolina").glob("lsat7*.tif"))
    image = dm.open_image(files)
    warped = image.rio.reproject("EPSG:4326")
    assert warped.where(warped != warped.rio.nodata).min() == 1
    dm.save_image(dm.profile(image, [1], dm.Marginal()), "out.tif")
    with rasterio.open("out.tif") as saved, rasterio.open(files[-1]) as last:
        assert (saved.transform, saved.crs, saved.nodata) == (last.transform, last.crs, -99999)
        assert_array_equal(saved.read_masks(1), last.read_masks(1))


def test_a_mask_whose_file_says_nodata_0_is_warned_of():
    write("mask.tif", VALID.astype("uint8"), nodata=0)
    with pytest.warns(UserWarning, match=r"mask\.tif looks like a mask.*--nodata nan"):
        dm.open_image("mask.tif")
    assert validity(dm.open_image("mask.tif", nodata=np.nan)).all()
    dm.open_image(write("classes.tif", BYTES[0] % 3, nodata=0))


def test_a_mask_of_0_and_255_is_warned_of():
    with pytest.warns(UserWarning, match="image == 255"):
        mask = dm.open_image(write("a.tif", VALID.astype("uint8") * 255, nodata=0))
    with pytest.warns(UserWarning, match="image == 255"):
        dm.dilation(mask.compute(), dm.square(3))


def test_stored_booleans_have_no_nodata():
    mask = xr.Dataset({"cloud": (("y", "x"), VALID, {"nodata": 0})})
    mask.to_zarr("a.zarr", zarr_format=2)
    assert "_FillValue" not in dm.open_image("a.zarr").attrs


def test_a_blank_band_is_warned_of_on_opening():
    write("a.tif", PIXELS * np.uint16([1, 0, 1])[:, None, None], nodata=0)
    with pytest.warns(UserWarning, match="nodata everywhere.*: 2; leave them out"):
        dm.open_image("a.tif")
    dm.open_image("a.tif", bands="1,3")


@pytest.mark.parametrize(
    ("dtype", "nodata", "stored"),
    [
        ("f4", -3.4e38, np.finfo("f4").min),
        ("f4", -3.40282306074e38, np.finfo("f4").min),
        ("f4", 3.40282e38, np.finfo("f4").max),
        ("f8", -3.40282346639e38, np.finfo("f4").min),
        ("f8", -1.79769e308, np.finfo("f8").min),
    ],
)
def test_nodata_that_is_the_largest_float_rounded(dtype, nodata, stored):
    pixels = np.where(VALID, PIXELS[0].astype(dtype), stored)
    write("a.tif", pixels, nodata=nodata)
    with rasterio.open("a.tif") as file:
        assert_array_equal(file.read_masks(1) > 0, VALID)
    given = dm.open_image(write("b.tif", pixels), nodata=nodata)
    with rioxarray.open_rasterio("a.tif", chunks=True) as array:
        for image in (dm.open_image("a.tif"), given, array):
            assert "valid" not in image.coords
            assert_array_equal(validity(image), VALID)
    assert corrections("a.tif")


def test_the_least_float_as_nodata_needs_no_correction():
    assert not corrections(write("a.tif", PIXELS.astype("f4"), nodata=float(np.finfo("f4").min)))
