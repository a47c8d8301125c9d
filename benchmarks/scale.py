"""Large scenes from file to file: peak memory, speed-up, and the size of the graph.

Needs two cores, 15 GB of temporary space and some minutes.
"""

import multiprocessing
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import dask
import numpy as np
import rasterio
from distributed import Client

import distmorph as dm
from benchmarks.harness import Row, cost_row, landsat, speed_row
from benchmarks.pipeline import write_scene

SENTINEL, TENTH, MIDDLE, HUGE, CUBE = 10_980, 3472, 4096, 100_000, 1536
CHUNK = 1024
GIB = 2**30


class Cost(NamedTuple):
    seconds: float
    peak: int  # bytes resident in the job's process
    stored: int


def threads(count: int) -> AbstractContextManager:
    return dask.config.set(num_workers=count)


def processes(count: int) -> AbstractContextManager:
    return Client(
        n_workers=count, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )


def job(
    source: Path,
    cluster: Callable = threads,
    workers: int = 2,
    operator: Callable = dm.profile,
    suffix: str = ".zarr",
    chunks: int | None = None,
) -> Cost:
    """Fit, filter and save a scene, once a corner of it has loaded the kernels."""
    with cluster(workers), tempfile.TemporaryDirectory(dir=source.parent) as folder:
        output = Path(folder, "result").with_suffix(suffix)
        dm.save_image(operator(dm.open_image(source, chunks=64)[:, :256, :256]), output)
        start = time.perf_counter()
        dm.save_image(operator(dm.open_image(source, chunks=chunks)), output, overwrite=True)
        taken = time.perf_counter() - start
        stored = sum(file.stat().st_size for file in Path(folder).rglob("*"))
    # Not getrusage, whose peak a process inherits from its parent.
    peak = re.findall(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
    return Cost(taken, 1024 * int(peak[0]), stored)


def alone(*arguments: Any, **options: Any) -> Cost:
    """Run a job in a new process, so that the peak is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(job, *arguments, **options).result()


def scene(folder: Path, side: int, tile: np.ndarray | None = None) -> Path:
    path = folder / f"{side}.tif"
    if not path.exists():
        write_scene(path, landsat(CHUNK) if tile is None else tile, side)
    return path


def peak_row(work: str, cost: Cost, source: Path, most: int | None = None) -> Row:
    target, met = ("", None) if most is None else (f"< {most} GiB", cost.peak < most * GIB)
    detail = f"{cost.seconds:.1f} s; {cost.stored / GIB:.1f} GiB written"
    beside = f"its input of {source.stat().st_size / GIB:.2f} GiB"
    return Row(work, beside, f"peak of {cost.peak / GIB:.2f} GiB", target, met, detail)


def growth(name: str, tile: np.ndarray, has_targets: bool = True, **options: Any) -> Iterator[Row]:
    """Run a job on a large scene that repeats `tile`, and on a tenth of it."""
    work = f"{name}, {SENTINEL}² × {len(tile)}, two threads"
    with tempfile.TemporaryDirectory() as folder:
        # The first run compiles, which takes memory too.
        paths = [scene(Path(folder), side, tile) for side in (256, TENTH, SENTINEL)]
        _, small, large = (alone(path, **options) for path in paths)
        yield peak_row(work, large, paths[-1], 2 if has_targets else None)
    ratio, beside = large.peak / small.peak, "a tenth of the pixels"
    target = ("≤ 1.5×", ratio <= 1.5) if has_targets else ("", None)
    detail = f"{large.peak / GIB:.2f} GiB against {small.peak / GIB:.2f} GiB"
    yield Row(work, beside, f"{ratio:.2f}× the memory", *target, detail)
    yield cost_row(work, beside, large.seconds, small.seconds, 12 if has_targets else None)


def many_bands(folder: Path) -> Row:
    rng, path = np.random.default_rng(0), folder / "cube.tif"
    mixed = np.tensordot(rng.dirichlet(np.ones(6), 200), landsat(512), 1)
    write_scene(path, (0.9 * mixed + rng.uniform(0, 500, mixed.shape)).astype(np.uint16), CUBE)
    return peak_row(f"Default profile, {CUBE}² × 200, two threads", alone(path), path)


def speed_up(folder: Path) -> Iterator[Row]:
    for cluster in (threads, processes):
        # Short runs in turn, so that a drift in the machine's speed touches both alike.
        path = scene(folder, MIDDLE)
        rounds = [[alone(path, cluster, n).seconds for n in (2, 1)] for _ in range(3)]
        two, one = np.median(rounds, axis=0)
        work = f"Default profile, {MIDDLE}² × 6, two {cluster.__name__}"
        yield speed_row(work, "one", two, one, 1.7)


def huge_graph(folder: Path) -> Row:
    path, order = folder / "huge.tif", dm.AlphaTrimmed().fit(landsat(256), channel_axis=0)
    rasterio.open(
        path, "w", "GTiff", HUGE, HUGE, 6, "EPSG:32633", rasterio.Affine.scale(10, -10), "uint16",
        tiled=True, blockxsize=CHUNK, blockysize=CHUNK, sparse_ok=True, bigtiff="yes",
    ).close()  # fmt: skip
    start = time.perf_counter()
    profile = dm.profile(dm.open_image(path), order=order).data
    lazy = time.perf_counter() - start
    tasks = len(dict(profile.dask))
    taken = time.perf_counter() - start
    detail = f"{tasks:,} tasks for {profile.npartitions:,} chunks; the call returns in {lazy:.1f} s"
    return Row(
        f"Graph of a profile, {HUGE:,}² × 6", "", f"{taken:.1f} s", "< 10 s", taken < 10, detail
    )


def run() -> Iterator[Row]:
    yield from growth("Default profile", landsat(CHUNK))
    rebuilt = partial(dm.profile, reconstruction=True)
    yield from growth("Profile by reconstruction", landsat(CHUNK), False, operator=rebuilt)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield many_bands(folder)
        yield from speed_up(folder)
        yield huge_graph(folder)
