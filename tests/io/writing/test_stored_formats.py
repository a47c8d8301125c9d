"""Outputs and resume state of every released version stay readable."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray as xr
import zarr
from numpy.testing import assert_array_equal

import distmorph as dm
from distmorph.io.writing.output import Output
from tests.io.writing.images import TRANSFORM, profile

FORMATS = Path(__file__).parents[2] / "formats"
# Counted rather than random, so that the samples do not depend on NumPy's generators.
SAMPLE = profile(4, 6).copy(data=np.arange(1, 145, dtype="uint16").reshape(3, 2, 4, 6))


@pytest.mark.parametrize("name", ["output-1.zarr", "output-1.tif"])
def test_version_1_outputs_open(name):
    image = dm.open_image(FORMATS / name)
    xr.testing.assert_allclose(image, SAMPLE, rtol=1e-15)
    assert (image.rio.crs, image.attrs) == (SAMPLE.rio.crs, SAMPLE.attrs)
    assert image.rio.transform().almost_equals(TRANSFORM)


def test_version_1_state_is_resumed(tmp_path):
    shutil.copytree(FORMATS / "unfinished-1.zarr.partial", tmp_path / "out.zarr.partial")
    with Output(tmp_path / "out.zarr", fingerprint="sample", resume=True) as output:
        assert output.recall("fit") == {"alphas": [0.5]}
        output.write(xr.zeros_like(SAMPLE).chunk({"x": 3}))
    assert_array_equal(dm.open_image(tmp_path / "out.zarr"), SAMPLE * [1, 1, 1, 0, 0, 0])


def test_newer_outputs_are_refused(tmp_path):
    newer = {"distmorph_layout": json.dumps({"version": 2})}
    store = shutil.copytree(FORMATS / "output-1.zarr", tmp_path / "out.zarr")
    zarr.open_group(store).attrs.update(newer)
    zarr.consolidate_metadata(store)
    with rasterio.open(shutil.copy(FORMATS / "output-1.tif", tmp_path / "out.tif"), "r+") as file:
        file.update_tags(**newer)
    for path in tmp_path.iterdir():
        with pytest.raises(dm.DistmorphError, match=r"version 2.*upgrade distmorph"):
            dm.open_image(path)
