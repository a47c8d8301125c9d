"""What a workflow file may say, and how a wrong one is refused."""

import inspect
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import distmorph as dm
from distmorph.catalogue.operators import OPERATORS
from distmorph.catalogue.orders import kinds_of
from distmorph.core import limits
from distmorph.core.fittable import Fittable
from distmorph.core.plain import to_plain
from distmorph.syntax.arguments import build_arguments
from distmorph.syntax.document import parse_document
from tests.batch.scenes import in_memory, pixels_of, write_scene, write_tiles, write_workflow

ROOT = Path(__file__).parents[2]
TEXT = """\
version: 1
inputs: mes données/*.tif
order:
  alpha-trimmed: {alpha: std, space: bands}
steps:
  - white_tophat: {footprint: disk:1}
output: out/{name}.zarr
"""


@pytest.mark.parametrize(
    "raw",
    [
        *(TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        TEXT.replace("\n", "\r\n").encode("utf-16-le"),
        TEXT.replace("alpha-trimmed", "AlphaTrimmed").replace("white_", "White-").encode(),
        TEXT.upper()
        .replace("MES DONNÉES/*.TIF", "mes données/*.tif")
        .replace("OUT/", "out/")
        .replace("ZARR", "zarr")
        .encode(),
    ],
    ids=range(8),
)
def test_encoding_and_letter_case_make_no_difference(raw, tmp_path):
    folder = tmp_path / "été [1]"
    (scene,) = in_memory([write_scene(folder / "mes données" / "a b.tif")])
    (folder / "job.yaml").write_bytes(raw)
    dm.load_workflow(folder / "job.yaml").run()
    expected = dm.white_tophat(scene, dm.disk(1), dm.AlphaTrimmed("std"))
    np.testing.assert_array_equal(pixels_of(folder / "out" / "a b.zarr"), expected)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"outptu": "x"}, "unknown key 'outptu'; did you mean 'output'"),
        ({"output": None}, "'output' is missing"),
        ({"Output": "x.zarr"}, "'output' appears twice"),
        ({"version": 2, "novelty": 1}, "version: .* reads 1, not 2; upgrade"),
        ({"order": "lexicografic"}, "order: .* did you mean 'lexicographic'"),
        ({"order": {"alpha-trimmed": {"alpha": 2}}}, r"order.alpha-trimmed: alpha must"),
        (
            {"order": {"lexicographic": {"space": {"pca": {"component": 2}}}}},
            "order.lexicographic.space.pca: .* did you mean 'components'",
        ),
        ({"order": {"name": "marginal", "alpha": 1}}, "order: expected one order"),
        ({"order": "marginal", "steps": ["differential_profile"]}, "no step uses the order"),
        ({"steps": []}, "steps: expected a list"),
        ({"steps": ["profile"] * (limits.MAX_WORKFLOW_STEPS + 1)}, "1 to 256 steps"),
        ({"steps": ["profile", "openning"]}, r"steps\[2\]: .* did you mean 'opening'"),
        ({"steps": ["opening"]}, r"steps\[1\].opening: .* 'footprint' is missing"),
        ({"steps": [{"profile": {"radius": 2}}]}, "did you mean 'radii'"),
        ({"steps": [{"profile": {"radii": ["x"]}}]}, "profile.radii: expected a number"),
        ({"steps": [{"profile": {"reconstruction": "maybe"}}]}, "profile.reconstruction: "),
        ({"steps": [{"opening": {"footprint": "dsk:1"}}]}, r"steps\[1\].opening: .* 'disk'"),
        ({"fit": "per-sene"}, "fit: .* did you mean 'per-scene'"),
        ({"output": "out/{stem}.zarr"}, "output: unknown field {stem}"),
        ({"output": "out.zarr"}, "output: 2 scenes need a name each"),
        ({"output": "{name}.csv"}, "output: the result is an image"),
        ({"output": "tiles/{name}.tif"}, "output: .* is an input"),
        ({"format": "gtiff"}, "format: .* did you mean 'geotiff'"),
        ({"workers": 0}, "workers must be a whole number"),
        ({"scheduler": "proceses"}, "scheduler: .* did you mean 'processes'"),
        ({"scheduler": {"slurm": {"core": 2}}}, "scheduler: .* did you mean 'cores'"),
        ({"scheduler": {"slurm": {"cores": 2}}}, "scheduler: .* 'memory' is missing"),
        ({"inputs": [{"files": "tiles/*.tif"}]}, r"inputs\[1\]: give this scene a `name`"),
        ({"inputs": ["tiles/a.tif", "elsewhere/A.tif"]}, "would both be written"),
        ({"report": "tiles/a.tif"}, "report: .*json"),
        ({"chunks": "big"}, "chunks"),
        ({"dims": 3}, "dims"),
    ],
)
def test_a_wrong_key_is_named(keys, message, tmp_path):
    write_tiles(tmp_path, "ab")
    with pytest.raises(dm.DistmorphError, match=message):
        dm.load_workflow(write_workflow(tmp_path, **keys)).plan()


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 60))


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (b"", "needs the keys"),
        (BOMB.encode(), "counting aliases"),
        (b"a: &a [*a]", "value that holds it"),
        (b"a: " + b"[" * 10_000, "nest at most"),
        (b"version: 1\nsteps: []\nsteps: []", "line 3, .* 'steps' appears twice"),
        (b"a: !!python/object/apply:os.getcwd []", "line 1, .* constructor"),
        (b"a: !!bool maybe", "not valid YAML"),
        (b"steps:\n\t- profile", "line 2, .* spaces, not tabs"),
        ("version:\xa01\nsteps: []".encode(), "no-break space on line 1"),
        (b"inputs: *.tif", "quote text that starts with"),
        ("version: 1\ninputs: é".encode("cp1252"), "line 2, .* not UTF-8"),
        (b"#" * (limits.MAX_WORKFLOW_BYTES + 1), "at most"),
    ],
    ids=range(12),
)
def test_an_unreadable_or_absurd_file_is_refused(raw, message, tmp_path):
    (tmp_path / "job.yaml").write_bytes(raw)
    with pytest.raises(dm.DistmorphError, match=f"^job.yaml: .*{message}"):
        dm.load_workflow(tmp_path / "job.yaml")


def test_aliases_and_merges_work():
    document = parse_document("a: &a {footprint: disk:1}\nb: {<<: *a, order: marginal}")
    assert document["b"] == {"footprint": "disk:1", "order": "marginal"}


def test_no_is_false_where_a_boolean_is_wanted_and_a_name_elsewhere():
    written = parse_document("{reconstruction: No, radii: 3}")
    arguments = build_arguments(dm.profile, written, Path(), hidden=["image"])
    assert arguments == {"reconstruction": False, "radii": [3]}
    assert build_arguments(dm.Bands, parse_document("bands: [NO]"), Path()) == {"bands": ["NO"]}


@pytest.mark.parametrize(
    "function", [*(each.function for each in OPERATORS.values()), *kinds_of(Fittable).values()]
)
def test_whatever_is_registered_takes_its_own_defaults(function):
    parameters = inspect.signature(function).parameters
    required = [name for name, each in parameters.items() if each.default is each.empty]
    defaults = {name: each.default for name, each in parameters.items() if name not in required}
    written = to_plain(defaults)
    assert build_arguments(function, written, Path(), hidden=required) == written


def test_version_1_runs_and_reports_as_it_always_did(tmp_path):
    tiles = write_tiles(tmp_path, "ab")
    dm.load_workflow(shutil.copy(ROOT / "tests/formats/workflow-1.yaml", tmp_path)).run()

    scenes = [dm.open_image(tile, bands=[3, 1]).load() for tile in tiles]
    order = dm.Lexicographic(dm.PCA(2)).fit(*scenes)
    expected = dm.profile(dm.opening(scenes[1], dm.disk(1), order), [1, 2], order)
    np.testing.assert_array_equal(pixels_of(tmp_path / "out/b.zarr"), expected)

    report = json.loads((tmp_path / "report.json").read_text())
    sample = json.loads((ROOT / "tests/formats/report-1.json").read_text())
    for made, kept in [(report, sample), (report["scenes"][0], sample["scenes"][0])]:
        assert {key: type(made[key]) for key in kept} == {key: type(kept[key]) for key in kept}


@pytest.mark.parametrize("example", sorted(ROOT.glob("workflows/*.yaml")), ids=lambda p: p.name)
def test_the_examples_run(example, tmp_path):
    write_tiles(tmp_path, "ab", bands=4)
    for seed, name in enumerate(f"{s}/{s}_B{band}.TIF" for s in "ab" for band in (2, 3, 4)):
        write_scene(tmp_path / "scenes" / name, seed, bands=1)
    copy = shutil.copy(example, tmp_path)
    assert len(dm.load_workflow(copy).plan().usable) == 2
    report = dm.load_workflow(copy, scheduler="threads", workers=1).run()
    assert [(scene.name, scene.status) for scene in report.scenes] == [("a", "done"), ("b", "done")]
