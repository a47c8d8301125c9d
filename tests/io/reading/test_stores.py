"""Pyramids, zipped and copied stores, CDF-5, and formats that cannot be read."""

import pickle
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr

import distmorph as dm
from tests.io.reading.scenes import NAMES, PIXELS, as_array, assert_is_the_scene, refusal, write


def write_ome(group, version):
    levels = {"s0": PIXELS[None, :, None], "s1": PIXELS[None, :, None, ::2, ::2]}
    kinds = {"t": "time", "c": "channel", "z": "space", "y": "space", "x": "space"}
    for path, pixels in levels.items():
        names = list(kinds) if version == "0.5" else None
        group.create_array(path, data=pixels, dimension_names=names)
    pyramid = {"datasets": [{"path": path} for path in levels]}
    if version != "0.2":
        pyramid["axes"] = [{"name": name, "type": kind} for name, kind in kinds.items()]
    attrs = {"multiscales": [pyramid], "omero": {"channels": [{"label": n} for n in NAMES]}}
    group.attrs.update({"ome": attrs} if version == "0.5" else attrs)


@pytest.mark.parametrize("version", ["0.2", "0.4", "0.5"])
def test_ome_zarr(version):
    write_ome(zarr.open_group("a.zarr", zarr_format=3 if version == "0.5" else 2), version)
    image = dm.open_image("a.zarr", bands=["nir", "red"])
    assert image.dims == ("time", "z", "band", "y", "x")
    assert "_FillValue" not in image.attrs
    np.testing.assert_array_equal(image[0, 0], PIXELS[[2, 0]])
    np.testing.assert_array_equal(dm.open_image("a.zarr", variable="s1")[0, 0], PIXELS[:, ::2, ::2])


def test_images_that_bio_formats_converted():
    root = zarr.open_group("a.zarr", zarr_format=2, attributes={"bioformats2raw.layout": 3})
    root.create_group("OME")
    write_ome(root.create_group("0"), "0.4")
    np.testing.assert_array_equal(dm.open_image("a.zarr")[0, 0], PIXELS)
    write_ome(root.create_group("1"), "0.4")
    assert refusal("a.zarr").endswith("--variable: 0/, 1/")
    np.testing.assert_array_equal(dm.open_image("a.zarr", variable="1/")[0, 0], PIXELS)
    assert "unknown group" in refusal("a.zarr", variable="2/")


@pytest.mark.parametrize(
    "multiscales",
    [
        [{"datasets": [{"path": "0"}, {"path": "1"}]}],
        {"layout": [{"asset": "1"}, {"asset": "0", "derived_from": "1"}]},
        {"tile_matrix_set": "WebMercatorQuad"},
        None,
    ],
)
def test_a_pyramid_of_datasets_whose_first_level_is_the_coarsest(multiscales):
    fine = as_array().drop_vars("spatial_ref").drop_encoding().to_dataset()
    root = xr.Dataset(attrs={"multiscales": multiscales, "proj:code": "EPSG:32633"})
    levels = {"/": root, "0": fine.isel(y=slice(0, None, 2), x=slice(0, None, 2)), "1": fine}
    xr.DataTree.from_dict(levels).to_zarr("a.zarr", zarr_format=2)
    assert_is_the_scene(dm.open_image("a.zarr"))


@pytest.mark.parametrize("format", [2, 3])
@pytest.mark.parametrize("folders", [("a.zarr", "."), (".", "a.zarr")])
def test_zipped_zarr(format, folders):
    as_array().chunk(x=16).to_zarr("a.zarr", zarr_format=format, consolidated=format == 2)
    shutil.make_archive("a[1]", "zip", *folders)
    image = dm.open_image("a[1].zip", chunks=16)
    assert_is_the_scene(pickle.loads(pickle.dumps(image)))


def test_zipped_zarr_on_object_storage(s3):
    import s3fs

    as_array().to_zarr("a.zarr", zarr_format=2)
    s3fs.S3FileSystem().put(shutil.make_archive("a", "zip", "a.zarr"), f"{s3}/a.zarr.zip")
    assert_is_the_scene(dm.open_image(f"{s3}/a.zarr.zip"))


@pytest.mark.parametrize("format", [2, 3])
def test_an_array_of_a_dataset_keeps_its_nodata(format):
    scene = as_array(PIXELS.astype("float32")).assign_attrs(_FillValue=-9999)
    scene.to_zarr("a.zarr", zarr_format=format, consolidated=False)
    assert dm.open_image("a.zarr/scene").attrs["_FillValue"] == -9999


@pytest.mark.filterwarnings("ignore:.*is right if xarray wrote this copy")
@pytest.mark.parametrize("format", [2, 3])
def test_a_copy_by_xarray_which_omits_empty_chunks(format):
    pixels = PIXELS.copy()
    pixels[..., :32] = 0
    dm.save_image(as_array(pixels).assign_attrs(_FillValue=0).chunk(x=32), "a.zarr")
    copy = xr.open_zarr("a.zarr", mask_and_scale=False)
    copy = copy.drop_vars("band") if format == 2 else copy.drop_encoding()
    copy.to_zarr("b.zarr", zarr_format=format, consolidated=format == 2)
    assert_is_the_scene(dm.open_image("b.zarr"), pixels)


def test_missing_chunks_are_told_even_without_the_promise():
    dm.save_image(as_array().chunk(x=32), "a.zarr")
    zarr.consolidate_metadata("a.zarr")
    Path("a.zarr/scene/0.0.1").unlink()
    with pytest.warns(UserWarning, match="stores 1 of the 2 chunks"):
        dm.open_image("a.zarr")


@pytest.mark.parametrize("unlimited", [[], ["y"]])
def test_cdf5(unlimited):
    pytest.importorskip("netCDF4")
    scene = as_array(PIXELS.astype("int16")).drop_vars("band").transpose("y", ...)
    scene.to_netcdf("a.nc", engine="netcdf4", format="NETCDF3_64BIT_DATA", unlimited_dims=unlimited)
    assert_is_the_scene(dm.open_image("a.nc", chunks=16), PIXELS.astype("int16"))
    whole = Path("a.nc").read_bytes()
    for size in (40, len(whole) - 1):
        Path(f"{size}.nc").write_bytes(whole[:size])
        assert "is truncated" in refusal(f"{size}.nc")


@pytest.mark.parametrize(
    ("name", "start", "words"),
    [
        ("MOD09.hdf", b"\x0e\x03\x13\x01", ["HDF4", "gdal_translate"]),
        ("MOD09.h5", b"\x0e\x03\x13\x01", ["HDF4", "h4toh5"]),
        ("cells.czi", b"ZISRAWFILE", ["CZI", "bfconvert"]),
    ],
)
def test_a_format_that_cannot_be_read_is_named(name, start, words):
    Path(name).write_bytes(start + bytes(2000))
    assert all(word in refusal(name) for word in words)


def test_an_archive_of_rasters_says_how_to_look_inside():
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.write(write("a.tif"))
    assert "/vsizip/" in refusal("a.zip")
