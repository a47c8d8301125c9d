"""The options that several commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from distmorph.core.errors import DistmorphError


def option(flag: str, metavar: str | None, panel: str, text: str) -> Any:
    """Return an option that `--help` lists under `panel`. A flag has no `metavar`."""
    return Option(flag, metavar=metavar or "", rich_help_panel=panel, help=text, show_default=False)


Inputs = Annotated[
    list[str],
    Argument(
        metavar="IN", help="An image, a STAC Item, or one file a band: paths, URLs or patterns."
    ),
]
Output = Annotated[str, Argument(metavar="OUT", help="Where to write: a .zarr or a .tif.")]
ImageOrTable = Annotated[
    str, Argument(metavar="OUT", help="Where to write: a .zarr or a .tif, or a .csv for a measure.")
]

OrderName = Annotated[
    str | None,
    option(
        "--order",
        "NAME|FILE.json",
        "Order",
        "How pixels are compared: a name from the list below, 'NAME: {ARGUMENT: VALUE}', "
        "or a file from 'distmorph fit'.",
    ),
]
Alpha = Annotated[
    str | None,
    option(
        "--alpha",
        "A|LIST",
        "Order",
        "The share kept at each key: pca, std, 0.45, or one a key: 0.4,0.2",
    ),
]
SpaceName = Annotated[
    str | None,
    option(
        "--space",
        "NAME",
        "Order",
        "The keys that are compared: a name from the list below, or 'pca: {components: 5}'.",
    ),
]

Bands = Annotated[
    str | None,
    option(
        "--bands",
        "LIST",
        "Reading",
        "The bands to read, by name or number from 1: 4,3,2 or 1-103,109",
    ),
]
Nodata = Annotated[
    str | None,
    option("--nodata", "NUMBER", "Reading", "The value of invalid pixels, in place of the file's."),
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
Bounds = Annotated[
    str | None,
    option("--bounds", "W,S,E,N", "Reading", "Read only this box, given in the scene's own CRS."),
]
Mask = Annotated[
    str | None,
    option(
        "--mask",
        "FILE",
        "Masking",
        "A file or STAC asset, on any grid, that marks invalid pixels: by default, all but 0.",
    ),
]
MaskValues = Annotated[
    str | None,
    option("--mask-values", "LIST", "Masking", "The values to mask: 3,8,9,10 in Sentinel-2's SCL."),
]
MaskBits = Annotated[
    str | None,
    option("--mask-bits", "LIST", "Masking", "The bits to mask: 1,2,3,4 in Landsat's QA_PIXEL."),
]
MaskGrow = Annotated[
    str | None,
    option("--mask-grow", "SIZE", "Masking", "Also mask all within this distance: 3 pixels, 90m."),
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


@dataclass(frozen=True)
class Ordering:
    """The options that choose an order."""

    order: OrderName = None
    alpha: Alpha = None
    space: SpaceName = None

    def as_written(self) -> Any:
        """Return them as the `order` of a workflow.

        Examples
        --------
        >>> Ordering(alpha="0.45", space="pca").as_written()
        {'alpha-trimmed': {'alpha': 0.45, 'space': 'pca'}}
        """
        from distmorph.syntax.arguments import with_shortcuts

        order, alpha, space = (value_of(f"--{name}", text) for name, text in vars(self).items())
        return with_shortcuts(order, {"alpha": alpha, "space": space})


@dataclass(frozen=True)
class Reading:
    """The options of every command that reads a scene."""

    bands: Bands = None
    nodata: Nodata = None
    channel_axis: ChannelAxis = None
    variable: Variable = None
    resampling: Resampling = None
    bounds: Bounds = None
    mask: Mask = None
    mask_values: MaskValues = None
    mask_bits: MaskBits = None
    mask_grow: MaskGrow = None

    def as_keys(self) -> dict[str, Any]:
        """Return those that were given, as arguments of `open_image` and keys of a workflow."""
        from distmorph.syntax.values import read_list, read_numbers

        keys = given(**vars(self))
        for name in keys.keys() & {"bounds", "mask_values", "mask_bits", "mask_grow"}:
            keys[name] = read_numbers(keys[name])
        if self.bands is not None:
            keys["bands"] = [int(self.bands)] if self.bands.isdecimal() else read_list(self.bands)
        if self.nodata is not None:
            keys["nodata"] = read_numbers(self.nodata)
            if not isinstance(keys["nodata"], int | float):
                raise DistmorphError(f"--nodata must be a number, not {self.nodata!r}")
        return keys


@dataclass(frozen=True)
class Running:
    """The options of every command that computes in chunks."""

    chunks: Chunks = None
    workers: Workers = None
    scheduler: Scheduler = None
    quiet: Quiet = False

    def as_keys(self) -> dict[str, Any]:
        """Return those that were given, as keys of a workflow."""
        from distmorph.syntax.values import read_numbers

        place = value_of("--scheduler", self.scheduler)
        if isinstance(place, str) and place.lower().endswith(".json"):
            place = str(Path(place).absolute())
        return given(chunks=read_numbers(self.chunks), workers=self.workers, scheduler=place)


@dataclass(frozen=True)
class Writing:
    """The options of every command that writes results which can be resumed."""

    overwrite: Overwrite = False
    resume: Resume = False
    report: ReportPath = None
    dry_run: DryRun = False

    def as_keys(self) -> dict[str, Any]:
        """Return those that are keys of a workflow."""
        return given(report=self.report and self.report.absolute())


@contextmanager
def without_workflow_keys() -> Iterator[None]:
    """Keep a workflow's key paths out of errors, for a user who wrote options and no file."""
    from distmorph.syntax.keys import SettingError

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
    from distmorph.syntax.document import parse_document
    from distmorph.syntax.values import read_numbers

    if text is None or text.lower().endswith(".json"):
        return text
    if not text.strip():
        raise DistmorphError(f"{flag} is empty; give it a value")
    if isinstance(numbers := read_numbers(text), list) and "[" not in text:
        return numbers
    is_bare_list = "," in text and not any(mark in text for mark in "[{/")
    try:
        return parse_document(f"[{text}]" if is_bare_list else text)
    except DistmorphError as error:
        raise DistmorphError(f"{flag}: {error}") from None
