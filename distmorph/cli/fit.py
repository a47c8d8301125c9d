"""The `fit` command."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from distmorph.cli import options
from distmorph.cli.options import option
from distmorph.core.errors import DistmorphError

if TYPE_CHECKING:
    import xarray as xr

log = logging.getLogger(__name__)


def fit(
    inputs: Annotated[
        list[str], Argument(metavar="IN", help="The scenes to pool: paths, URLs or patterns.")
    ],
    output: Annotated[Path, option("--output", "FILE.json", "Writing", "Where to save the order.")],
    band_files: Annotated[
        bool | None,
        option(
            "--band-files/--scenes",
            None,
            "Reading",
            "Whether each file is a band or a scene; needed when every file has one band. With "
            "--band-files each quoted pattern is one scene, and so are the plain paths together.",
        ),
    ] = None,
    *,
    ordering: options.Ordering,
    reading: options.Reading,
    overwrite: options.Overwrite = False,
    running: options.Running,
) -> None:
    """Fit an order to one scene or many, and save it for --order."""
    from distmorph.batch.cluster import Cluster
    from distmorph.batch.running.pooling import count_scenes
    from distmorph.display.terminal import showing_progress
    from distmorph.orders.order import Order
    from distmorph.syntax.arguments import build_fittable

    _check_output(output, overwrite)
    keys = running.as_keys()
    with options.without_workflow_keys():
        written = ordering.as_written() or "alpha-trimmed"
        unfitted = build_fittable(Order, written, Path.cwd())
        cluster = Cluster.from_settings(keys.get("scheduler"), running.workers, Path.cwd())
    if not isinstance(unfitted, Order):
        raise DistmorphError("an order file cannot hold an image; give this order to each command")
    images = _open_scenes(inputs, band_files, reading.as_keys() | {"chunks": keys.get("chunks")})
    with showing_progress(running.quiet), cluster.connect():
        fitted = unfitted.fit(*images)
        output.parent.mkdir(parents=True, exist_ok=True)
        fitted.save(output, overwrite=overwrite)
        log.info("wrote %s: %r, fitted to %s", output, fitted, count_scenes(len(images)))


def _check_output(output: Path, overwrite: bool) -> None:
    # The ending is how --order tells a file from a name, and it keeps images from being replaced.
    if output.suffix.lower() != ".json" or ":/" in str(output):
        raise DistmorphError(f"--output must be a local file that ends in .json, not {output.name}")
    if output.exists() and not overwrite:
        raise FileExistsError(f"{output} already exists; replace it with --overwrite")


def _open_scenes(
    inputs: list[str], band_files: bool | None, reading: dict[str, Any]
) -> "list[xr.DataArray]":
    from distmorph.io.reading.access.sources import expand
    from distmorph.io.reading.opening import open_image

    groups = [[source.path for source in expand(each)] for each in inputs]
    if band_files:
        singles = [group[0] for group in groups if len(group) == 1]
        scenes = [group for group in (*groups, singles) if len(group) > 1 or group is singles]
        return [open_image(scene, **reading) for scene in scenes if scene]
    paths = list(dict.fromkeys(path for group in groups for path in group))
    if band_files is None and len(paths) > 1:
        stored = (open_image(path, **reading | {"bands": None}) for path in paths)
        if all(image.sizes.get("band", 1) == 1 for image in stored):
            raise DistmorphError(
                f"these {len(paths)} files have one band each; add --band-files if they are the "
                "bands of a scene, or --scenes if each is a scene"
            )
    return [open_image(path, **reading) for path in paths]
