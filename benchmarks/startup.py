"""Whole commands on a small scene, where importing and compiling are most of the time."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Row, landsat_path


def run() -> Iterator[Row]:
    command = Path(sys.executable).with_name("distmorph")
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/kernels"}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode

        def timed(*arguments: object) -> float:
            start = time.perf_counter()
            subprocess.run([command, *arguments], env=environment, check=True, capture_output=True)
            return time.perf_counter() - start

        job = ("profile", landsat_path(), f"{folder}/profile.zarr", "--overwrite")
        for work, arguments, repeats, most in [
            ("`distmorph profile L7_ETMs.tif`, cold kernel cache", job, 1, 20),
            ("The same, a later run", job, 5, 3),
            ("`distmorph --help`", ("--help",), 5, 0.5),
        ]:
            taken = statistics.median(timed(*arguments) for _ in range(repeats))
            yield Row(work, "", f"{taken:.2f} s", f"< {most} s", taken < most)
