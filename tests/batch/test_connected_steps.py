"""The connected operators, interrupted in a workflow and resumed, give what the accessor does."""

import errno

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import distmorph as dm
from distmorph.io.writing.chunks import ChunkedArray

CLASSES = np.random.default_rng(0).integers(0, 3, (24, 24), "uint8")
STEPS = {
    "area_opening": {"area_threshold": 9},
    "diameter_closing": {"diameter_threshold": 4},
    "attribute_profile": {"thresholds": [3, 30]},
    "fill_holes": {},
    "label": {},
    "sieve": {"size": 9},
    "majority": {"footprint": "square:3"},
}


@pytest.mark.parametrize("name", STEPS)
def test_resuming_keeps_the_stored_chunks(name, tmp_path, monkeypatch):
    np.save(source := tmp_path / "a.npy", CLASSES)
    keys = {"inputs": source, "steps": [{name: STEPS[name]}], "output": tmp_path / "a.zarr"}
    workflow = dm.load_workflow({"version": 1, "chunks": 8, "workers": 1, **keys})
    write, room = ChunkedArray.write, [1] * 4

    def write_until_full(*arguments):
        if not room:
            raise OSError(errno.ENOSPC, "No space left on device")
        room.pop()
        write(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(ChunkedArray, "write", write_until_full)
        with pytest.raises(OSError, match="--resume"):
            workflow.run()
    (scene,) = workflow.run(resume=True).scenes
    assert (scene.chunks_reused, scene.chunks) == (4, 9)
    whole = getattr(dm.open_image(source).load().morph, name)(**STEPS[name])
    assert_array_equal(dm.open_image(tmp_path / "a.zarr"), whole)
    assert (whole.values != CLASSES).any()
