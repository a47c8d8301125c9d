"""The local operators in memory on one core, through the public calls."""

from collections.abc import Iterator
from functools import partial

import cv2
import numpy as np
from scipy import ndimage

import distmorph as dm
from benchmarks.harness import Row, cost_row, landsat, reflectances, seconds, speed_row

TRIMMED = dm.AlphaTrimmed(0.45)
TOTAL = {"Marginal": dm.Marginal(), "Lexicographic": dm.Lexicographic()}


def erosion(image: np.ndarray, footprint: np.ndarray, order: object, **layout: int) -> partial:
    return partial(dm.erosion, image, footprint, order, channel_axis=0, **layout)


def beside_scipy() -> Iterator[Row]:
    image = landsat(1024, 3)
    for side, least in {3: 5, 5: 3.5, 11: 1, 21: 0.4}.items():
        times = seconds(
            erosion(image, dm.square(side), TRIMMED),
            lambda side=side: [ndimage.grey_erosion(band, size=side) for band in image],
            budget=5,  # so that one burst of other work on the host does not decide a median
        )
        yield speed_row(f"α-trimmed erosion, square {side}", "SciPy, band by band", *times, least)

    image = landsat(1024, 6)
    times = seconds(
        lambda: dm.profile(image, channel_axis=0),
        lambda: [
            operator(band, footprint=dm.disk(radius))
            for band in image
            for radius in (2, 4, 6, 8)
            for operator in (ndimage.grey_opening, ndimage.grey_closing)
        ],
    )
    yield speed_row("Default profile, 6 bands, with its fit", "SciPy, band by band", *times, 6)


def beside_opencv() -> Iterator[Row]:
    cv2.setNumThreads(1)
    image, disks = landsat(1024, 6), [dm.disk(radius).astype(np.uint8) for radius in (2, 4, 6, 8)]

    def opencv_profile() -> np.ndarray:
        stack = np.empty((2 * len(disks) + 1, *image.shape), image.dtype)
        stack[len(disks)] = image
        for step, disk in enumerate(disks, start=1):
            for layer, method in ((-step, cv2.MORPH_CLOSE), (step, cv2.MORPH_OPEN)):
                for band, out in zip(image, stack[len(disks) + layer], strict=True):
                    cv2.morphologyEx(band, method, disk, dst=out)
        return stack

    marginal = dm.profile(image, order=dm.Marginal(), channel_axis=0)
    np.testing.assert_array_equal(marginal, opencv_profile())
    for name, order in {"Default": None, **TOTAL}.items():
        times = seconds(partial(dm.profile, image, order=order, channel_axis=0), opencv_profile)
        least = 0.35 if order is None else None
        yield speed_row(f"{name} profile, 6 bands", "OpenCV, band by band", *times, least)

    image, disk = landsat(2048, 3), dm.disk(8)
    for (name, order), least in zip(TOTAL.items(), (1.5, 0.75), strict=True):
        times = seconds(
            erosion(image, disk, order),
            lambda: [cv2.erode(band, disk.astype(np.uint8)) for band in image],
        )
        yield speed_row(f"{name} erosion, disk 8, 2048²", "OpenCV, band by band", *times, least)
    for name, order in TOTAL.items():
        times = seconds(*(erosion(image, dm.square(side), order) for side in (101, 11)))
        yield cost_row(f"{name} erosion, square 101, 2048²", "square 11", *times, 1.5)


def harder_pixels() -> Iterator[Row]:
    clean = np.maximum(landsat(1024, 3), 1)
    rng = np.random.default_rng(0)
    floats = reflectances(clean)
    holed = clean * (rng.random(clean.shape[1:]) >= 0.3)
    works = [(f"α-trimmed erosion, square {n}", dm.square(n), TRIMMED) for n in (3, 5, 11, 21)]
    works += [(f"{name} erosion, disk 8", dm.disk(8), order) for name, order in TOTAL.items()]
    for work, footprint, order in works:
        base, with_floats, with_holes = seconds(
            erosion(clean, footprint, order),
            erosion(floats, footprint, order),
            erosion(holed, footprint, order, nodata=0),
        )
        yield cost_row(f"{work}, float32", "clean uint16", with_floats, base, 2)
        yield cost_row(f"{work}, 30 % nodata", "clean uint16", with_holes, base, 2)


def many_bands() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    mixed = np.tensordot(rng.dirichlet(np.ones(6), 200), landsat(512, 6), 1)
    cube = (0.9 * mixed + rng.uniform(0, 500, mixed.shape)).astype(np.uint16)

    def fit_project_copy() -> object:
        pixels = cube.reshape(200, -1).astype(np.float64)
        pixels -= pixels.mean(axis=1, keepdims=True)
        _, vectors = np.linalg.eigh(pixels @ pixels.T)
        return vectors[:, -5:].T @ pixels, cube.copy()

    times = seconds(erosion(cube, dm.square(5), dm.AlphaTrimmed(space=dm.PCA(5))), fit_project_copy)
    work = "α-trimmed erosion, square 5, 200 bands by 5 components, 512², with its fit"
    yield cost_row(work, "NumPy's fit, projection and copy", *times)


def run() -> Iterator[Row]:
    for part in (beside_scipy, beside_opencv, harder_pixels, many_bands):
        yield from part()
