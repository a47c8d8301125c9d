"""A small job is mostly imports, so the main job must leave out what it does not use."""

import subprocess
import sys

import numpy as np
import rasterio

# SciPy's linear algebra stands for numba's compiler, which kernels on disk do not need.
HEAVY = {
    "aiohttp", "bokeh", "boto3", "dask_jobqueue", "distributed", "h5py", "matplotlib", "netCDF4",
    "pyogrio", "pystac", "rich", "s3fs", "scipy.fft", "scipy.io", "scipy.linalg", "scipy.ndimage",
    "scipy.sparse", "skimage", "sklearn", "tifffile", "tornado",
}  # fmt: skip
JOB = """
import sys
from distmorph.cli import program
sys.argv[1:] = ["profile", "scene.tif", "profile.zarr", "--overwrite"]
assert program() == 0
print(*sys.modules)
"""
USE_WHAT_WAS_LEFT_OUT = """
from distmorph.cli.process import import_lightly
import_lightly()
import scipy.fftpack, scipy.sparse
from rasterio.session import Session
session = Session.from_path("s3://bucket/a.tif", aws_access_key_id="a", aws_secret_access_key="b")
print(session.credentials["aws_access_key_id"], scipy.sparse.eye(3).nnz)
"""


def python(code, folder):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)


def test_a_later_profile_imports_nothing_heavy_that_it_does_not_use(tmp_path):
    with rasterio.open(
        tmp_path / "scene.tif", "w", "GTiff", 40, 40, 6, "EPSG:32633",
        rasterio.Affine.scale(10, -10), "uint8",
    ) as file:  # fmt: skip
        file.write(np.random.default_rng(0).integers(0, 255, (6, 40, 40), "uint8"))

    run = python(JOB, tmp_path)
    if "compiling" in run.stderr:
        run = python(JOB, tmp_path)
    # Older versions of xarray import much of SciPy.
    unavoidable = python("import sys, xarray; print(*sys.modules)", tmp_path).stdout.split()
    assert not HEAVY.intersection(run.stdout.split()).difference(unavoidable)


def test_what_was_left_out_still_works(tmp_path):
    assert python(USE_WHAT_WAS_LEFT_OUT, tmp_path).stdout == "a 3\n"
