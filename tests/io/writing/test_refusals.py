"""What is refused, always with nothing changed on disk."""

import os

import numpy as np
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_array_equal

import distmorph as dm
from tests.io.writing.images import NAMES, contents, profile, read_plainly

IMAGE = profile()
BY_SCALE = (("scale", "y", "x"), IMAGE.data[:, 0] > 9)


@pytest.mark.parametrize(
    ("image", "name", "options", "message"),
    [
        (IMAGE, "out.png", {}, r"end it in \.zarr or \.tif"),
        (IMAGE, "out.tif", {"format": "gtiff"}, "did you mean 'geotiff'"),
        (IMAGE, "out.tif", {"format": "zarr"}, "no name for zarr"),
        (IMAGE, "out.tif", {"channel_axis": 0}, "for bare arrays"),
        (IMAGE.data, "out.zarr", {}, "needs channel_axis="),
        (IMAGE.data, "out.zarr", {"channel_axis": 4}, "from -4 to 3"),
        ("out.zarr", "out.zarr", {}, "pass the image first"),
        (IMAGE[..., :0], "out.zarr", {}, "no pixels"),
        (IMAGE * 1j, "out.zarr", {}, "complex"),
        (IMAGE.assign_attrs(_FillValue=-1), "out.zarr", {}, "cannot hold nodata -1"),
        (IMAGE[..., [0, 1, 7]], "out.tif", {}, "evenly spaced"),
        (IMAGE[0, 0, 0], "out.tif", {}, "y and x axes"),
        (IMAGE.assign_coords(valid=BY_SCALE), "out.tif", {}, "varies along 'scale'"),
        (xr.Dataset({"a": IMAGE, "b": IMAGE}), "out.tif", {}, "one variable a band"),
    ],
)
def test_bad_input(tmp_path, image, name, options, message):
    with pytest.raises(dm.DistmorphError, match=message):
        dm.save_image(image, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", NAMES)
def test_an_existing_output_is_replaced_only_on_request(tmp_path, name):
    dm.save_image(IMAGE, tmp_path / name)
    before, other = contents(tmp_path), profile(seed=1)
    for resume in (False, True):
        with pytest.raises(FileExistsError, match="--overwrite"):
            dm.save_image(other, tmp_path / name, resume=resume)
    assert contents(tmp_path) == before
    dm.save_image(other, tmp_path / name, overwrite=True)
    assert_array_equal(read_plainly(tmp_path / name), other)
    assert os.listdir(tmp_path) == [name]  # noqa: PTH208


@pytest.mark.parametrize("name", NAMES)
def test_a_folder_of_other_work_is_never_replaced(tmp_path, name):
    (tmp_path / name).mkdir()
    (tmp_path / name / "thesis.tex").write_text("years")
    with pytest.raises(FileExistsError, match="will not be replaced"):
        dm.save_image(IMAGE, tmp_path / name, overwrite=True)
    assert contents(tmp_path) == {f"{name}/thesis.tex": b"years"}


@pytest.mark.parametrize("name", NAMES)
def test_an_output_that_is_the_input_is_refused_by_any_name(tmp_path, name):
    dm.save_image(IMAGE, tmp_path / name)
    (tmp_path / f"link-{name}").symlink_to(name)
    before = contents(tmp_path / name)
    # Arithmetic drops the encoding, which is where xarray notes the source.
    derived = dm.open_image(tmp_path / name).drop_encoding() // 2
    for path in (name, f"link-{name}", f"sub/../{name}", f"{name}/inner.tif"):
        with pytest.raises(dm.DistmorphError, match="an input"):
            dm.save_image(derived, tmp_path / path, overwrite=True)
    assert contents(tmp_path / name) == before


def test_an_input_opened_by_xarray_is_protected_too(tmp_path):
    dm.save_image(IMAGE, tmp_path / "out.zarr")
    with pytest.raises(dm.DistmorphError, match="is an input"):
        dm.save_image(xr.open_zarr(tmp_path / "out.zarr"), tmp_path / "out.zarr", overwrite=True)


def test_a_file_in_place_of_a_folder(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(NotADirectoryError, match="file is not a folder"):
        dm.save_image(IMAGE, tmp_path / "file" / "sub" / "out.zarr")


def test_overwriting_drops_the_sidecars_of_the_old_file(tmp_path):
    path = tmp_path / "out.tif"
    dm.save_image(IMAGE, path)
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False), rasterio.open(path, "r+") as file:
        file.write_mask(np.zeros(file.shape, bool))
    assert (tmp_path / "out.tif.msk").exists()
    dm.save_image(IMAGE, path, overwrite=True)
    with rasterio.open(path) as file:
        assert file.read_masks().all()


def test_overwriting_drops_a_world_file_and_spares_what_is_another_files(tmp_path):
    dm.save_image(IMAGE, tmp_path / "out.tif")
    spared = {"out.png": "", "out.wld": "of out.png", "out.aux": r"\relax", "out.tab": "a\tb"}
    for name, text in {"out.tfw": "", "out.TIFW": "", "out.tif.aux.xml": "", **spared}.items():
        (tmp_path / name).write_text(text)
    dm.save_image(IMAGE, tmp_path / "out.tif", overwrite=True)
    assert {path.name for path in tmp_path.iterdir()} == {"out.tif", *spared}
