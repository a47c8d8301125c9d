"""A save that fails or is killed at each of its storage calls in turn loses nothing.

After a kill no later call takes effect, so nothing is tidied up. The seed chooses, call by call,
between a failure and a kill, and whether the call itself took effect.

The S3 server is slow, so it meets every ninth fault, unless DISTMORPH_FAULT_STRIDE says otherwise.
Object storage in memory takes the same way through distmorph, and meets them all.
"""

import errno
import itertools
import os
import random
import shutil
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import dask
import fsspec
import numpy as np
import pytest
import rasterio
import s3fs
import xarray as xr
from fsspec.implementations.memory import MemoryFileSystem

import distmorph as dm
from distmorph.io.writing import lock
from tests.io.writing.images import NAMES, TRANSFORM

SEED = int(os.environ.get("DISTMORPH_SEED", "0"))
DISK_CALLS = [(os, name) for name in ("mkdir", "rename", "replace", "unlink", "rmdir", "fsync")]
DISK_CALLS += [(Path, "write_bytes"), (Path, "touch")]
OBJECT_CALLS = ("pipe_file", "put_file", "cp_file", "rm_file")
S3_STRIDE = int(os.environ.get("DISTMORPH_FAULT_STRIDE", "9"))
PIXELS = np.arange(1, 33, dtype="uint8").reshape(4, 8)


class Killed(BaseException):
    pass


class Fault:
    """Strikes at the call of one number."""

    def __init__(self, number):
        choices = random.Random(f"{SEED} {number}")
        self.kills, self.takes_effect = choices.random() < 0.5, choices.random() < 0.5
        self.number, self.has_struck = number, False
        self._calls, self._turn = itertools.count(), threading.Lock()

    @contextmanager
    def around_a_call(self):
        with self._turn:
            number = next(self._calls)
            self.has_struck |= number == self.number
        is_hit = number == self.number or (self.kills and number > self.number)
        error = Killed() if self.kills else OSError(errno.EIO, "the storage failed")
        if is_hit and not (number == self.number and self.takes_effect):
            raise error
        try:
            yield
        finally:
            if is_hit:
                raise error

    def set_on_disk(self, patch):
        for owner, name in DISK_CALLS:
            patch.setattr(owner, name, self.around_a_call()(getattr(owner, name)))

    def set_on_memory(self, patch):
        for name in OBJECT_CALLS:
            call = getattr(MemoryFileSystem, name)
            patch.setattr(MemoryFileSystem, name, self.around_a_call()(call))

    def set_on_s3(self, patch):
        for name in OBJECT_CALLS:
            # The file system binds these to each instance, from its coroutines.
            patch.setattr(s3fs.S3FileSystem, f"_{name}", self._around(f"_{name}"))

    def _around(self, name):
        call = getattr(s3fs.S3FileSystem, name)

        async def request(*arguments, **options):
            try:
                with self.around_a_call():
                    return await call(*arguments, **options)
            except Killed:  # fsspec hands only an Exception back from its thread.
                raise ConnectionAbortedError from None

        return request


@pytest.fixture(autouse=True)
def _quickly(monkeypatch):
    # A kill can leave a lock that is empty, which lapses only by silence.
    monkeypatch.setattr(lock, "SILENCE_SECONDS", 0)
    with dask.config.set(scheduler="synchronous"):
        yield


def files_in(storage, folder):
    return {path: storage.cat_file(path) for path in storage.find(folder)}


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("where", ["disk", "memory", "s3"])
def test_resuming_ends_in_the_bytes_of_a_clean_run(where, name, tmp_path, request, monkeypatch):
    source = tmp_path / "in.tif"
    with rasterio.open(source, "w", "GTiff", 8, 4, 1, None, TRANSFORM, "uint8") as file:
        file.write(PIXELS, 1)
    before = source.read_bytes()
    image = dm.open_image(source, chunks=4)[0].reset_coords(drop=True).drop_vars(["x", "y"])
    folders = {"disk": str(tmp_path / "out"), "memory": f"memory://{tmp_path.name}"}
    folder = folders.get(where) or request.getfixturevalue("s3")
    storage = fsspec.url_to_fs(folder, use_listings_cache=False)[0]
    stride = S3_STRIDE if where == "s3" else 1
    path = f"{folder}/{name}"

    dm.save_image(xr.DataArray(PIXELS[::-1], dims=("y", "x"), name="old"), path)
    if name.endswith(".tif"):
        storage.pipe_file(f"{folder}/out.tfw", b"1\n0\n0\n-1\n5\n5\n")
    old = files_in(storage, folder)
    dm.save_image(image, path, overwrite=True)
    clean = files_in(storage, folder)
    assert not any(file.endswith(".tfw") or "/old/" in file for file in clean)

    for number in itertools.count(SEED % stride, stride):
        if where == "disk":
            shutil.rmtree(folder)
            for file in old:
                Path(file).parent.mkdir(parents=True, exist_ok=True)
        else:
            storage.rm(list(clean))
        storage.pipe(old)
        fault = Fault(number)
        with monkeypatch.context() as patch, suppress(OSError, Killed):
            getattr(fault, f"set_on_{where}")(patch)
            dm.save_image(image, path, overwrite=True)
        if where == "disk":
            with suppress(dm.DistmorphError):  # What opens is whole, be it old or new.
                assert dm.open_image(path).squeeze().to_numpy().tolist() in (
                    PIXELS.tolist(),
                    PIXELS[::-1].tolist(),
                )
        dm.save_image(image, path, overwrite=True, resume=True)
        assert files_in(storage, folder) == clean, f"after call {number}"
        if not fault.has_struck:
            break
    assert number > 10
    assert source.read_bytes() == before


@pytest.mark.parametrize("name", NAMES)
def test_all_is_flushed_before_it_is_called_done(name, tmp_path, monkeypatch):
    flushed, renamed = set(), []
    fsync, replace, rename = os.fsync, os.replace, os.rename

    def noting_fsync(descriptor):
        flushed.add(os.fstat(descriptor).st_ino)
        fsync(descriptor)

    def checking(move):
        def checked(source, target):
            inodes = {file.stat().st_ino for file in (Path(source), *Path(source).rglob("*"))}
            assert inodes <= flushed
            move(source, target)
            renamed.append(Path(target))
            flushed.discard(Path(target).parent.stat().st_ino)

        return checked

    monkeypatch.setattr(os, "fsync", noting_fsync)
    monkeypatch.setattr(os, "replace", checking(replace))
    monkeypatch.setattr(os, "rename", checking(rename))
    dm.save_image(xr.DataArray(PIXELS, dims=("y", "x")).chunk(4), tmp_path / name)
    assert tmp_path / name in renamed
    assert tmp_path.stat().st_ino in flushed
