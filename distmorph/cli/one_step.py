"""The `profile` and `apply` commands: workflows of one scene and one step."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

from typer import Argument

from distmorph.cli import options
from distmorph.cli.options import Ordering, Reading, Running, Writing, given, option, value_of
from distmorph.cli.run import carry_out
from distmorph.core.errors import DistmorphError

_DEFAULT_FOOTPRINT = "disk:3"

Radii = Annotated[
    str | None,
    option("--radii", "LIST", "Profile", "The footprints' radii: 2,4,6,8 by default, or 20m,40m."),
]
Areas = Annotated[
    str | None,
    option("--areas", "LIST", "Profile", "Filter by area, not by radius: 25,100,500 or 1ha,5ha."),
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
    option(
        "--connectivity",
        "N",
        "Profile",
        "For areas or reconstruction: 1 for 4 neighbours, 2 for 8.",
    ),
]
Components = Annotated[
    str | None,
    option(
        "--components",
        "N|SPACE",
        "Profile",
        "Profile principal components, by count or share (5, 0.99), or the keys of a space: "
        "'mnf: {components: 10}'.",
    ),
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
    Argument(metavar="OPERATOR", help="One of the operators listed below."),
]
Footprint = Annotated[
    str | None,
    option(
        "--footprint",
        "SHAPE",
        "Operator",
        "disk:3 (the default), disk:90m, square:5, cross:1, rectangle:3x5, line:9@45 or rows.",
    ),
]
Set = Annotated[
    list[str] | None,
    option("--set", "NAME=VALUE", "Operator", "Another argument, such as size=1ha. Repeatable."),
]


@dataclass(frozen=True)
class Profiling:
    """The options that describe a profile."""

    radii: Radii = None
    areas: Areas = None
    shape: Shape = None
    reconstruction: Reconstruction = False
    connectivity: Connectivity = None
    components: Components = None
    features: Features = None
    tolerance: Tolerance = None

    def as_step(self) -> dict[str, Any]:
        """Return them as a step of a workflow."""
        arguments = given(
            radii=value_of("--radii", self.radii),
            shape=value_of("--shape", self.shape),
            reconstruction=self.reconstruction or None,
            connectivity=self.connectivity,
            components=value_of("--components", self.components),
            features=self.features,
            tolerance=self.tolerance,
        )
        if self.areas is None:
            return {"profile": arguments}
        if clash := arguments.keys() & {"radii", "shape", "reconstruction"}:
            raise DistmorphError(
                f"--areas uses no footprint; leave out either it or --{min(clash)}"
            )
        return {"attribute_profile": {"thresholds": value_of("--areas", self.areas), **arguments}}

    def ordering_for(self, ordering: Ordering) -> Ordering:
        """Let `--space` alone mean the lexicographic order, where the order must be total."""
        needs_total = self.reconstruction or self.areas is not None
        if needs_total and ordering.space and not ordering.order:
            return replace(ordering, order="lexicographic")
        return ordering


def profile(
    inputs: options.Inputs,
    output: options.Output,
    profiling: Profiling,
    ordering: Ordering,
    reading: Reading,
    *,
    format: options.Format = None,
    writing: Writing,
    running: Running,
) -> None:
    """Write a morphological profile: closings, the image and openings at growing sizes."""
    step, ordering = profiling.as_step(), profiling.ordering_for(ordering)
    run_step(inputs, output, step, format, ordering, reading, writing, running)


def apply(
    operator: Operator,
    inputs: options.Inputs,
    output: options.ImageOrTable,
    *,
    footprint: Footprint = None,
    assignments: Set = None,
    ordering: Ordering,
    reading: Reading,
    format: options.Format = None,
    writing: Writing,
    running: Running,
) -> None:
    """Apply one operator, such as an erosion, an opening or a gradient."""
    from distmorph.catalogue.operators import OPERATORS
    from distmorph.syntax.keys import match

    operator = match("operator", operator, OPERATORS)
    arguments = given(footprint=value_of("--footprint", footprint))
    for assignment in assignments or ():
        name, has_value, text = assignment.partition("=")
        if not has_value or name in arguments:
            raise DistmorphError(f"--set takes NAME=VALUE, once for each name; check {name!r}")
        arguments[name] = value_of(f"--set {name}", text)
    taken = OPERATORS[operator].settings.get("footprint")
    if taken is not None and taken.default is taken.empty:
        arguments.setdefault("footprint", _DEFAULT_FOOTPRINT)
    run_step(inputs, output, {operator: arguments}, format, ordering, reading, writing, running)


def run_step(
    inputs: list[str],
    output: str,
    step: object,
    format: str | None,
    ordering: Ordering,
    reading: Reading,
    writing: Writing,
    running: Running,
) -> None:
    """Run one step on one scene, as a workflow."""
    from distmorph.batch.settings import VERSION
    from distmorph.io.reading.access.sources import Source

    scene = {"name": Source(inputs[0]).stem, "files": inputs}
    workflow = {"version": VERSION, "inputs": scene, "steps": [step], "output": output}
    with options.without_workflow_keys():
        workflow |= given(order=ordering.as_written(), format=format)
        carry_out(workflow, reading, writing, running)
