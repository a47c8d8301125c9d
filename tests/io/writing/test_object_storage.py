"""Outputs on S3, served by moto on loopback."""

import dask
import fsspec
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import distmorph as dm
from distmorph.io.location import Location
from distmorph.io.writing.lock import Lock
from tests.io.writing.images import BLOCKS, NAMES, computed, profile, read_plainly, watched

SECRET = "not-for-the-record"
OPTIONS = {"storage_options": {"key": "dummy-key", "secret": SECRET}}


def objects(url):
    storage = fsspec.filesystem("s3", skip_instance_cache=True)
    return {path.split("/", 1)[1]: storage.cat_file(path) for path in storage.find(url)}


@pytest.mark.parametrize("name", NAMES)
def test_an_interrupted_output_is_refused_and_then_resumed(s3, tmp_path, name):
    url = f"{s3}/[a]/{name}"
    (tmp_path / "trap").write_text("fail")
    with dask.config.set(scheduler="synchronous"), pytest.raises(RuntimeError, match="trapped"):
        dm.save_image(watched(tmp_path), url, **OPTIONS)
    assert computed(tmp_path) == 5
    assert not any(SECRET.encode() in data for data in objects(s3).values())
    with pytest.raises(dm.DistmorphError, match="--resume"):
        dm.open_image(url)

    for missing in (BLOCKS - 5, 0):
        dm.save_image(watched(tmp_path), url, resume=True, **OPTIONS)
        assert computed(tmp_path) == missing
    assert_array_equal(read_plainly(url), profile())
    assert not any(".partial" in key or SECRET.encode() in v for key, v in objects(s3).items())
    with pytest.raises(dm.DistmorphError, match="is an input"):
        dm.save_image(dm.open_image(url), url, overwrite=True)


def test_a_store_half_replaced_does_not_open_and_is_resumed(s3, tmp_path, monkeypatch):
    url, copy_files = f"{s3}/out.zarr", Location.copy_files
    dm.save_image(xr.DataArray([[1]], dims=("y", "x"), name="old"), url)

    def stop_half_way(self, names, target):
        copy_files(self, names[::2], target)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(Location, "copy_files", stop_half_way)
        dm.save_image(watched(tmp_path), url, overwrite=True)
    with pytest.raises(dm.DistmorphError, match="--resume"):
        dm.open_image(url)
    computed(tmp_path)
    dm.save_image(watched(tmp_path), url, resume=True)
    assert computed(tmp_path) == 0
    assert_array_equal(read_plainly(url), profile())
    assert not any("old" in key for key in objects(s3))


def test_a_store_that_lacks_a_root_file_is_published_again(s3, monkeypatch):
    """Release 0.1.0 copied .zmetadata and .zgroup at once, and could stop with either."""
    url, copy_files = f"{s3}/out.zarr", Location.copy_files
    image = xr.DataArray([[1, 2]], dims=("y", "x"))

    def lose_one(self, names, target):
        copy_files(self, [name for name in names if name != ".zgroup"], target)
        if ".zmetadata" in names:
            raise ConnectionError

    with monkeypatch.context() as patch:
        patch.setattr(Location, "copy_files", lose_one)
        with pytest.raises(ConnectionError):
            dm.save_image(image, url)
    dm.save_image(image, url, resume=True)
    assert_array_equal(dm.open_image(url), image)


def test_only_one_job_can_create_the_lock(s3, monkeypatch):
    first, second = (Lock(Location.of(f"{s3}/out.zarr.partial"), "out") for _ in range(2))
    first.acquire()
    # The second looked before the first had written.
    monkeypatch.setattr(second, "_numbers", set)
    with pytest.raises(FileExistsError, match="another job"):
        second.acquire()
    assert first.is_held()
    first.release()


def test_a_missing_bucket_is_named(s3):
    with pytest.raises(OSError, match=f"cannot write to {s3}-not/out.zarr"):
        dm.save_image(profile(), f"{s3}-not/out.zarr")
