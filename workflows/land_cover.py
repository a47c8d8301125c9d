"""Measure what each kind of profile adds to a classifier, with whole fields held out.

    pip install '.[workflows]'
    python workflows/land_cover.py --maps land-cover.png
    python workflows/land_cover.py --scene 'B*.tif' --labels fields.gpkg --column crop

Without a scene it takes Indian Pines, as 10 principal components and as 10 MNF components. Nothing
is tuned: each figure is the overall accuracy that `train` reports, with its own forest and folds.
"""

import argparse
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
from sklearn.ensemble import RandomForestClassifier

import distmorph as dm

TREES, COMPONENTS = 100, 10
# Indian Pines is labelled densely, and a few hundred pixels say all that a class's fields can.
PINES_SAMPLES = 200
FEATURES = {
    "The bands alone": "bands",
    "Default profile": "profile",
    "Marginal profile": {"profile": {"order": "marginal"}},
    "Extended profile": {
        "profile": {"components": 0.99, "order": "marginal", "reconstruction": True}
    },
    "Marginal area profile": {
        "attribute_profile": {"thresholds": [25, 100, 500], "order": "marginal"}
    },
}


def cases(options: argparse.Namespace) -> dict[str, dict]:
    """Return the arguments of `train` for each column of the table."""
    if options.scene:
        image = dm.open_image(options.scene)
        return {"Accuracy": {"image": image, "labels": options.labels, "column": options.column}}
    cube, truth = dm.indian_pines()
    shared = {"labels": truth, "samples_per_class": PINES_SAMPLES}
    spaces = {"PCA": dm.PCA(COMPONENTS), "MNF": dm.MNF(COMPONENTS)}
    return {name: {"image": space.transform(cube), **shared} for name, space in spaces.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scene", help="an image, or a quoted pattern of band files")
    parser.add_argument("--labels", help="its polygons, points or class raster")
    parser.add_argument("--column", help="the column that holds the classes")
    parser.add_argument("--maps", type=Path, default="land-cover.png", help="the picture to write")
    options = parser.parse_args()
    if bool(options.scene) != bool(options.labels):
        parser.error("give both --scene and --labels, or neither")
    if not options.maps.parent.is_dir():
        parser.error(f"the folder {options.maps.parent} does not exist")
    warnings.simplefilter("once", UserWarning)

    columns = cases(options)
    size = (4.6 * len(columns) + 1.4, 3.6 * len(FEATURES))
    figure, panels = plt.subplots(
        len(FEATURES), len(columns), figsize=size, squeeze=False, layout="constrained"
    )
    print(f"| Features | {' | '.join(columns)} |\n| --- |{' --- |' * len(columns)}")
    for row, (name, step) in zip(panels, FEATURES.items(), strict=True):
        scores = []
        for panel, (heading, case) in zip(row, columns.items(), strict=True):
            model = dm.train(**case, features=[step], estimator=RandomForestClassifier(TREES))
            scores.append(f"{100 * model.accuracy['overall']:.1f}")
            dm.plot_composite(model.predict(case["image"]), ax=panel)
            panel.set(title=f"{name}\n{heading}: {scores[-1]} %", xticks=[], yticks=[])
            panel.get_legend().set(visible=panel is panels[0, -1])
        print(f"| {name} | {' | '.join(scores)} |", flush=True)
    if not options.scene:
        figure.supxlabel(dm.indian_pines()[0].attrs["source"], fontsize="small")
    figure.savefig(options.maps, dpi=100)
    print(f"\nThe maps are in {options.maps}")


if __name__ == "__main__":
    main()
