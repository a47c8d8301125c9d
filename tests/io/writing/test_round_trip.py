"""What GDAL, plain xarray and open_image read back."""

import json
import warnings

import dask.array as da
import numpy as np
import pytest
import rasterio
import xarray as xr
from affine import Affine
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import distmorph as dm
from tests.io.writing.images import NAMES, TRANSFORM, profile, read_plainly

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
FORMATS = [("out.zarr", None), ("out.tif", None), ("out.tif", "cog")]


def test_plain_xarray_reads_a_profile_with_its_crs_and_no_warning(tmp_path):
    image = profile()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        dm.save_image(image, tmp_path / "out.zarr")
        saved = xr.open_zarr(tmp_path / "out.zarr").load()
    assert list(saved.data_vars) == ["profile"]
    xr.testing.assert_equal(saved["profile"], image)
    assert saved["profile"].rio.crs == "EPSG:32633"
    assert saved["profile"].rio.transform().almost_equals(TRANSFORM)
    assert saved["profile"].attrs["distmorph"] == image.attrs["distmorph"]
    assert json.loads(saved.attrs["distmorph_layout"])["version"] == 1


@pytest.mark.parametrize(("name", "format"), FORMATS)
def test_gdal_reads_pixels_validity_and_georeferencing(tmp_path, name, format):
    image = profile()
    image[..., :3, :] = 0
    dm.save_image(image.chunk({"y": 16, "x": 16}), tmp_path / name, format=format)
    with rasterio.open(tmp_path / name) as file:
        assert_array_equal(file.read(), image.data.reshape(6, 40, 50))
        assert_array_equal(file.read_masks(6) > 0, image[2, 1] != 0)
        assert file.crs == "EPSG:32633"
        assert file.transform.almost_equals(TRANSFORM)


@pytest.mark.parametrize(("name", "format"), FORMATS)
def test_open_image_restores_axes_names_and_mask(tmp_path, name, format):
    image = profile().assign_attrs(scales=[0.5, 2.0], offsets=[1.0, 0.0], units="K")
    image.coords["valid"] = (("y", "x"), image.data[0, 0] > 9000)
    image.coords["wavelength"] = ("band", [0.66, 0.84], {"units": "µm"})
    dm.save_image(image, tmp_path / name, format=format)
    restored = dm.open_image(tmp_path / name)
    xr.testing.assert_allclose(restored, image, rtol=1e-15)
    assert (restored.name, restored.dtype) == ("profile", "uint16")
    for key, value in image.attrs.items():
        assert_array_equal(restored.attrs[key], value)


def test_a_mask_over_many_bands_is_written_in_silence(tmp_path, capfd):
    pixels = np.ma.masked_equal(np.tile(profile(300, 300).data[0] % 9, (8, 1, 1)), 0)
    dm.save_image(pixels, tmp_path / "out.tif", channel_axis=0)
    assert capfd.readouterr().err == ""
    assert_array_equal(dm.open_image(tmp_path / "out.tif")["valid"], ~pixels.mask.any(axis=0))


def test_a_geotiff_is_tiled_compressed_and_described(tmp_path):
    dm.save_image(profile().assign_attrs(scale_factor=0.25), tmp_path / "out.tif")
    with rasterio.open(tmp_path / "out.tif") as file:
        assert (file.block_shapes[0], file.compression.name) == ((256, 256), "deflate")
        assert file.descriptions[::5] == ("closing 4 red", "opening 4 nir")
        assert (file.transform, file.scales) == (TRANSFORM, (0.25,) * 6)


def test_a_cog_has_overviews_of_observed_spectra(tmp_path):
    image = profile(300, 600)[0]
    dm.save_image(image, tmp_path / "out.tif", format="cog")
    with rasterio.open(tmp_path / "out.tif", overview_level=0) as file:
        overview = file.read().reshape(2, -1)
    with rasterio.open(tmp_path / "out.tif") as file:
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
    assert set(zip(*overview, strict=True)) <= set(zip(*image.data.reshape(2, -1), strict=True))


def test_a_geotiff_does_not_swell_when_chunks_and_tiles_do_not_line_up(tmp_path):
    image = profile(300, 600)
    dm.save_image(image.chunk({"y": 256, "x": 256}), tmp_path / "aligned.tif")
    dm.save_image(image.chunk({"y": 70, "x": 170, "band": 1}), tmp_path / "askew.tif")
    assert (tmp_path / "askew.tif").stat().st_size == (tmp_path / "aligned.tif").stat().st_size
    assert_array_equal(read_plainly(tmp_path / "askew.tif"), image)


def splits(size):
    cuts = st.lists(st.integers(1, size - 1), max_size=3, unique=True)
    return cuts.map(lambda cuts: tuple(np.diff([0, *sorted(cuts), size]).tolist()))


@settings(max_examples=10)
@given(chunks=st.tuples(*map(splits, (3, 2, 12, 14))), name=st.sampled_from(NAMES))
def test_any_chunking_and_a_stale_encoding_give_the_same_pixels(tmp_path, chunks, name):
    image = profile(12, 14)
    lazy = image.copy(data=da.from_array(image.data, chunks))
    lazy.encoding |= {"chunks": (1, 1, 5, 5), "preferred_chunks": {"y": 5}, "dtype": "int8"}
    dm.save_image(lazy, tmp_path / name, overwrite=True)
    assert_array_equal(read_plainly(tmp_path / name), image, strict=True)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("dtype", ["bool", "int8", "uint64", "float16", "float64", ">i2"])
def test_dtypes_of_bare_arrays_come_back(tmp_path, name, dtype):
    pixels = np.random.default_rng(0).integers(-3, 3, (5, 6, 3)).astype(dtype)
    dm.save_image(pixels, tmp_path / name, channel_axis=-1)
    restored = dm.open_image(tmp_path / name)
    assert restored.dtype.name == pixels.dtype.name
    assert_array_equal(restored.transpose("y", "x", "band"), pixels)


def test_gdal_sees_masked_nan_and_nodata_pixels_as_invalid(tmp_path):
    plane = np.array([[1.0, np.nan, 3.0, 9.0]])
    both = xr.DataArray(plane, {"valid": (("y", "x"), plane != 3)}, ("y", "x"))
    for image, valid in [
        (plane, [1, 0, 1, 1]),
        (np.ma.masked_equal([[1, 2, 3, 9]], 3), [1, 1, 0, 1]),
        (both.assign_attrs(_FillValue=9), [1, 0, 0, 0]),
    ]:
        dm.save_image(image, tmp_path / "out.tif", overwrite=True)
        with rasterio.open(tmp_path / "out.tif") as file:
            assert_array_equal(file.read_masks(1)[0] > 0, valid)


@pytest.mark.parametrize("name", NAMES)
def test_a_dataset_with_a_time_axis_comes_back_as_bands(tmp_path, name):
    times = np.array(["2020-01-01", "2020-02-01", "2021-01-01"], "datetime64[ns]")
    image = profile().drop_vars("scale_label").rename(scale="time").assign_coords(time=times)
    dm.save_image(image.to_dataset("band"), tmp_path / name)
    restored = dm.open_image(tmp_path / name)
    assert restored.dims == ("time", "band", "y", "x")
    assert_array_equal(restored["time"], times)
    assert_array_equal(restored, image)


@pytest.mark.parametrize("name", NAMES)
def test_the_transform_follows_slicing(tmp_path, name):
    dm.save_image(profile()[..., ::-1, 4::2], tmp_path / name)
    expected = Affine(20.2, 0, TRANSFORM.c + 3.5 * 10.1, 0, 10.1, TRANSFORM.f - 40 * 10.1)
    with rasterio.open(tmp_path / name) as file:
        assert file.transform.almost_equals(expected)
    if name.endswith(".zarr"):
        assert xr.open_zarr(tmp_path / name).rio.transform().almost_equals(expected)


@pytest.mark.parametrize("format", ["geotiff", "cog"])
@pytest.mark.parametrize(
    "source",
    ["rotated.tif", "RGB.byte.gcp.vrt", "test_rpcs.tif", "RGB2.byte.tif", "float_nan.tif"],
)
def test_real_rasters_survive_a_passage_through_zarr(data, tmp_path, source, format):
    dm.save_image(dm.open_image(data / "rasters" / source), tmp_path / "out.zarr")
    dm.save_image(dm.open_image(tmp_path / "out.zarr"), tmp_path / "out.tif", format=format)
    with (
        rasterio.open(data / "rasters" / source) as old,
        rasterio.open(tmp_path / "out.tif") as new,
    ):
        assert_array_equal(new.read(), old.read())
        assert_array_equal(new.read_masks(), old.read_masks())
        assert (new.gcps[1] or new.crs, new.transform) == (old.gcps[1] or old.crs, old.transform)
        points = [[(p.row, p.col, p.x, p.y) for p in file.gcps[0]] for file in (old, new)]
        assert points[0] == points[1]
        assert (new.rpcs and new.rpcs.line_num_coeff) == (old.rpcs and old.rpcs.line_num_coeff)


@pytest.mark.parametrize("suffix", [".zarr", ".tif"])
def test_text_stays_text(tmp_path, suffix):
    bands = ['</Item><Item name="x">&amp; é', "../../up\x01"]
    image = profile()[0].assign_coords(band=bands).assign_attrs({"a=b": "<&>", "note": "<b>&lt;"})
    path = tmp_path / "é [1]*" / f"a!b#c?d %41{suffix}"
    dm.save_image(image, path)
    dm.save_image(image, path, overwrite=True)
    restored = dm.open_image(path)
    assert list(restored["band"].to_numpy()) == bands
    assert (restored.attrs["a=b"], restored.attrs["note"]) == ("<&>", "<b>&lt;")
    if suffix == ".tif":
        with rasterio.open(path) as file:
            assert file.descriptions == (bands[0], "../../up ")
    assert list(path.parent.iterdir()) == [path]


def test_band_names_do_not_become_paths(tmp_path):
    dataset = profile()[0].assign_coords(band=["../../up", ".zattrs"]).to_dataset("band")
    dm.save_image(dataset, tmp_path / "out.zarr")
    saved = xr.open_zarr(tmp_path / "out.zarr")
    assert [path.name for path in tmp_path.iterdir()] == ["out.zarr"]
    assert_array_equal(saved["%2E.%2F..%2Fup"], dataset["../../up"])
    assert_array_equal(saved["%2Ezattrs"], dataset[".zattrs"])
    assert list(dm.open_image(tmp_path / "out.zarr")["band"]) == ["../../up", ".zattrs"]
