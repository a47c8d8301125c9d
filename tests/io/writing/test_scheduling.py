"""Writing through Dask: callbacks, panels and clusters."""

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from dask.callbacks import Callback
from distributed import Client
from numpy.testing import assert_array_equal
from scipy import ndimage

import distmorph as dm
from distmorph.io.writing import panels
from distmorph.io.writing.output import Output
from tests.io.writing.images import BLOCKS, NAMES, profile, read_plainly, watched

PIXELS = np.random.default_rng(0).integers(0, 255, (36, 40), "uint8")


class Starts(Callback):
    """Counts the computes that Dask runs."""

    count = 0

    def _start(self, graph):
        self.count += 1


@pytest.fixture
def small_panels(monkeypatch):
    monkeypatch.setattr(panels, "LEAST_SIDE", 4)
    monkeypatch.setattr(panels, "ROW_BYTES", 0)
    with dask.config.set(num_workers=1):
        yield


def local(pixels):
    return pixels.map_overlap(ndimage.grey_erosion, size=3, depth=1, boundary="none")


@pytest.mark.usefixtures("small_panels")
@pytest.mark.parametrize(
    ("make", "computes"),
    [
        (lambda: local(da.from_array(PIXELS, 4)), 9),
        (lambda: local((da.from_array(PIXELS, (4, -1)) + 0).rechunk(4)), 3),
        (lambda: local(da.from_array(PIXELS, 4)) | (da.from_array(PIXELS, 4).min()), 1),
    ],
    ids=["local", "read in rows", "global step"],
)
def test_panels_are_used_unless_they_would_repeat_work(tmp_path, make, computes):
    with Starts() as starts:
        dm.save_image(make(), tmp_path / "out.zarr")
    assert starts.count == computes
    assert_array_equal(
        xr.open_zarr(tmp_path / "out.zarr")["image"], ndimage.grey_erosion(PIXELS, 3)
    )


def test_worker_processes_write_every_tile_though_one_is_killed(tmp_path):
    reports = []
    settings = {"n_workers": 2, "threads_per_worker": 1, "silence_logs": 50}
    with Client(host="127.0.0.1", dashboard_address="127.0.0.1:0", **settings):
        (tmp_path / "trap").write_text("SIGKILL")
        with Output(tmp_path / "out.zarr", fingerprint="job") as output:
            output.write(watched(tmp_path), lambda *report: reports.append(report))
        assert not (tmp_path / "trap").exists()

        (tmp_path / "trap").write_text("fail")
        with pytest.raises(RuntimeError, match="trapped"):
            dm.save_image(watched(tmp_path), tmp_path / "out.tif")
        dm.save_image(watched(tmp_path), tmp_path / "out.tif", resume=True)
    assert reports == [(done, BLOCKS) for done in range(BLOCKS + 1)]
    for name in NAMES:
        assert_array_equal(read_plainly(tmp_path / name), profile())


def test_a_save_inside_a_task_frees_the_only_thread(tmp_path):
    def save():
        dm.save_image(profile().chunk({"x": 25}), tmp_path / "out.zarr")

    with Client(processes=False, n_workers=1, threads_per_worker=1, host="127.0.0.1",
                protocol="tcp", dashboard_address="127.0.0.1:0") as client:  # fmt: skip
        client.submit(save).result(timeout=60)
    assert_array_equal(read_plainly(tmp_path / "out.zarr"), profile())


def test_chunks_of_another_shape_than_dask_was_told_are_refused(tmp_path):
    trimmed = da.from_array(PIXELS, 20).map_blocks(lambda block: block[1:-1], dtype="uint8")
    with pytest.raises(dm.DistmorphError, match="give map_blocks the chunks"):
        dm.save_image(trimmed, tmp_path / "out.zarr")
    assert not (tmp_path / "out.zarr").exists()
