"""The `train` and `classify` commands."""

import logging
from pathlib import Path
from typing import Annotated, Any

from distmorph.cli import options
from distmorph.cli.one_step import Profiling, run_step
from distmorph.cli.options import Ordering, Reading, Running, Writing, given, option
from distmorph.core.errors import DistmorphError

log = logging.getLogger(__name__)

Labels = Annotated[
    str, option("--labels", "FILE", "Labels", "Polygons or points in any CRS, or a class raster.")
]
Column = Annotated[
    str | None, option("--column", "NAME", "Labels", "The column that holds the classes.")
]
Layer = Annotated[
    str | None, option("--layer", "NAME", "Labels", "The layer, if the file has several.")
]
SamplesPerClass = Annotated[
    int | None,
    option("--samples-per-class", "N", "Labels", "The most pixels of a class: 2000 by default."),
]
NoProfile = Annotated[bool, option("--no-profile", None, "Profile", "Train on the bands alone.")]
ModelOutput = Annotated[str, option("--output", "FILE", "Writing", "Where to save the model.")]
ModelFile = Annotated[str, option("--model", "FILE", "Model", "A file from 'distmorph train'.")]
Probabilities = Annotated[
    bool, option("--probabilities", None, "Model", "Write a band of probabilities for each class.")
]


def train(
    inputs: options.Inputs,
    *,
    labels: Labels,
    column: Column = None,
    layer: Layer = None,
    samples_per_class: SamplesPerClass = None,
    output: ModelOutput,
    profiling: Profiling,
    no_profile: NoProfile = False,
    ordering: Ordering,
    reading: Reading,
    overwrite: options.Overwrite = False,
    running: Running,
) -> None:
    """Train a classifier on a scene's profile and some labels, and print its accuracy."""
    import distmorph as dm
    from distmorph.batch.cluster import Cluster
    from distmorph.display.terminal import showing_progress
    from distmorph.io.location import Location
    from distmorph.learn.model_file import check_destination

    check_destination(Location.of(output), overwrite)
    keys = running.as_keys()
    with options.without_workflow_keys():
        features = _features(profiling, ordering, no_profile)
        cluster = Cluster.from_settings(keys.get("scheduler"), running.workers, Path.cwd())
        image = dm.open_image(inputs, chunks=keys.get("chunks"), **reading.as_keys())
        choices = given(layer=layer, samples_per_class=samples_per_class)
        with showing_progress(running.quiet), cluster.connect():
            model = dm.train(image, labels, column, features, **choices)
            model.save(output, overwrite=overwrite)
            log.info("wrote %s", Location.of(output))
    if not running.quiet:
        print(model)


def _features(profiling: Profiling, ordering: Ordering, no_profile: bool) -> list[Any]:
    if no_profile:
        if (profiling, ordering) != (Profiling(), Ordering()):
            raise DistmorphError("--no-profile takes none of the options of a profile or an order")
        return ["bands"]
    ((name, arguments),) = profiling.as_step().items()
    return [{name: arguments | given(order=profiling.ordering_for(ordering).as_written())}]


def classify(
    inputs: options.Inputs,
    output: options.Output,
    *,
    model: ModelFile,
    probabilities: Probabilities = False,
    reading: Reading,
    format: options.Format = None,
    writing: Writing,
    running: Running,
) -> None:
    """Write a class map of a scene, by a model from 'distmorph train'."""
    step = {"classify": {"model": model, "probabilities": probabilities}}
    run_step(inputs, output, step, format, Ordering(), reading, writing, running)
