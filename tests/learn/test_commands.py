import shutil
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
import rasterio

import distmorph as dm
from distmorph.cli import main
from distmorph.cli.pictures import drawing
from distmorph.core.legend import Legend
from tests.batch.scenes import write_scene, write_workflow
from tests.learn.fields import CROPS, SIDE, forest, truth, write_fields


@pytest.fixture(autouse=True)
def _folder(farm, tmp_path, monkeypatch):
    shutil.copytree(farm, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def distmorph(line):
    return main(line.split())


def test_from_a_cloudy_scene_and_polygons_to_a_clean_map(tmp_path, capsys):
    cloud = np.full((1, SIDE, SIDE), 4, "uint8")
    cloud[0, 20, 20] = 9
    write_scene(tmp_path / "SCL.tif", pixels=cloud)
    masking = "--mask SCL.tif --mask-values 3,8,9,10 --mask-grow 10m"

    assert not distmorph("train scene.tif --labels fields.gpkg --column crop -o a.model --radii 1")
    assert not distmorph(f"classify scene.tif map.tif --model a.model {masking}")
    assert not distmorph("apply sieve map.tif clean.tif --set size=0.1ha")
    assert not distmorph("preview clean.tif clean.png")

    report = capsys.readouterr().out
    assert all(words in report for words in ["from the bands alone", "whole polygons", *CROPS])
    with rasterio.open("clean.tif") as clean, rasterio.open("scene.tif") as scene:
        assert (clean.crs, clean.transform, clean.nodata) == (scene.crs, scene.transform, 255)
        classes, colours = clean.read(1, masked=True), clean.colormap(1)
    assert classes.mask.sum() == 2 * SIDE + 5
    assert (classes == truth() + 1).mean() > 0.97
    assert "<Category>água</Category>" in (tmp_path / "clean.tif.aux.xml").read_text("utf-8")
    picture = (plt.imread("clean.png") * 255).round()
    assert all((picture == colours[value]).all(axis=-1).mean() > 0.1 for value in (1, 2, 3))


def test_a_plot_lists_the_classes_that_it_shows(scene, model):
    classes = model.predict(scene)
    names_only = classes.drop_attrs().assign_attrs(Legend(names={1: "a", 2: "b"}).attrs)
    with drawing():
        figures = [
            dm.plot_composite(classes, window=(0, 0, 6, 18)),
            dm.plot_before_after(scene, classes),
            dm.plot_composite(names_only),
        ]
        listed = [[text.get_text() for text in f.axes[-1].get_legend().texts] for f in figures]
    assert listed == [CROPS[:2], CROPS, ["a", "b", "3", "255"]]


def test_a_workflow_classifies_cleans_and_resumes_until_the_model_changes(tmp_path, scene, model):
    tiles = [write_fields(tmp_path / f"tiles/{seed}.tif", seed) for seed in (1, 2)]
    write_fields(tmp_path / "tiles/other.tif", names=["blue", "green", "red"])
    steps = [{"classify": {"model": "crops.model"}}, {"majority": {"footprint": "square:3"}}]
    job = write_workflow(tmp_path, steps=[*steps, {"sieve": {"size": 9}}], chunks=20)

    first = dm.load_workflow(job).plan().usable[0]
    assert (first.cost.halo, first.output_bytes, first.needs_fit) == (5, SIDE**2, False)
    assert first.cost.working.chunk > 15
    assert [each.status for each in dm.load_workflow(job).run().scenes] == ["done"] * 2 + ["failed"]
    for tile in tiles:
        expected = dm.sieve(dm.majority(model.predict(dm.open_image(tile)), dm.square(3)), 9)
        written = dm.open_image(f"out/{tile.stem}.zarr")
        np.testing.assert_array_equal(written.squeeze(), expected)
        assert list(Legend.of(written.attrs).names.values()) == CROPS
    assert dm.load_workflow(job).run(resume=True).scenes[0].status == "skipped"

    dm.train(scene, "fields.gpkg", "crop", [], forest()).save("crops.model", overwrite=True)
    with pytest.raises((dm.DistmorphError, FileExistsError), match="overwrite"):
        dm.load_workflow(job).run(resume=True)


def test_no_output_replaces_the_model_or_the_labels(tmp_path, scene, capsys):
    shutil.copy("crops.model", "model.tif")
    assert distmorph("classify scene.tif -o model.tif --model model.tif --overwrite")
    assert "is an input" in capsys.readouterr().err
    with pytest.raises(dm.DistmorphError, match="is an input"):
        dm.save_image(dm.load_model("model.tif").predict(scene), "model.tif", overwrite=True)
    assert distmorph("train scene.tif --labels fields.gpkg -o fields.gpkg --overwrite")
    assert "is not a model" in capsys.readouterr().err


def test_workflows_load_without_the_extra():
    code = (
        "import sys, distmorph as dm, distmorph.cli.app; dm.load_workflow, dm.train;"
        "sys.exit(bool({'sklearn', 'skops', 'pyogrio', 'shapely'} & sys.modules.keys()))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
