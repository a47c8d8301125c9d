"""Runs the Python examples and the `distmorph` commands of the README and the manual.

A page's examples run in order, in a folder of small files. One that cannot run there has the line
`<!-- not run: WHY -->` above its fence.
"""

import re
import shlex
import textwrap
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray as xr

import distmorph as dm
from distmorph.cli import main
from distmorph.cli.pictures import drawing
from distmorph.io.samples import indian_pines

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLE = re.compile(r"(<!-- not run: .+? -->\s*)?^ *```(python|sh|bash)\n((?s:.*?))^ *```", re.M)
JOB = """
version: 1
inputs: tiles/*.tif
steps:
  - profile: {radii: [2, 4]}
output: profiles/{name}.zarr
"""


def examples(page):
    """Return a page's runnable examples, each padded so that errors give the page's own lines."""
    text = page.read_text(encoding="utf-8")
    return [
        "\n" * text.count("\n", 0, found.start(3)) + code
        for found in EXAMPLE.finditer(text)
        if not found[1] and (code := as_python(found[2], textwrap.dedent(found[3])))
    ]


def as_python(language, code):
    if language == "python":
        return code
    lines = (shlex.split(line, comments=True) for line in code.replace("\\\n", "").splitlines())
    return "".join(f"run({words[1:]})\n" for words in lines if words[:1] == ["distmorph"])


def run(arguments):
    assert main(arguments) == 0


def write_geotiff(path, pixels, names):
    grid = rasterio.Affine(20, 0, 500_000, 0, -20, 4_480_000)
    count, height, width = pixels.shape
    with rasterio.open(
        path, "w", "GTiff", width, height, count, "EPSG:32616", grid, pixels.dtype
    ) as file:
        file.write(pixels)
        file.descriptions = names


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bands = indian_pines()[0].sel(band=[8, 16, 27, 47]).values
    pixels, names = bands[:, :96, :96], ["blue", "green", "red", "nir"]
    Path("tiles").mkdir()
    write_geotiff("seed.tif", pixels // 2, names)
    write_geotiff("new.tif", bands[:, :96, -96:], names)
    write_geotiff("scene.tif", pixels, names)
    write_geotiff("tiles/a.tif", pixels, names)
    write_geotiff("tiles/b.tif", bands[:, -96:, -96:], names)
    write_geotiff("rgb.tif", (pixels[2::-1] // 40).astype("uint8"), names[2::-1])
    for band, name in zip(pixels, ["B2", "B3", "B4", "B8"], strict=True):
        write_geotiff(f"{name}.tif", band[None], [name])
    Path("job.yaml").write_text(JOB)


@pytest.mark.usefixtures("scratch")
@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page):
    assert "://" not in "".join(examples(page)), "mark an example with an address as not run"
    given = {"dm": dm, "np": np, "xr": xr, "scene": dm.open_image("scene.tif")}
    names = {"run": run} | ({} if page.name == "README.md" else given)
    with drawing():
        for example in examples(page):
            exec(compile(example, page, "exec"), names)


def test_only_marked_examples_are_left_out(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```python\na\n```\n<!-- not run: S3 -->\n```python\nb\n```\n```python\nc\n```")
    assert [example.strip() for example in examples(page)] == ["a", "c"]
