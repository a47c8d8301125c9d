"""Workflow files as people write and save them."""

import warnings

import numpy as np
import pytest

import distmorph as dm
from distmorph.syntax.document import parse_document
from tests.batch.scenes import write_scene, write_tiles, write_workflow

PLAIN = """\
version: 1
inputs: tiles/*.tif
bands: [3, 1]
chunks: [32, 16]
nodata: .nan
workers: 1
order: {alpha-trimmed: {alpha: [0.5, 1], space: {bands: {bands: [2, 1]}}}}
steps:
  - profile: {radii: [1, 2], shape: square}
output: out/{name}.zarr
"""
ORDER = PLAIN.splitlines()[6]


def understood(folder, raw):
    (folder / "job.yaml").write_bytes(raw)
    plan = dm.load_workflow(folder / "job.yaml").plan()
    return str(plan), repr(plan.settings.reading), [s.identity() for s in plan.settings.steps]


@pytest.mark.parametrize(
    ("plain", "written"),
    [
        ("[1, 2]", "1,2"),
        ("[1, 2]", "1 2"),
        ("[1, 2]", "[1 2]"),
        ("[1, 2]", "['1', 2.0]"),
        ("{radii: [1, 2], shape: square}", "\n      radii: 1, 2\n      shape: square"),
        ("[3, 1]", "3,1"),
        ("[32, 16]", "32,16"),
        ("[32, 16]", "(32, 16)"),
        (".nan", "NaN"),
        ("workers: 1", "workers: '1'"),
        ("[0.5, 1]", "'0.5,1'"),
        ("[2, 1]", "2,1"),
        (ORDER, "alpha: 0.5,1\nspace: {bands: {bands: [2, 1]}}"),
        (ORDER, "order: {AlphaTrimmed: {Alpha: [0.5, 1]}}\nspace: {bands: {bands: [2, 1]}}"),
        ("  - profile", "  profile"),
        ("version: 1\n", "version:\t1\t\n\t\n\t# note\n"),
        (".zarr\n", ".zarr\n---\n# the end\n"),
        ("version: 1", "# données\nversion: 1  # été"),
    ],
)
def test_other_spellings_mean_the_same(plain, written, tmp_path):
    write_tiles(tmp_path, "a")
    assert plain in PLAIN
    raw = PLAIN.replace(plain, written).encode("cp1252")
    assert understood(tmp_path, raw) == understood(tmp_path, PLAIN.encode())


def test_quoted_tabs_and_numbers_that_are_names_stay():
    assert parse_document("a:\t'b\tc'") == {"a": "b\tc"}
    order = {"lexicographic": {"space": {"bands": {"bands": ["4", "a,b"]}}}}
    keys = {"version": 1, "inputs": "a.tif", "steps": "profile", "output": "a.zarr"}
    assert "['4', 'a,b']" in str(dm.load_workflow(keys, order=order))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN + "---\nversion: 1", "line 11, .* second document"),
        (PLAIN + "alpha: 0.3", "alpha is given both"),
        (PLAIN.replace(ORDER, "order: fit.json\nspace: pca"), "has its own space"),
        (PLAIN.replace("shape: square", "shape:square"), "a space after each colon"),
    ],
    ids=range(4),
)
def test_what_is_ambiguous_is_refused(text, message, tmp_path):
    with pytest.raises(dm.DistmorphError, match=message):
        understood(tmp_path, text.encode())


@pytest.mark.parametrize(
    ("output", "doubt"),
    [("out\\{name}.zarr", "backslash"), ("$HOME/{name}.zarr", "variables are not expanded")],
)
def test_a_doubtful_path_keeps_its_meaning_and_is_pointed_out(output, doubt, tmp_path):
    write_tiles(tmp_path, "a")
    with pytest.warns(UserWarning, match=doubt):
        (scene,) = dm.load_workflow(write_workflow(tmp_path, output=output)).plan().scenes
    assert scene.path == str(tmp_path / output.format(name="a"))


@pytest.mark.parametrize(
    ("names", "are_bands"),
    [
        (["LC08_B2", "LC08_B10"], True),
        (["lsat7_2000_10", "lsat7_2000_20"], True),
        (["ndvi_2020-06-01", "ndvi_2020-07-01"], False),
    ],
)
def test_band_files_given_as_scenes_are_pointed_out(names, are_bands, tmp_path):
    for name in names:
        write_scene(tmp_path / "tiles" / f"{name}.tif", pixels=np.eye(8, dtype="u1")[None])
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert len(dm.load_workflow(write_workflow(tmp_path)).plan().usable) == 2
    assert any("bands of one scene" in str(each.message) for each in caught) == are_bands
