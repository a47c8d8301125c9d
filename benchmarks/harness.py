"""What every benchmark shares: the test scene, paired timing and a row of the table."""

import os
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import dask
import numpy as np
import rasterio


@dataclass(frozen=True)
class Row:
    """One figure. `result` and `target` are text with their unit, such as "3.1× as fast"."""

    work: str
    beside: str
    result: str
    target: str = ""
    met: bool | None = None
    detail: str = ""


def landsat_path() -> Path:
    """Return where L7_ETMs.tif is."""
    path = Path(os.environ.get("DISTMORPH_TEST_DATA", ""), "rasters", "L7_ETMs.tif")
    if not path.is_file():
        raise SystemExit(
            "set DISTMORPH_TEST_DATA to a folder that holds rasters/L7_ETMs.tif, "
            "the Landsat 7 sample of the R package stars"
        )
    return path


def landsat(size: int = 1024, bands: int = 6) -> np.ndarray:
    """Return the scene mirrored to (bands, size, size), and stretched to uint16 with dither."""
    with rasterio.open(landsat_path()) as file:
        pixels = file.read()[:bands, :size, :size]
    margins = [(0, 0), *((0, size - side) for side in pixels.shape[1:])]
    mirrored = np.pad(pixels, margins, "symmetric").astype(np.uint16)
    return mirrored * 256 + np.random.default_rng(0).integers(0, 256, mirrored.shape, np.uint16)


def reflectances(image: np.ndarray) -> np.ndarray:
    """Return uint16 pixels as float32 whose mantissas are full, as reflectances' are."""
    return ((image + np.random.default_rng(1).random(image.shape)) / 65536).astype(np.float32)


@contextmanager
def one_core() -> Iterator[None]:
    """Keep Dask and BLAS to one thread."""
    from threadpoolctl import threadpool_limits

    with dask.config.set(scheduler="synchronous"), threadpool_limits(1):
        yield


def seconds(*calls: Callable[[], object], budget: float = 1.0) -> list[float]:
    """Return each call's median time on one core, after a first run that compiles.

    The calls take turns, so that a drift in the machine's speed touches all alike. There are at
    least three rounds, and more while the budget in seconds lasts.
    """
    times: list[list[float]] = [[] for _ in calls]
    with one_core():
        for call in calls:
            call()
        while len(times[0]) < 3 or sum(map(sum, times)) < budget:
            for call, taken in zip(calls, times, strict=True):
                start = time.perf_counter()
                call()
                taken.append(time.perf_counter() - start)
    return [statistics.median(taken) for taken in times]


def speed_row(
    work: str, beside: str, ours: float, theirs: float, least: float | None = None
) -> Row:
    """Report our speed as a multiple of a peer's, from the two times."""
    ratio, detail = theirs / ours, _both(ours, theirs)
    target, met = ("", None) if least is None else (f"≥ {least:g}×", ratio >= least)
    return Row(work, beside, f"{ratio:.2f}× the speed", target, met, detail)


def cost_row(work: str, beside: str, ours: float, theirs: float, most: float | None = None) -> Row:
    """Report our time as a multiple of a peer's."""
    ratio, detail = ours / theirs, _both(ours, theirs)
    target, met = ("", None) if most is None else (f"≤ {most:g}×", ratio <= most)
    return Row(work, beside, f"{ratio:.2f}× the time", target, met, detail)


def _both(*times: float) -> str:
    return " against ".join(f"{t:.2f} s" if t >= 1 else f"{1000 * t:.3g} ms" for t in times)
