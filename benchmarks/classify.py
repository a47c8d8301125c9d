"""Classifying from file to file: its time beside its two parts, and its peak memory."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from sklearn.ensemble import RandomForestClassifier

import distmorph as dm
from benchmarks.harness import Row, cost_row, landsat, seconds
from benchmarks.pipeline import write_scene
from benchmarks.scale import GIB, SENTINEL, alone

SIDE, PLOT, CLASSES = 1024, 8, 6
# Memory hardly depends on the number of trees, and the time does.
TREES, TREES_FOR_MEMORY = 100, 5


def train(folder: Path, trees: int) -> Path:
    """Train on scattered plots, classed by their mean near infrared, and save the model."""
    tile = landsat(SIDE // 4)
    means = tile[3].reshape(-1, PLOT, tile.shape[2] // PLOT, PLOT).mean(axis=(1, 3))
    plots = np.zeros(means.shape, np.uint8)
    edges = np.quantile(means, np.arange(CLASSES) / CLASSES)
    plots[::2, ::2] = np.digitize(means[::2, ::2], edges)
    labels = plots.repeat(PLOT, axis=0).repeat(PLOT, axis=1)
    image = xr.DataArray(tile, {"band": range(1, len(tile) + 1)}, ("band", "y", "x"))
    model = dm.train(image, labels, estimator=RandomForestClassifier(trees), samples_per_class=400)
    model.save(path := folder / f"{trees}.model")
    return path


def time_row(folder: Path, model_file: Path) -> Row:
    tile, model = landsat(SIDE), dm.load_model(model_file)
    write_scene(source := folder / "tile.tif", tile, SIDE)
    order = dm.AlphaTrimmed().fit(landsat(SIDE // 4), channel_axis=0)
    profile = partial(dm.profile, tile, order=order, channel_axis=0)
    # In the layout and dtype that a forest reads, so that scikit-learn copies nothing.
    table = np.ascontiguousarray(profile().reshape(-1, SIDE**2).T, np.float32)

    def classify() -> None:
        dm.save_image(model.predict(dm.open_image(source)), folder / "map.tif", overwrite=True)

    ours, *parts = seconds(classify, profile, partial(model.estimator.predict, table))
    work = f"Classify {SIDE}² × 6 by {TREES} trees, GeoTIFF to GeoTIFF"
    return cost_row(work, "the profile, and scikit-learn's `predict`", ours, sum(parts), 1.2)


def memory_row(folder: Path, model_file: Path) -> Row:
    write_scene(source := folder / "scene.tif", landsat(SIDE), SENTINEL)
    cost = alone(source, operator=dm.load_model(model_file).predict, suffix=".tif")
    work = f"Classify {SENTINEL:,}² × 6 by {TREES_FOR_MEMORY} trees, on two threads"
    return Row(work, "", f"{cost.peak / GIB:.2f} GiB at its peak", "< 2 GiB", cost.peak < 2 * GIB)


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield time_row(folder, train(folder, TREES))
        yield memory_row(folder, train(folder, TREES_FOR_MEMORY))
