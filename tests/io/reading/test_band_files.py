from pathlib import Path

import numpy as np
import pytest
from affine import Affine

import distmorph as dm
from tests.io.reading.scenes import (
    BYTES,
    PIXELS,
    TRANSFORM,
    VALID,
    assert_is_the_scene,
    refusal,
    write,
)


@pytest.mark.parametrize(
    ("files", "names"),
    [
        (["LC08_T1_SR_B2", "LC08_T1_SR_B9", "LC08_T1_SR_B10"], ["B2", "B9", "B10"]),
        (["T33_B08_10m", "T33_B8A_20m", "T33_B09_60m"], ["B08", "B8A", "B09"]),
        (["B8", "B8A", "B11"], ["B8", "B8A", "B11"]),
        (["cube-2-x", "cube-10-x", "cube-11-x"], ["2", "10", "11"]),
    ],
)
def test_natural_order(files, names):
    paths = [write(f"{name}.tif", band) for name, band in zip(files, PIXELS, strict=True)]
    Path(f"{paths[0]}.aux.xml").write_text("<PAMDataset/>")
    for source in ("*", sorted(paths), paths[::-1]):
        image = dm.open_image(source)
        assert_is_the_scene(image)
        assert image.band.values.tolist() == names
    assert_is_the_scene(dm.open_image("*.tif", bands=names[::-1]), PIXELS[::-1])


def test_files_without_numbers_keep_the_order_of_the_list():
    names = ["red", "green", "nir"]
    image = dm.open_image([write(f"s2_{n}.tif", b) for n, b in zip(names, PIXELS, strict=True)])
    assert_is_the_scene(image)
    assert image.band.values.tolist() == names


def test_glob_in_a_folder_with_brackets():
    Path("a [1]").mkdir()
    for number, band in enumerate(PIXELS):
        write(f"a [1]/B{number}.tif", band)
    assert_is_the_scene(dm.open_image("a [1]/B*.tif"))


def test_differing_dtypes_and_nodata():
    # Each band holds the other's nodata as a valid value.
    first = np.where(VALID, BYTES[0], 0).astype("uint8")
    second = np.where(VALID[::-1], PIXELS[1] % 3, 255).astype("int16")
    image = dm.open_image([write("B1.tif", first, nodata=0), write("B2.tif", second, nodata=255)])
    assert_is_the_scene(image, np.stack([first, second]))
    assert "_FillValue" not in image.attrs
    np.testing.assert_array_equal(image.valid, VALID & VALID[::-1], strict=True)


def test_masks_of_all_files_hold():
    write("B1.tif", PIXELS[0], mask=VALID, nodata=0)
    write("B2.tif", PIXELS[1], mask=VALID[::-1], nodata=0)
    image = dm.open_image("B?.tif", chunks=32)
    assert image.attrs["_FillValue"] == 0
    np.testing.assert_array_equal(image.valid, VALID & VALID[::-1])


def test_dtypes_that_nothing_holds_exactly():
    files = [write("B1.tif", PIXELS[0].astype("int64")), write("B2.tif", PIXELS[1].astype("f4"))]
    assert "float32 and int64" in refusal(files)


@pytest.mark.parametrize("empty", [{"nodata": 9}, {"mask": np.zeros((40, 56), bool)}])
def test_an_empty_band_is_named(empty):
    write("B1.tif", PIXELS[0], nodata=0)
    write("B2.tif", np.full((40, 56), 9, "uint16"), **empty)
    message = refusal("B?.tif")
    assert "band 'B2'" in message
    assert "--bands" in message
    assert_is_the_scene(dm.open_image("B?.tif", bands="B1"), PIXELS[:1])


def test_a_band_with_one_valid_pixel_is_not_empty():
    sparse = np.zeros((3000, 8), "uint8")
    sparse[1400, 3] = 5
    files = [write("B1.tif", sparse + 1, nodata=9), write("B2.tif", sparse, nodata=0)]
    assert dm.open_image(files).valid.sum() == 1


@pytest.mark.parametrize(
    ("pixels", "profile", "cause"),
    [
        (PIXELS[1, :20], {}, "size"),
        (PIXELS[1], {"crs": "EPSG:32634"}, "CRS"),
        (PIXELS[1], {"transform": TRANSFORM @ Affine.translation(0.5, 0)}, "origin"),
    ],
)
def test_differing_grids_are_refused_by_name(pixels, profile, cause):
    message = refusal([write("B1.tif", PIXELS[0]), write("B2.tif", pixels, **profile)])
    assert "B2.tif is not on the grid" in message
    assert cause in message
    assert "--resampling" in message
    assert_is_the_scene(dm.open_image("B?.tif", bands=[1]), PIXELS[:1])


def test_rounding_is_no_difference_of_grids():
    write("B1.tif", PIXELS[0])
    write("B2.tif", PIXELS[1], transform=TRANSFORM @ Affine.translation(1e-7, 0))
    assert_is_the_scene(dm.open_image("B?.tif"), PIXELS[:2])


def test_nearest_resampling_repeats_pixels_onto_the_finest_grid():
    coarse = PIXELS[0, :20, :28]
    write("B1.tif", coarse, transform=TRANSFORM @ Affine.scale(2))
    write("B2.tif", PIXELS[1])
    image = dm.open_image("B?.tif", resampling="nearest", chunks=15)
    assert_is_the_scene(image, np.stack([coarse.repeat(2, 0).repeat(2, 1), PIXELS[1]]))
    assert "valid" not in image.coords


@pytest.mark.parametrize("dtype", ["uint8", "int16", "float32"])
def test_resampling_keeps_masks_and_marks_what_a_file_does_not_cover(dtype):
    mask = VALID[:20, :14]
    write("B1.tif", PIXELS[0])
    write(
        "B2.tif", BYTES[1, :20, :14].astype(dtype), mask=mask, transform=TRANSFORM @ Affine.scale(2)
    )
    expected = np.pad(mask.repeat(2, 0).repeat(2, 1), [(0, 0), (0, 28)])
    np.testing.assert_array_equal(dm.open_image("B?.tif", resampling="nearest").valid, expected)


def test_resampling_never_blends_nodata_and_chunks_never_show():
    rng = np.random.default_rng(2)
    coarse = np.where(rng.random((70, 200)) > 0.1, rng.integers(1000, 2000, (70, 200)), 9)
    write("B1.tif", np.ones((210, 600), "uint16"))
    write("B2.tif", coarse.astype("uint16"), transform=TRANSFORM @ Affine.scale(3))
    whole, chunked = (
        dm.open_image("B?.tif", resampling="bilinear", nodata=9, chunks=chunks).to_numpy()[1]
        for chunks in (-1, (77, 131))
    )
    np.testing.assert_array_equal(whole, chunked)
    np.testing.assert_array_equal(whole == 9, (coarse == 9).repeat(3, 0).repeat(3, 1))
    assert whole[whole != 9].min() >= 1000


def test_sources_that_name_no_image():
    Path("folder").mkdir()
    assert "no such file" in refusal("a.tif", FileNotFoundError)
    assert "no file matches" in refusal("B*.tif", FileNotFoundError)
    assert "glob such as" in refusal("folder")
    assert "empty" in refusal([])
    assert "empty" in refusal("")
    assert "must be a path" in refusal(PIXELS)
    assert "twice" in refusal([write("B1.tif"), "./B1.tif"])
