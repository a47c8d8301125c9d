"""The experiments under workflows/papers: that each runs, and what it finds."""

import importlib
import re
import sys
from pathlib import Path

import numpy as np
import pytest
import skimage
from PIL import Image

EXPERIMENTS = Path(__file__).parents[2] / "workflows" / "papers"
# The averages that an independent implementation found, at ρ = 0 and 0.95, with its own noise.
TRIAL = {
    "Marginal": (17.85, 17.75),
    "Luminance": (47.63, 20.98),
    "Saturation": (60.68, 63.24),
    "Hue": (60.61, 65.43),
    "Lexicographic": (47.63, 20.98),
    "α-modulus": (47.75, 21.65),
    "α-trimmed": (39.79, 20.28),
    "α-trimmed, α from σ": (40.05, 28.18),
    "α-trimmed by distance": (46.68, 23.42),
    "α-trimmed, α from PCA": (37.00, 21.45),
}


@pytest.fixture
def experiment(monkeypatch):
    monkeypatch.syspath_prepend(EXPERIMENTS)
    return importlib.import_module


@pytest.fixture
def run(experiment, monkeypatch, capsys, tmp_path):
    """Run an experiment, and return its tables, each as {first cell: the other cells}."""

    def run(name, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        experiment(name).main()
        run.output = capsys.readouterr().out
        tables = re.findall(r"\| --- \|\n((?:\|.*\n)+)", run.output)
        rows = [[line[2:-2].split(" | ") for line in table.splitlines()] for table in tables]
        return [{name: cells for name, *cells in table} for table in rows]

    return run


@pytest.fixture
def photos(tmp_path):
    folder = tmp_path / "photos"
    folder.mkdir()
    Image.fromarray(skimage.data.astronaut()[60:156, 180:276]).save(folder / "face.png")
    Image.fromarray(skimage.data.camera()[:9, :9]).save(folder / "grey.png")
    return folder


@pytest.mark.parametrize(("column", "rho"), [(0, 0.0), (1, 0.95)])
def test_tables_1_and_2_agree_with_the_paper(experiment, data, column, rho):
    tables, common = experiment("noise_tables"), experiment("common")
    found = common.read_images(data / "colour")
    images = {name: found[name] for name in tables.PAPERS_IMAGES}
    orders = common.colour_orders(tables.ALPHAS[rho])
    for name in [*TRIAL, "α-lexicographic"]:
        ours = np.mean(list(tables.errors(images, rho, orders[name]).values()))
        if name in TRIAL:
            assert ours == pytest.approx(TRIAL[name][column], abs=0.75), name
        if name in tables.PAPER[rho] and (name, rho) != ("α-trimmed, α from σ", 0.95):
            assert ours == pytest.approx(tables.PAPER[rho][name][-1], abs=3), name


def test_noise_tables(run, photos):
    independent, correlated = run("noise_tables", photos)
    assert len(independent) == len(correlated) == 12
    assert min(independent, key=lambda name: float(independent[name][0])) == "Marginal"
    assert correlated["Lexicographic"][-1].endswith("(20.72)")
    assert "not the paper's four images" in run.output


def test_key_priority(run, photos, tmp_path):
    comparisons, _, kept, trimmed, _ = run("key_priority", photos)
    assert float(comparisons["face"][0]) > 80
    assert float(kept["1"][0]) > 50 < float(kept["3"][2])
    assert float(trimmed["0.04"][0]) > float(trimmed["0.52"][0]) > float(trimmed["1"][0])
    assert (tmp_path / "key-priority.png").is_file()


def test_zhao(run, photos):
    noise, edges = run("zhao", photos)
    assert edges["face"][0] == "R"
    assert noise["β = 1"][::2] == noise["RGB"][::2]


def test_comer_and_delp(run, photos):
    noise, scales = run("comer_delp", photos)
    assert float(noise["Y alone in YIQ"][1]) > 1.5 * float(noise["Marginal in RGB"][1])
    assert float(scales["Marginal"][0]) > 0
    assert scales["Vector, by luminance"][:3] == ["0.0"] * 3


def test_jones_and_talbot(run, photos):
    balls, noise = run("jones_talbot", photos)
    assert [cells[0] for cells in balls.values()] == ["black", "yellow", "green", "green"]
    assert noise["Closing, 0 < 255 < 1 < ..."][1:3] == ["0.00", "0.00"]
    assert float(noise["Median"][2]) > 0


def test_textures_in_the_layout_of_outex(run, experiment, tmp_path):
    (tmp_path / "images").mkdir()
    (tmp_path / "000").mkdir()
    for part, top in (("train", 0), ("test", 200)):
        for name in ("brick", "grass"):
            crop = getattr(skimage.data, name)()[top : top + 48, :48]
            Image.fromarray(crop).save(tmp_path / "images" / f"{name}{top}.bmp")
        (tmp_path / "000" / f"{part}.txt").write_text(f"2\nbrick{top}.bmp 0\ngrass{top}.bmp 1\n")
    (accuracies,) = run("textures", tmp_path)
    assert accuracies["Marginal"] == ["100.00", "77.65"]
    assert "NOT reproduced" in run.output

    textures = experiment("textures")
    train, test = textures.read_samples(None)
    assert {label for _, label in train} == {label for _, label in test} == set(textures.BUNDLED)
    assert textures.features(train[:1], textures.dm.Marginal()).shape == (1, 300)


def test_a_folder_without_images_is_refused(run, tmp_path):
    with pytest.raises(SystemExit, match="holds no 8-bit RGB image"):
        run("noise_tables", tmp_path)
