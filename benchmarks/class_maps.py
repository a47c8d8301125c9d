"""Labelling, the sieve and the majority beside their peers, and the sieve of large maps."""

from collections.abc import Iterator
from functools import partial

import cc3d
import dask.array as da
import numpy as np
import rasterio.features
from dask_image import ndmeasure
from skimage.filters import rank

import distmorph as dm
from benchmarks.harness import Row, landsat, seconds, speed_row
from benchmarks.scale import CHUNK, growth

SIDE, CLASSES, SIZE = 4096, 9, 50


def speckled(side: int) -> np.ndarray:
    """Cut the near infrared into equally common classes, as a classifier of single pixels would."""
    band = landsat(side, 4)[3]
    edges = np.quantile(band, np.arange(CLASSES) / CLASSES)
    return np.digitize(band, edges).astype(np.uint8)


def noise(side: int) -> np.ndarray:
    return np.random.default_rng(0).integers(1, CLASSES + 1, (side, side), np.uint8)


def in_memory(name: str, classes: np.ndarray) -> Iterator[Row]:
    sieve, gdal_sieve = (partial(each, size=SIZE) for each in (dm.sieve, rasterio.features.sieve))
    for work, ours, peer, theirs, least in [
        ("`label`", dm.label, "cc3d", cc3d.connected_components, 0.8),
        ("`sieve`", sieve, "GDAL", gdal_sieve, 2),
    ]:
        np.testing.assert_array_equal(ours(classes), theirs(classes))
        times = seconds(partial(ours, classes), partial(theirs, classes))
        yield speed_row(f"{work}, {SIDE}², {CLASSES} {name} classes", peer, *times, least)


def mask_in_chunks(classes: np.ndarray) -> Row:
    mask = da.from_array(classes > CLASSES // 2, CHUNK)
    times = seconds(
        lambda: dm.label(mask, connectivity=1).compute(), lambda: ndmeasure.label(mask)[0].compute()
    )
    return speed_row(f"`label` of a mask, {SIDE}², in chunks of {CHUNK}", "dask-image", *times, 15)


def majority(classes: np.ndarray, radius: int, least: float | None = None) -> Row:
    corner, disk = classes[:1024, :1024].copy(), dm.disk(radius)
    times = seconds(partial(dm.majority, corner, disk), partial(rank.majority, corner, disk))
    return speed_row(f"`majority`, disk {radius}, 1024²", "scikit-image", *times, least)


def speed() -> Iterator[Row]:
    classes = speckled(SIDE)
    yield from in_memory("speckled", classes)
    yield from in_memory("smoothed", dm.majority(classes, dm.disk(4)))
    yield mask_in_chunks(classes)
    yield majority(classes, 2, 20)
    yield majority(classes, 10)


def large() -> Iterator[Row]:
    for name, tile, size in [
        ("speckled classes", speckled(CHUNK), SIZE),
        ("float32 classes", speckled(CHUNK).astype(np.float32), 5_000_000),
        ("pure noise", noise(CHUNK), SIZE),
    ]:
        work = f"`sieve` of {name}, size {size:,}"
        yield from growth(work, tile[None], operator=partial(dm.sieve, size=size), suffix=".tif")


def run() -> Iterator[Row]:
    yield from speed()
    yield from large()
