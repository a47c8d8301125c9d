"""What a scene costs a `distributed` scheduler, which is the first limit on a large cluster.

The scheduler and two workers are processes of their own, on loopback. The scheduler sees no pixels,
so a chunk costs it the same at any size, and tiny chunks let two workers keep it busy.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import psutil
from distributed import Client

import distmorph as dm
from benchmarks.harness import Row
from benchmarks.scale import CHUNK, GIB, HUGE, alone, scene, threads
from distmorph.batch.planning.sizing import Workers
from distmorph.batch.planning.workers import workers_of

TINY_CHUNK, LARGE_CHUNK = 64, 2048
WORKERS, WORKER_BYTES = 2, 4 * GIB
MOST_MS = 5


@contextmanager
def cluster(folder: Path) -> Iterator[tuple[Client, psutil.Process]]:
    """Start a cluster, and yield its client and its scheduler's process."""
    file = str(folder / "scheduler.json")
    common = ["--scheduler-file", file, "--host", "127.0.0.1", "--no-dashboard"]
    common += ["--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", "--no-nanny", "--nthreads", "1", "--memory-limit", str(WORKER_BYTES)]
    with ExitStack() as stack:
        processes = []
        for role in (["scheduler", "--port", "0"], *[worker] * WORKERS):
            command = [sys.executable, "-m", "dask", *role, *common]
            processes.append(stack.enter_context(psutil.Popen(command, stderr=subprocess.DEVNULL)))
            stack.callback(processes[-1].terminate)
        client = stack.enter_context(Client(scheduler_file=file))
        client.wait_for_workers(WORKERS)
        yield client, processes[0]


def profile_in_chunks(source: Path, side: int) -> dm.Workflow:
    keys = {"inputs": source, "output": source.with_name(f"{side}.zarr"), "chunks": side}
    return dm.load_workflow({"version": 1, "steps": ["profile"], **keys})


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        source = scene(folder := Path(name), CHUNK)
        with cluster(folder) as (client, scheduler):

            def counts() -> tuple[float, float, int]:
                tasks = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
                return sum(scheduler.cpu_times()[:2]), time.process_time(), tasks

            profile_in_chunks(source, CHUNK // 4).run()  # The workers load their kernels.
            workflow = profile_in_chunks(source, TINY_CHUNK)
            planned, before = workflow.plan(), counts()
            workflow.run()
            seconds, own_seconds, tasks = (
                (now - then) / planned.scenes[0].chunk_count
                for now, then in zip(counts(), before, strict=True)
            )
            these = workers_of(planned.settings.cluster)
        core = alone(scene(folder, LARGE_CHUNK), threads, 1, chunks=LARGE_CHUNK)

    work = "Scheduler's time for the default profile, with its fit and save"
    detail = f"{tasks:.1f} tasks a chunk; the client spends {1e3 * own_seconds:.1f} ms"
    yield Row(work, "", f"{1e3 * seconds:.1f} ms a chunk", detail=detail)

    mosaic = replace(planned.scenes[0].cost, plane=(HUGE, HUGE))
    rows, columns = mosaic.best_chunk((CHUNK, CHUNK), these)
    ms = 1e9 * seconds / (rows * columns)
    work = f"The same, in the chunks of {rows} × {columns} planned for workers of 4 GiB"
    yield Row(work, "", f"{ms:.1f} ms a Mpixel", f"≤ {MOST_MS} ms", ms <= MOST_MS)

    thousand = Workers(1000, 1000 * WORKER_BYTES, 1000, are_remote=True)
    rows, columns = mosaic.best_chunk((CHUNK, CHUNK), thousand)
    cores, pace = 1000 * LARGE_CHUNK**2 / core.seconds, rows * columns / seconds
    detail = (
        f"the cores allow {cores / 1e6:.0f} Mpixel/s, and the scheduler {pace / 1e6:.0f} in the "
        f"planned chunks of {rows} × {columns}; storage must take "
        f"{core.stored / LARGE_CHUNK**2:.0f} MB a Mpixel"
    )
    work = f"Default profile, {HUGE:,}² × 6, on 1,000 such workers (an estimate, not a run)"
    yield Row(work, "", f"{min(cores, pace) / 1e6:.0f} Mpixel/s", detail=detail)
