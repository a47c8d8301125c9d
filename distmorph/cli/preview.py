"""The `preview` command: a picture of an image or a profile."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument

from distmorph.cli import options
from distmorph.cli.options import option, value_of

Picture = Annotated[Path, Argument(metavar="OUT.png", help="Where to write the picture.")]
Shown = Annotated[
    str | None,
    option("--bands", "LIST", "Picture", "One band or three, by name or number from 1: 4,3,2"),
]
Stretch = Annotated[
    str | None,
    option("--stretch", "LOW,HIGH", "Picture", "The darkest and brightest percentiles: 2,98"),
]
Window = Annotated[
    str | None,
    option(
        "--window",
        "all|ROW,COL,H,W",
        "Picture",
        "The pixels to show. By default all, but only the middle of an image past 256 MiB.",
    ),
]


@dataclass(frozen=True)
class Showing(options.Reading):
    """The reading options, of which `--bands` here picks among all the bands that are read."""

    bands: Shown = None


def preview(
    inputs: options.Inputs,
    output: Picture,
    reading: Showing,
    stretch: Stretch = None,
    window: Window = None,
    overwrite: options.Overwrite = False,
    quiet: options.Quiet = False,
) -> None:
    """Draw an image or each scale of a profile in colour, or a class map with its legend."""
    from contextlib import nullcontext

    import distmorph as dm
    from distmorph.cli.pictures import check_picture_path, drawing, write_picture

    keys = reading.as_keys()
    look = options.given(
        bands=keys.pop("bands", None),
        stretch=value_of("--stretch", stretch),
        window=value_of("--window", window),
    )
    image = dm.open_image(inputs, **keys)
    check_picture_path(output, image, overwrite)
    with drawing(), nullcontext() if quiet else dm.progress():
        write_picture(dm.plot_composite(image, **look), output)
