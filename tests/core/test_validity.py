"""Validity as arrays declare it: what an operator honours, and that it reaches the saved file."""

import dask
import dask.array as da
import numpy as np
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_array_equal
from scipy import ndimage

import distmorph as dm

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:Dataset has no geotransform")

PIXELS = np.random.default_rng(0).integers(10, 100, (3, 8, 9)).astype("int16")
VALID = np.random.default_rng(1).random((8, 9)) > 0.2
HOLED = np.where(VALID, PIXELS, -9).astype("int16")


def scene(pixels=PIXELS, **attrs):
    coords = {"band": ["red", "green", "nir"]}
    return xr.DataArray(pixels, coords, ("band", "y", "x"), "scene", attrs)


def eroded(image, **layout):
    return dm.erosion(image, dm.square(3), dm.Marginal(), **layout)


def assert_holes_are_skipped(result):
    expected = ndimage.minimum_filter(np.where(VALID, PIXELS, 999), (1, 3, 3), mode="nearest")
    assert_array_equal(np.asarray(result)[:, VALID], expected[:, VALID])


@pytest.mark.parametrize("attrs", [{"_FillValue": 0}, {"nodata": 1}, {"valid_range": [1, 11]}])
def test_a_comparison_inherits_no_invalid_pixels(attrs, tmp_path):
    cloud = (scene()[0] > 95).assign_attrs(attrs)
    grown = dm.dilation(cloud, dm.square(3))
    assert_array_equal(grown, ndimage.binary_dilation(cloud, np.ones((3, 3))))
    dm.save_image(cloud, tmp_path / "cloud.tif")
    with rasterio.open(tmp_path / "cloud.tif") as file:
        assert file.read_masks().all()


def test_a_comparison_inherits_no_scale(tmp_path):
    dm.save_image((scene() > 95).assign_attrs(scales=(1, 2, 3), add_offset=5), tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as file:
        assert (file.scales, file.offsets) == ((1, 1, 1), (0, 0, 0))


@pytest.mark.parametrize("nodata", [-9999, 0])
def test_a_mask_that_brings_the_attributes_of_its_band_along(nodata, tmp_path):
    attrs = {"_FillValue": nodata, "scale_factor": 0.1}
    image = scene().assign_coords(valid=(("y", "x"), VALID, attrs))
    for saved in (image, eroded(image), eroded(image.to_dataset("band"))):
        dm.save_image(saved, tmp_path / "a.zarr", overwrite=True)
        assert_array_equal(xr.open_zarr(tmp_path / "a.zarr").valid, VALID, strict=True)
    assert image.valid.attrs == attrs


def test_an_integer_mask_with_nodata_0_is_warned_of():
    mask = (scene()[0] > 95).astype("uint8").assign_attrs(_FillValue=0)
    with pytest.warns(UserWarning, match="image == 1") as caught:
        dm.dilation(mask, dm.square(3))
    assert caught[0].filename == __file__
    assert dm.dilation(mask, dm.square(3), nodata=np.nan).sum() > mask.sum()


@pytest.mark.parametrize("chunks", [None, 4])
@pytest.mark.parametrize("dtype", ["uint8", "float32"])
def test_a_comparison_turned_into_numbers_is_warned_of(dtype, chunks):
    band = scene()[0].chunk(chunks) if chunks else scene()[0]
    with pytest.warns(UserWarning, match="mask of 0 and 1"):
        eroded((band > 50).astype(dtype).assign_attrs(_FillValue=0))
    eroded((band * (band > 50) / 99).astype("float32").assign_attrs(_FillValue=0))


def test_integers_from_stackstac_are_warned_of():
    spec = pytest.importorskip("stackstac.raster_spec").RasterSpec(32633, (0, 0, 9, 8), (1, 1))
    with pytest.warns(UserWarning, match="fill_value.*nodata="):
        eroded(scene(HOLED, spec=spec))
    assert_holes_are_skipped(eroded(scene(HOLED, spec=spec), nodata=-9))


def test_a_mask_that_brings_the_label_of_its_band_along(tmp_path):
    cloud = scene(HOLED).sel(band="red") < 0
    image = scene().assign_coords(valid=~cloud)
    with pytest.warns(UserWarning, match="drop=True"):
        assert_holes_are_skipped(eroded(image))
    with pytest.warns(UserWarning, match="drop=True"):
        dm.save_image(image, tmp_path / "a.zarr")
    assert_array_equal(dm.open_image(tmp_path / "a.zarr").valid, VALID)


@pytest.mark.parametrize(
    "valid",
    [
        (("y", "x"), VALID.astype("uint8") * 255),
        (("y", "x"), np.where(VALID, 1, np.nan)),
        scene(HOLED)[:1] > 0,  # which xarray pads with NaN for the other bands
    ],
)
def test_a_mask_of_numbers_is_used_with_a_warning(valid):
    with pytest.warns(UserWarning, match="not booleans"):
        assert_holes_are_skipped(eroded(scene().assign_coords(valid=valid)))


def test_a_coordinate_that_is_no_mask_is_warned_of():
    with pytest.warns(UserWarning, match="masks nothing"):
        assert_array_equal(eroded(scene().assign_coords(valid="2024")), eroded(scene()))


def test_a_dataset_takes_a_variable_as_its_mask():
    result = eroded(scene().to_dataset("band").assign(valid=(("y", "x"), VALID)))
    assert_holes_are_skipped(result.to_dataarray())


DECLARED = {
    "nodata": scene(HOLED, nodata=-9),
    "text": scene(HOLED, nodata="-9"),
    "missing_value": scene(HOLED, missing_value=-9),
    "several missing values": scene(HOLED, missing_value=[-7, -8, -9]),
    "nodatavals": scene(HOLED, nodatavals=(-9.0,) * 3),
    "by band": scene(HOLED, nodatavals=(None, 5, -9)),
    "beside NaN": scene(HOLED.astype("float32"), _FillValue=np.nan, nodata=-9),
    "valid_min": scene(HOLED, valid_min=0),
    "of a Dataset": scene(HOLED, _FillValue=-9).to_dataset("band"),
}


@pytest.mark.parametrize("kind", DECLARED)
def test_nodata_that_is_honoured_is_also_saved(kind, tmp_path):
    result = eroded(DECLARED[kind].chunk(x=5))
    for name in ("a.tif", "a.zarr"):
        dm.save_image(result, tmp_path / name)
        saved = dm.open_image(tmp_path / name)
        assert_holes_are_skipped(saved)
        assert_array_equal(dm.feature_table(saved).valid, VALID.ravel())
    with rasterio.open(tmp_path / "a.tif") as file:
        assert_array_equal(file.read_masks(3) > 0, VALID)


def test_a_mask_that_changes_with_time_is_saved_as_nodata(tmp_path):
    series = xr.concat([scene(HOLED), scene()], "time").assign_attrs(valid_min=0, _FillValue=-1)
    dm.save_image(eroded(series), tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as file:
        assert_array_equal(file.read_masks([1, 4]) > 0, [VALID, VALID | True])


def test_a_range_is_unpacked_as_xarray_unpacked_the_pixels():
    image = xr.decode_cf(scene(HOLED, valid_range=[10, 99], scale_factor=0.1).to_dataset()).scene
    assert_holes_are_skipped(np.rint(eroded(image) * 10))
    with pytest.warns(UserWarning, match="is ignored"):
        assert "valid" not in eroded((image - 273).assign_attrs(image.attrs)).coords


def test_a_range_that_excludes_nothing_does_not_outlive_unpacking(tmp_path):
    image = scene(PIXELS * 10.0, valid_range=[0, 255])
    image.encoding = {"dtype": np.dtype("uint8"), "scale_factor": 10.0}
    dm.save_image(image, tmp_path / "a.zarr")
    assert "valid_range" not in xr.open_zarr(tmp_path / "a.zarr").scene.attrs


def test_the_range_of_another_variable_masks_no_pixel():
    image = scene().to_dataset("band").assign(gain=("time", [1, -1], {"valid_min": 0}))
    assert "valid" not in eroded(image).coords


def test_unsigned_pixels_in_signed_bytes():
    stored = np.array([[200, 100, 255]], "uint8").view("int8")
    image = xr.DataArray(stored, dims=("y", "x"), attrs={"_Unsigned": "true", "_FillValue": -1})
    assert_array_equal(dm.dilation(image, dm.square(3)), [[200, 200, 255]])


def with_blank_bands(blank):
    return np.where(np.arange(3).reshape(3, 1, 1) > 0, blank, PIXELS)


@pytest.mark.parametrize(
    ("image", "layout", "names"),
    [
        (scene(with_blank_bands(0), _FillValue=0), {}, "'green', 'nir'"),
        (scene(with_blank_bands(np.nan)).to_dataset("band"), {}, "'green', 'nir'"),
        (with_blank_bands(0), {"channel_axis": 0, "nodata": 0}, "1, 2"),
        (np.ma.masked_equal(with_blank_bands(0), 0), {"channel_axis": 0}, "1, 2"),
    ],
)
def test_empty_bands_in_memory_are_refused(image, layout, names):
    with pytest.raises(dm.DistmorphError, match=f"bands {names} are nodata everywhere.*bands="):
        eroded(image, **layout)


@pytest.mark.parametrize(
    "make",
    [
        eroded,
        lambda image: dm.gradient(eroded(image), dm.disk(1), dm.Marginal())[0] * 2,
        lambda image: eroded(image.to_dataset("band")),
        lambda image: eroded(image.data, channel_axis=0, nodata=0)[0],
    ],
)
def test_empty_bands_of_a_lazy_image_are_refused_on_saving(make, tmp_path):
    image = scene(with_blank_bands(0), _FillValue=0).chunk(band=1, x=4)
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        result = make(image)
    with pytest.raises(dm.DistmorphError, match="nodata everywhere"):
        dm.save_image(result, tmp_path / "a.zarr")
    assert not list(tmp_path.iterdir())
    dm.save_image(image, tmp_path / "unfiltered.zarr")


def test_an_empty_tile_and_a_sparse_band_are_saved(tmp_path):
    sparse = with_blank_bands(0)
    sparse[:, 0, 0] = 7
    for name, pixels in (("empty.zarr", PIXELS * 0), ("sparse.zarr", sparse)):
        dm.save_image(eroded(scene(pixels, _FillValue=0).chunk(x=3)), tmp_path / name)
        assert_array_equal(dm.open_image(tmp_path / name), pixels)


def test_unknown_chunk_sizes_are_refused_on_saving(tmp_path):
    image = da.ones((8, 8), chunks=4)[da.arange(8) > 1]
    for each in (image, xr.DataArray(image, dims=("y", "x"))):
        with pytest.raises(dm.DistmorphError, match="compute_chunk_sizes"):
            dm.save_image(each, tmp_path / "a.zarr")


def test_query_planning_is_refused_for_whatever_is_lazy(monkeypatch, tmp_path):
    np.save(tmp_path / "a.npy", PIXELS[0])
    lazy = scene().chunk()
    monkeypatch.setattr(da, "array_expr_enabled", lambda: True)
    eroded(scene())
    for call in (
        lambda: eroded(lazy),
        lambda: dm.open_image(tmp_path / "a.npy"),
        lambda: dm.save_image(scene(), tmp_path / "a.zarr"),
    ):
        with pytest.raises(dm.DistmorphError, match="query-planning"):
            call()
