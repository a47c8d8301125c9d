"""What a scene costs a `distributed` scheduler, which is the first limit on a large cluster.

The scheduler and two workers are processes of their own, on loopback. Needs 4 GB of scratch space.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import psutil
from distributed import Client

import distmorph as dm
from benchmarks.harness import Row, landsat
from benchmarks.pipeline import write_scene
from distmorph.batch.planning.sizing import Workers

SMALL, LARGE, TINY_CHUNK = 1024, 6144, 64
WORKERS, WORKER_BYTES = 2, 4 * 2**30
MOST_MS = 5


class Spent(NamedTuple):
    """Processor seconds. The scheduler's are without what it spends in that time when idle."""

    scheduler: float
    idle: float
    client: float
    workers: float
    tasks: int


@contextmanager
def cluster(folder: Path) -> Iterator[Callable[[Callable[[], object]], Spent]]:
    """Make a cluster Dask's default, and yield a function that measures a call on it."""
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

        def clocks() -> list[float]:
            scheduler, *workers = (sum(each.cpu_times()[:2]) for each in processes)
            tasks = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
            return [time.perf_counter(), scheduler, time.process_time(), sum(workers), tasks]

        def during(call: Callable[[], object]) -> list[float]:
            before = clocks()
            call()
            return [now - then for now, then in zip(clocks(), before, strict=True)]

        def measure(call: Callable[[], object]) -> Spent:
            seconds, scheduler, own, workers, tasks = during(call)
            rest, ticking, *_ = during(lambda: time.sleep(3))
            idle = ticking * seconds / rest
            return Spent(scheduler - idle, idle, own, workers, int(tasks))

        yield measure


def profile_of(folder: Path, side: int, **keys: object) -> dm.Workflow:
    path = folder / f"{side}.tif"
    if not path.exists():
        write_scene(path, landsat(SMALL), side)
    output = Path(tempfile.mkdtemp(dir=folder), "profile.zarr")
    return dm.load_workflow(
        {"version": 1, "inputs": path, "steps": ["profile"], "output": output, **keys}
    )


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name, cluster(folder := Path(name)) as measure:
        profile_of(folder, SMALL, chunks=SMALL // 4).run()  # The workers load their kernels.
        tiny = measure(profile_of(folder, SMALL, chunks=TINY_CHUNK).run)
        large = profile_of(folder, LARGE)
        planned = large.plan().scenes[0]
        real = measure(large.run)
        stored = sum(file.stat().st_size for file in Path(planned.path).rglob("*"))

    chunks, megapixels = (SMALL // TINY_CHUNK) ** 2, LARGE**2 / 1e6
    each = tiny.scheduler / chunks
    detail = (
        f"{tiny.tasks / chunks:.1f} tasks a chunk; "
        f"the client spends {1e3 * tiny.client / chunks:.1f} ms"
    )
    work = "Scheduler's time for the default profile, with its fit and save"
    yield Row(
        f"{work}, in chunks of {TINY_CHUNK}²", "", f"{1e3 * each:.1f} ms a chunk", detail=detail
    )

    ms = 1e3 * real.scheduler / megapixels
    detail = (
        f"{LARGE}² × 6 in chunks of {' × '.join(map(str, planned.chunk))}; idle, it spends "
        f"{1e3 * real.idle / megapixels:.1f} ms more while two workers do a Mpixel"
    )
    yield Row(
        "The same, as planned",
        "",
        f"{ms:.1f} ms a Mpixel",
        f"≤ {MOST_MS} ms",
        ms <= MOST_MS,
        detail,
    )

    # A mosaic that gives each core many chunks.
    cost = replace(planned.cost, plane=(200_000, 200_000))
    rows, columns = cost.best_chunk((1024, 1024), Workers(1000, 1000 * WORKER_BYTES, 1000, True))
    cores, scheduler = 1000 * megapixels / real.workers, rows * columns / 1e6 / each
    detail = (
        f"the cores allow {cores:.0f} Mpixel/s, and the scheduler {scheduler:.0f} in the planned "
        f"chunks of {rows} × {columns}; storage must take {stored / LARGE**2:.0f} MB a Mpixel"
    )
    work = "Default profile on 1,000 cores with 4 GiB each (an estimate, not a run)"
    yield Row(work, "", f"{min(cores, scheduler):.0f} Mpixel/s", detail=detail)
