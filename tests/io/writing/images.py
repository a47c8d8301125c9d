"""Images to write, and independent ways to read them back."""

import os
import signal
import time
from pathlib import Path

import numpy as np
import rasterio
import rioxarray  # noqa: F401
import xarray as xr
from affine import Affine

TRANSFORM = Affine(10.1, 0, 500_000.3, 0, -10.1, 4_000_000.7)
NAMES = ["out.zarr", "out.tif"]
BLOCKS = 12


def profile(height=40, width=50, seed=0):
    """A georeferenced image with the axes of a profile."""
    pixels = np.random.default_rng(seed).integers(1, 60_000, (3, 2, height, width), "uint16")
    image = xr.DataArray(
        pixels,
        dims=("scale", "band", "y", "x"),
        coords={
            "scale": [-4, 0, 4],
            "scale_label": ("scale", ["closing 4", "original", "opening 4"]),
            "band": ["red", "nir"],
            "y": TRANSFORM.f + TRANSFORM.e * (np.arange(height) + 0.5),
            "x": TRANSFORM.c + TRANSFORM.a * (np.arange(width) + 0.5),
        },
        name="profile",
        attrs={"_FillValue": np.uint16(0), "distmorph": '{"steps": [{"operator": "profile"}]}'},
    )
    return image.rio.write_crs(32633).rio.write_transform(TRANSFORM)


def watched(folder, seed=0):
    """The profile in BLOCKS lazy blocks, which note in `folder` that they were computed.

    The sixth block obeys the file `folder/trap`, once: it holds a signal's name, "hang" or "fail".
    """
    image = profile(seed=seed).chunk({"y": 16, "x": 16})
    data = image.data.map_blocks(_watch, str(folder), meta=image.data._meta)
    return image.copy(data=data)


def computed(folder):
    """Return how many blocks were computed since the last call."""
    notes = list(Path(folder).glob("computed-*"))
    for note in notes:
        note.unlink()
    return len(notes)


def read_plainly(path, **options):
    """Return the pixels as (scale, band, y, x), without distmorph."""
    if str(path).endswith(".zarr"):
        return xr.open_zarr(path, mask_and_scale=False, **options)["profile"].to_numpy()
    with rasterio.open(path) as file:
        return file.read().reshape(3, 2, *file.shape)


def contents(path):
    """Return the bytes of a file, or of every file in a folder."""
    files = [path] if path.is_file() else filter(Path.is_file, path.rglob("*"))
    return {str(file.relative_to(path)): file.read_bytes() for file in files}


def _watch(block, folder, block_id=None):
    if len(list(Path(folder).glob("computed-*"))) >= 5 and (action := _take(Path(folder, "trap"))):
        if action == "fail":
            raise RuntimeError("trapped")
        if action != "hang":
            os.kill(os.getpid(), signal.Signals[action])
        time.sleep(100)
    Path(folder, f"computed-{block_id}").touch()
    return block


def _take(trap):
    """Return what the trap holds, to only one of the workers that reach it together."""
    try:
        action = trap.read_text()
        trap.unlink()
    except FileNotFoundError:
        return None
    return action
