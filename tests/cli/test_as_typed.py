"""Commands as people type them, and the help that tells them how."""

import json
import shlex
import warnings
from pathlib import Path

import numpy as np
import pytest
import rasterio
import typer

import distmorph as dm
from distmorph.catalogue.operators import OPERATORS
from distmorph.catalogue.orders import ORDERS, SPACES
from distmorph.cli import main
from distmorph.cli.app import app
from distmorph.cli.catalogue import catalogue
from distmorph.cli.words import sort_words
from tests.batch.scenes import pixels_of, snapshot, write_scene

COMMANDS = typer.main.get_command(app).commands


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate(["B2", "B3", "B4", "vv", "vh"]):
        write_scene(tmp_path / f"{name}.tif", seed, bands=1)
    write_scene(tmp_path / "a.tif", names=["red", "green", "nir"])
    write_scene(tmp_path / "b.tif", seed=1)


def parsed(line):
    name, *words = shlex.split(line)
    return " ".join(sort_words(words, COMMANDS[name].params).for_typer())


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("profile a.tif o.tif --radii 2 4 6", "--radii 2,4,6 -- a.tif o.tif"),
        ("profile --radii 2, 4 , 6 a.tif o.tif", "--radii 2,4,6 -- a.tif o.tif"),
        ("profile --chunks=32 -1 a.tif -o o.tif", "--chunks 32,-1 -- a.tif o.tif"),
        ("profile --output=o.tif --bands red nir 2024.tif", "--bands red,nir -- 2024.tif o.tif"),
        ("profile a.tif --bands red out --format zarr", "--bands red --format zarr -- a.tif out"),
        ("profile --alpha 0.4 0.2 -- -a.tif o.tif", "--alpha 0.4,0.2 -- -a.tif o.tif"),
        ("apply --bands red opening a.tif o.tif", "--bands red -- opening a.tif o.tif"),
        ("apply covariance a.tif --set angles=0 90", "--set angles=0,90 -- covariance a.tif"),
        ("preview a.tif --stretch 2 98 -o o.png", "--stretch 2,98 -- a.tif o.png"),
        ("compare a.tif --centre 9 6 -o o.png", "--centre 9,6 --output o.png -- a.tif"),
        ("demo -o here", "-- here"),
    ],
)  # fmt: skip
def test_lists_are_joined_and_the_output_can_be_named(line, expected):
    assert parsed(line) == expected


@pytest.mark.parametrize("radii", ["1 2", "'1 2'", "[1, 2]", "1,2,", "'(1, 2)'", "'1;2'"])
def test_radii_however_they_are_listed(radii):
    assert main(shlex.split(f"profile a.tif --radii {radii} --order marginal -o out.zarr")) == 0
    expected = dm.profile(dm.open_image("a.tif"), [1, 2], dm.Marginal())
    np.testing.assert_array_equal(pixels_of("out.zarr"), expected)


@pytest.mark.parametrize(
    "line",
    [
        "profile B2.tif B3.tif B4.tif",
        "profile B2.tif B3.tif B4.tif --overwrite",
        "profile B2.tif B3.tif --overwrite --resume",
        "apply opening vv.tif vh.tif --overwrite",
        "apply opening B2.tif B3.tif coarse.tif --overwrite",
        "profile a.tif b.tif",
        "preview B2.tif B3.tif B4.tif",
    ],
)
def test_a_forgotten_output_costs_no_input(line, tmp_path, capsys):
    with rasterio.open(write_scene(tmp_path / "coarse.tif", bands=1, side=24), "r+") as file:
        file.transform = rasterio.Affine(20, 0, 500_000, 0, -20, 4_000_000)
    before = snapshot(tmp_path)
    assert main(line.split()) == 2
    error = capsys.readouterr().err
    assert "OUT seems to be missing" in error
    assert "--overwrite" not in error
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("paths", ["B2.tif -o B3.tif", "B2.tif B3.tif b.tif", "a.tif b.tif"])
def test_an_output_that_is_meant_is_replaced(paths):
    *inputs, output = paths.replace("-o", "").split()
    # The second time it is a result of ours, and needs no -o.
    for words in (paths.split(), [*inputs, output]):
        assert main(["apply", "erosion", *words, "--order", "marginal", "--overwrite"]) == 0
    expected = dm.erosion(dm.open_image(inputs), dm.disk(3), dm.Marginal())
    np.testing.assert_array_equal(pixels_of(output), expected)


def test_band_files_that_we_filtered_are_kept_too(capsys):
    for name in ("B2", "B3", "B4"):
        assert main(f"apply erosion {name}.tif eroded_{name}.tif --order marginal".split()) == 0
    assert main(["profile", *(f"eroded_B{number}.tif" for number in "234"), "--overwrite"]) == 2
    assert "OUT seems to be missing" in capsys.readouterr().err


def test_components_can_be_a_space():
    line = "profile a.tif o.zarr --radii 1 --order marginal --components 'mnf: {components: 2}'"
    assert main(shlex.split(line)) == 0
    expected = dm.profile(dm.open_image("a.tif"), [1], dm.Marginal(), components=dm.MNF(2))
    np.testing.assert_array_equal(pixels_of("o.zarr"), expected)


def test_fit_takes_the_short_flag():
    assert main(["fit", "a.tif", "-o", "order.json", "--bands", "3", "1"]) == 0
    assert json.loads(Path("order.json").read_text())["order"]["fitted"]["bands"] == ["nir", "red"]


def test_a_warning_is_one_line_and_comes_once(capsys):
    warnings.simplefilter("always")
    assert main(["info", "a.tif", *["--bands", "1"] * 3]) == 0
    expected = "distmorph: warning: --bands is given more than once; only the last counts\n"
    assert capsys.readouterr().err == expected


def test_help_lists_what_is_registered(capsys):
    orders, spaces = (sorted(each.kind() for each in family) for family in (ORDERS, SPACES))
    names = {"Operators": sorted(OPERATORS), "Orders": orders, "Spaces": spaces}
    assert catalogue() == names
    for words in (["--help"], ["apply", "--help"]):
        main(words)
        text = " ".join(capsys.readouterr().out.split())
        assert all(f"{heading}: {', '.join(each)}" in text for heading, each in names.items())


@pytest.mark.parametrize("name", COMMANDS)
def test_help_ends_with_an_example_that_parses(name, capsys):
    main([name, "--help"])
    program, command, *words = capsys.readouterr().out.splitlines()[-1].split()
    assert (program, command) == ("distmorph", name)
    COMMANDS[name].make_context(name, words)
