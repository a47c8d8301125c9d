"""Redraw the pictures of the README and the manual, by running the pages' own examples.

pip install '.[test]'
python -m docs.tools.pictures [PAGE...]
"""

import argparse
import contextlib
import inspect
import io
import tempfile
from collections.abc import Iterator
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from PIL import Image, ImageDraw, ImageFont, ImageOps

from distmorph.cli.pictures import drawing
from distmorph.io.samples import INDIAN_PINES_CREDIT
from docs.tools.diagrams import DIAGRAMS
from docs.tools.examples import PAGES, ROOT, examples, run_page
from docs.tools.sample_files import write_sample_files

WIDTH, MOST_HEIGHT = 1000, 450
# By page. The others show Indian Pines.
CREDITS = {
    "gallery.md": "Coffee, by Rachel Michetti, CC0, as shipped in scikit-image",
    "denoise.md": "Chelsea, by Stefan van der Walt, CC0, as shipped in scikit-image",
    "volumes.md": "Synthetic data",
}


def pictures_of(page: Path) -> Iterator[tuple[str, Figure | Path]]:
    """Run a page's examples in the current folder, and yield each picture with its file's name.

    A picture is a diagram of the page's variables, a PNG that a command wrote, or the last figure.
    """
    with drawing():
        for example, variables in run_page(page):
            for name in example.pictures:
                written = Path(name).with_suffix(".png")
                if diagram := DIAGRAMS.get(written.stem):
                    yield name, diagram(*map(variables.get, inspect.signature(diagram).parameters))
                elif written.exists():
                    yield name, written
                else:
                    assert plt.get_fignums(), f"no example of {page.name} draws {name}"
                    yield name, plt.gcf()
            plt.close("all")


def save(source: Figure | Path, credit: str, path: Path) -> None:
    if isinstance(source, Figure):
        file = io.BytesIO()
        source.savefig(file, dpi=WIDTH / max(source.get_figwidth(), 10), bbox_inches="tight")
    picture = Image.open(file if isinstance(source, Figure) else source).convert("RGB")
    picture.thumbnail((WIDTH + 50, MOST_HEIGHT))
    font = ImageFont.load_default(11)
    margin = max(0, int(font.getlength(credit)) + 20 - picture.width) // 2
    picture = ImageOps.expand(picture, (margin, 0, margin, 16), "white")
    ImageDraw.Draw(picture).text(
        (picture.width - 10, picture.height - 4), credit, "#666", font, "rd"
    )
    if path.suffix == ".png":
        picture.quantize(256, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)
    else:
        picture.save(path, quality=85, optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pages", nargs="*", type=Path, help="all of them by default")
    for page in [page.resolve() for page in parser.parse_args().pages] or PAGES:
        if not any(example.pictures for example in examples(page)):
            continue
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            write_sample_files(Path(folder))
            for name, source in pictures_of(page):
                path = ROOT / "docs/images" / name
                save(source, CREDITS.get(page.name, INDIAN_PINES_CREDIT), path)
                print(f"{name}: {path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
