"""`distmorph compare`, and the papers' operators from the command line and workflow files."""

import csv
import re

import numpy as np
import pytest
import xarray as xr
from PIL import Image

import distmorph as dm
from distmorph.cli.app import main
from tests.strategies import assert_same_bits


@pytest.fixture
def image(tmp_path, monkeypatch):
    """Three bands with a stripe of nodata, saved as scene.tif in the working folder."""
    monkeypatch.chdir(tmp_path)
    pixels = np.random.default_rng(0).integers(1, 9, (3, 40, 50), np.uint8) * np.uint8(25)
    pixels[:, :, :6] = 0
    dm.save_image(
        xr.DataArray(pixels, dims=("band", "y", "x"), attrs={"_FillValue": 0}), "scene.tif"
    )
    return dm.open_image("scene.tif").load()


def read_values(path):
    with path.open() as file:
        return [float(row[-1]) for row in list(csv.reader(file))[1:]]


def test_compare_reports_what_the_operators_find(image, tmp_path, capsys):
    assert main(["compare", "scene.tif"]) == 0
    lines = (re.split(" {2,}", line) for line in capsys.readouterr().out.splitlines())
    rows = {name: cells for name, *cells in lines}

    def spectra(each):
        return list(zip(*each.values[:, :, 6:].reshape(3, -1).tolist(), strict=True))

    seen, made = set(spectra(image)), spectra(dm.opening(image, dm.square(3), dm.Marginal()))
    noisy = dm.add_noise(image, image.values[:, :, 6:].std(axis=(1, 2)))
    left = float(dm.nmse(dm.occo(noisy, dm.square(3), dm.Marginal()), image, noisy))
    invented = np.mean([pixel not in seen for pixel in made])
    assert rows["marginal"][:2] == [f"{invented:.1%}", f"{left:.1%}"]
    assert rows["lexicographic"][0] == rows["alpha-trimmed"][0] == "0.0%"
    first = float(dm.decisions(image, dm.square(3), dm.Lexicographic())[0])
    assert f"1: {first:.0%}" in rows["lexicographic"][-1]
    with Image.open(tmp_path / "scene-orders.png") as picture:
        assert (np.array(picture)[..., :3] == (255, 0, 255)).all(axis=-1).any()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--crop 4 --centre 0,0", "has no valid pixel; choose another with --centre"),
        ("--centre 40,0", "row must be a whole number from 0 to 39"),
        ("--centre 7", "a row and a column"),
        ("--order marginl", "did you mean 'marginal'"),
        ("--output old.png", "already exists"),
        ("--output scene.tif --overwrite", "must end in .png"),
    ],
)
def test_compare_refuses_bad_input(image, tmp_path, capsys, arguments, message):
    (tmp_path / "old.png").write_text("kept")
    assert main(["compare", "scene.tif", *arguments.split()]) == 2
    assert message in capsys.readouterr().err
    assert (tmp_path / "old.png").read_text() == "kept"


def test_a_workflow_adds_noise_filters_it_and_measures_the_error(image, tmp_path):
    (tmp_path / "trial.yaml").write_text("""
version: 1
inputs: scene.tif
chunks: 16
steps:
  - add_noise: {sigma: [5, 10, 15], correlation: 0.5, seed: 3}
  - alternating_filter: {footprint: "square:3", order: lexicographic, first: closing, lines: true}
  - median: {footprint: "disk:1", order: marginal, quantile: 0.4}
  - opening: {footprint: [[1, 1, 1]], order: {non-flat: {heights: [[-2, 0, null]]}}}
  - nmse: {reference: input}
output: error.csv
""")
    assert main(["run", "trial.yaml", "--quiet"]) == 0
    result = dm.add_noise(image, [5, 10, 15], correlation=0.5, seed=3)
    result = dm.alternating_filter(
        result, dm.square(3), dm.Lexicographic(), first="closing", lines=True
    )
    result = dm.median(result, dm.disk(1), dm.Marginal(), quantile=0.4)
    result = dm.opening(result, [[1, 1, 1]], dm.NonFlat([[-2, 0, None]]))
    assert read_values(tmp_path / "error.csv") == [float(dm.nmse(result, image))]


@pytest.mark.parametrize(
    ("name", "flags", "options"),
    [
        ("granulometry", "--set scales=2 --set spectrum=true", {"scales": 2, "spectrum": True}),
        (
            "covariance",
            "--set distances=1,3 --set angles=90",
            {"distances": [1, 3], "angles": [90]},
        ),
        ("decisions", "", {}),
    ],
)
def test_measures_are_saved_as_csv(image, tmp_path, name, flags, options):
    assert main(f"apply {name} scene.tif out.csv --footprint cross:1 --quiet {flags}".split()) == 0
    expected = getattr(dm, name)(image, dm.cross(1), **options)
    assert read_values(tmp_path / "out.csv") == expected.values.ravel().tolist()


@pytest.mark.parametrize(
    ("command", "call"),
    [
        ("apply gradient --set norm=true", lambda x: dm.gradient(x, dm.disk(3), norm=True)),
        ("apply trimmed_mean --set trim=0.1", lambda x: dm.trimmed_mean(x, dm.disk(3), trim=0.1)),
        ("profile --shape cross:1 --radii 2", lambda x: dm.profile(x, [2], shape=dm.cross(1))),
    ],
)
def test_filters_run_from_the_command_line(image, command, call):
    assert main([*command.split(), "scene.tif", "out.zarr", "--chunks", "16", "--quiet"]) == 0
    assert_same_bits(dm.open_image("out.zarr").squeeze(), call(image))
