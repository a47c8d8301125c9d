"""Classify the land cover of Indian Pines from morphological profiles, and draw the maps.

    pip install '.[workflows]'
    python workflows/land_cover.py --maps land-cover.png

The protocol was fixed before any score was seen, and nothing in it is tuned:

- Profiles are of 5 principal components, with disks of radius 2, 4, 6 and 8.
- The classifier is a random forest of 150 trees, and the score is overall accuracy.
- "Random" trains on 5 % of each class, rounded up, and tests on the rest, for seeds 0, 1 and 2.
  It flatters spatial features, since most test pixels have a training pixel nearby.
- "Blocks" trains on every fifth labelled pixel of one colour of a 29-pixel checkerboard and tests
  on the other colour, both ways.
"""

import argparse
import math
from collections.abc import Iterator
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from sklearn.ensemble import RandomForestClassifier

import distmorph as dm
from distmorph.io.samples import INDIAN_PINES_CREDIT, indian_pines
from distmorph.orders.order import Order

COMPONENTS, RADII, TREES = 5, (2, 4, 6, 8), 150
TRAINING_SHARE, SEEDS = 0.05, (0, 1, 2)
BLOCK_SIDE, BLOCK_STRIDE = 29, 5

# The flat indices of the training pixels and of the test pixels.
Split = tuple[np.ndarray, np.ndarray]


def feature_tables(cube: xr.DataArray) -> dict[str, np.ndarray]:
    """Return a (pixel, feature) table for each row of the results."""
    components = dm.PCA(COMPONENTS).fit(cube).transform(cube)

    def table(order: Order, reconstruction: bool = False) -> np.ndarray:
        profile = dm.profile(components, RADII, order, reconstruction=reconstruction)
        return dm.feature_table(profile).to_numpy()

    plain, rebuilt = table(dm.Marginal()), table(dm.Marginal(), reconstruction=True)
    return {
        "The 200 bands, no profile": dm.feature_table(cube).to_numpy(),
        "α-trimmed, α from PCA": table(dm.AlphaTrimmed(space=dm.PCA(COMPONENTS))),
        "Lexicographic": table(dm.Lexicographic()),
        "Lexicographic, by reconstruction": table(dm.Lexicographic(), reconstruction=True),
        "Marginal, by reconstruction": rebuilt,
        "Marginal": plain,
        "Marginal, plain and by reconstruction": np.hstack([plain, rebuilt]),
    }


def random_splits(classes: np.ndarray) -> Iterator[Split]:
    members = [np.flatnonzero(classes == label) for label in np.unique(classes[classes > 0])]
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        train = np.concatenate(
            [random.permutation(own)[: math.ceil(TRAINING_SHARE * len(own))] for own in members]
        )
        yield train, np.setdiff1d(np.flatnonzero(classes), train)


def block_splits(classes: np.ndarray) -> Iterator[Split]:
    is_black = (np.indices(classes.shape) // BLOCK_SIDE).sum(axis=0) % 2 == 0
    black, white = np.flatnonzero(classes * is_black), np.flatnonzero(classes * ~is_black)
    yield black[::BLOCK_STRIDE], white
    yield white[::BLOCK_STRIDE], black


def classify(
    features: np.ndarray, classes: np.ndarray, splits: Iterator[Split]
) -> tuple[float, np.ndarray]:
    """Return the mean accuracy in per cent, and a map of what was predicted for test pixels."""
    scores, predicted = [], np.zeros_like(classes)
    for seed, (train, test) in enumerate(splits):
        forest = RandomForestClassifier(TREES, random_state=seed)
        forest.fit(features[train], classes.flat[train])
        predicted.flat[test] = forest.predict(features[test])
        scores.append(100 * np.mean(predicted.flat[test] == classes.flat[test]))
    return float(np.mean(scores)), predicted


def draw(maps: dict[str, np.ndarray], path: Path) -> None:
    figure, panels = plt.subplots(2, math.ceil(len(maps) / 2), figsize=(14, 8), layout="compressed")
    for panel, (title, classes) in zip(panels.flat, maps.items(), strict=True):
        labelled = np.ma.masked_equal(classes, 0)
        panel.imshow(labelled, cmap="tab20", vmin=0.5, vmax=20.5, interpolation="nearest")
        panel.set(title=title, xticks=[], yticks=[])
    figure.suptitle("Each checkerboard square, as predicted from the squares of the other colour")
    figure.supxlabel(INDIAN_PINES_CREDIT, fontsize="small")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--maps", type=Path, default="land-cover.png", help="the picture to write")
    path = parser.parse_args().maps
    if not path.parent.is_dir():
        parser.error(f"the folder {path.parent} does not exist")

    cube, truth = indian_pines()
    classes = truth.to_numpy()
    maps = {"Ground truth": classes}
    print("| Features | Random | Blocks |\n| --- | --- | --- |")
    for name, features in feature_tables(cube).items():
        at_random, _ = classify(features, classes, random_splits(classes))
        in_blocks, predicted = classify(features, classes, block_splits(classes))
        maps[f"{name}\n{in_blocks:.1f} %"] = predicted
        print(f"| {name} | {at_random:.1f} | {in_blocks:.1f} |", flush=True)
    draw(maps, path)
    print(f"\nThe maps are in {path}")


if __name__ == "__main__":
    main()
