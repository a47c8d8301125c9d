"""The `profile` and `apply` commands: workflows of one scene and one step."""

import inspect
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from distmorph.cli import options
from distmorph.cli.options import given, option, value_of
from distmorph.cli.run import carry_out
from distmorph.core.errors import DistmorphError

if TYPE_CHECKING:
    from distmorph.batch.settings import Settings

_DEFAULT_FOOTPRINT = "disk:3"

Radii = Annotated[
    str | None, option("--radii", "LIST", "Profile", "The footprints' radii: 2,4,6,8 by default.")
]
Shape = Annotated[
    str | None,
    option(
        "--shape", "NAME", "Profile", "disk (the default), square, cross, ball, or a footprint."
    ),
]
Reconstruction = Annotated[
    bool,
    option("--reconstruction", None, "Profile", "Open and close by reconstruction: keeps edges."),
]
Connectivity = Annotated[
    int | None,
    option("--connectivity", "N", "Profile", "In a reconstruction: 1 for 4 neighbours, 2 for 8."),
]
Components = Annotated[
    str | None,
    option("--components", "N", "Profile", "Profile principal components: 5, or a share: 0.99"),
]
Features = Annotated[
    str | None,
    option(
        "--features",
        "KIND",
        "Profile",
        "profile (the default), differential, characteristic or labels.",
    ),
]
Tolerance = Annotated[
    float | None,
    option("--tolerance", "T", "Profile", "The greatest change that features count as none."),
]
Operator = Annotated[
    str,
    Argument(metavar="OPERATOR", help="Any operator, by its Python name: erosion, opening, ..."),
]
Footprint = Annotated[
    str | None,
    option("--footprint", "SHAPE", "Operator", "disk:3 (the default), square:5, cross:1 or rows."),
]
Set = Annotated[
    list[str] | None,
    option("--set", "NAME=VALUE", "Operator", "Another argument, such as mask=a.tif. Repeatable."),
]


def profile(
    inputs: options.Inputs,
    output: options.Output,
    radii: Radii = None,
    shape: Shape = None,
    reconstruction: Reconstruction = False,
    connectivity: Connectivity = None,
    components: Components = None,
    features: Features = None,
    tolerance: Tolerance = None,
    order: options.OrderName = None,
    alpha: options.Alpha = None,
    space: options.SpaceName = None,
    bands: options.Bands = None,
    nodata: options.Nodata = None,
    channel_axis: options.ChannelAxis = None,
    variable: options.Variable = None,
    resampling: options.Resampling = None,
    format: options.Format = None,
    overwrite: options.Overwrite = False,
    resume: options.Resume = False,
    report: options.ReportPath = None,
    chunks: options.Chunks = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    dry_run: options.DryRun = False,
    quiet: options.Quiet = False,
) -> None:
    """Write a morphological profile: closings, the image and openings at growing radii."""
    arguments = given(
        radii=value_of("--radii", radii),
        shape=value_of("--shape", shape),
        reconstruction=reconstruction or None,
        connectivity=connectivity,
        components=value_of("--components", components),
        features=features,
        tolerance=tolerance,
    )
    if reconstruction and space and not order:
        order = "lexicographic"
    keys = options.reading(bands, nodata, channel_axis, variable, resampling)
    keys |= options.running(chunks, workers, scheduler, report)
    keys |= given(order=options.order(order, alpha, space), format=format)
    with options.without_workflow_keys():
        settings = _one_step(inputs, output, {"profile": arguments}, keys)
        carry_out(settings, overwrite, resume, dry_run, quiet)


def apply(
    operator: Operator,
    inputs: options.Inputs,
    output: options.Output,
    footprint: Footprint = None,
    assignments: Set = None,
    order: options.OrderName = None,
    alpha: options.Alpha = None,
    space: options.SpaceName = None,
    bands: options.Bands = None,
    nodata: options.Nodata = None,
    channel_axis: options.ChannelAxis = None,
    variable: options.Variable = None,
    resampling: options.Resampling = None,
    format: options.Format = None,
    overwrite: options.Overwrite = False,
    resume: options.Resume = False,
    report: options.ReportPath = None,
    chunks: options.Chunks = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    dry_run: options.DryRun = False,
    quiet: options.Quiet = False,
) -> None:
    """Apply one operator, such as an erosion, an opening or a gradient."""
    from distmorph.batch.syntax.keys import match
    from distmorph.operators.registry import operators

    operator = match("operator", operator, operators())
    arguments = given(footprint=value_of("--footprint", footprint))
    for assignment in assignments or ():
        name, has_value, text = assignment.partition("=")
        if not has_value or name in arguments:
            raise DistmorphError(f"--set takes NAME=VALUE, once for each name; check {name!r}")
        arguments[name] = value_of(f"--set {name}", text)
    taken = inspect.signature(operators()[operator]).parameters.get("footprint")
    if taken is not None and taken.default is taken.empty:
        arguments.setdefault("footprint", _DEFAULT_FOOTPRINT)
    keys = options.reading(bands, nodata, channel_axis, variable, resampling)
    keys |= options.running(chunks, workers, scheduler, report)
    keys |= given(order=options.order(order, alpha, space), format=format)
    with options.without_workflow_keys():
        settings = _one_step(inputs, output, {operator: arguments}, keys)
        carry_out(settings, overwrite, resume, dry_run, quiet)


def _one_step(inputs: list[str], output: str, step: object, keys: dict[str, Any]) -> "Settings":
    from distmorph.batch.settings import VERSION
    from distmorph.batch.workflow import read_settings
    from distmorph.io.reading.sources import Source

    scene = {"name": Source(inputs[0]).stem, "files": inputs}
    return read_settings(
        {"version": VERSION, "inputs": scene, "steps": [step], "output": output}, keys
    )
