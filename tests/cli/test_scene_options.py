"""Masks, bounds and map units on the command line and in workflow files."""

from pathlib import Path

import numpy as np
import pytest

import distmorph as dm
from distmorph.cli import main
from tests.batch.scenes import write_scene, write_workflow

BOUNDS = [500_100, 3_999_700, 500_400, 3_999_900]


def write_mask(path, seed=0):
    pixels = np.random.default_rng(seed).choice([4, 9], (1, 48, 48), p=[0.99, 0.01])
    write_scene(Path(path), pixels=pixels.astype("uint8"))
    return pixels[0] == 9


def run(command):
    return main([*command.split(), "--quiet"] if "info" not in command else command.split())


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_scene(tmp_path / "a.tif")
    write_mask("SCL.tif")
    return tmp_path


def test_the_options_mean_what_the_arguments_do():
    options = "--mask SCL.tif --mask-values 3 9 --mask-grow 20 m --bounds " + " ".join(
        map(str, BOUNDS)
    )
    assert run(f"profile a.tif out.tif --radii 20 m, 40 m {options}") == 0
    scene = dm.open_image("a.tif", mask="SCL.tif", mask_values=9, mask_grow=2, bounds=BOUNDS)
    saved, expected = dm.open_image("out.tif"), dm.profile(scene, [2, 4])
    np.testing.assert_array_equal(saved, expected)
    np.testing.assert_array_equal(saved.valid, scene.valid)
    assert saved.scale.values.tolist() == [-40, -20, 0, 20, 40]


@pytest.mark.parametrize(
    ("command", "call"),
    [
        ("apply sieve --set size=0.05ha", lambda scene: dm.sieve(scene, 5)),
        ("apply erosion --footprint disk:20m", lambda scene: dm.erosion(scene, dm.disk(2))),
        ("apply erosion --footprint line:9,-30", lambda scene: dm.erosion(scene, dm.line(9, -30))),
        ("profile --areas 25,100", lambda scene: dm.attribute_profile(scene, [25, 100])),
        ("profile --areas 0.25ha --space bands", lambda scene: dm.attribute_profile(scene, [25])),
    ],
)
def test_sizes(command, call):
    assert run(f"{command} --bands 1 a.tif out.zarr") == 0
    np.testing.assert_array_equal(dm.open_image("out.zarr"), call(dm.open_image("a.tif", bands=1)))


def test_areas_and_radii_exclude_each_other(capsys):
    assert run("profile a.tif out.zarr --areas 25 --radii 2") == 2
    assert "either it or --radii" in capsys.readouterr().err


def test_info_tells_of_the_mask(capsys):
    assert run("info a.tif --mask SCL.tif --mask-bits 0,3 --mask-grow 90m") == 0
    assert "marked by SCL.tif (bits 0, 3, grown by 90m)" in capsys.readouterr().out


def test_bounds_cut_a_steps_other_image_too():
    bounds = ",".join(map(str, BOUNDS))
    assert run(f"apply reconstruction a.tif out.zarr --set mask=a.tif --bounds {bounds}") == 0
    np.testing.assert_array_equal(dm.open_image("out.zarr"), dm.open_image("a.tif", bounds=BOUNDS))


def test_the_mask_is_spared_and_resuming_notices_it(capsys):
    command = "apply erosion a.tif --order marginal --mask SCL.tif --mask-values 9"
    assert run(f"{command} -o SCL.tif --overwrite") == 2
    assert "is an input" in capsys.readouterr().err
    assert run(f"{command} -o out.zarr") == run(f"{command} -o out.zarr --resume") == 0
    assert run(f"{command},3 -o out.zarr --resume") == 2
    write_mask("SCL.tif", 1)
    assert run(f"{command} -o out.zarr --resume") == 2


@pytest.mark.parametrize(
    ("scene", "mask", "keys"),
    [
        ("tiles/{}.tif", "tiles/{}_SCL.tif", {"mask": "tiles/{name}_SCL.tif"}),
        ("in/{}/B2.tif", "in/{}/T33_SCL.tif", {"mask": "*_SCL.tif"}),
        ("in/{}/B2.tif", "in/{}/SCL.tif", {"mask": "SCL.tif"}),
        ("in/{}/B2.tif", "masks/{}.tif", {"mask": "masks/{name}.tif"}),
        (
            "{}.tif",
            "m{}.tif",
            {"inputs": [{"name": n, "files": f"{n}.tif", "mask": f"m{n}.tif"} for n in "bc"]},
        ),
    ],
)
def test_each_scene_finds_its_own_mask(folder, scene, mask, keys):
    clouds = {}
    for seed, name in enumerate("bc", 1):
        write_scene(folder / scene.format(name), seed)
        clouds[name] = write_mask(mask.format(name), seed)
    if scene.startswith("in/"):
        keys = keys | {"inputs": {"folders": "in/*", "files": "B*.tif"}}
    steps = [{"erosion": {"footprint": "disk:10m", "order": "marginal"}}]
    report = dm.load_workflow(write_workflow(folder, steps=steps, mask_values="3,9", **keys)).run()
    assert [(each.name, each.status) for each in report.scenes] == [("b", "done"), ("c", "done")]
    for name, cloud in clouds.items():
        np.testing.assert_array_equal(~dm.open_image(f"out/{name}.zarr").valid, cloud)


def test_a_scene_without_its_mask_fails_alone(folder):
    write_scene(folder / "tiles/a.tif"), write_scene(folder / "tiles/b.tif")
    write_mask("masks/a.tif")
    report = dm.load_workflow(write_workflow(folder, mask="masks/{name}.tif", mask_values=9)).run()
    assert [each.status for each in report.scenes] == ["done", "failed"]
    assert "masks/b.tif" in report.scenes[1].error


def test_a_typed_mask_starts_from_the_working_folder(folder):
    write_scene(folder / "job/tiles/a.tif")
    write_workflow(folder / "job")
    assert run("run job/job.yaml --mask SCL.tif --mask-values 9") == 0
    np.testing.assert_array_equal(~dm.open_image("job/out/a.zarr").valid, write_mask("same.tif"))
