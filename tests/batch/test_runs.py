"""Workflows give what the same Python calls give, and a bad scene harms no other."""

import errno
import json
import shutil

import numpy as np
import pandas as pd
import pytest
import rasterio
from scipy import ndimage

import distmorph as dm
from distmorph.batch import resources
from distmorph.batch.planning import job
from distmorph.core.conventions import read_provenance
from distmorph.io.location import Location
from tests.batch.scenes import (
    OPENING,
    assert_opened_under_one_fit,
    in_memory,
    pixels_of,
    snapshot,
    write_scene,
    write_tiles,
    write_workflow,
)

GRANULOMETRY = {"granulometry": {"footprint": "disk:1", "scales": 2}}


def run(folder, overwrite=False, resume=False, **keys):
    return dm.load_workflow(write_workflow(folder, **keys)).run(overwrite=overwrite, resume=resume)


def statuses(report):
    return {scene.name: scene.status for scene in report.scenes}


def recorded_order(path):
    return read_provenance(dm.open_image(path).attrs)["steps"][-1]["order"]


def test_the_order_is_fitted_once_across_the_scenes(tmp_path):
    tiles = write_tiles(tmp_path)
    report = run(tmp_path, chunks=20)
    assert_opened_under_one_fit(tiles, tmp_path / "out")
    assert report.fits == [recorded_order(tmp_path / "out/c.zarr")]
    (saved,) = tmp_path.glob("out/report-*.json")
    assert saved.read_text() == report.to_json()


def test_the_order_is_fitted_to_each_scene_on_request(tmp_path):
    scenes = in_memory(write_tiles(tmp_path, "ab"))
    run(tmp_path, fit="per-scene")
    for name, scene in zip("ab", scenes, strict=True):
        expected = dm.opening(scene, dm.disk(1))
        np.testing.assert_array_equal(pixels_of(tmp_path / f"out/{name}.zarr"), expected)


def test_an_order_from_a_file_is_not_fitted_again(tmp_path):
    first, second = in_memory(write_tiles(tmp_path, "ab"))
    order = dm.AlphaTrimmed().fit(first)
    order.save(tmp_path / "order.json")
    assert run(tmp_path, order="order.json").fits == []
    expected = dm.opening(second, dm.disk(1), order)
    np.testing.assert_array_equal(pixels_of(tmp_path / "out/b.zarr"), expected)


def test_fits_inside_an_operator_are_pooled_too(tmp_path):
    scenes = in_memory(write_tiles(tmp_path, "ab"))
    run(tmp_path, steps=[{"profile": {"radii": [1], "components": 2}}])
    space = dm.PCA(2).fit(*scenes)
    for name, scene in zip("ab", scenes, strict=True):
        middle = dm.open_image(tmp_path / f"out/{name}.zarr").sel(scale=0)
        np.testing.assert_allclose(middle, space.transform(scene), rtol=1e-5, atol=1e-4)
    assert recorded_order(tmp_path / "out/a.zarr") == recorded_order(tmp_path / "out/b.zarr")


def test_neighbouring_steps_exchange_halos_once(tmp_path):
    (tile,) = write_tiles(tmp_path, "a")
    steps = [OPENING, {"dilation": {"footprint": "square:5"}}]
    workflow = dm.load_workflow(write_workflow(tmp_path, steps=steps, order="marginal", chunks=16))
    (scene,) = workflow.plan().scenes
    layers = scene.job.result(job.Fits()).data.dask.layers
    assert (scene.cost.halo, sum(name.startswith("overlap-") for name in layers)) == (4, 1)

    workflow.run()
    opened = ndimage.grey_opening(pixels_of(tile), footprint=dm.disk(1)[None])
    expected = ndimage.grey_dilation(opened, (1, 5, 5))
    np.testing.assert_array_equal(pixels_of(tmp_path / "out/a.zarr"), expected)


@pytest.mark.parametrize("mask", ["input", "masks/{name}.tif"])
def test_a_step_reads_a_second_image(mask, tmp_path):
    scenes = in_memory(write_tiles(tmp_path, "ab"))
    shutil.copytree(tmp_path / "tiles", tmp_path / "masks")
    steps = [{"erosion": {"footprint": "disk:2"}}, {"reconstruction": {"mask": mask}}]
    run(tmp_path, steps=steps, order="marginal", chunks=20)
    expected = dm.opening_by_reconstruction(scenes[1], dm.disk(2), dm.Marginal())
    np.testing.assert_array_equal(pixels_of(tmp_path / "out/b.zarr"), expected)


def test_a_space_reads_an_image_for_each_scene(tmp_path):
    scenes = in_memory(write_tiles(tmp_path, "ab"))
    markers = in_memory(write_tiles(tmp_path / "markers", "ba", bands=1))
    space = {"marker": {"marker": "markers/tiles/{name}.tif"}}
    run(tmp_path, order={"lexicographic": {"space": space}}, chunks=20)
    expected = dm.opening(scenes[1], dm.disk(1), dm.Lexicographic(dm.Marker(markers[0])))
    np.testing.assert_array_equal(pixels_of(tmp_path / "out/b.zarr"), expected)


def test_a_measure_is_written_as_a_table(tmp_path):
    (scene,) = in_memory([write_scene(tmp_path / "tiles/a.tif", names=["=1+1", "b", "c"])])
    keys = {"steps": [GRANULOMETRY], "order": "marginal", "output": "out/{name}.csv"}
    run(tmp_path, **keys)
    table = pd.read_csv(tmp_path / "out/a.csv")
    expected = dm.granulometry(scene, dm.disk(1), dm.Marginal(), scales=2)
    np.testing.assert_allclose(table[expected.name], expected.values.ravel())
    assert table["band"][0] == "'=1+1"
    assert run(tmp_path, resume=True, **keys).status == "done"
    with pytest.raises(FileExistsError):
        run(tmp_path, resume=True, bands=[1], **keys)
    with pytest.raises(dm.DistmorphError, match="must be the last"):
        run(tmp_path, steps=[GRANULOMETRY, OPENING])


def test_a_dictionary_may_hold_python_objects(tmp_path):
    tiles = write_tiles(tmp_path, "ab")
    steps = [{"opening": {"footprint": dm.disk(1), "order": dm.AlphaTrimmed()}}]
    keys = {"version": 1, "inputs": tiles, "steps": steps, "output": tmp_path / "{name}.zarr"}
    dm.load_workflow(keys).run()
    assert_opened_under_one_fit(tiles, tmp_path)


def test_bad_scenes_are_reported_and_sway_nothing(tmp_path):
    good = write_tiles(tmp_path, "ab")
    folder = tmp_path / "tiles"
    (folder / "text.tif").write_text("not an image")
    write_scene(folder / "2-bands.tif", bands=2)
    write_scene(folder / "empty.tif", pixels=np.zeros((3, 8, 8), "uint8"), nodata=0)
    # Damage in the first block alone is found only once the fit reads it.
    damaged = write_scene(
        folder / "damaged.tif",
        side=96,
        tiled=True,
        blockxsize=32,
        blockysize=32,
        compress="deflate",
    )
    with rasterio.open(damaged) as file:
        start = int(file.get_tag_item("BLOCK_OFFSET_0_0", "TIFF", bidx=1))
    content = damaged.read_bytes()
    damaged.write_bytes(content[:start] + b"\xff" * 50 + content[start + 50 :])

    report = run(tmp_path, inputs=["tiles/*.tif", "missing.tif"], chunks=32)
    errors = {scene.name: scene.error for scene in report.failed}
    assert report.status == "partial"
    assert errors.keys() == {"text", "2-bands", "empty", "damaged", "missing"}
    assert "have 3 bands" in errors["2-bands"]
    assert "no valid pixel" in errors["empty"]
    assert_opened_under_one_fit(good, tmp_path / "out")
    assert {path.name for path in tmp_path.glob("out/*.zarr*")} == {"a.zarr", "b.zarr"}


def test_one_output_in_the_way_stops_the_run_before_any_work(tmp_path):
    write_tiles(tmp_path)
    run(tmp_path, inputs="tiles/c.tif")
    workflow = dm.load_workflow(write_workflow(tmp_path))
    before = snapshot(tmp_path)
    with pytest.raises(FileExistsError, match=r"c\.zarr already exists"):
        workflow.run()
    assert snapshot(tmp_path) == before
    assert workflow.run(overwrite=True).status == "done"


@pytest.fixture
def full_disk(tmp_path, monkeypatch):
    """Three tiles, after a run that filled the disk four chunks into the second."""
    tiles, write, written = write_tiles(tmp_path), Location.write_each, []

    def write_until_full(self, files, scratch):
        for name, data in files:
            if "b.zarr.partial" in self.path and name[-1].isdigit():
                if len(written) == 4:
                    raise OSError(errno.ENOSPC, "No space left on device")
                written.append(name)
            write(self, [(name, data)], scratch)

    with monkeypatch.context() as patch:
        patch.setattr(Location, "write_each", write_until_full)
        with pytest.raises(OSError, match="--resume"):
            run(tmp_path, chunks=16, workers=1, report="report.json")
    return tiles


def test_resuming_redoes_only_what_is_missing(full_disk, tmp_path):
    stopped = json.loads((tmp_path / "report.json").read_text())
    assert [scene["status"] for scene in stopped["scenes"]] == ["done", "failed", "pending"]
    report = run(tmp_path, resume=True, chunks=16)
    assert statuses(report) == {"a": "skipped", "b": "done", "c": "done"}
    assert [scene.chunks_reused for scene in report.scenes] == [None, 4, 0]
    assert report.fits_reused
    assert_opened_under_one_fit(full_disk, tmp_path / "out")


@pytest.mark.parametrize("change", ["another scene", "a new scene", "steps", "bands", "fit"])
def test_resuming_is_refused_after_a_change(change, full_disk, tmp_path):
    keys = {"steps": [OPENING] * 2, "bands": [1, 2], "fit": "per-scene"}
    if change not in keys:
        write_scene(tmp_path / "tiles" / ("c.tif" if change == "another scene" else "d.tif"), 9)
    before = snapshot(tmp_path / "out")
    with pytest.raises((FileExistsError, dm.DistmorphError), match="inputs or settings"):
        run(tmp_path, resume=True, **{key: keys[key] for key in keys if key == change})
    assert snapshot(tmp_path / "out") == before


def test_new_scenes_can_join_a_run_that_shares_no_fit(tmp_path):
    write_tiles(tmp_path, "a")
    run(tmp_path, fit="per-scene")
    write_scene(tmp_path / "tiles/b.tif")
    assert statuses(run(tmp_path, resume=True, fit="per-scene")) == {"a": "skipped", "b": "done"}


def test_a_plan_writes_nothing_and_shows_names_as_text(tmp_path):
    write_tiles(tmp_path, ["<b>\x1b[2J"])
    workflow = dm.load_workflow(write_workflow(tmp_path, steps=["profile"], chunks=24))
    before = snapshot(tmp_path)
    plan = workflow.plan()
    assert snapshot(tmp_path) == before
    assert "3 × 48 × 48 uint8  4 of 24 × 24  16    60.75 kiB" in repr(plan)
    assert "&lt;b&gt;\\x1b[2J" in plan._repr_html_()
    assert "profile()" in workflow._repr_html_()


def test_defaults_follow_the_allocation(tmp_path, monkeypatch):
    write_scene(tmp_path / "tiles/a.tif", pixels=np.ones((8, 1100, 1100), "uint16"))
    workflow = dm.load_workflow(write_workflow(tmp_path, steps=["profile"]))
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "2000")
    assert (resources.cpu_allowance(), resources.memory_allowance()) == (1, 2000 * 2**20)
    assert workflow.plan().scenes[0].chunk[0] == 1024
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "500")
    assert workflow.plan().scenes[0].chunk == (512, 512)


def test_a_band_file_that_is_left_out_is_still_an_input(tmp_path):
    tiles = write_tiles(tmp_path, "ab", bands=1)
    before = tiles[1].read_bytes()
    inputs = {"name": "scene", "files": ["tiles/a.tif", "tiles/b.tif"]}
    with pytest.raises(dm.DistmorphError, match="is an input"):
        run(tmp_path, overwrite=True, inputs=inputs, bands=[1], output="tiles/b.tif")
    assert tiles[1].read_bytes() == before
