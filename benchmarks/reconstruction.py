"""The profile by reconstruction of one band, beside DIPlib, scikit-image and Orfeo ToolBox."""

import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial

import dask.array as da
import diplib
import numpy as np
import rasterio
from skimage import morphology

import distmorph as dm
from benchmarks.harness import Row, cost_row, landsat, seconds, speed_row

WORK = "Profile by reconstruction, 1 band of 2048 × 2048"
RADII = (2, 4, 6, 8)
ORFEO = "otbcli_MorphologicalProfilesAnalysis"


def ours(band: np.ndarray | da.Array) -> np.ndarray:
    return np.asarray(dm.profile(band, RADII, dm.Marginal(), reconstruction=True))


def with_diplib(band: np.ndarray) -> list[np.ndarray]:
    diplib.SetNumberOfThreads(1)
    disks = [diplib.SE(diplib.Image(dm.disk(radius))) for radius in RADII]
    closings = [diplib.ClosingByReconstruction(band, disk, 2) for disk in reversed(disks)]
    return [*closings, band, *(diplib.OpeningByReconstruction(band, disk, 2) for disk in disks)]


def with_scikit_image(band: np.ndarray) -> None:
    for disk in map(dm.disk, RADII):
        morphology.reconstruction(morphology.erosion(band, disk), band, "dilation")
        morphology.reconstruction(morphology.dilation(band, disk), band, "erosion")


def with_orfeo(band: np.ndarray) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path, grid = f"{folder}/band.tif", rasterio.Affine.scale(30, -30)
        with rasterio.open(path, "w", "GTiff", *band.shape, 1, None, grid, band.dtype) as file:
            file.write(band, 1)
        for kind in ("opening", "closing"):
            sizes = "-radius", "2", "-step", "2", "-size", "4"
            subprocess.run(
                [ORFEO, "-in", path, "-out", f"{folder}/{kind}.tif", "-profile", kind, *sizes],
                env=os.environ | {"ITK_GLOBAL_DEFAULT_NUMBER_OF_THREADS": "1"},
                capture_output=True,
                check=True,
            )


def once(call: Callable[[np.ndarray], None], band: np.ndarray) -> float:
    """Time a peer that is too slow to repeat."""
    start = time.perf_counter()
    call(band)
    return time.perf_counter() - start


def run() -> Iterator[Row]:
    (band,) = landsat(2048, 1)
    chunked = da.from_array(band, 512)
    np.testing.assert_array_equal(ours(chunked), with_diplib(band))

    whole, in_chunks, peer = seconds(
        partial(ours, band), partial(ours, chunked), partial(with_diplib, band)
    )
    yield speed_row(WORK, "DIPlib", whole, peer, 5)
    yield speed_row(WORK, "scikit-image", whole, once(with_scikit_image, band))
    if shutil.which(ORFEO):
        yield speed_row(
            WORK, "Orfeo ToolBox, 4-connected, with files", whole, once(with_orfeo, band)
        )
    yield cost_row(f"{WORK}, in chunks of 512", "our own single chunk", in_chunks, whole, 2.5)
