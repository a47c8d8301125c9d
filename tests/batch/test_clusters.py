"""What a run asks of Dask, checked without starting a cluster."""

import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask
import pytest

from distmorph.batch.cluster import Cluster
from distmorph.batch.turns import Turns


def test_runs_that_overlap_leave_the_scheduler_as_it_was():
    def settings():
        return [dask.config.get(name, None) for name in ("scheduler", "num_workers")]

    before = settings()
    first, second = Cluster("threads", 1).connect(), Cluster("threads", 2).connect()
    with ThreadPoolExecutor(1) as other_thread:
        with first:
            other_thread.submit(second.__enter__).result()
        assert settings() == [dask.threaded.get, 2]
        other_thread.submit(second.__exit__, None, None, None).result()
    assert settings() == before


def test_a_run_waits_for_one_that_computes_elsewhere():
    turns, has_begun = Turns(), threading.Event()

    def run():
        with turns.take("there"):
            has_begun.set()
            return dask.config.get("scheduler", None)

    with ThreadPoolExecutor(1) as other_thread:
        with turns.take("here"):
            turns.configure({"scheduler": "synchronous"})
            later = other_thread.submit(run)
            assert not has_begun.wait(0.1)
        assert later.result() is None


@pytest.mark.parametrize("options", [{}, {"interface": "lo", "worker_extra_args": ["--no-nanny"]}])
def test_the_http_port_of_a_queued_worker_is_on_loopback(options):
    pytest.importorskip("dask_jobqueue")
    cluster = Cluster.from_settings(
        {"slurm": {"cores": "1", "memory": "1GB", **options}}, 1, Path()
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("dask_jobqueue.SLURMCluster.scale", lambda *_, **__: None)
        with cluster._submit() as queue:
            script = queue.job_script()
    assert "--dashboard-address 127.0.0.1:0" in script
    assert all(word in script for word in options.get("worker_extra_args", []))
