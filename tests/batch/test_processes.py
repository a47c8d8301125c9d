"""Runs that are killed, and runs on real schedulers and workers, as separate processes."""

import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import dask
import distributed
import numpy as np
import pytest
from scipy import ndimage

import distmorph as dm
from distmorph.cli import main
from distmorph.io.writing.compute import current_client
from distmorph.io.writing.zarr_format import ZarrWriter
from tests.batch.processes import (
    DISTMORPH,
    HELD_DISTMORPH,
    has_written_chunks,
    hold,
    listening_hosts,
    running,
    wait_until,
)
from tests.batch.scenes import (
    assert_opened_under_one_fit,
    pixels_of,
    write_tiles,
    write_workflow,
)

LOOPBACK = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0")


def read_report(folder):
    return json.loads((folder / "report.json").read_text())


@pytest.fixture
def long_job(tmp_path):
    """Three tiles in so many chunks that a test can act while they are being written."""
    tiles = write_tiles(tmp_path, side=192)
    return tiles, write_workflow(tmp_path, chunks=16, report="report.json")


@pytest.mark.parametrize(
    ("sent", "code", "scheduler"),
    [
        (signal.SIGKILL, -9, "threads"),
        (signal.SIGTERM, 143, "threads"),
        (signal.SIGINT, 130, "processes"),
    ],
)
def test_a_killed_run_resumes_to_the_same_result(sent, code, scheduler, long_job, tmp_path):
    tiles, workflow = long_job
    hold(tmp_path / "out/b.zarr")
    command = (*HELD_DISTMORPH, "run", workflow, "--scheduler", scheduler, "--workers", 1)
    with running(*command, stderr=subprocess.PIPE, text=True) as run:
        wait_until(lambda: has_written_chunks(tmp_path / "out/b.zarr"), run)
        os.killpg(run.pid, sent)
        log = run.communicate()[1]
    assert run.returncode == code
    assert "Traceback" not in log
    if sent != signal.SIGKILL:
        assert read_report(tmp_path)["status"] == "interrupted"
    with pytest.raises(dm.DistmorphError, match="--resume"):
        dm.open_image(tmp_path / "out/b.zarr")

    assert main(["run", str(workflow), "--resume"]) == 0
    report = read_report(tmp_path)
    assert [scene["status"] for scene in report["scenes"]] == ["skipped", "done", "done"]
    assert report["fits_reused"]
    assert report["scenes"][1]["chunks_reused"] >= 3
    assert_opened_under_one_fit(tiles, tmp_path / "out")


@pytest.fixture
def tls_cluster(tmp_path):
    """A scheduler and two workers that demand certificates, and the environment that has them."""
    security = distributed.Security.temporary()
    (tmp_path / "cert.pem").write_text(security.tls_client_cert)
    (tmp_path / "key.pem").write_text(security.tls_client_key)
    settings = {"REQUIRE_ENCRYPTION": "True", "TLS__CA_FILE": tmp_path / "cert.pem"}
    for role in ("CLIENT", "SCHEDULER", "WORKER"):
        settings |= {
            f"TLS__{role}__{part.upper()}": tmp_path / f"{part}.pem" for part in ("cert", "key")
        }
    env = os.environ | {f"DASK_DISTRIBUTED__COMM__{k}": str(v) for k, v in settings.items()}
    shared = (*LOOPBACK, "--protocol", "tls", "--scheduler-file", tmp_path / "scheduler.json")
    with ExitStack() as stack:

        def start(*arguments):
            command = (sys.executable, "-m", "dask", *arguments, *shared)
            return stack.enter_context(running(*command, env=env, cwd="/"))

        scheduler = start("scheduler", "--port", 0, "--no-dashboard")
        workers = [start("worker", "--nthreads", 1, "--no-nanny") for _ in range(2)]
        wait_until((tmp_path / "scheduler.json").exists, scheduler)
        yield scheduler, workers, env


def test_a_killed_worker_costs_only_time_and_a_killed_scheduler_loses_nothing(
    tls_cluster, long_job, tmp_path, capsys
):
    (scheduler, workers, env), (tiles, workflow) = tls_cluster, long_job
    first, second = (hold(tmp_path / f"out/{name}.zarr") for name in "ab")
    command = (*HELD_DISTMORPH, "run", workflow, "--scheduler", "scheduler.json")
    with running(*command, env=env, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as run:
        wait_until(lambda: has_written_chunks(tmp_path / "out/a.zarr", least=20), run)
        workers[0].kill()
        first.unlink()
        wait_until(lambda: has_written_chunks(tmp_path / "out/b.zarr"), run)
        scheduler.kill()
        second.unlink()
        log = run.communicate()[1]
    assert run.returncode == 1
    assert "--resume" in log.splitlines()[-1]

    address = json.loads((tmp_path / "scheduler.json").read_text())["address"]
    with dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        assert main(["run", str(workflow), "--resume", "--scheduler", address]) == 1
    assert f"cannot reach the scheduler at {address}" in capsys.readouterr().err
    assert dask.config.get("scheduler", None) is None

    assert main(["run", str(workflow), "--resume"]) == 0
    assert read_report(tmp_path)["scenes"][0]["status"] == "skipped"
    assert_opened_under_one_fit(tiles, tmp_path / "out")


@pytest.mark.parametrize("install", ["cold cache", "read-only"])
def test_local_workers_start_together_on_loopback(install, tmp_path):
    package = Path(dm.__file__).parent
    copy = shutil.copytree(
        package, tmp_path / "site/distmorph", ignore=shutil.ignore_patterns("__pycache__")
    )
    env = {
        name: value for name, value in os.environ.items() if not name.startswith(("NUMBA", "XDG"))
    }
    if install == "read-only":
        # Unlike permissions, a file in a folder's place stops root too.
        for module in copy.rglob("__init__.py"):
            (module.parent / "__pycache__").touch()
        env["HOME"] = os.devnull
    (tile,) = write_tiles(tmp_path, "a", side=128)
    workflow = write_workflow(
        tmp_path, order="marginal", chunks=16, scheduler="processes", workers=2
    )
    with running(*DISTMORPH, "run", workflow, env=env, cwd=copy.parent) as run:
        wait_until(lambda: (tmp_path / "out").exists(), run)
        assert listening_hosts(run) == {"127.0.0.1"}
        assert run.wait() == 0
    assert any(copy.rglob("*.nbc")) == (install == "cold cache")
    expected = ndimage.grey_opening(pixels_of(tile), footprint=dm.disk(1)[None])
    np.testing.assert_array_equal(pixels_of(tmp_path / "out/a.zarr"), expected)


def test_the_callers_client_is_used_and_left_open(tmp_path):
    tiles = write_tiles(tmp_path)
    with distributed.Client(
        processes=False, n_workers=1, threads_per_worker=2, host="127.0.0.1", protocol="tcp",
        dashboard_address="127.0.0.1:0",
    ) as client:  # fmt: skip
        report = dm.load_workflow(write_workflow(tmp_path)).run()
        assert client.run(lambda dask_worker: dask_worker.state.executed_count).popitem()[1] > 0
    assert report.scheduler.startswith("your Client")
    assert_opened_under_one_fit(tiles, tmp_path / "out")


def test_a_client_that_fails_to_close_hides_no_outcome(tmp_path, monkeypatch):
    write_tiles(tmp_path, "a")
    close = distributed.Client.close

    def close_and_fail(client, *arguments, **options):
        was_open = client.status == "running"
        close(client, *arguments, **options)
        if was_open:
            raise ValueError("what reconnecting to a dying scheduler can raise")

    monkeypatch.setattr(distributed.Client, "close", close_and_fail)
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        workflow = write_workflow(tmp_path, scheduler=cluster.scheduler_address)
        assert dm.load_workflow(workflow).run().status == "done"


def test_a_scheduler_that_is_lost_between_scenes_ends_the_run(tmp_path, monkeypatch, capsys):
    write_tiles(tmp_path)
    publish = ZarrWriter.publish

    def publish_and_lose(*arguments):
        publish(*arguments)
        current_client().close()  # As it does by itself when it cannot reconnect.

    monkeypatch.setattr(ZarrWriter, "publish", publish_and_lose)
    monkeypatch.setattr("distmorph.batch.cluster._MOST_SCENES_AT_ONCE", 1)
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        keys = {"order": "marginal", "scheduler": cluster.scheduler_address}
        assert main(["run", str(write_workflow(tmp_path, report="report.json", **keys))]) == 1
    assert "start it again and use --resume" in capsys.readouterr().err
    statuses = [scene["status"] for scene in read_report(tmp_path)["scenes"]]
    assert statuses == ["done", "failed", "pending"]
