"""Today's code beside release 0.1.0, on one core and taking turns. It needs the git history."""

import os
import platform
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from pathlib import Path

import distmorph as dm
from benchmarks.harness import (
    Row,
    cost_row,
    landsat,
    landsat_path,
    one_core,
    reflectances,
    seconds,
    speed_row,
)

RELEASE, COMMIT = "release 0.1.0", "f689899"
TODAY = Path(__file__).parents[1]
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
PROFILE = "Default profile, 6 bands, with its fit"
TARGETS = {
    PROFILE: 1.5,
    "Default erosion, disk 32": 2,
    "Lexicographic erosion, disk 8, three float32 bands": 1.5,
}


def works() -> dict[str, Callable[[], object]]:
    image = landsat(1024, 6)
    calls = (
        partial(dm.profile, image),
        partial(dm.erosion, image, dm.disk(32)),
        partial(dm.erosion, reflectances(landsat(1024, 3)), dm.disk(8), dm.Lexicographic()),
    )
    return {work: partial(call, channel_axis=0) for work, call in zip(TARGETS, calls, strict=True)}


def serve() -> None:
    """Answer each work that is named on standard input with its time."""
    calls = works()
    for work in sys.stdin:
        with one_core():
            began = time.perf_counter()
            calls[work.strip()]()
            print(time.perf_counter() - began, flush=True)


def start(tree: Path, arguments: list[object], kernels: Path, **settings: str) -> subprocess.Popen:
    """Start Python on one core. It finds distmorph in `tree`, its working folder."""
    environment = os.environ | {"PYTHONPATH": str(TODAY), "NUMBA_CACHE_DIR": str(kernels)}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    process = subprocess.Popen(
        [sys.executable, "-m", *map(str, arguments)],
        cwd=tree,
        env=environment | settings,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(process.pid, {max(os.sched_getaffinity(0))})
    return process


@contextmanager
def timer(tree: Path, kernels: Path, **settings: str) -> Iterator[Callable[[str], float]]:
    with start(tree, ["benchmarks.release"], kernels, **settings) as process:

        def timed(work: str) -> float:
            print(work, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield timed


def in_turns(rounds: int, *timers: Callable[[], float]) -> list[float]:
    times = [[timed() for timed in timers] for _ in range(rounds)]
    return [statistics.median(taken) for taken in zip(*times, strict=True)]


def in_memory(release: Path, kernels: Path, names: list[str], **settings: str) -> Iterator[Row]:
    with timer(TODAY, kernels, **settings) as ours, timer(release, kernels, **settings) as theirs:
        for work in names:
            timers = partial(ours, work), partial(theirs, work)
            in_turns(1, *timers)  # which compiles
            name = f"{work}, AVX2 alone" if settings else work
            times = in_turns(15, *timers)
            yield speed_row(name, RELEASE, *times, None if settings else TARGETS[work])


def commands(release: Path, folder: Path) -> Iterator[Row]:
    job = ["distmorph", "profile", landsat_path().resolve(), folder / "profile.zarr", "--overwrite"]
    caches: dict[Path, Path] = {}

    def timed(tree: Path, is_cold: bool) -> float:
        if is_cold:
            caches[tree] = Path(tempfile.mkdtemp(dir=folder))
        began, process = time.perf_counter(), start(tree, job, caches[tree])
        said, _ = process.communicate()
        if process.returncode or (tree == TODAY and ("compiling" in said) != is_cold):
            raise SystemExit(f"the command failed, or did not say truly if it compiled:\n{said}")
        return time.perf_counter() - began

    for work, is_cold, rounds, least in [
        ("`distmorph profile L7_ETMs.tif`, empty kernel cache", True, 5, 1.5),
        ("The same, a later run", False, 15, 1.25),
    ]:
        times = in_turns(rounds, *(partial(timed, tree, is_cold) for tree in (TODAY, release)))
        yield speed_row(work, RELEASE, *times, least)


def growth() -> Iterator[Row]:
    image = landsat(1024, 6)
    for radius in (16, 32):
        disks = dm.disk(2 * radius), dm.disk(radius)
        times = seconds(*(partial(dm.erosion, image, disk, channel_axis=0) for disk in disks))
        areas = round(disks[0].sum() / disks[1].sum(), 1)
        yield cost_row(f"Default erosion, disk {2 * radius}", f"disk {radius}", *times, areas)


def run() -> Iterator[Row]:
    git = ["git", "archive", COMMIT, "distmorph"]
    archive = subprocess.run(git, cwd=TODAY, stdout=subprocess.PIPE, check=True).stdout
    with tempfile.TemporaryDirectory() as name, tarfile.open(fileobj=BytesIO(archive)) as files:
        folder = Path(name)
        files.extractall(release := folder / "release", filter="data")
        yield from in_memory(release, folder / "kernels", list(TARGETS))
        if platform.machine() == "x86_64":
            yield from in_memory(release, folder / "kernels", [PROFILE], **AVX2)
        yield from growth()
        yield from commands(release, folder)


if __name__ == "__main__":
    serve()
