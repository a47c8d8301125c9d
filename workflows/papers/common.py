"""What the experiments share: their arguments, the user's images, tables and pictures."""

import argparse
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import distmorph as dm
from distmorph.orders.order import Order

SUFFIXES = {".bmp", ".jpeg", ".jpg", ".png", ".tif", ".tiff"}
WHITE = 255


def command_line(description: str, picture: str | None = None) -> argparse.ArgumentParser:
    """Return a parser for a folder of images and, if the experiment draws one, a picture."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, help="a folder of 8-bit RGB images")
    if picture:
        parser.add_argument("--picture", type=picture_path, default=picture, help="%(default)s")
    return parser


def picture_path(text: str) -> Path:
    path = Path(text)
    if path.suffix.lower() not in (".png", ".pdf", ".svg") or not path.parent.is_dir():
        raise argparse.ArgumentTypeError(
            f"{path} must be a PNG, PDF or SVG in a folder that exists"
        )
    return path


def read_images(folder: Path, picture: Path | None = None) -> dict[str, xr.DataArray]:
    """Return the folder's 8-bit RGB images by name, and say which files are left out."""
    if not folder.is_dir():
        sys.exit(f"{folder} is not a folder; give a folder of 8-bit RGB images")
    if picture and picture.parent.samefile(folder):
        sys.exit(f"{picture} would lie among the images; put it elsewhere with --picture")
    images: dict[str, xr.DataArray] = {}
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() not in SUFFIXES:
            continue
        try:
            image = dm.open_image(path)
            if image.dtype != np.uint8 or image.shape[:-2] != (3,):
                raise dm.DistmorphError("it is not 8-bit RGB")
            images[path.name if path.stem in images else path.stem] = image.load()
        except (dm.DistmorphError, OSError) as error:
            print(f"left out {path.name}: {error}", file=sys.stderr)
    if not images:
        sys.exit(f"{folder} holds no 8-bit RGB image")
    return images


def print_table(title: str, heading: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print(f"\n{title}\n\n| {' | '.join(heading)} |\n|{' --- |' * len(heading)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def beside(ours: float, paper: float | None, digits: int = 2) -> str:
    """Return our figure, with the paper's after it in brackets if it has one."""
    return f"{ours:.{digits}f}" + ("" if paper is None else f" ({paper:.{digits}f})")


def new_colours(result: xr.DataArray, image: xr.DataArray) -> float:
    """Return the percentage of the result's pixels whose colour is nowhere in the image."""
    made, seen = (np.ravel_multi_index(tuple(each.values), [256] * 3) for each in (result, image))
    return 100 * float(np.isin(made, seen, invert=True).mean())


def draw_images(rows: Sequence[Mapping[str, xr.DataArray]], path: Path) -> None:
    """Save rows of titled images, in colour or grey, whose values run from 0 to 255."""
    columns = max(map(len, rows))
    figure = Figure(figsize=(3.2 * columns, 3.2 * len(rows)), layout="constrained")
    for number, row in enumerate(rows):
        for place, (title, image) in enumerate(row.items(), start=1):
            panel = figure.add_subplot(len(rows), columns, number * columns + place)
            pixels = image.transpose("y", "x", ...).fillna(0).clip(0, WHITE).round().astype("uint8")
            panel.imshow(pixels, cmap="gray", vmin=0, vmax=WHITE)
            panel.set_title(title, fontsize="medium")
            panel.set_axis_off()
    save(figure, path)


def save(figure: Figure, path: Path) -> None:
    figure.savefig(path, dpi=110)
    print(f"\nThe picture is in {path}")


def colour_orders(alpha: float) -> dict[str, Order]:
    """Return the eleven orders of Aptoula and Lefèvre (2008), and their suggestion of PCA."""
    ihls = dm.IHLS()
    return {
        "Marginal": dm.Marginal(),
        "Luminance": dm.Lexicographic(dm.Keys("luminance", space=ihls)),
        "Saturation": dm.Lexicographic(dm.Keys("saturation", space=ihls)),
        "Hue": dm.Lexicographic(dm.Keys("hue", space=ihls)),
        "Lexicographic": dm.Lexicographic(ihls),
        "α-lexicographic": dm.AlphaLexicographic(0.01, ihls),
        "α-modulus": dm.Lexicographic(dm.AlphaModulus(10, space=ihls)),
        "α-trimmed": dm.AlphaTrimmed(alpha, ihls),
        "α-trimmed, α from σ": dm.AlphaTrimmed("std", ihls),
        "Induced total order": dm.Lexicographic(dm.Induced(0.45, space=ihls)),
        "α-trimmed by distance": dm.AlphaTrimmedByDistance(0.3, ihls),
        "α-trimmed, α from PCA": dm.AlphaTrimmed("pca", dm.PCA(3)),
    }
