"""Jobs that are killed, run out of room or meet another job."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import dask
import pytest
from numpy.testing import assert_array_equal

import distmorph as dm
from distmorph.io.location import Location
from distmorph.io.writing import lock
from distmorph.io.writing.output import Output
from distmorph.io.writing.staging import Staging
from tests.io.writing.images import (
    BLOCKS,
    NAMES,
    computed,
    contents,
    profile,
    read_plainly,
    watched,
)

JOB = """
import signal, sys, dask, distmorph as dm
from tests.io.writing.images import watched
signal.signal(signal.SIGINT, signal.default_int_handler)
with dask.config.set(scheduler="synchronous"):
    dm.save_image(watched(sys.argv[1]), sys.argv[2])
"""


@pytest.fixture(autouse=True)
def one_block_at_a_time():
    with dask.config.set(scheduler="synchronous"):
        yield


def start_job(folder, path, trap):
    (folder / "trap").write_text(trap)
    root = Path(__file__).parents[3]
    command = [sys.executable, "-c", JOB, folder, path]
    return subprocess.Popen(command, cwd=root, stderr=subprocess.DEVNULL)


def interrupt(folder, path, seed=0, **options):
    (folder / "trap").write_text("fail")
    with pytest.raises(RuntimeError, match="trapped"):
        dm.save_image(watched(folder, seed), path, **options)
    assert computed(folder) == 5


@pytest.mark.parametrize(
    ("name", "trap"), [("out.zarr", "SIGKILL"), ("out.tif", "SIGTERM"), ("out.zarr", "SIGINT")]
)
def test_resume_after_a_signal_redoes_only_what_is_missing(tmp_path, name, trap):
    assert start_job(tmp_path, tmp_path / name, trap).wait() == -signal.Signals[trap]
    assert computed(tmp_path) == 5
    for path in (name, f"{name}.partial"):
        with pytest.raises(dm.DistmorphError, match="--resume"):
            dm.open_image(tmp_path / path)
    with pytest.raises(FileExistsError, match="--resume"):
        dm.save_image(watched(tmp_path), tmp_path / name)

    dm.save_image(watched(tmp_path), tmp_path / name, resume=True)
    assert computed(tmp_path) == BLOCKS - 5
    dm.save_image(watched(tmp_path), tmp_path / name, resume=True)
    assert computed(tmp_path) == 0
    assert [path.name for path in tmp_path.iterdir()] == [name]

    dm.save_image(watched(tmp_path), tmp_path / f"clean-{name}")
    assert contents(tmp_path / name) == contents(tmp_path / f"clean-{name}")


def test_a_living_job_keeps_its_output_and_a_killed_one_does_not(tmp_path):
    path = tmp_path / "out.tif"
    job = start_job(tmp_path, path, "hang")
    try:
        while (tmp_path / "trap").exists() and job.poll() is None:
            time.sleep(0.05)
        job.send_signal(signal.SIGSTOP)  # Suspended is not dead.
        with pytest.raises(FileExistsError, match=f"another job .process {job.pid}"):
            dm.save_image(profile(), path, overwrite=True)
    finally:
        job.kill()
        job.wait()
    dm.save_image(watched(tmp_path), path, resume=True)
    assert_array_equal(read_plainly(path), profile())


def test_a_lock_held_from_another_machine_lapses_only_in_silence(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "HEARTBEAT_SECONDS", 0.02)
    monkeypatch.setattr(lock, "_machine", iter("abc").__next__)
    first, second, third = (lock.Lock(Location.of(tmp_path), "out") for _ in range(3))
    first.acquire()
    with pytest.raises(FileExistsError, match="another job"):
        second.acquire()

    monkeypatch.setattr(lock, "SILENCE_SECONDS", 0.1)
    first._released.set()
    first._heart.join()
    third.acquire()
    with pytest.raises(FileExistsError, match="another job"):
        first.confirm()
    first.release()
    assert third.is_held()
    third.release()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", NAMES)
def test_the_old_output_stays_until_the_new_one_is_whole(tmp_path, name):
    dm.save_image(profile(seed=1), tmp_path / name)
    interrupt(tmp_path, tmp_path / name, overwrite=True)
    assert_array_equal(dm.open_image(tmp_path / name), profile(seed=1))
    dm.save_image(watched(tmp_path), tmp_path / name, resume=True)
    assert_array_equal(read_plainly(tmp_path / name), profile())


def test_resume_does_not_replace_what_appeared_meanwhile(tmp_path):
    interrupt(tmp_path, tmp_path / "out.tif")
    (tmp_path / "out.tif").write_text("precious")
    with pytest.raises(FileExistsError, match="--overwrite"):
        dm.save_image(watched(tmp_path), tmp_path / "out.tif", resume=True)


def test_resume_refuses_other_pixels_or_settings(tmp_path):
    path = tmp_path / "out.tif"
    interrupt(tmp_path, path)
    before = contents(tmp_path)
    for image, options in [
        (watched(tmp_path, seed=1), {}),
        (watched(tmp_path, seed=1), {"overwrite": True}),
        (watched(tmp_path).assign_attrs(_FillValue=7), {}),
        (watched(tmp_path), {"format": "cog"}),
    ]:
        with pytest.raises(dm.DistmorphError, match="have changed"):
            dm.save_image(image, path, resume=True, **options)
    assert contents(tmp_path) == before
    dm.save_image(profile(seed=1), path, overwrite=True)
    assert_array_equal(read_plainly(path), profile(seed=1))


def test_resume_refuses_an_input_file_that_was_replaced(tmp_path):
    source, path = tmp_path / "in.tif", tmp_path / "out.zarr"
    dm.save_image(profile(), source)
    dm.save_image(dm.open_image(source), path)
    dm.save_image(dm.open_image(source), path, resume=True)
    dm.save_image(profile(seed=1), source, overwrite=True)
    with pytest.raises(FileExistsError, match="other inputs or settings"):
        dm.save_image(dm.open_image(source), path, resume=True)


FINGERPRINTS = """
import sys, distmorph as dm
from distmorph.core.fingerprints import dataset_fingerprint
from distmorph.io.writing.prepare import as_dataset
scene = dm.open_image(sys.argv[1], chunks=20)
for options in {}, {"radii": [2]}, {"order": dm.AlphaTrimmed(0.3)}, {"reconstruction": True}:
    print(dataset_fingerprint(as_dataset(dm.profile(scene, **options))))
"""


def test_a_profile_has_the_same_fingerprint_in_every_process(tmp_path):
    dm.save_image(profile()[0], tmp_path / "in.tif")
    command = [sys.executable, "-c", FINGERPRINTS, tmp_path / "in.tif"]
    first, second = (
        subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": seed}).split()
        for seed in ("1", "3")
    )
    assert first == second
    assert len(set(first)) == 4


@contextmanager
def room_for(size):
    """Make writes past `size` bytes of any file fail, as on a full disk."""
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.MonkeyPatch.context() as patch:
        # An import would leave a cut .pyc file, on which every later process would fail.
        patch.setattr(sys, "dont_write_bytecode", True)
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize(
    ("name", "format", "room", "redone"),
    [("out.zarr", None, 2000, BLOCKS), ("out.tif", None, 20_000, 0), ("out.tif", "cog", 20_000, 0)],
)
def test_a_full_disk_leaves_nothing_that_looks_finished(
    tmp_path, capsys, name, format, room, redone
):
    with pytest.raises(OSError, match="--resume"), capsys.disabled(), room_for(room):
        dm.save_image(watched(tmp_path), tmp_path / name, format=format)
    assert not (tmp_path / name).exists()
    computed(tmp_path)
    dm.save_image(watched(tmp_path), tmp_path / name, format=format, resume=True)
    assert computed(tmp_path) <= redone
    assert_array_equal(read_plainly(tmp_path / name), profile())


@pytest.mark.parametrize("name", NAMES)
def test_a_job_stopped_after_publishing_only_tidies_up(tmp_path, monkeypatch, name):
    clear = Staging.clear
    with monkeypatch.context() as patch, pytest.raises(SystemExit):  # noqa: PT012
        patch.setattr(Staging, "clear", lambda self: sys.exit() if self.state else clear(self))
        dm.save_image(watched(tmp_path), tmp_path / name)
    assert computed(tmp_path) == BLOCKS
    dm.save_image(watched(tmp_path), tmp_path / name, resume=True)
    assert os.listdir(tmp_path) == [name]  # noqa: PTH208


@pytest.mark.parametrize("name", NAMES)
def test_a_workflow_gets_back_its_fit_and_may_change_its_chunks(tmp_path, name):
    path, reports = tmp_path / name, []
    (tmp_path / "trap").write_text("fail")
    with pytest.raises(RuntimeError), Output(path, fingerprint="job") as output:  # noqa: PT012
        output.keep("fit", {"alphas": [0.5]})
        output.write(watched(tmp_path), lambda *report: reports.append(report))
    assert reports == [(done, BLOCKS) for done in range(len(reports))]
    assert Output(path, fingerprint="job", overwrite=True).recall("fit") is None

    with Output(path, fingerprint="job", resume=True) as output:
        assert (output.is_finished, output.recall("fit")) == (False, {"alphas": [0.5]})
        output.write(profile().chunk({"y": 13, "x": 20}), lambda *report: reports.append(report))
    assert reports[-8:] == [(done, BLOCKS) for done in range(5, BLOCKS + 1)]
    assert_array_equal(read_plainly(path), profile())

    output = Output(path, fingerprint="job", resume=True)
    assert (output.is_finished, output.recall("fit")) == (True, {"alphas": [0.5]})


@pytest.mark.parametrize(
    ("change", "message"), [({"version": 2}, "upgrade distmorph"), ({"run": ".."}, "damaged")]
)
def test_state_that_cannot_be_trusted_is_refused(tmp_path, change, message):
    interrupt(tmp_path, tmp_path / "out.zarr")
    state = tmp_path / "out.zarr.partial" / "state.json"
    state.write_text(json.dumps(json.loads(state.read_text()) | change))
    with pytest.raises(dm.DistmorphError, match=message):
        dm.save_image(watched(tmp_path), tmp_path / "out.zarr", resume=True)


def test_a_damaged_store_is_not_taken_for_finished(tmp_path):
    path = tmp_path / "out.zarr"
    dm.save_image(profile(), path)
    (path / ".zattrs").write_text("")
    with pytest.raises(FileExistsError, match="--overwrite"):
        dm.save_image(profile(), path, resume=True)
    dm.save_image(profile(), path, resume=True, overwrite=True)
    assert_array_equal(dm.open_image(path), profile())
