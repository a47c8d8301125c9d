"""The options that several commands share."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from distmorph.core.errors import DistmorphError


def option(flag: str, metavar: str | None, panel: str, text: str) -> Any:
    """Return an option that `--help` lists under `panel`. A flag has no `metavar`."""
    return Option(flag, metavar=metavar or "", rich_help_panel=panel, help=text, show_default=False)


Inputs = Annotated[
    list[str],
    Argument(metavar="IN", help="An image, or one file a band: paths, URLs or patterns."),
]
Output = Annotated[
    str, Argument(metavar="OUT", help="Where to write: a .zarr or a .tif, or a .csv for a measure.")
]

OrderName = Annotated[
    str | None,
    option(
        "--order",
        "NAME|FILE.json",
        "Order",
        "How pixels are compared: a name such as alpha-trimmed, lexicographic or marginal, "
        "'NAME: {ARGUMENT: VALUE}', or a file from 'distmorph fit'.",
    ),
]
Alpha = Annotated[
    str | None,
    option(
        "--alpha", "A", "Order", "The share kept at each key: pca, std, 0.45, or one a key: 0.4,0.2"
    ),
]
SpaceName = Annotated[
    str | None,
    option(
        "--space",
        "NAME",
        "Order",
        "The keys that are compared: a name such as bands, pca or ihls, or 'pca: {components: 5}'.",
    ),
]

Bands = Annotated[
    str | None,
    option("--bands", "LIST", "Reading", "The bands to read, by name or number from 1: 4,3,2"),
]
Nodata = Annotated[
    str | None,
    option("--nodata", "VALUE", "Reading", "The value of invalid pixels, in place of the file's."),
]
ChannelAxis = Annotated[
    str | None,
    option(
        "--channel-axis", "AXIS", "Reading", "The band axis, if the file is silent: -1, a name."
    ),
]
Variable = Annotated[
    str | None,
    option("--variable", "NAME", "Reading", "The variable to read from Zarr, NetCDF or .mat."),
]
Resampling = Annotated[
    str | None,
    option(
        "--resampling", "METHOD", "Reading", "Bring band files to one grid: nearest, bilinear, ..."
    ),
]

Format = Annotated[
    str | None,
    option("--format", "NAME", "Writing", "zarr, geotiff or cog. By default, as OUT ends."),
]
Overwrite = Annotated[
    bool,
    option("--overwrite", None, "Writing", "Replace an existing output once the new one is whole."),
]
Resume = Annotated[
    bool, option("--resume", None, "Writing", "Do only what an interrupted run left undone.")
]
ReportPath = Annotated[
    Path | None, option("--report", "FILE.json", "Writing", "Where to write a report of the run.")
]

Chunks = Annotated[
    str | None,
    option("--chunks", "N|Y,X", "Running", "The side of a chunk. By default, what memory allows."),
]
Workers = Annotated[
    int | None,
    option("--workers", "N", "Running", "How many workers. By default, one a core of this job."),
]
Scheduler = Annotated[
    str | None,
    option(
        "--scheduler",
        "WHERE",
        "Running",
        "threads (the default), processes, a Dask scheduler's address or file, "
        "or a job queue: 'slurm: {cores: 8, memory: 16GB}'.",
    ),
]
DryRun = Annotated[
    bool, option("--dry-run", None, "Running", "Check everything, print the plan and stop.")
]
Quiet = Annotated[bool, option("--quiet", None, "Running", "Print only warnings and errors.")]


def reading(
    bands: str | None = None,
    nodata: str | None = None,
    channel_axis: str | None = None,
    variable: str | None = None,
    resampling: str | None = None,
) -> dict[str, Any]:
    """Return the reading options that were given, as arguments of `open_image`."""
    return given(
        bands=None if bands is None else [_band(name.strip()) for name in bands.split(",")],
        nodata=None if nodata is None else _number("--nodata", nodata),
        channel_axis=channel_axis,
        variable=variable,
        resampling=resampling,
    )


def running(
    chunks: str | None, workers: int | None, scheduler: str | None, report: Path | None = None
) -> dict[str, Any]:
    """Return the options for running that were given, as keys of a workflow."""
    place = value_of("--scheduler", scheduler)
    if isinstance(place, str) and place.lower().endswith(".json"):
        place = str(Path(place).absolute())
    return given(
        chunks=value_of("--chunks", chunks),
        workers=workers,
        scheduler=place,
        report=report and report.absolute(),
    )


def order(name: str | None, alpha: str | None, space: str | None) -> Any:
    """Return `--order`, `--alpha` and `--space` as the `order` of a workflow.

    Examples
    --------
    >>> order(None, "0.45", "pca")
    {'alpha-trimmed': {'alpha': 0.45, 'space': 'pca'}}
    """
    written = value_of("--order", name)
    arguments = given(alpha=value_of("--alpha", alpha), space=value_of("--space", space))
    if not arguments:
        return written
    if not isinstance(written, str | None) or str(written).lower().endswith(".json"):
        raise DistmorphError(f"--{next(iter(arguments))} goes with an order's bare name; remove it")
    return {written or "alpha-trimmed": arguments}


@contextmanager
def without_workflow_keys() -> Iterator[None]:
    """Keep a workflow's key paths out of errors, for a user who wrote options and no file."""
    from distmorph.batch.syntax.keys import SettingError

    try:
        yield
    except SettingError as error:
        name = error.key.rpartition(".")[2]
        is_plain = name in error.reason or name.startswith(("steps", "inputs"))
        raise DistmorphError(error.reason if is_plain else f"{name}: {error.reason}") from None


def given(**options: Any) -> dict[str, Any]:
    """Leave out the options that were not given, so that the library's defaults hold."""
    return {name: value for name, value in options.items() if value is not None}


def value_of(flag: str, text: str | None) -> Any:
    """Read an option as YAML, where a list needs no brackets and a URL or path no quotes.

    Examples
    --------
    >>> value_of("--radii", "2,4"), value_of("--space", "pca: {components: 5}")
    ([2, 4], {'pca': {'components': 5}})
    """
    from distmorph.batch.syntax.document import parse_document

    if text is None or text.lower().endswith(".json"):
        return text
    is_bare_list = "," in text and not any(mark in text for mark in "[{/")
    if not text.strip():
        raise DistmorphError(f"{flag} is empty; give it a value")
    try:
        return parse_document(f"[{text}]" if is_bare_list else text)
    except DistmorphError as error:
        raise DistmorphError(f"{flag}: {error}") from None


def _band(name: str) -> int | str:
    return int(name) if name.isdecimal() else name


def _number(flag: str, text: str) -> float:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    raise DistmorphError(f"{flag} must be a number, not {text!r}")
