import json
import sys

import dask.array as da
import numpy as np
import pytest
from distributed import Client

import distmorph as dm
from distmorph.cli import main
from tests import reference
from tests.orders.catalogue import red_excess, speckle
from tests.strategies import assert_same_bits


def dilate(space, image=None):
    image = speckle() if image is None else image
    return dm.dilation(image, dm.square(3), dm.Lexicographic(space), channel_axis=0)


def expected(*keys):
    pick = reference.lexicographic
    return reference.chain("d", speckle(), dm.square(3), pick, keys=np.array(keys))


def test_keys_come_alone_listed_or_stacked_and_integers_do_not_wrap():
    r, g, b = speckle().astype(int)
    assert_same_bits(dilate(lambda p: p[1] - p[0]), expected(g - r))
    assert_same_bits(dilate(lambda p: (p[2] > 2, -p[0])), expected(b > 2, -r))
    assert_same_bits(dilate(lambda p: p[::-1]), expected(b, g, r))


def test_a_function_reads_and_feeds_other_spaces():
    saturation = dm.Function(lambda keys: keys[1], space=dm.IHLS())
    assert_same_bits(dilate(saturation), expected(np.ptp(speckle(), axis=0)))
    assert_same_bits(dilate(dm.Keys("key2", space=lambda p: p)), expected(speckle()[1]))


@pytest.mark.filterwarnings("error")
def test_a_key_of_nan_is_the_greatest():
    assert dilate(lambda p: p[0] / p[1], np.array([[[0, 9]], [[0, 1]]])).tolist() == [[[0, 0]]] * 2


def test_a_closure_runs_in_other_processes():
    weight = 3
    result = dilate(lambda p: p[0] - weight * p[2], da.from_array(speckle(), 5))
    with Client(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None):
        assert_same_bits(result.compute(), expected(speckle()[0] - 3.0 * speckle()[2]))


def test_only_a_registered_function_is_saved(tmp_path):
    dm.Lexicographic(red_excess).save(tmp_path / "order.json")
    assert dm.load_order(tmp_path / "order.json").space.function is red_excess

    def namesake(pixels):
        return pixels[0]

    namesake.__name__ = "red_excess"
    with pytest.raises(dm.DistmorphError, match="register_space"):
        dm.Lexicographic(namesake).save(tmp_path / "other.json")
    assert not (tmp_path / "other.json").exists()


@pytest.mark.parametrize("name", ["own_keys:green", "own_keys.green", "green", "lambda p: p"])
def test_loading_imports_nothing_that_a_file_names(name, tmp_path, monkeypatch):
    (tmp_path / "own_keys.py").write_text("def green(pixels): return pixels[1]")
    monkeypatch.syspath_prepend(tmp_path)
    dm.Lexicographic(red_excess).save(path := tmp_path / "order.json")
    path.write_text(path.read_text().replace("red_excess", name))
    with pytest.raises(dm.DistmorphError, match="none is registered"):
        dm.load_order(path)
    assert "own_keys" not in sys.modules


def test_a_workflow_names_an_installed_function(tmp_path, monkeypatch):
    (tmp_path / "installed_keys.py").write_text("def blue(pixels): return pixels[2]")
    (record := tmp_path / "installed_keys-1.dist-info").mkdir()
    (record / "METADATA").write_text("Name: installed-keys\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[distmorph.spaces]\nblueness = installed_keys:blue\n")
    monkeypatch.syspath_prepend(tmp_path)
    np.save(tmp_path / "in.npy", speckle())
    workflow = {
        "version": 1,
        "inputs": "in.npy",
        "channel_axis": 0,
        "order": {"lexicographic": {"space": {"function": {"function": "blueness"}}}},
        "steps": [{"dilation": {"footprint": "square:3"}}],
        "output": "out.zarr",
    }
    (tmp_path / "run.yaml").write_text(json.dumps(workflow))
    assert main(["run", str(tmp_path / "run.yaml"), "--quiet"]) == 0
    assert_same_bits(dm.open_image(tmp_path / "out.zarr"), expected(speckle()[2]))
