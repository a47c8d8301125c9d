"""Mask files and bounds, against GDAL's warper and SciPy's dilation."""

import dask.array as da
import numpy as np
import pytest
import rasterio
import xarray as xr
from affine import Affine
from rasterio.warp import Resampling, calculate_default_transform, reproject
from scipy import ndimage

import distmorph as dm
from distmorph.core.fingerprints import fingerprint_of

GRID = Affine(10, 0, 500_000, 0, -10, 4_000_000)
UTM = "EPSG:32633"
SHAPE = (60, 80)
BOUNDS, CROP = (500_130, 3_999_530, 500_610, 3_999_890), np.s_[..., 11:47, 13:61]


def write(path, pixels, transform=GRID, crs=UTM, **options):
    pixels = pixels.reshape(-1, *pixels.shape[-2:])
    count, height, width = pixels.shape
    with rasterio.open(
        path, "w", "GTiff", width, height, count, crs, transform, pixels.dtype, **options
    ) as file:
        file.write(pixels)
    return pixels


def scl(shape, seed=0):
    shares = [0.01, 0.01, 0.96, 0.01, 0.01]
    return np.random.default_rng(seed).choice([0, 3, 4, 8, 9], shape, p=shares).astype("uint8")


def warped(marks, transform, crs=UTM):
    result = np.zeros(SHAPE, "uint8")
    grids = {"src_transform": transform, "src_crs": crs, "dst_transform": GRID, "dst_crs": UTM}
    reproject(marks.astype("uint8"), result, resampling=Resampling.nearest, **grids)
    return result > 0


@pytest.fixture(autouse=True)
def pixels(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write("a.tif", np.random.default_rng(1).integers(1, 999, (3, *SHAPE), "uint16"))


@pytest.mark.parametrize("chunks", [None, 17])
@pytest.mark.parametrize("scale", [1, 2, 0.5, 3])
def test_a_mask_is_brought_onto_the_grid_and_then_grown(pixels, scale, chunks):
    grid = Affine(10 * scale, 0, 499_940, 0, -10 * scale, 4_000_060)
    stored = write("m.tif", scl((int(78 / scale), int(99 / scale))), grid, nodata=0)[0]
    expected = ndimage.binary_dilation(warped(np.isin(stored, [3, 8]), grid), dm.disk(3))
    options = {"mask": "m.tif", "mask_values": [3, 8], "mask_grow": "30 m", "chunks": chunks}
    scene = dm.open_image("a.tif", **options)
    np.testing.assert_array_equal(~scene.valid, expected)
    np.testing.assert_array_equal(scene, pixels)
    # What lies outside the bounds grows into them.
    crop = dm.open_image("a.tif", bounds=BOUNDS, **options)
    np.testing.assert_array_equal(~crop.valid, expected[CROP])


def test_the_masks_own_nodata_is_a_value_like_any_other():
    stored = write("m.tif", scl(SHAPE), nodata=0)[0]
    np.testing.assert_array_equal(dm.open_image("a.tif", mask="m.tif").valid, stored == 0)
    scene = dm.open_image("a.tif", mask="m.tif", mask_values=0, mask_grow=1)
    np.testing.assert_array_equal(~scene.valid, ndimage.binary_dilation(stored == 0))


@pytest.mark.parametrize("dtype", ["uint16", "int16"])
def test_bits_count_from_the_least(dtype):
    stored = np.random.default_rng(0).integers(0, 2**16, SHAPE, "uint16")
    write("m.tif", stored.view(dtype), nodata=1)
    scene = dm.open_image("a.tif", mask="m.tif", mask_bits=[3, 15])
    np.testing.assert_array_equal(scene.valid, stored & 0b1000_0000_0000_1000 == 0)


def test_a_mask_may_have_another_crs():
    box = 499_900, 3_999_300, 500_900, 4_000_100
    grid, width, height = calculate_default_transform(UTM, "EPSG:4326", 50, 40, *box)
    stored = write("m.tif", scl((height, width)), grid, "EPSG:4326")[0]
    rows, columns = np.indices(SHAPE).reshape(2, -1)
    places = rasterio.warp.transform(UTM, "EPSG:4326", *rasterio.transform.xy(GRID, rows, columns))
    expected = stored[rasterio.transform.rowcol(grid, *places)].reshape(SHAPE) == 8
    for chunks in None, 13:
        scene = dm.open_image("a.tif", mask="m.tif", mask_values=[8], chunks=chunks)
        np.testing.assert_array_equal(~scene.valid, expected)


def test_a_mask_of_part_of_the_scene_says_so():
    write("m.tif", np.ones((10, 10), "uint8"))
    with pytest.warns(UserWarning, match="covers only part"):
        scene = dm.open_image("a.tif", mask="m.tif", mask_grow=1, chunks=10)
    assert (~scene.valid).sum() == 120


def test_a_mask_without_georeferencing_lies_pixel_on_pixel():
    np.save("m.npy", stored := scl(SHAPE))
    scene = dm.open_image("a.tif", mask="m.npy", mask_values=9, bounds=BOUNDS)
    np.testing.assert_array_equal(scene.valid, stored[CROP] != 9)


@pytest.mark.parametrize("output", ["out.tif", "out.zarr"])
def test_masked_pixels_sway_nothing_and_are_saved_as_invalid(pixels, output):
    cloud = write("m.tif", (scl(SHAPE) != 4).astype("uint8"))[0] > 0
    pixels[:, 0, :9] = 0
    write("bright.tif", np.where(cloud, 60_000, pixels).astype("uint16"), nodata=0)
    write("blank.tif", np.where(cloud, 0, pixels).astype("uint16"), nodata=0)
    dm.save_image(dm.profile(dm.open_image("bright.tif", mask="m.tif", chunks=32), [2]), output)
    saved, expected = dm.open_image(output), dm.profile(dm.open_image("blank.tif"), [2])
    np.testing.assert_array_equal(saved.where(saved.valid, 0), expected)


def test_the_mask_is_an_input():
    write("m.tif", scl(SHAPE))
    result = dm.erosion(dm.open_image("a.tif", mask="m.tif"), dm.disk(1), dm.Marginal())
    with pytest.raises(dm.DistmorphError, match="is an input"):
        dm.save_image(result, "m.tif", overwrite=True)


def test_each_setting_is_in_the_fingerprint():
    write("m.tif", scl(SHAPE))
    settings = [{}, {"bounds": BOUNDS}, {"bounds": (*BOUNDS[:3], 3_999_900)}]
    rules = [{}, {"mask_values": 3}, {"mask_bits": 3}, {"mask_grow": 1}, {"mask_grow": "20m"}]
    settings += [{"mask": "m.tif", **rule} for rule in rules]
    prints = [fingerprint_of(dm.open_image("a.tif", **each)) for each in settings]
    assert prints[-1] == fingerprint_of(dm.open_image("a.tif", **settings[-1], chunks=9))
    write("m.tif", scl(SHAPE, 1), compress="lzw")
    prints.append(fingerprint_of(dm.open_image("a.tif", mask="m.tif")))
    assert len(set(prints)) == len(prints)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mask_values": [3]}, "needs a mask"),
        ({"mask": "m.tif", "mask_values": 3, "mask_bits": 1}, "not both"),
        ({"mask": "m.tif", "mask_values": [300]}, "cannot be 300"),
        ({"mask": "m.tif", "mask_values": ["cloud"]}, "must list finite numbers"),
        ({"mask": "m.tif", "mask_bits": [8]}, "no bit 8"),
        ({"mask": "m.tif", "mask_grow": "1 ha"}, "a length"),
        ({"mask": "m.tif", "mask_grow": -1}, "whole number"),
        ({"mask": "a.tif"}, "has 3 bands"),
        ({"mask": "*.tif"}, "one file"),
        ({"mask": "far.tif"}, "wholly outside"),
        ({"mask": "small.npy"}, "same rows and columns"),
        ({"mask": np.ones(SHAPE)}, "masked"),
        ({"bounds": (14.9, 36.1, 15.1, 36.2)}, "spans 500000,3999400,500800,4000000.*degrees"),
        ({"bounds": (2, 0, 1, 1)}, "west < east"),
        ({"bounds": (1, 2, 3)}, "west, south, east, north"),
    ],
)
def test_bad_settings_are_refused(options, message):
    write("m.tif", scl(SHAPE))
    write("far.tif", scl(SHAPE), Affine(10, 0, 600_000, 0, -10, 4_000_000))
    np.save("small.npy", scl((5, 5)))
    with pytest.raises(dm.DistmorphError, match=message):
        dm.open_image("a.tif", **options)


@pytest.mark.parametrize("name", ["a.tif", "a.zarr", "a.nc", "profile.tif"])
def test_bounds_give_the_pixels_that_they_touch_and_their_place(name):
    scene = dm.open_image("a.tif")
    scene.rename("a").to_netcdf("a.nc")
    dm.save_image(scene, "a.zarr")
    dm.save_image(dm.profile(scene, [1], dm.Marginal()), "profile.tif")
    for bounds in BOUNDS, np.add(BOUNDS, [9, 9, -9, -9]):
        crop = dm.open_image(name, bounds=bounds, chunks=16)
        xr.testing.assert_equal(crop, dm.open_image(name)[CROP])
    dm.save_image(crop, "crop.tif")
    with rasterio.open("crop.tif") as file:
        assert tuple(file.bounds) == BOUNDS


def test_bounds_in_a_rotated_grid_keep_its_place():
    grid = Affine(8, 6, 500_000, 6, -8, 4_000_000)
    pixels = write("b.tif", np.arange(4800, dtype="uint16").reshape(SHAPE), grid)[0]
    dm.save_image(dm.open_image("b.tif", bounds=(500_400, 3_999_950, 500_500, 4_000_050)), "c.tif")
    with rasterio.open("c.tif") as file:
        assert file.shape == (14, 14)
        assert file.read(1)[3, 5] == pixels[rasterio.transform.rowcol(grid, *file.xy(3, 5))]


def test_bounds_read_no_tile_outside_them(pixels):
    write("b.tif", pixels, tiled=True, blockxsize=16, blockysize=16, compress="deflate")
    with rasterio.open("b.tif") as file:
        tiles = [f"BLOCK_OFFSET_{x}_{y}" for x in range(5) for y in range(4) if x == 4 or y == 3]
        offsets = [int(file.get_tag_item(tile, "TIFF", 1)) for tile in tiles]
    with open("b.tif", "r+b") as file:  # noqa: PTH123
        for offset in offsets:
            file.seek(offset)
            file.write(b"damage")
    np.testing.assert_array_equal(dm.open_image("b.tif", bounds=BOUNDS), pixels[CROP])
    with pytest.raises(dm.DistmorphError):
        dm.open_image("b.tif").load()


def test_bounds_cut_band_files_after_resampling(pixels):
    write("B2.tif", pixels[0])
    write("B11.tif", pixels[1, ::2, ::2], Affine(20, 0, 500_000, 0, -20, 4_000_000))
    whole, crop = (dm.open_image("B*.tif", resampling="cubic", bounds=b) for b in (None, BOUNDS))
    xr.testing.assert_equal(crop, whole[CROP])


def test_masked_takes_a_mask_on_its_own_grid_or_another(pixels):
    grid = Affine(20, 0, 500_000, 0, -20, 4_000_000)
    cloud = warped(write("m.tif", scl((30, 40)), grid, nodata=0)[0] == 8, grid)
    lazy = dm.open_image("a.tif", chunks=25)
    coarse = dm.open_image("m.tif") == 8
    for image in lazy, lazy.compute(), lazy.transpose("y", "x", "band"), lazy.to_dataset("band"):
        for where in coarse, coarse.compute()[:, ::-1], cloud:
            result = dm.masked(image, where)
            np.testing.assert_array_equal(~result.valid, cloud)
            assert (result.valid.chunks is None) == (not image.chunks)
            xr.testing.assert_equal(result.drop_vars("valid"), image)
    both = dm.masked(dm.masked(lazy, coarse), lazy > 990)
    np.testing.assert_array_equal(~both.valid, cloud | (pixels > 990).any(axis=0))


def test_masked_makes_a_masked_array_of_a_bare_one(pixels):
    photo, cloud = np.ma.masked_greater(np.moveaxis(pixels, 0, -1), 990), scl(SHAPE) == 8
    for image in photo, da.from_array(photo, 25, asarray=False):
        result = dm.masked(image, cloud, channel_axis=-1)
        mask = da.ma.getmaskarray(result).compute()
        np.testing.assert_array_equal(mask, photo.mask | cloud[..., None])
    with pytest.raises(dm.DistmorphError, match=r"shape \(60, 80\), not \(80, 60\)"):
        dm.masked(photo, cloud.T, channel_axis=-1)


def test_each_date_may_have_its_own_mask():
    scene = dm.open_image("a.tif").expand_dims(time=[1, 2])
    where = scene.isel(band=0, drop=True) > 400 * scene.time
    np.testing.assert_array_equal(~dm.masked(scene, where).valid, where)
    with pytest.raises(dm.DistmorphError, match="'time' coordinates"):
        dm.masked(scene, where.assign_coords(time=[1, 3]))
