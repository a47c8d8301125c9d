import itertools
import json
from pathlib import Path

import dask
import numpy as np
import pytest
import rasterio
import xarray as xr

import distmorph as dm
from tests.io.reading.scenes import PIXELS, VALID, as_array, refusal, write

STEPS = json.dumps({"steps": [{"operator": "profile", "arguments": {"radii": [2]}, "order": None}]})


def profile():
    scale = xr.DataArray([-2, 0, 2], dims="scale")
    image = xr.concat([as_array(PIXELS + np.uint16(step)) for step in range(3)], scale)
    labels = ("scale", ["closing 2", "original", "opening 2"])
    image = image.assign_coords(scale_label=labels, valid=(("y", "x"), VALID))
    return image.rename("profile").assign_attrs(distmorph=STEPS, scales=(1.0, 2.0, 3.0))


IMAGES = {
    "profile": profile,
    "no band axis": lambda: profile().isel(band=0, drop=True).drop_attrs(deep=False),
    "one plane": lambda: as_array().sel(band="nir"),
    "components": lambda: as_array().rename(band="component").assign_coords(component=[1, 2, 3]),
    "time": lambda: (
        profile().expand_dims(time=np.array([0, 9], "datetime64[ns]"), axis=1).drop_vars("valid")
    ),
    "no name": lambda: as_array().rename(None),
    "volume": lambda: as_array().expand_dims(z=2),
    "booleans": lambda: as_array(PIXELS > 2000),
}


@pytest.mark.parametrize("name", ["a.zarr", "a.tif"])
@pytest.mark.parametrize("kind", IMAGES)
def test_axes_come_back(name, kind):
    saved = IMAGES[kind]()
    dm.save_image(saved, name)
    image = dm.open_image(name, chunks=32)
    xr.testing.assert_equal(image, saved)
    assert (image.name, image.dtype) == (saved.name, saved.dtype)
    assert image.attrs.items() >= saved.attrs.items()
    assert image.rio.transform() == saved.rio.transform()


@pytest.mark.parametrize("name", ["a.zarr", "a.tif"])
def test_bands_of_a_profile_are_picked_at_every_scale(name):
    dm.save_image(profile(), name)
    image = dm.open_image(name, bands=["nir", 1])
    xr.testing.assert_equal(image, profile().sel(band=["nir", "red"]))
    assert image.scales == (3, 1)


@pytest.mark.parametrize("name", ["a.zarr", "a.tif"])
def test_a_dataset_comes_back_along_a_band_axis(name):
    names = ["red", "../nir", "50%"]
    dm.save_image(as_array().assign_coords(band=names).to_dataset("band"), name)
    image = dm.open_image(name)
    assert image.band.values.tolist() == names
    np.testing.assert_array_equal(image, PIXELS, strict=True)


def test_a_copy_that_lacks_a_chunk_is_refused():
    dm.save_image(profile(), "a.zarr")
    next(Path("a.zarr/profile").glob("0.*")).unlink()
    assert "a.zarr is truncated" in refusal("a.zarr")


def test_newer_format_is_refused():
    with rasterio.open(write("a.tif"), "r+") as raster:
        raster.update_tags(distmorph_layout='{"version": 99}')
    dataset = as_array().to_dataset().assign_attrs(distmorph_layout='{"version": 99}')
    dataset.to_zarr("a.zarr", consolidated=False)
    assert "upgrade distmorph" in refusal("a.tif")
    assert "upgrade distmorph" in refusal("a.zarr")


@pytest.mark.parametrize("name", ["a.zarr", "a.tif"])
def test_unfinished_output_names_resume(name):
    calls = itertools.count()

    def fail_at_the_end(block):
        if block.size > 1 and next(calls):
            raise KeyboardInterrupt
        return block

    image = as_array().chunk(x=32)
    with pytest.raises(KeyboardInterrupt), dask.config.set(scheduler="synchronous"):
        dm.save_image(image.copy(data=image.data.map_blocks(fail_at_the_end)), name)
    assert "--resume" in refusal(name)
    assert "--resume" in refusal(f"{name}.partial")
