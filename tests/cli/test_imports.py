"""A small job is mostly imports, so the main job must leave out what it does not use."""

import subprocess
import sys

import numpy as np
import rasterio

# SciPy's linear algebra stands for numba's compiler, which kernels on disk do not need.
HEAVY = {
    "aiohttp", "bokeh", "dask_jobqueue", "distributed", "h5py", "matplotlib", "netCDF4", "pyogrio",
    "pystac", "rich", "s3fs", "scipy.io", "scipy.linalg", "scipy.ndimage", "skimage", "sklearn",
    "tifffile", "tornado",
}  # fmt: skip
JOB = """
import sys
from distmorph.cli import main
assert main(["profile", "scene.tif", "profile.zarr", "--overwrite"]) == 0
print(*sys.modules)
"""


def test_a_later_profile_imports_nothing_heavy_that_it_does_not_use(tmp_path):
    with rasterio.open(
        tmp_path / "scene.tif", "w", "GTiff", 40, 40, 6, "EPSG:32633",
        rasterio.Affine.scale(10, -10), "uint8",
    ) as file:  # fmt: skip
        file.write(np.random.default_rng(0).integers(0, 255, (6, 40, 40), "uint8"))

    def job():
        command = [sys.executable, "-c", JOB]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)

    run = job()
    if "compiling" in run.stderr:
        run = job()
    assert not HEAVY.intersection(run.stdout.split())
