"""Object storage and HTTP, on loopback."""

import logging
import pickle
import shutil
import traceback
import zipfile
from pathlib import Path

import numpy as np
import pytest
import rasterio
import s3fs

import distmorph as dm
from distmorph.core.fingerprints import fingerprint_of
from tests.io.reading.indirect import write_vrt
from tests.io.reading.scenes import PIXELS, VALID, as_array, assert_is_the_scene, refusal, write


@pytest.fixture
def upload(s3):
    """Copy the working folder to the bucket, and return its URL."""
    store = s3fs.S3FileSystem(skip_instance_cache=True)

    def copy():
        for file in filter(Path.is_file, Path().rglob("*")):
            store.pipe_file(f"{s3}/{file}", file.read_bytes())
        return s3

    return copy


def test_formats(upload):
    write("a.tif", driver="COG")
    write("cube.img", driver="ENVI")
    as_array().to_zarr("a.zarr", consolidated=False)
    as_array().to_zarr("v1.2", zarr_format=2)
    shutil.copytree("v1.2", "a::b.zarr")
    as_array().to_netcdf("a.nc", engine="h5netcdf")
    bucket = upload()
    for name in ("a.tif", "cube.hdr", "a.zarr/", "v1.2", "a::b.zarr", "a.nc"):
        image = dm.open_image(f"{bucket}/{name}", chunks=32)
        assert_is_the_scene(pickle.loads(pickle.dumps(image)))


def test_glob_and_sidecar_mask(upload):
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False):
        for name, band in zip(("B2", "B8", "B10"), PIXELS, strict=True):
            write(f"{name}.tif", band, mask=VALID if name == "B8" else None)
    image = dm.open_image(f"{upload()}/B*")
    assert_is_the_scene(image)
    np.testing.assert_array_equal(image.valid, VALID)


def test_a_replaced_object_is_read_afresh(upload):
    write("a.tif")
    before = dm.open_image(f"{upload()}/a.tif")
    assert_is_the_scene(before)
    write("a.tif", PIXELS[::-1])
    after = dm.open_image(f"{upload()}/a.tif")
    assert_is_the_scene(after, PIXELS[::-1])
    assert after.data.name != before.data.name


@pytest.mark.parametrize("name", ["a.tif", "a.zarr", "a.vrt", "/vsizip//vsis3/{}/a.zip/a.tif"])
def test_a_replaced_object_is_noticed(upload, s3, name):
    def store(pixels):
        with zipfile.ZipFile("a.zip", "w") as archive:
            archive.write(write("a.tif", pixels))
        as_array(pixels).drop_vars(["x", "y"]).to_zarr("a.zarr", mode="w", zarr_format=2)
        upload()

    bucket = s3.removeprefix("s3://")
    write_vrt("a.vrt", f"/vsis3/{bucket}/a.tif")
    name = {"a.tif": f"{s3}/a.tif", "a.zarr": f"{s3}/a.zarr"}.get(name, name.format(bucket))
    store(PIXELS)
    before = dm.open_image(name)
    assert fingerprint_of(dm.open_image(name)) == fingerprint_of(before)
    store(PIXELS[::-1])
    after = dm.open_image(name)
    np.testing.assert_array_equal(after[0], PIXELS[-1])
    assert fingerprint_of(after) != fingerprint_of(before)
    with pytest.raises(dm.DistmorphError, match="has changed since it was opened"):
        before.compute()


def test_an_object_is_spared_under_any_of_its_names(upload, s3):
    write("a.tif")
    inner = f"/vsis3/{s3.removeprefix('s3://')}/a.tif"
    write_vrt("outer.vrt", write_vrt("inner.vrt", "a.tif"))
    upload()
    signed = s3fs.S3FileSystem(skip_instance_cache=True).sign(f"{s3}/a.tif")
    for name in (inner, f"GTIFF_DIR:1:{inner}", f"s3a{s3[2:]}/a.tif", f"{s3}/outer.vrt", signed):
        with pytest.raises(dm.DistmorphError, match="is an input"):
            dm.save_image(dm.open_image(name), f"{s3}/a.tif", overwrite=True)


def test_missing_and_truncated_objects(upload):
    Path("a.tif").write_bytes(Path(write("a.tif")).read_bytes()[:5000])
    bucket = upload()
    assert f"{bucket}/a.tif" in refusal(f"{bucket}/a.tif")
    for name in ("b.tif", "b.zarr", "B*.tif"):
        assert f"{bucket}/{name}" in refusal(f"{bucket}/{name}", FileNotFoundError)


def test_storage_options_reach_gdal_and_nothing_else(upload, moto_endpoint, monkeypatch, caplog):
    write("a.tif")
    bucket = upload()
    for name in ("ACCESS_KEY_ID", "SECRET_ACCESS_KEY", "HTTPS", "VIRTUAL_HOSTING"):
        monkeypatch.delenv(f"AWS_{name}")
    options = {"key": "me", "secret": "hush-hush", "endpoint_url": f"http://{moto_endpoint}"}
    with caplog.at_level(logging.INFO):
        image = dm.open_image(f"{bucket}/a.tif", storage_options=options)
        assert_is_the_scene(image)
    assert "hush" not in f"{image} {image.encoding} {dict(image.data.dask)} {caplog.text}"
    rotated = dm.open_image(f"{bucket}/a.tif", storage_options=options | {"secret": "other"})
    assert rotated.data.name == image.data.name


def test_signed_urls_work_and_their_signature_is_never_shown(upload):
    write("a.tif")
    Path("bad.tif").write_text("no image")
    bucket, store = upload(), s3fs.S3FileSystem(skip_instance_cache=True)
    image = dm.open_image(store.sign(f"{bucket}/a.tif"))
    assert_is_the_scene(image)
    assert image.encoding["source"].endswith("/a.tif")
    for name in ("bad.tif", "missing.tif"):
        with pytest.raises((dm.DistmorphError, FileNotFoundError), match=name) as caught:
            dm.open_image(store.sign(f"{bucket}/{name}"))
        assert "dummy-key" not in "".join(traceback.format_exception(caught.value))
