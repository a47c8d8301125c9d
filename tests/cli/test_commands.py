"""Each command gives what Python gives, and each bad input one line and an exit code."""

import json
import os
import pty
import re
import shlex
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

import distmorph as dm
from distmorph.cli import main
from tests.batch.processes import DISTMORPH, running
from tests.batch.scenes import (
    in_memory,
    pixels_of,
    snapshot,
    write_scene,
    write_tiles,
    write_workflow,
)


@pytest.fixture
def scene(tmp_path, monkeypatch):
    """The image in a.tif, in the working directory."""
    monkeypatch.chdir(tmp_path)
    return in_memory([write_scene(tmp_path / "a.tif", names=["red", "[bold]", "nir"])])[0]


def test_help_and_version_import_nothing_heavy():
    script = (
        "import sys; from distmorph.cli import main\n"
        "for line in ('--version', '--help', 'profile --help'): main(line.split())\n"
        "print({'numpy', 'dask', 'numba', 'rasterio', 'xarray', 'rich'} & sys.modules.keys())"
    )
    lines = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert (lines[0], lines[-1]) == (f"distmorph {dm.__version__}", "set()")


def test_an_ascii_terminal_gets_its_table(scene):
    env = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert b"band 3 ? y" in subprocess.check_output([*DISTMORPH, "info", "a.tif"], env=env)


def test_help_shows_arguments_as_they_are_typed(capsys):
    main(["profile", "--help"])
    text = capsys.readouterr().out
    assert re.match(r"Usage: distmorph profile \[OPTIONS\] IN(\.\.\.)? OUT\n", text)
    assert re.search(r"^  IN +An image", text, re.MULTILINE)


@pytest.mark.parametrize("name", ["L7_ETMs.tif", "RGB.byte.tif"])
def test_the_profile_of_a_real_scene(name, data, tmp_path):
    source = data / "rasters" / name
    assert main(["profile", str(source), str(tmp_path / "profile.zarr")]) == 0
    (image,) = in_memory([source])
    saved = xr.open_zarr(tmp_path / "profile.zarr", mask_and_scale=False, decode_coords="all")
    np.testing.assert_array_equal(saved.profile, dm.profile(image))
    assert (saved.rio.crs, saved.rio.transform()) == (image.rio.crs, image.rio.transform())


@pytest.mark.parametrize(
    ("line", "call"),
    [
        (
            "profile --radii 2 --components 0.5 --shape [[1,1,0]]",
            lambda s: dm.profile(s, [2], components=0.5, shape=[[1, 1, 0]]),
        ),
        ("profile --radii 2 --alpha 0.45", lambda s: dm.profile(s, [2], dm.AlphaTrimmed(0.45))),
        (
            "profile --radii 1,2 --order Marginal --reconstruction --connectivity 1 --chunks 20,30",
            lambda s: dm.profile(s, [1, 2], dm.Marginal(), reconstruction=True, connectivity=1),
        ),
        ("apply erosion", lambda s: dm.erosion(s, dm.disk(3))),
        (
            "apply black-tophat --footprint [[1,1,0]] --bands nir,1 --alpha 0.5,1",
            lambda s: dm.black_tophat(s[[2, 0]], [[1, 1, 0]], dm.AlphaTrimmed([0.5, 1])),
        ),
        (
            "apply dilation --order lexicographic --space 'pca: {components: 2}'",
            lambda s: dm.dilation(s, dm.disk(3), dm.Lexicographic(dm.PCA(2))),
        ),
        (
            "apply opening_by_reconstruction --order marginal --set connectivity=1",
            lambda s: dm.opening_by_reconstruction(s, dm.disk(3), dm.Marginal(), connectivity=1),
        ),
    ],
)
def test_options_mean_what_arguments_do(line, call, scene, tmp_path):
    assert main([*shlex.split(line), "a.tif", "out.tif"]) == 0
    np.testing.assert_array_equal(pixels_of("out.tif"), call(scene))
    assert {path.name for path in tmp_path.iterdir()} == {"a.tif", "out.tif"}


def test_several_inputs_are_one_file_a_band(scene, tmp_path):
    for number, band in zip((2, 8, 10), scene.values, strict=True):
        write_scene(tmp_path / f"B{number}.tif", pixels=band[None])
    assert (
        main(["apply", "erosion", "B2.tif", "B8.tif", "B10.tif", "out.zarr", "--order", "marginal"])
        == 0
    )
    expected = ndimage.grey_erosion(scene, footprint=dm.disk(3)[None], mode="constant", cval=255)
    np.testing.assert_array_equal(pixels_of("out.zarr"), expected)


def test_fit_pools_scenes_and_tells_them_from_band_files(scene, tmp_path, capsys):
    scenes = in_memory(write_tiles(tmp_path, "ab"))
    for name, image in zip("ab", scenes, strict=True):
        for number, band in enumerate(image.values, start=1):
            write_scene(tmp_path / name / f"B{number}.tif", pixels=band[None])

    def alphas(line):
        assert main([*line.split(), "--output", "fits/order.json", "--overwrite"]) == 0
        return dm.load_order("fits/order.json").alphas.tolist()

    pooled, first = (dm.AlphaTrimmed().fit(*some).alphas.tolist() for some in (scenes, scenes[:1]))
    assert alphas("fit tiles/a.tif tiles/b.tif") == alphas("fit tiles/*.tif") == pooled
    assert alphas("fit a/*.tif b/*.tif --band-files") == pooled
    assert alphas("fit a/B1.tif a/B2.tif a/B3.tif --band-files") == first
    assert len(alphas("fit a/*.tif --scenes")) == 1
    assert main(["fit", "a/B1.tif", "a/B2.tif", "--output", "other.json"]) == 2
    assert "--band-files" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("profile missing.tif out.zarr", "no such file"),
        ("profile a.tif", "give both IN and OUT"),
        ("info", "Missing argument"),
        ("apply opening a.tif out.tif --footprint 3", "such as disk:3"),
        ("apply opening a.tif out.tif --footprint disk 3", "--footprint takes one value"),
        ("profile text.tif out.zarr", "text.tif"),
        ("profile empty.tif new/out.zarr", "no valid pixel"),
        ("profile empty.tif out.zarr --order marginal", "no valid pixel"),
        ("profile a.tif out.zarr --alpha 1.5", "(0, 1]"),
        ("profile a.tif out.zarr --alpha 0", "(0, 1]"),
        ("profile a.tif out.zarr --order marginal --alpha 0.5", "alpha"),
        ("profile a.tif out.zarr --order missing.json", "no order file"),
        ("profile a.tif out.zarr --bands nri", "did you mean 'nir'"),
        ("profile a.tif out.zarr --bands blue", "[bold]"),
        ("profile a.tif out.zarr --radii 2,x", "radii"),
        ("profile a.tif out.zarr --nodata none", "--nodata must be a number"),
        ("profile a.tif out.zarr --workers many", "--workers"),
        ("profile a.tif out.zarr --radius 2", "--radii"),
        ("profile a.tif out.png", ".zarr or .tif"),
        ("profile a.tif empty.tif", "--overwrite"),
        ("profile a.tif ./a.tif --overwrite", "is an input"),
        ("profile a.tif text.tif/out.zarr", "not a folder"),
        ("profile a.tif out.zarr --report order.json", "is not a report"),
        ("profile a.tif out.zarr --scheduler tcp://127.0.0.1:port", "expected an address"),
        ("apply erosoin a.tif out.zarr", "did you mean 'erosion'"),
        ("apply erosion a.tif out.zarr --footprint [[0]]", "footprint is empty"),
        ("apply erosion a.tif out.zarr --set size", "NAME=VALUE"),
        ("apply reconstruction a.tif out.zarr", "'mask' is missing"),
        ("apply reconstruction a.tif b.tif --set mask=b.tif --overwrite", "is an input"),
        ("fit a.tif --output a.tif --overwrite", ".json"),
        ("fit empty.tif --output new/order.json", "no valid pixel"),
        ("run missing.yaml", "missing.yaml"),
        ("run a.tif", "a.tif"),
        ("run job.yaml", "no valid pixel"),
        ("info missing.tif", "no such file"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(line, message, scene, tmp_path, capsys):
    write_scene(tmp_path / "b.tif", names=list(scene.band.values))
    (tmp_path / "text.tif").write_text("not an image")
    write_scene(tmp_path / "empty.tif", pixels=np.zeros((3, 8, 8), "uint8"), nodata=0)
    write_workflow(tmp_path, inputs="empty.tif")
    dm.Marginal().save("order.json")
    before = snapshot(tmp_path)
    assert main(line.split()) == 2
    (error,) = capsys.readouterr().err.splitlines()
    assert error.startswith("distmorph: error: ")
    assert message in error
    assert snapshot(tmp_path) == before


def test_run_logs_plain_lines_and_says_that_a_scene_failed(tmp_path, capsys):
    write_tiles(tmp_path, "a")
    workflow = str(write_workflow(tmp_path, inputs=["missing.tif", "tiles/a.tif"]))
    assert main(["run", workflow, "--dry-run"]) == 3
    assert "1, and 1 that cannot run" in capsys.readouterr().out
    assert not (tmp_path / "out").exists()

    assert main(["run", workflow]) == 3
    log = capsys.readouterr().err
    assert "error: missing: no such file" in log
    assert all(line[:4].isdigit() and line.isprintable() for line in log.splitlines())
    (report,) = tmp_path.glob("out/report-*.json")
    assert json.loads(report.read_text())["status"] == "partial"


def test_a_terminal_gets_a_bar_in_which_names_stay_text(tmp_path):
    write_scene(tmp_path / "[red]a.tif", side=128)
    reader, terminal = pty.openpty()
    command = (*DISTMORPH, "apply", "erosion", "[red]a.tif", "out.zarr", "--chunks", 16)
    shown = b""
    with running(
        *command, cwd=tmp_path, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ) as run:
        os.close(terminal)
        with suppress(OSError):  # how Linux tells that the other end has closed
            while more := os.read(reader, 4096):
                shown += more
        os.close(reader)
        assert run.wait() == 0
    assert "━" in shown.decode()
    assert "[red]a: wrote" in shown.decode()


def test_the_demo_can_be_run_twice(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["demo"]) == main(["demo"]) == 0
    assert "Baumgardner" in capsys.readouterr().out
    assert dm.open_image("distmorph-demo/profile.zarr").shape == (9, 200, 145, 145)
    assert (tmp_path / "distmorph-demo/profile.png").read_bytes().startswith(b"\x89PNG")
